"""Laying one scenario's steps on months and years, and counting the bills that those make. Only the calendar asks.

docs/calendar.md states the rules.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

HOUR = np.timedelta64(3600, "s")
MONTHS = np.arange(1, 13)
NO_MONTH = 0

_MEAN_MONTH, _LONGEST_MONTH = 730.0, 31 * 24.0
_SHORTEST_YEAR, _LONGEST_YEAR = 360 * 24.0, 367 * 24.0  # that data may stand for
_SPARE_DAYS, _SPARE_WEEKS = 2 * 24.0, 27.9 * 24  # left over after the last whole year
_SNAP = 48.0  # hours by which a month's edge moves to the edge of a row that has no real time
_A_MONDAY = np.datetime64("2001-01-01", "s")
_NOISE, _A_SECOND = 1e-4, 1.01 / 3600  # hours


class Spans(NamedTuple):
    """Stretches of real time, in order. Each is a `step`, from `begin` hours after the `origin`, for `lasts` hours.

    `booked` is the hours that it counts for in a year. `on_clock` has its start and its end on the local clock, in
    hours after a Monday's midnight. A repeat has those of the step that it repeats.
    """

    origin: pd.Timestamp
    step: np.ndarray
    begin: np.ndarray
    lasts: np.ndarray
    booked: np.ndarray
    on_clock: np.ndarray
    is_laid: bool = False  # the steps' own times gave only their order


class Placed(NamedTuple):
    """`entries` has the `booked` hours of each stretch of a `step` in a billing `year` and `month`, and its monthly
    `bill`. The stretch's `start` and `end` are as in `Spans.on_clock`.

    `monthly` has each such bill's `month`, `name` and `count`, which is how often it is paid. `yearly` has that count
    for each billing year. With `fills_months`, every step falls in every month. With `runs_on`, repeats follow each
    other past the steps' own dates.
    """

    entries: pd.DataFrame
    monthly: pd.DataFrame
    yearly: np.ndarray
    fills_months: bool = False
    runs_on: bool = False


def clock(times: pd.Index) -> pd.DataFrame:
    """The `month`, `day` of the year, `weekday` (Monday is 1) and `hour` of some times, on their own clock."""
    times = pd.DatetimeIndex(times)
    parts = {"month": times.month, "day": times.dayofyear, "weekday": times.weekday + 1}
    return pd.DataFrame(parts | {"hour": times.hour + times.minute / 60})


def on_clock(starts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """For `Spans`, from local times and hours."""
    start = (starts - _A_MONDAY) / HOUR
    return np.column_stack([start, start + lasts])


def spans_of(step: np.ndarray, starts: np.ndarray, hours: np.ndarray, booked: np.ndarray) -> Spans:
    """Consecutive steps at their own times, or else end to end. A weight may fill the gap to the next step's time."""
    origin, begin = pd.Timestamp(starts[0]), (starts - starts[0]) / HOUR
    for lasts in (hours, booked):
        if _fit(begin, lasts):
            return Spans(origin, step, begin, lasts, booked, on_clock(starts, lasts))
    begin = hours.cumsum() - hours
    return Spans(
        origin, step, begin, hours, booked, on_clock(starts[:1].repeat(len(step)), hours) + begin[:, None], True
    )


