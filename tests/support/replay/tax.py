"""Tax, loans and degradation, year by year. See docs/finance.md."""

import math

SCHEDULES = {
    "macrs5": [20, 32, 19.2, 11.52, 11.52, 5.76],
    "macrs7": [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46],
}


def finance(keys, key, default=0):
    return keys.get("finance", {}).get(key, default)


def after_tax(keys):
    return 1 - finance(keys, "tax_rate")


def reliefs(keys, setting):
    """What a purchase of 1 brings back: the column of the cash flows, the years after it, and the amount."""
    credit, schedule = setting.get("tax_credit", 0), setting.get("depreciation", setting.get("lifetime", 1))
    if isinstance(schedule, str):
        schedule = [percent / 100 for percent in SCHEDULES[schedule]]
    elif not isinstance(schedule, list):
        schedule = [min(schedule - year, 1) / schedule for year in range(math.ceil(schedule))]
    saved = finance(keys, "tax_rate") * (1 - finance(keys, "credit_cuts_basis", 0.5) * credit)
    found = [
        ("depreciation", year, saved * share / (1 + finance(keys, "inflation")) ** year)
        for year, share in enumerate(schedule, start=1)
    ]
    return [relief for relief in [*found, ("tax_credit", 1, credit)] if relief[2]]


def loan_flows(keys, outlays):
    """The columns `loan` and `interest_relief`, for the outlays of each year."""
    loan, last_year = finance(keys, "loan"), len(outlays) - 1
    flows = {"loan": [loan["share"] * outlay for outlay in outlays], "interest_relief": [0.0] * len(outlays)}
    for start, outlay in enumerate(outlays):
        owed = loan["share"] * outlay
        instalment = owed / sum((1 + loan["rate"]) ** -year for year in range(1, loan["years"] + 1))
        for year in range(start + 1, min(start + loan["years"], last_year) + 1):
            interest, shrunk = loan["rate"] * owed, (1 + finance(keys, "inflation")) ** (start - year)
            paid = owed + interest if year == last_year else instalment
            owed += interest - paid
            flows["loan"][year] -= paid * shrunk
            flows["interest_relief"][year] += finance(keys, "tax_rate") * interest * shrunk
    return flows


def steady_share(keys, setting):
    """Of the nameplate. A life's last, broken year counts for what it adds to the present value of the years."""
    if not isinstance(setting, dict) or "degradation" not in setting:
        return 1
    life, rate = setting["lifetime"], keys.get("discount_rate", 0)
    spans = [(year, min(year + 1, life)) for year in range(math.ceil(life))]
    weights = [(1 + rate) ** -start - (1 + rate) ** -end if rate else end - start for start, end in spans]
    return sum(weight * (1 - setting["degradation"]) ** year for year, weight in enumerate(weights)) / sum(weights)
