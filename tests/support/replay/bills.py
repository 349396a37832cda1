"""The bills of one scenario, by the table in docs/calendar.md. They are found by walking through the real dates."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from replay.inputs import clock_of

HOUR = timedelta(hours=1)
TWO_DAYS = timedelta(days=2)
MONTH_HOURS = 730


@dataclass(frozen=True)
class Bill:
    year: int  # of the data, from 0
    month: int | None  # January is 1. A yearly bill has none, and nor has a typical day without a date
    times_paid: float
    counted: dict  # by the number of a row: the hours that it counts for on all payments of this bill together
    parts: dict = field(default_factory=dict)  # of rows that may be on it in part: from and until, as shares of each

    def energy(self, power):
        """What one payment of the bill holds. `power` has an entry for each row."""
        return sum(power[row] * hours for row, hours in self.counted.items()) / self.times_paid

    def peak(self, power):
        return max(power[row] for row in self.counted)


def hours_stood_for(rows):
    return sum(row.hours * row.weight for row in rows)


def is_a_year(hours):
    return 360 - 1e-6 <= hours / 24 <= 367 + 1e-6


def monthly_bills(keys, rows):
    clock = clock_of(keys)
    if "typical_days" in keys:
        return _of_typical_days(rows, clock)
    repeats = hours_stood_for(rows) / sum(row.hours for row in rows)
    if not _is_under_a_month(rows, clock):
        return _of_own_months(keys, rows, repeats)
    if hours_stood_for(rows) >= 360 * 24:
        twelfths = {number: row.hours * row.weight / 12 for number, row in enumerate(rows)}
        return [Bill(0, month, 1, twelfths) for month in range(1, 13)]
    if math.isclose(repeats, 1):
        return _of_own_months(keys, rows, repeats)
    return _of_repeats_in_a_row(rows, max(round(min(row.weight for row in rows)), 1), clock)


def yearly_bills(monthly, months=None):
    """One bill for each year of the data. With `months`, each holds only the energy of those."""
    counted, hours_of_year = defaultdict(Counter), Counter()
    for bill in monthly:
        hours_of_year[bill.year] += sum(bill.counted.values())
        counted[bill.year].update(bill.counted if months is None or bill.month in months else {})
    all_hours = hours_of_year.total()
    if is_a_year(all_hours):
        return [Bill(year, None, hours / all_hours, counted[year]) for year, hours in hours_of_year.items()]
    return [Bill(year, None, 1, counted[year]) for year in hours_of_year]


def _first_of_next_month(time, clock):
    local = time.astimezone(clock)
    return datetime(local.year + local.month // 12, local.month % 12 + 1, 1, tzinfo=clock)


def _is_under_a_month(rows, clock):
    start, end = rows[0].start.astimezone(clock), rows[-1].end
    is_calendar_month = (start.day, start.hour) == (1, 0) and end == _first_of_next_month(start, clock)
    return sum(row.hours for row in rows) < MONTH_HOURS and not is_calendar_month


def _month_ends(start, end, clock):
    """Each month from `start` to `end`, with the moment at which it is over."""
    ends, time = [], start
    while time < end:
        month = time.astimezone(clock).month
        time = _first_of_next_month(time, clock)
        ends.append((time, month))
    return ends


def _moved_to_rows(month_ends, rows):
    edges = [rows[0].start, *(row.end for row in rows)]
    moved = []
    for end, month in month_ends:
        nearest = min(edges, key=lambda edge: abs(edge - end))
        moved.append((nearest if abs(nearest - end) <= TWO_DAYS else end, month))
    return moved


def _year_ends(rows):
    first, last = rows[0].start, rows[-1].end
    is_scaled_to_a_year = is_a_year(hours_stood_for(rows))
    ends = []
    while True:
        anniversary = first.replace(year=first.year + len(ends) + 1, day=1) + timedelta(days=first.day - 1)
        left_over = last - anniversary
        if left_over <= TWO_DAYS or (is_scaled_to_a_year and left_over < timedelta(weeks=4)):
            break
        ends.append(anniversary)
    return [(end, year) for year, end in enumerate([*ends, last])]


def _pieces(start, end, labelled_ends):
    """The time from `start` to `end`, cut where a month or a year is over. Each piece has that one's label."""
    for edge, label in labelled_ends:
        if start < min(edge, end):
            yield start, min(edge, end), label
            start = edge


def _as_shares(start, end, row_start, row_end):
    return tuple((time - row_start) / (row_end - row_start) for time in (start, end))


def _of_own_months(keys, rows, repeats):
    month_ends = _month_ends(rows[0].start, rows[-1].end, clock_of(keys))
    if "hours" in keys.get("steps", {}):
        month_ends = _moved_to_rows(month_ends, rows)
    year_ends = _year_ends(rows)
    counted, parts = defaultdict(Counter), defaultdict(lambda: defaultdict(list))
    for number, row in enumerate(rows):
        for year_start, year_end, year in _pieces(row.start, row.end, year_ends):
            for start, end, month in _pieces(year_start, year_end, month_ends):
                counted[year, month][number] += (end - start) / HOUR * row.weight
                parts[year, month][number].append(_as_shares(start, end, row.start, row.end))
    times_paid = repeats
    if is_a_year(hours_stood_for(rows)):
        times_paid = 12 / len(counted)
    elif repeats > 1 + 1e-9:
        times_paid = min(repeats, 12 / len(counted))
    return [Bill(year, month, times_paid, hours, parts[year, month]) for (year, month), hours in counted.items()]


def _of_repeats_in_a_row(rows, repeats, clock):
    begins = rows[0].start
    month_ends = _month_ends(begins, begins + hours_stood_for(rows) * HOUR, clock)
    counted, parts = defaultdict(Counter), defaultdict(lambda: defaultdict(list))
    for _ in range(repeats):
        for number, row in enumerate(rows):
            ends = begins + row.hours * row.weight / repeats * HOUR
            for start, end, month in _pieces(begins, ends, month_ends):
                counted[month][number] += (end - start) / HOUR
                parts[month][number].append(_as_shares(start, end, begins, ends))
            begins = ends
    return [Bill(0, month, 1, hours, parts[month]) for month, hours in counted.items()]


def _of_typical_days(rows, clock):
    by_month, by_day = defaultdict(dict), defaultdict(dict)
    for number, row in enumerate(rows):
        by_month[row.start.astimezone(clock).month][number] = row.hours * row.weight
        by_day[row.day][number] = row.hours * row.weight
    all_hours = hours_stood_for(rows)
    if len(by_month) == 1 and all_hours > 31 * 24:
        bills = 12 if is_a_year(all_hours) else math.ceil(all_hours / (31 * 24))
        return [Bill(0, None, bills * sum(hours.values()) / all_hours, hours) for hours in by_day.values()]

    times_paid = {month: max(1, round(sum(hours.values()) / MONTH_HOURS)) for month, hours in by_month.items()}
    whole_months = sum(times_paid.values())
    if is_a_year(all_hours) and len(by_month) == 12:
        times_paid = {month: 12 * times / whole_months for month, times in times_paid.items()}
    elif is_a_year(all_hours) and whole_months != 12:
        times_paid = {month: 12 * sum(hours.values()) / all_hours for month, hours in by_month.items()}
    return [Bill(0, month, times_paid[month], hours) for month, hours in by_month.items()]
