"""What a market charges beside its prices, by docs/tariffs.md. Windows are found by walking along the clock."""

import math
from collections import Counter
from datetime import timedelta

from replay.bills import HOUR, yearly_bills
from replay.compare import equal, require
from replay.grids import bought, sold
from replay.inputs import clock_of, in_stage
from replay.unit import TRADE


def market_charges(units, year):
    """In one year. `units` has the market in the step that serves each row."""
    part, purchases = units[0].part, list(map(bought, units))
    starts = [row.start.astimezone(clock_of(units[0].keys)).replace(tzinfo=None) for row in year.rows]
    clock = [(start, row.hours) for start, row in zip(starts, year.rows, strict=True)]
    bills = {"month": year.bills, "year": yearly_bills(year.bills)}
    items = {per: [0.0] * len(bills[per]) for per in bills}

    def add(per, amounts):
        items[per] = [before + amount for before, amount in zip(items[per], amounts, strict=True)]

    standing = in_stage(part.get("standing_charge", 0), year.stage) / sum(bill.times_paid for bill in year.bills)
    add("month", [standing] * len(year.bills))
    charges = [
        *part.get("demand_charges", {}).values(),
        *([{"rate": part["peak_charge"]}] if "peak_charge" in part else []),
    ]
    for charge in charges:
        add(charge.get("per", "month"), _demand(charge, year.bills, purchases, clock))
    if per := part.get("net_metering"):
        add(per, [sum(_netted(bill, units)["credits"]) for bill in bills[per]])
    if tiers := part.get("tiers"):
        per = part.get("tiers_per", "month")
        add(per, [_surcharges(tiers, energy) for energy in _tiered_energy(part, bills, units)])
    least = part.get("minimum_bill", -math.inf)
    if "urdb" in part:
        add("month", [_of_record(part["urdb"], units[0].keys, bill, purchases, clock) for bill in year.bills])
        least = part["urdb"].get("mincharge", least)

    trades = [unit.setting("buy_price") * bought(unit) - unit.setting("sell_price") * sold(unit) for unit in units]
    so_far = [amount + bill.energy(trades) for bill, amount in zip(year.bills, items["month"], strict=True)]
    add("month", [max(least - amount, 0) for amount in so_far])
    return sum(bill.times_paid * amount for per in bills for bill, amount in zip(bills[per], items[per], strict=True))


def check_bills(result, number, years):
    """The lines of a plan in the section `bills` come to what each market charged."""
    columns = result["sections"].get("bills", {}).get("columns", {})
    paid, turnover = Counter(), Counter()
    for line in (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)):
        if line["plan"] == str(number):
            paid[line["stage"], line["scenario"], line["market"]] += line["count"] * line["amount"]
            turnover[line["stage"], line["scenario"]] += line["count"] * abs(line["amount"])
    for year in years:
        place = year.stage.name, year.scenario
        for name, amounts in year.amounts.items():
            equal(f"the bills of {name} in {place}", paid[*place, name], amounts[TRADE], 10 + turnover[place])


def _surcharges(tiers, amount):
    tops = [tier["above"] for tier in tiers[1:]] + [math.inf]
    return sum(
        tier["surcharge"] * max(min(amount, top) - tier["above"], 0) for tier, top in zip(tiers, tops, strict=False)
    )


def _netted(bill, units):
    """For each price: what is still owed, and what cancelling is worth beyond the sell price."""
    purchases, sales, sell_prices = Counter(), Counter(), {}
    for row, hours in bill.counted.items():
        price = round(units[row].setting("buy_price"), 7)
        purchases[price] += bought(units[row]) * hours / bill.times_paid
        sales[price] += sold(units[row]) * hours / bill.times_paid
        sell_price = sell_prices.setdefault(price, units[row].setting("sell_price"))
        require(math.isclose(sell_price, units[row].setting("sell_price")), "the replay needs one sell price a period")
    cancelled = {price: min(purchases[price], sales[price]) for price in sell_prices}
    return {
        "owed": [purchases[price] - energy for price, energy in cancelled.items()],
        "credits": [(sell_prices[price] - price) * energy for price, energy in cancelled.items()],
    }


