"""Synthetic records of the Utility Rate Database, and their bills by PySAM."""

import random
from copy import deepcopy

import numpy as np
import pandas as pd

HOURS_OF_2018 = pd.date_range("2018-01-01", periods=8760, freq="h", name="time")  # PySAM's year starts on a Monday
SIZES = {"kWh": 60_000, "kWh daily": 2000, "kWh/kW": 300, "kWh/kW daily": 10}


def schedule(period_at):
    return [[period_at(month, hour) for hour in range(24)] for month in range(1, 13)]


def random_load(seed, exports=False):
    """In kW. With `exports`, sunny hours are below 0, and so are whole summer months."""
    dice = np.random.default_rng(seed)
    load = dice.uniform(60, 260, 12)[HOURS_OF_2018.month - 1] * dice.uniform(0.5, 1.3, 8760)
    sun = np.sin((HOURS_OF_2018.hour.to_numpy() - 6) / 12 * np.pi).clip(0) * np.sin(np.linspace(0.3, 2.8, 8760))
    return pd.DataFrame({"load": load - (450 * sun if exports else 0)}, HOURS_OF_2018)


def random_record(seed):
    """It keeps to what PySAM takes: the periods of one month have the same tiers."""
    dice = random.Random(seed)

    def tiers(tops, usual, **more):
        drawn = [{"rate": round(usual * dice.uniform(0.5, 1.5), 4), **more} for _ in range(len(tops) + 1)]
        for tier, top in zip(drawn, tops, strict=False):
            tier["max"] = top
        return [
            tier | ({"adj": round(usual * dice.uniform(-0.1, 0.2), 4)} if dice.random() < 0.3 else {}) for tier in drawn
        ]

    def tops(usual):
        return sorted(round(usual * dice.uniform(0.3, 1.7), 2) for _ in range(dice.choice([0, 1, 2])))

    def schedules(kind, periods):
        def drawn():
            seasons = [[dice.randrange(periods) for _ in range(4)] for _ in range(3)]
            return schedule(lambda month, hour: seasons[month // 5][(hour + 1) // 7])

        return {f"{kind}weekdayschedule": drawn(), f"{kind}weekendschedule": drawn()}

    unit, periods = dice.choice(list(SIZES)), dice.randint(1, 4)
    ends = tops(SIZES[unit])
    record = {"energyratestructure": [tiers(ends, 0.08, unit=unit) for _ in range(periods)]}
    record |= schedules("energy", periods)
    if dice.random() < 0.7:
        record["flatdemandstructure"] = [tiers(tops(200), 10), tiers(tops(200), 14)]
        record["flatdemandmonths"] = [dice.randrange(2) for _ in range(12)]
    if dice.random() < 0.5:
        ends = tops(200)
        record |= {"demandratestructure": [tiers(ends, 5) for _ in range(3)], **schedules("demand", 3)}
    if "flatdemandstructure" in record and dice.random() < 0.5:
        record["lookbackpercent"] = dice.choice([0.6, 0.8, 1])
        by_name = {"lookbackmonths": [month == 6 or dice.random() < 0.3 for month in range(12)]}
        record |= dice.choice([by_name, {"lookbackrange": dice.randint(1, 12)}])
    if dice.random() < 0.7:
        units, amount = dice.choice([("$/month", 250), ("$/year", 4000), ("$/day", 12)])
        record |= {"fixedchargefirstmeter": amount, "fixedchargeunits": units}
    if dice.random() < 0.4 and not {"lookbackpercent", "demandratestructure"} <= record.keys():
        units, amount = dice.choice([("$/month", 12_000), ("$/year", 150_000)])
        record |= {"mincharge": amount, "minchargeunits": units}
        if record.get("fixedchargeunits") == "$/day":  # PySAM gives all months the same days
            record["fixedchargeunits"] = "$/month"
    return record


def pysam_bills(record, load):
    """The twelve monthly bills. A surplus of a month's net metering is lost.

    Under a lookback, PySAM bills each demand period at the month's highest peak. So those get a run of their own.
    """
    if not {"lookbackpercent", "demandratestructure"} <= record.keys():
        return _of_one_run(record, load)
    periods = {key: value for key, value in record.items() if key.startswith("demand")}
    free = {f"energy{days}schedule": schedule(lambda *_: 0) for days in ("weekday", "weekend")}
    free["energyratestructure"] = [[{"rate": 0}]]
    rest = {key: value for key, value in record.items() if key not in periods}
    return _of_one_run(rest, load) + _of_one_run(free | periods, load)


def _of_one_run(record, load):
    from PySAM import Utilityrate5, UtilityRateTools

    rates = UtilityRateTools.URDBv8_to_ElectricityRates(deepcopy(record))
    rates["ur_metering_option"] = 1  # credits roll over in money, and these records pay none
    if share := record.get("lookbackpercent"):
        rates |= _lookback(record, share, load)
    model = Utilityrate5.new()
    model.ElectricityRates.assign(rates | {"rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": (-load).clip(lower=0).tolist(), "degradation": [0]})
    model.Load.assign({"load": load.clip(lower=0).tolist()})
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def _lookback(record, share, load):
    """PySAM's own translation leaves out a month's own peak and the year before, and names all months."""
    months = record.get("lookbackmonths", [True] * 12)
    peaks = load.groupby(load.index.month).max().tolist()
    if "lookbackrange" in record:  # in the year before, it looks back one month too far
        peaks = [*peaks[1:], 0]
    return {
        "ur_billing_demand_lookback_percentages": [[100 * share * counts, 1] for counts in months],
        "ur_billing_demand_lookback_period": record.get("lookbackrange", 11),
        "ur_yearzero_usage_peaks": peaks,
    }
