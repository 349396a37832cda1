"""Other ways to write the same study. Each takes a study's keys, and gives None where something tells the two apart."""

import math
from datetime import timedelta

import pandas as pd
from replay.inputs import formulation, frame_of, rules_of, stages_of
from replay.lots import decided_capacities

STORES = ("storage", "tank", "storage_heater")
NOT_BY_STAGE = {"input", "part_load", "cold_starts", "power_curve", "tiers", "peak_charge", "options", "capex_curve"}
NOT_BY_STAGE |= {"build_stages", "existing_stages", "components", "flows", "months", "formulations"}
NOT_BY_STAGE |= {"buses", "group_by", "depreciation", "charge_from"}
NOT_BY_STAGE |= {"out", "any_one_of"}
NOT_SPREAD = {"demand_charges", "urdb"}  # nothing in them goes by stage


def repeats_written_out(keys):
    """A week that is repeated 52 times, as 52 weeks."""
    repeats, frames = keys.get("repeats_per_year", 1), _scenario_frames(keys)
    if repeats < 2 or repeats % 1 or repeats * len(frames[0]) > 1500 or not _is_plain_data(keys):
        return None
    if _sees_the_ends(keys) or _switches(keys) or _sees_dates(keys) or _has_monthly_amounts(keys):
        return None
    if _uses(keys, "demand_charges", "urdb", "net_metering", "minimum_bill"):
        return None  # repeats keep their own clock, and fall in every month
    span = len(frames[0]) * _step(keys)
    if _uses(keys, "peak_charge") and not (span <= timedelta(days=7) and _has_no_choice(keys)):
        return None  # each month could weigh its peak against its own rate and length
    copies = [frame.set_axis(frame.index + repeat * span) for frame in frames for repeat in range(int(repeats))]
    return _with_data(keys, pd.concat(copies)) | {"repeats_per_year": 1}


def step_weights_as_copies(keys):
    """A row of weight 3, as three rows. The data is under a month either way, so that every bill holds all rows."""
    if keys.get("steps", {}).keys() != {"weight"} or _uses(keys, "tariffs", "tilt", "demand_charges", "urdb"):
        return None
    if _sees_the_ends(keys) or _switches(keys) or _carries_energy(keys):
        return None
    frames = []
    for frame in _scenario_frames(keys):
        copies = frame.loc[frame.index.repeat(frame[keys["steps"]["weight"]])]
        frames.append(copies.set_axis(pd.date_range(frame.index[0], periods=len(copies), freq=_step(keys))))
    return _with_data({key: value for key, value in keys.items() if key != "steps"}, pd.concat(frames))


def scenario_weights_as_copies(keys):
    """A scenario of weight 3, as three scenarios."""
    splits = keys.get("scenarios", {})
    if len(splits.get("weights", {})) != 1 or _is_pooled(keys):
        return None
    ((name, weight),) = splits["weights"].items()
    if weight % 1:
        return None
    copies = [f"copy {number}" for number in range(1, weight)]
    frame = frame_of(keys)
    rows = frame[frame[splits["by"]] == name]
    longhand = {key: value for key, value in splits.items() if key != "weights"}
    if "train" in splits:
        longhand["train"] = splits["train"] + copies
    if "values" in splits:
        values = splits["values"].items()
        longhand["values"] = {column: given | dict.fromkeys(copies, given[name]) for column, given in values}
    frames = [frame, *(rows.assign(**{splits["by"]: copy}) for copy in copies)]
    return _with_data(keys, pd.concat(frames)) | {"scenarios": longhand}


def stage_as_single_years(keys):
    """A stage of five years, as five stages of which only the first may build."""
    is_summed = keys.get("limits", {}).keys() - {"capital"} or _has_rule(keys, lambda rule: rule["per"] == "horizon")
    if is_summed or _uses(keys, "across_stages") or "optimizer" in keys:
        return None  # single years could share a sum or a stock out unevenly
    if _uses(keys, "escalation") and (not _has_no_choice(keys) or _uses(keys, "retire_cost")):
        return None  # or follow the prices from year to year
    stages = stages_of(keys)
    lifetimes = [setting.get("lifetime", math.inf) for setting in decided_capacities(keys).values()]
    life_ends = [stage.start + lifetime for stage in stages for lifetime in lifetimes]
    for stage in stages:
        is_whole = not any(stage.start < end < stage.end for end in life_ends)
        if stage.years > 1 and is_whole and "cost_weight" not in keys["stages"][stage.index]:
            return _split(keys, stage)
    return None


