"""A table with a row for each day and a column for each interval."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan import DataFile, listing
from hubplan_readers.layout import SUMMARY
from hubplan_readers.long_tables import holds_numbers
from hubplan_readers.numbered import steps_per_day
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import is_number, read_stamp, tidy
from hubplan_readers.stamps import hour_range, kind_of
from hubplan_readers.title_units import BRACKETED, looks_like_unit, unit_in, unit_text_in
from hubplan_readers.titles import PERIOD, date_parts, words_of
from hubplan_readers.units import ENERGY, POWER, read_unit

VALUE = "value"
_FEWEST_CLOCKS = 4
_RATING = re.compile(r"\d ?[kKmM]?[wW]")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m\b)?(?: ?[-–~] ?\d\d?:\d\d(?: ?[ap]m\b)?)?", re.IGNORECASE)
_OF_INTERVALS = re.compile(
    r"h[ehr]?|hour|half|ending|hora|ora|heure|stunde|p|sp|period|interval|int|q|qh|values?|read(ing)?|import|export"
    r"|(re)?active|usage|consumption"
)

Channel = dict[int, str]  # each column's interval


def unfolded(sheet: Sheet, entry: DataFile, wanted: Collection[str]) -> Sheet:
    """Such a table with a row for each interval, and the column `value`. Any other sheet stays as it is."""
    names, titles = set(map(tidy, wanted)), words_of(sheet)
    by_clock = _clocks(sheet)
    channels = by_clock or _numbers(sheet)
    spread = {at for channel in channels.values() for at in channel}
    others = [at for at in range(len(titles)) if at not in spread]
    is_named = not names.isdisjoint(tidy(sheet.header[at]) for at in spread)
    if (
        not channels
        or is_named
        or not _has_day_rows(sheet, [BRACKETED.sub("", title).strip() for title in titles], others)
    ):
        return sheet
    # A column for each of 24 buses is numbered too.
    if not (by_clock or VALUE in names or any(tidy(stem) in names or _is_of_intervals(stem) for stem in channels)):
        if not wanted and len(spread) % 24 == 0:
            sheet.notes.append(
                f"has {len(spread)} numbered columns. If they are a day's intervals, name the series {VALUE}."
            )
        return sheet
    channels = {stem: channel for stem, channel in channels.items() if any(holds_numbers(sheet, at) for at in channel)}
    if not channels:
        return sheet
    intervals = list(max(channels.values(), key=len).values())
    channels = {stem: channel for stem, channel in channels.items() if list(channel.values()) == intervals}

    cells = [np.column_stack([sheet.cells(at).astype(object) for at in channel]) for channel in channels.values()]
    is_empty = np.all([pd.isna(each) | (np.char.strip(each.astype(str)) == "") for each in cells], axis=0)
    rows, columns = np.nonzero(~(is_empty & _spare(intervals, is_empty, bool(by_clock), entry)))
    values = [
        pd.Series(each[rows, columns], dtype=object if any(sheet.kind(at) == "O" for at in channel) else float)
        for each, channel in zip(cells, channels.values(), strict=True)
    ]
    labels = pd.Series(np.array(intervals, object)[columns], dtype=object)

    series = _names(list(channels), names)
    units = [unit_text_in(sheet.header[min(channel)]) or unit_text_in(stem) for stem, channel in channels.items()]
    if len(channels) == 1 and len(stated := _units(sheet, next(iter(*channels.values())))) == 1:
        units = [units[0] or stated.pop()]
    sheet.notes.append(
        f"has a row for each day and {len(intervals)} columns of intervals. They are the series {listing(series)}."
    )
    valued_by = tuple(range(len(others) + 1, len(others) + 1 + len(series)))
    return evolve(
        sheet,
        header=[*(sheet.header[at] for at in others), "time of day" if by_clock else "interval", *series],
        former={place: sheet.former[at] for place, at in enumerate(others) if at in sheet.former},
        columns=[*(sheet.cells(at).iloc[rows].reset_index(drop=True) for at in others), labels, *values],
        lines=sheet.lines[rows],
        units=dict(zip(valued_by, units, strict=True)),
        valued_by=valued_by,
    )


def _names(stems: list[str], wanted: set[str]) -> list[str]:
    """Of several, the one of power or energy is `value`. Each may also go by the rest of its titles, such as kVArh."""
    active = [stem for stem in stems if not stem or ((unit := unit_in(stem)) and unit.kind in (POWER, ENERGY))]
    main = stems if len(stems) == 1 else active if len(active) == 1 else [""]
    return [VALUE if stem == main[0] and tidy(stem) not in wanted else stem for stem in stems]


def _units(sheet: Sheet, first_interval: int) -> set[str]:
    """Those in the titles of intervals and totals, and in captions. One with a number, such as a rating, is not it."""
    texts = [sheet.header[first_interval], *sheet.units.values()]
    texts += [title for title in sheet.header if SUMMARY.search(tidy(title)) or read_unit(title)]
    texts += [
        cell for _, row in sheet.above if not any(map(is_number, row)) for cell in row if not _RATING.search(cell)
    ]
    return {unit.label for text in texts if (unit := unit_in(text))}


def _stem(title: str, label: re.Match[str]) -> str:
    """What a title says besides its interval."""
    rest = f"{title[: label.start()]} {title[label.end() :]}"
    return " ".join(re.sub(r"[_()\[\]#]|(?<!\w)[.-]|[.-](?!\w)", " ", rest).split())


def _clocks(sheet: Sheet) -> dict[str, Channel]:
    """The columns that are titled by times of day, by the rest of their titles."""
    channels: dict[str, Channel] = defaultdict(dict)
    for at, title in enumerate(sheet.header):
        bare = tidy(BRACKETED.sub("", title))
        clock = _CLOCK.search(title)
        if clock and not ((stamp := read_stamp(bare)) and stamp.dated) and read_stamp(clock[0]):
            channels[_stem(title, clock)][at] = tidy(clock[0])
        elif label := hour_range(bare) or (bare if re.fullmatch(r"\d\d? ?[ap]m", bare) else None):
            channels[" ".join(BRACKETED.findall(title))][at] = label
    many = {stem: channel for stem, channel in channels.items() if len(channel) >= _FEWEST_CLOCKS}
    if not many:
        return {}
    # The hour that comes twice has titles of its own, such as 02:00 DST.
    main = max(many, key=lambda stem: len(many[stem]))
    few = [stem for stem, channel in channels.items() if 4 * len(channel) <= len(many[main])]
    repeated = {at: label for stem in few for at, label in channels[stem].items()}
    return {stem: channel for stem, channel in many.items() if stem not in few} | {
        main: dict(sorted((many[main] | repeated).items()))
    }


def _numbers(sheet: Sheet) -> dict[str, Channel]:
    """The columns that are numbered through one day, by the rest of their titles."""
    channels: dict[str, Channel] = defaultdict(dict)
    for at, title in enumerate(sheet.header):
        if number := re.search(r"(?<!\d)\d{1,3}(?!\d)", BRACKETED.sub(lambda text: " " * len(text[0]), title)):
            channels[_stem(title, number)][at] = str(int(number[0]))

    def is_day(numbers: list[int]) -> bool:
        return bool(steps_per_day(len(numbers)) and numbers[0] <= 1 and (np.diff(numbers) == 1).all())

    return {stem: channel for stem, channel in channels.items() if is_day(list(map(int, channel.values())))}


def _is_of_intervals(stem: str) -> bool:
    return looks_like_unit(stem) or all(
        _OF_INTERVALS.fullmatch(word) or looks_like_unit(word) for word in tidy(stem).split()
    )


def _has_day_rows(sheet: Sheet, titles: list[str], others: list[int]) -> bool:
    """Whether its rows have a date, and nothing that tells a time of day."""
    kinds, parts = {at: kind for at in others if (kind := kind_of(sheet, at))}, date_parts(titles)
    if "hour" in parts or any(PERIOD.fullmatch(titles[at]) and len(set(sheet.head(at, 3))) > 1 for at in others):
        return False
    stamps = [read_stamp(cell.partition(".000")[0], digits=True) for at in kinds for cell in sheet.head(at, 30)]
    return bool(kinds or "day" in parts) and not any(stamp and stamp.seconds for stamp in stamps)


def _spare(labels: list[str], is_empty: np.ndarray, are_clocks: bool, entry: DataFile) -> np.ndarray:
    """The cells that only the day of a clock change fills, or leaves empty."""
    if are_clocks:
        return np.asarray(pd.Index(labels).duplicated())
    regular = steps_per_day(len(labels)) or len(labels)
    positions, short = np.arange(len(labels)), regular - regular // 24
    is_short_day = is_empty[:, short:].all(axis=1, keepdims=True) & (entry.timezone is not None)
    return np.asarray(positions >= np.where(is_short_day, short, regular))