def _tiered_energy(part, bills, units):
    per, netting = part.get("tiers_per", "month"), part.get("net_metering")
    if not netting:
        return [bill.energy(list(map(bought, units))) for bill in bills[per]]
    owed = [(bill, sum(_netted(bill, units)["owed"])) for bill in bills[netting]]
    if netting == per:
        return [energy for _, energy in owed]
    return [
        sum(bill.times_paid * energy for bill, energy in owed if bill.year == whole.year) / whole.times_paid
        for whole in bills["year"]
    ]


def _pieces(bill, row, clock):
    """A row's time on a bill, cut at each half hour: the weekday, the hour, and the share of that time."""
    start, hours = clock[row]
    parts = bill.parts.get(row, [(0, 1)])
    for begins, ends in parts:
        time, end = start + begins * hours * HOUR, start + ends * hours * HOUR
        while end - time > timedelta(milliseconds=100):
            edge = min(time.replace(minute=time.minute // 30 * 30, second=0, microsecond=0) + HOUR / 2, end)
            share = (edge - time) / HOUR / hours / sum(last - first for first, last in parts)
            yield time.isoweekday(), time.hour + time.minute / 60, share
            time = edge


def _is_open(charge, weekday, hour):
    opens, closes = charge.get("hours", [0, 24])
    in_hours = opens <= hour < closes if opens < closes else not closes <= hour < opens
    return in_hours and weekday in charge.get("weekdays", [weekday])


def _demand(charge, bills, purchases, clock):
    """The amount on each of its bills."""

    def is_charged(bill):
        return bill.month in charge.get("months", [bill.month])

    def peak(bill):
        rows = (row for row in bill.counted if any(_is_open(charge, *at[:2]) for at in _pieces(bill, row, clock)))
        return max((purchases[row] for row in rows), default=0) if is_charged(bill) else 0

    def amount(power, month):
        power = max(power, charge.get("minimum", 0))
        rate = charge["rate"][month - 1] if isinstance(charge["rate"], list) else charge["rate"]
        return rate * power + _surcharges(charge.get("tiers", []), power)

    peaks = list(zip(bills, map(peak, bills), strict=True))
    if charge.get("per") == "year":
        years = dict.fromkeys(bill.year for bill in bills)
        return [amount(max(power for bill, power in peaks if bill.year == year), None) for year in years]
    return [
        amount(max(power, _ratchet(charge.get("ratchet"), bill, peaks)), bill.month) if is_charged(bill) else 0
        for bill, power in peaks
    ]


def _ratchet(ratchet, bill, peaks):
    if ratchet is None:
        return 0
    if bill.month is None:
        return ratchet["share"] * max(power for _, power in peaks)
    by_date = {(other.year, other.month): power for other, power in peaks}
    first_month, years = peaks[0][0].month, peaks[-1][0].year + 1
    year, month, highest = bill.year, bill.month, 0
    for _ in range(ratchet.get("previous", 11)):
        if month == first_month:
            year = (year - 1) % years
        month = month - 1 or 12
        if month in ratchet.get("months", [month]):
            highest = max(highest, by_date.get((year, month), 0))
    return ratchet["share"] * highest


def _of_record(record, keys, bill, purchases, clock):
    """Of a record without tiers, whose months are alike unless the data has some."""
    kw = 1 if keys.get("units", {}).get("power") == "kW" else 1000
    amount = record.get("fixedchargefirstmeter", 0)
    amount += kw * record["flatdemandstructure"][0][0]["rate"] * bill.peak(purchases)
    for row, hours in bill.counted.items():
        for weekday, hour, share in _pieces(bill, row, clock):
            schedule = record["energyweekdayschedule" if weekday <= 5 else "energyweekendschedule"]
            (tier,) = record["energyratestructure"][schedule[(bill.month or 1) - 1][int(hour)]]
            amount += kw * tier["rate"] * purchases[row] * share * hours / bill.times_paid
    return amount