def year_turned(keys):
    """The same year from another day: its first third is moved to its end, a year later."""
    frames, year = _scenario_frames(keys), timedelta(days=365)
    if not _is_plain_data(keys) or len(frames[0]) * _step(keys) != year or keys["repeats_per_year"] != 1:
        return None
    first = frames[0].index[0]
    if any(time.is_leap_year for time in (first, first + year, first + 1.4 * year)):
        return None
    if _sees_the_ends(keys) or _uses(keys, "weekdays", "tilt", "urdb"):
        return None
    third, turned = len(frames[0]) // 3, []
    for frame in frames:
        turned += [frame[third:], frame[:third].set_axis(frame.index[:third] + year)]
    return _with_data(keys, pd.concat(turned))


REWRITES = (scenario_weights_as_copies, step_weights_as_copies, stage_as_single_years, year_turned, repeats_written_out)


def _split(keys, stage):
    def spread(value, key=None):
        if key in NOT_SPREAD:
            return value
        if isinstance(value, dict):
            return {key: spread(entry, key) for key, entry in value.items()}
        if isinstance(value, list) and key in NOT_BY_STAGE:
            return [spread(entry) if isinstance(entry, dict) else entry for entry in value]
        if isinstance(value, list):
            return value[: stage.index] + [value[stage.index]] * stage.years + value[stage.index + 1 :]
        return value

    by_stage = ("components", "prices", "capacity_limits", "baseline", "formulations")
    longhand = keys | {key: spread(keys[key], key) for key in by_stage if key in keys}
    later = [f"year {year}" for year in range(2, stage.years + 1)]
    years = [keys["stages"][stage.index] | {"name": name, "years": 1} for name in (stage.name, *later)]
    longhand["stages"] = keys["stages"][: stage.index] + years + keys["stages"][stage.index + 1 :]
    for setting in decided_capacities(longhand).values():
        setting.setdefault("build_stages", [entry["name"] for entry in keys["stages"]])
        if stage.name in setting.get("existing_stages", []):
            setting["existing_stages"] = setting["existing_stages"] + later
    return longhand


def _scenario_frames(keys):
    frame = frame_of(keys)
    return [rows for _, rows in frame.groupby(keys["scenarios"]["by"], sort=False)] if "scenarios" in keys else [frame]


def _step(keys):
    times = frame_of(keys).index
    return times[1] - times[0]


def _with_data(keys, frame):
    return keys | {"data": [keys["data"][0] | {"file": frame.rename_axis("time")}]}


def _uses(keys, *names):
    """Whether any of these keys stands anywhere in the study."""

    def holds(value):
        if isinstance(value, dict):
            return any(key in names or holds(entry) for key, entry in value.items())
        return isinstance(value, list) and any(map(holds, value))

    return holds(keys)


def _has_rule(keys, condition):
    return any(map(condition, rules_of(keys).values()))


def _is_plain_data(keys):
    return not {"steps", "typical_days", "reducer", "scenario_generator"} & keys.keys()


def _is_pooled(keys):
    return "scenario_generator" in keys or keys.get("reducer", {}).get("type") == "kmedoids"


def _sees_the_ends(keys):
    """Whether the data's first or last step is unlike the others. To a cyclic store, it is not."""
    return _uses(keys, "ramp_up", "ramp_down", "commitment", "start", "start_energy", "across_stages", "balance_hours")


def _carries_energy(keys):
    has_store = any(part["type"] in STORES for part in keys["components"].values())
    return has_store or _uses(keys, "inertia", "delay_hours")


def _switches(keys):
    """With whole numbers in each step, copies of a step may do better by differing."""
    return _uses(keys, "commitment", "exclusive", "part_load")


def _sees_dates(keys):
    has_clock_change = "tariffs" in keys and _uses(keys, "timezone")
    is_not_whole_days = "tariffs" in keys and (len(_scenario_frames(keys)[0]) * _step(keys)) % timedelta(days=1)
    return _uses(keys, "months", "weekdays", "tilt") or has_clock_change or bool(is_not_whole_days)


def _has_monthly_amounts(keys):
    markets = keys["components"].values()
    has_tiers = any("tiers" in market and market.get("tiers_per") != "year" for market in markets)
    return has_tiers or _has_rule(keys, lambda rule: rule["per"] == "month")


def _has_no_choice(keys):
    """Whether what is bought follows from the capacities alone: it is the load less what free plant can give."""
    if _uses(keys, "unserved_cost", "marginal_cost", "commitment", "exclusive", "ramp_up", "ramp_down"):
        return False
    free = ("demand", "market", "pv", "wind_turbine")
    is_free = all(part["type"] in free or part.get("renewable") for part in keys["components"].values())
    return is_free and formulation(keys, "chance") is None and not _uses(keys, "balance_hours")
