"""A study's keys and data as plain values: its stages, the rows of each scenario, and what a series is in a row."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo


@dataclass(frozen=True, eq=False)
class Stage:
    index: int
    name: str
    start: int  # years before it
    years: int
    cost_weight: float  # what one year's money counts in the metrics
    scale: dict
    limits: dict

    @property
    def end(self):
        return self.start + self.years


@dataclass(frozen=True)
class Row:
    start: datetime  # in UTC
    hours: float
    weight: float  # how often it occurs in a year
    day: str | None  # the typical day that it is part of
    columns: dict

    @property
    def end(self):
        return self.start + timedelta(hours=self.hours)


ONE_YEAR = Stage(index=0, name="", start=0, years=1, cost_weight=1.0, scale={}, limits={})


def stages_of(keys):
    stages, start = [], 0
    for index, stage in enumerate(keys.get("stages", [])):
        years = range(start, start + stage["years"])
        discounted = sum((1 + keys.get("discount_rate", 0)) ** -year for year in years)
        weight = stage.get("cost_weight", discounted)
        stages.append(
            Stage(index, stage["name"], start, len(years), weight, stage.get("scale", {}), stage.get("limits", {}))
        )
        start = years.stop
    return stages or [ONE_YEAR]


def in_stage(setting, stage):
    return setting[stage.index] if isinstance(setting, list) else setting


def series_value(setting, stage, columns):
    """A number, a column's name, a scaled column or a list by stage, where the data holds `columns`."""
    setting = in_stage(setting, stage)
    if isinstance(setting, str):
        return columns[setting] * stage.scale.get(setting, 1)
    if isinstance(setting, dict):
        scaled = series_value(setting["column"], stage, columns) * in_stage(setting.get("scale", 1), stage)
        return scaled + series_value(setting.get("plus", 0), stage, columns)
    return setting


def formulation(keys, kind):
    """The keys of the study's formulation of that type, or None."""
    for entry in keys.get("formulations", []):
        if entry == kind:
            return {}
        if isinstance(entry, dict) and entry["type"] == kind:
            return entry
    return None


def rules_of(keys):
    return (formulation(keys, "constraints") or {}).get("rules", {})


def frame_of(keys):
    (entry,) = keys["data"]
    return entry["file"] if isinstance(entry, dict) else entry


def clock_of(keys):
    (entry,) = keys["data"]
    return ZoneInfo(entry["timezone"]) if isinstance(entry, dict) and "timezone" in entry else UTC


def training_rows(keys):
    """The rows of each training scenario. Data without scenarios has one, with an empty name."""
    frame, splits = frame_of(keys), keys.get("scenarios", {})
    records = {}
    for time, columns in zip(frame.index.to_pydatetime(), frame.to_dict("records"), strict=True):
        scenario = columns.pop(splits["by"]) if splits else ""
        columns |= {name: by_scenario[scenario] for name, by_scenario in splits.get("values", {}).items()}
        start = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        records.setdefault(scenario, []).append((start, columns))
    held_out = splits.get("validation", []) + splits.get("test", [])
    training = splits.get("train") or [name for name in records if name not in held_out]
    return {name: _rows(keys, records[name]) for name in training}


def probabilities(keys, scenarios):
    weights = {name: keys.get("scenarios", {}).get("weights", {}).get(name, 1) for name in scenarios}
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _rows(keys, records):
    steps, typical, clock = keys.get("steps", {}), keys.get("typical_days"), clock_of(keys)
    step_hours = (records[1][0] - records[0][0]) / timedelta(hours=1)
    rows = []
    for start, columns in records:
        hours = step_hours
        if "hours" in steps:
            hours = columns[steps["hours"]]
            start = rows[-1].end if rows else start
        weight = series_value(steps.get("weight", 1), ONE_YEAR, columns) * keys.get("repeats_per_year", 1)
        day = None
        if typical:
            day = columns.pop(typical["by"])
            weight *= typical["days"][day]
        for name, tariff in keys.get("tariffs", {}).items():
            columns[name] = _tariff_price(tariff, start.astimezone(clock), day)
        rows.append(Row(start, hours, weight, day, columns))
    return rows


def _tariff_price(tariff, time, day):
    for rate in tariff.get("rates", []):
        named = {"months": time.month, "weekdays": time.isoweekday(), "seasons": day}
        on_this_day = all(value in rate[key] for key, value in named.items() if key in rate)
        if on_this_day and _is_in_hours(time.hour + time.minute / 60, rate.get("hours", [0, 24])):
            return rate["value"]
    return tariff["default"]


def _is_in_hours(hour, edges):
    for opens, closes in zip(edges[::2], edges[1::2], strict=True):
        passes_midnight = closes < opens
        if opens <= hour < closes or (passes_midnight and (hour >= opens or hour < closes)):
            return True
    return False
