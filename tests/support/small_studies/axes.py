"""Time axes of every kind that docs/calendar.md tells apart, each with few steps."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

YEAR = 8760


@dataclass(frozen=True)
class Axis:
    times: list[datetime]
    step_hours: float  # the mean, where rows differ
    hours: float  # that it stands for
    keys: dict = field(default_factory=dict)  # of the study
    columns: dict = field(default_factory=dict)  # that those keys name
    timezone: str | None = None
    has_months: bool = True

    @property
    def is_even(self):
        return "hours" not in self.keys.get("steps", {})

    @property
    def is_typical(self):
        return "typical_days" in self.keys


def draw_axis(dice):
    kinds = {
        _hours_that_fill_a_year: 3,
        _days_that_fill_a_year: 3,
        _under_a_month_and_a_year: 2,
        _part_of_a_year: 2,
        _a_year: 4.5,
        _over_a_year: 2,
        _typical_days: 3,
        _weighted_rows: 2,
        _rows_of_own_lengths: 2,
    }
    return dice.weighted(kinds)(dice)


def _even(start, step_hours, steps, repeats=1):
    times = [start + timedelta(hours=step_hours * step) for step in range(steps)]
    return Axis(times, step_hours, step_hours * steps * repeats, {"repeats_per_year": repeats})


def _any_day(dice, years=(2023, 2024, 2025)):
    return datetime(dice.pick(*years), dice.whole(1, 12), dice.pick(1, dice.whole(2, 28), dice.whole(2, 28)))


def _before_a_months_end(dice, hours):
    return datetime(dice.pick(2023, 2024), dice.whole(1, 12), 1) - timedelta(hours=hours)


def _on_some_clock(dice, axis):
    """Hours in UTC, whose months are those of another clock."""
    if axis.step_hours > 12 or not dice.chance(0.3):
        return axis
    times = [time.replace(tzinfo=UTC) for time in axis.times]
    return replace(axis, times=times, timezone=dice.pick("Europe/Berlin", "America/New_York", "Asia/Tokyo"))


def _hours_that_fill_a_year(dice):
    step_hours, steps = dice.pick((0.5, 6), (1, 4), (1, 7), (3, 8), (6, 4), (8, 3), (8, 6), (12, 4), (12, 6))
    start = dice.pick(_any_day(dice), _before_a_months_end(dice, 2 * step_hours))
    span = step_hours * steps
    return _on_some_clock(dice, _even(start, step_hours, steps, YEAR // span if span >= 24 else YEAR / span))


def _days_that_fill_a_year(dice):
    step_hours, steps, repeats = dice.pick(
        (24, 7, 52), (24, 7, 52), (24, 7, YEAR / 168), (24, 5, 73), (12, 14, 52), (48, 7, 26), (168, 4, 13)
    )
    return _even(_before_a_months_end(dice, 24 * dice.whole(1, 4)), step_hours, steps, repeats)


def _under_a_month_and_a_year(dice):
    step_hours, steps = dice.pick((1, 6), (6, 8), (24, 7), (24, 4), (72, 6))
    repeats = dice.pick(1, dice.whole(2, 18))
    axis = _even(_before_a_months_end(dice, step_hours * dice.whole(1, steps)), step_hours, steps, repeats)
    return _on_some_clock(dice, axis)


def _part_of_a_year(dice):
    if dice.chance(0.15):
        return _even(datetime(2023, 2, 1), 96, 7, dice.pick(1, 3, YEAR / 672))
    step_hours, steps = dice.pick(120, 168, 336), dice.whole(7, 12)
    span = step_hours * steps
    return _even(_any_day(dice), step_hours, steps, dice.pick(1, 2, YEAR // span, YEAR / span))


def _a_year(dice):
    if dice.chance(0.7):  # exactly 365 days, with no 29 February near
        step_hours = dice.weighted({24: 0.3, 120: 1, 219: 1, 365: 3, 438: 3, 730: 3, 876: 3})
        return _even(_any_day(dice, years=(2021, 2025)), step_hours, YEAR // step_hours)
    step_hours, steps = dice.pick((168, 52), (336, 26), (720, 12), (366, 24), (440, 20))
    return _even(_any_day(dice), step_hours, steps)


def _over_a_year(dice):
    step_hours, steps, repeats = dice.pick(
        (730, 24, 0.5), (876, 20, 0.5), (672, 26, 0.5), (730, 18, 2 / 3), (876, 20, 1), (720, 15, 1), (504, 18, 26 / 27)
    )
    return _even(_any_day(dice), step_hours, steps, repeats)


def _typical_days(dice):
    is_dated = dice.chance(0.55)
    count = dice.pick(2, 3, 4, 4, 12) if is_dated else dice.whole(2, 4)
    all_days = dice.pick(365, 365, dice.whole(70, 300))
    shares = [dice.between(1, 3) for _ in range(count)]
    days = {f"day {number}": round(all_days * share / sum(shares)) for number, share in enumerate(shares)}
    days["day 0"] += all_days - sum(days.values())
    if is_dated:
        months = sorted(dice.sample(range(1, 13), count))
        if count == 4 and dice.chance(0.5):
            months[1] = months[0]  # a weekday and a weekend
        dates = [datetime(2023, month, 3 + number) for number, month in enumerate(months)]
    else:
        apart = dice.pick(0, 1)
        dates = [datetime(2023, 1, 1 + apart * number) for number in range(count)]
    step_hours = 12 if count == 12 else dice.pick(6, 8, 12)
    hours = range(0, 24, step_hours)
    return Axis(
        times=[date + timedelta(hours=hour) for date in dates for hour in hours],
        step_hours=step_hours,
        hours=24 * all_days,
        keys={"typical_days": {"by": "kind", "days": days}},
        columns={"kind": [name for name in days for _ in hours]},
        has_months=is_dated,
    )


def _weighted_rows(dice):
    counts = [3] + [dice.whole(1, 3) for _ in range(dice.whole(3, 5))]
    axis = _even(_any_day(dice), dice.pick(1, 2, 24), len(counts))
    repeats = YEAR / (axis.step_hours * sum(counts))
    keys = {"repeats_per_year": repeats, "steps": {"weight": "count"}}
    return replace(axis, hours=YEAR, keys=keys, columns={"count": counts})


def _rows_of_own_lengths(dice):
    """Their times are hourly, and so only give the order."""
    start, counts = _any_day(dice), None
    kind = dice.pick("months", "uneven year", "part of a year", "hours")
    if kind == "months":
        start, lengths = dice.pick(datetime(2023, 1, 1), start), [730] * 12
    elif kind == "uneven year":
        edges = sorted(dice.sample(range(100, YEAR, 100), dice.whole(5, 11)))
        lengths = [end - begin for begin, end in zip([0, *edges], [*edges, YEAR], strict=True)]
    elif kind == "part of a year":
        lengths = [dice.whole(200, 600) for _ in range(6)]
    else:
        lengths = [dice.pick(0.5, 2, 3, 5) for _ in range(5)]
        shares = [dice.between(1, 3) for _ in lengths]
        counts = [YEAR * share / sum(shares) / length for share, length in zip(shares, lengths, strict=True)]
    axis = _even(start, 1, len(lengths))
    axis = replace(axis, step_hours=sum(lengths) / len(lengths), hours=sum(lengths), columns={"length": lengths})
    if counts:
        keys = axis.keys | {"steps": {"hours": "length", "weight": "count"}}
        return replace(axis, hours=YEAR, keys=keys, columns=axis.columns | {"count": counts})
    return replace(axis, keys=axis.keys | {"steps": {"hours": "length"}})