def _fit(begin: np.ndarray, lasts: np.ndarray) -> bool:
    """Whether each step ends as the next begins, but for summer time and for leap days that the data leaves out."""
    gaps = np.abs(np.diff(begin) - lasts[:-1])
    gaps = gaps[gaps > _A_SECOND]
    are_few = len(gaps) <= min(3 * (1 + lasts.sum() // _SHORTEST_YEAR), (len(begin) - 1) / 2)
    return bool(are_few and ((gaps <= 1 + _A_SECOND) | np.isclose(gaps, 24)).all())


def place_consecutive(spans: Spans) -> Placed:
    length, stands_for = spans.lasts.sum(), spans.booked.sum()
    repeats = round(stands_for / length, 12)
    if runs_on := repeats > 1 and _is_under_a_month(spans):
        if stands_for >= _SHORTEST_YEAR - _NOISE:
            return _in_every_month(spans)
        spans, repeats = _written_out(*_common_repeats(spans, repeats)), 1.0

    is_a_year = _is_a_year(stands_for)
    year_edges = _year_edges(spans, _SPARE_WEEKS if is_a_year else _SPARE_DAYS)
    entries, monthly = _cut(spans, year_edges)
    years = len(year_edges) - 1
    if is_a_year:
        count = 12 / len(monthly)
        lacking = np.diff(year_edges) - np.diff(year_edges.clip(max=_end(spans)))
        covered = np.where(lacking > _SPARE_DAYS, 1 - lacking / np.diff(year_edges), 1.0)
        yearly = covered / covered.sum()
    elif repeats > 1:
        count, yearly = min(repeats, max(12 / len(monthly), 1)), np.ones(years)
    else:
        count = repeats if years > 1 else 1.0
        yearly = np.full(years, count)
    return Placed(entries, monthly.assign(count=count), yearly, runs_on=runs_on)


def place_typical(steps: pd.DataFrame) -> Placed:
    """`steps` has the `step`, `period`, `start`, `hours` and `booked` hours of periods that repeat."""
    periods = steps.groupby("period").agg(
        start=("start", "first"), middle=("start", "median"), booked=("booked", "sum")
    )
    periods["month"], stands_for = clock(pd.Index(periods.middle)).month.to_numpy(), periods.booked.sum()
    is_too_much_for_one_month = stands_for > _LONGEST_MONTH + _NOISE or periods.start.duplicated().any()
    if periods.month.nunique() == 1 and is_too_much_for_one_month:
        months = min(math.ceil((stands_for - _NOISE) / _LONGEST_MONTH), 12)
        periods["bill"], periods["month"] = range(len(periods)), NO_MONTH
        monthly = pd.DataFrame(
            {"month": NO_MONTH, "name": "", "count": months * periods.booked.to_numpy() / stands_for}
        )
    else:
        periods["bill"] = periods.groupby("month").ngroup()
        bills = periods.groupby("bill").agg(
            month=("month", "first"), middle=("middle", "first"), booked=("booked", "sum")
        )
        count = _whole_months(bills.booked.to_numpy())
        monthly = pd.DataFrame({"month": bills.month, "name": bills.middle.dt.strftime("%Y-%m"), "count": count})
    entries = steps[["step", "booked", "period"]].join(periods[["bill", "month"]], on="period").assign(year=0)
    columns = [steps[name].to_numpy() for name in ("step", "start", "hours", "booked")]
    sides = np.empty((len(steps), 2))
    for rows in steps.groupby("period").indices.values():
        sides[rows] = spans_of(*(column[rows] for column in columns)).on_clock
    return Placed(entries.drop(columns="period").assign(start=sides[:, 0], end=sides[:, 1]), monthly, np.ones(1))


def shares_in_order(counts: np.ndarray) -> np.ndarray:
    """[bill, month]: the share of each bill in each month, if bills without months follow each other from January."""
    ends = counts.cumsum()[:, None]
    overlap = np.minimum(ends, MONTHS) - np.maximum(ends - counts[:, None], MONTHS - 1)
    return overlap.clip(0) / counts[:, None]


def _is_a_year(hours: float) -> bool:
    return _SHORTEST_YEAR - _NOISE <= hours <= _LONGEST_YEAR + _NOISE


def _whole_months(hours: np.ndarray) -> np.ndarray:
    """How often the bills of dated typical days are paid."""
    whole = np.ones(12) if len(hours) == 12 else (hours / _MEAN_MONTH).round().clip(min=1)
    if whole.sum() > 12 or (whole.sum() < 12 and _is_a_year(hours.sum())):
        return 12 * hours / hours.sum()
    return whole


def _end(spans: Spans) -> float:
    return float((spans.begin + spans.lasts).max())


def _hours_after(origin: pd.Timestamp, times: pd.DatetimeIndex) -> np.ndarray:
    return ((times - origin) / HOUR).to_numpy(float)


def _is_under_a_month(spans: Spans) -> bool:
    origin, length = spans.origin, spans.lasts.sum()
    starts_a_month = origin == origin.normalize().replace(day=1)
    is_one_month = starts_a_month and abs(length - 24 * origin.days_in_month) <= 1
    return length < _MEAN_MONTH - _NOISE and not is_one_month


def _in_every_month(spans: Spans) -> Placed:
    month = np.repeat(MONTHS, len(spans.step))
    once = {"step": spans.step, "booked": spans.booked / 12, "start": spans.on_clock[:, 0], "end": spans.on_clock[:, 1]}
    entries = {name: np.tile(column, 12) for name, column in once.items()} | {"bill": month - 1, "month": month}
    names = [f"{spans.origin.year}-{number:02}" for number in MONTHS]
    monthly = pd.DataFrame({"month": MONTHS, "name": names, "count": 1.0})
    return Placed(pd.DataFrame(entries).assign(year=0), monthly, np.ones(1), fills_months=True)


def _common_repeats(spans: Spans, repeats: float) -> tuple[Spans, float]:
    """Only the least weight repeats all the steps. A step that counts more often than that lasts longer."""
    weights = spans.booked / spans.lasts
    if np.allclose(weights, repeats):
        return spans, repeats
    repeats = max(float(weights.min()), 1.0)
    lasts = spans.booked / repeats
    return spans._replace(begin=lasts.cumsum() - lasts, lasts=lasts), repeats


def _written_out(spans: Spans, repeats: float) -> Spans:
    """The repeats one after another. A last one that is only a part has all the steps, in that part of the time."""
    copies = np.arange(math.ceil(repeats - 1e-9))[:, None]
    share = np.minimum(repeats - copies, 1)
    return spans._replace(
        step=np.tile(spans.step, len(copies)),
        begin=(copies * _end(spans) + share * spans.begin).ravel(),
        lasts=(share * spans.lasts).ravel(),
        booked=(share * spans.booked / repeats).ravel(),
        on_clock=np.tile(spans.on_clock, (len(copies), 1)),
    )


def _year_edges(spans: Spans, spare: float) -> np.ndarray:
    """The start, and each anniversary up to the one that ends the last year."""
    end = _end(spans)
    anniversaries = [spans.origin + pd.DateOffset(years=years) for years in range(int(end // _SHORTEST_YEAR) + 2)]
    edges = _hours_after(spans.origin, pd.DatetimeIndex(anniversaries))
    return edges[: max(int(np.searchsorted(edges, end - spare - _NOISE)), 1) + 1]


def _cut(spans: Spans, year_edges: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The spans cut at the edges of months and years, and the bills that they fall on."""
    months, month_edges = _month_edges(spans)
    year_starts = _snapped(year_edges[:-1], spans)
    edges = np.append(np.union1d(month_edges, year_starts), np.inf)

    stop = spans.begin + spans.lasts
    noise = np.minimum(_NOISE, spans.lasts / 4)
    first, last = (np.searchsorted(edges, at, side="right") - 1 for at in (spans.begin + noise, stop - noise))
    span = np.repeat(np.arange(len(first)), last - first + 1)
    piece = first[span] + np.arange(len(span)) - np.searchsorted(span, span)
    overlap = np.minimum(stop[span], edges[piece + 1]) - np.maximum(spans.begin[span], edges[piece])
    share = overlap / np.bincount(span, overlap)[span]
    before = np.where(piece > first[span], edges[piece] - spans.begin[span], 0) / spans.lasts[span]
    start, end = spans.on_clock[span].T

    among_months = np.searchsorted(month_edges, edges[piece], side="right") - 1
    year = np.searchsorted(year_starts, edges[piece], side="right").clip(min=1) - 1
    month = months.month.to_numpy()[among_months]
    bill = pd.factorize(12 * year + month)[0]
    entries = {"step": spans.step[span], "booked": spans.booked[span] * share, "year": year, "month": month}
    entries |= {"bill": bill, "start": start + before * (end - start), "end": start + (before + share) * (end - start)}
    first_days = months[among_months[np.unique(bill, return_index=True)[1]]]
    return pd.DataFrame(entries), pd.DataFrame({"month": first_days.month, "name": first_days.strftime("%Y-%m")})


def month_at(spans: Spans, hours: np.ndarray) -> np.ndarray:
    """The month of each of some times, in hours after the origin."""
    months, edges = _month_edges(spans)
    return months.month.to_numpy()[np.searchsorted(edges, hours, side="right") - 1]


def _month_edges(spans: Spans) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The first day of each month that the spans may touch, and when it begins in hours after the origin."""
    months = pd.date_range(
        spans.origin.normalize().replace(day=1), periods=int(_end(spans) // (28 * 24)) + 2, freq="MS"
    )
    return months, _snapped(_hours_after(spans.origin, months), spans)


def _snapped(edges: np.ndarray, spans: Spans) -> np.ndarray:
    """Where rows have no real times, an edge moves to that of a row that is near."""
    if not spans.is_laid:
        return edges
    row_edges = np.append(spans.begin, _end(spans))
    nearest = row_edges[np.abs(edges[:, None] - row_edges).argmin(axis=1)]
    return np.where((np.abs(nearest - edges) <= _SNAP) & (edges > 0) & (nearest > 0), nearest, edges)
