"""Where a series' unit is stated: in the study, in its title, or elsewhere in its file."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubplan import listing
from hubplan_readers.numbers import is_amount
from hubplan_readers.sheet import Sheet
from hubplan_readers.spelling import MISSING, is_number, tidy
from hubplan_readers.title_units import BRACKETED, looks_like_unit, rare_unit_in, unit_text_in
from hubplan_readers.titles import NAMES_THINGS
from hubplan_readers.units import EMISSION_FACTOR, ENERGY, POWER, PRICE, Unit, read_rare_unit, read_unit

_UNIT_WORD = (
    r"units?(?: of measure(?:ment)?)?|uom|(?:ma(?:ss|ß))?einheit|unit[eéà]|unidade?|eenheid|enhet|jednostka"
    r"|[单単單]位|단위"
)
UNIT_TITLE = re.compile(rf"(\w+ )?({_UNIT_WORD}):?")
PRICES = re.compile(r"cost|pri[cx]|preis|kosten|[价価]")
_UNIT_LABEL = re.compile(rf"(?:(?<![a-z])(?:{_UNIT_WORD}))(?![a-z])\s*[:=]?\s*", re.IGNORECASE)
_QUANTITY = re.compile(r"(?<![\w(\[.,])(?<!in )\d[\d.,]* ?[kmg]?wh?\b", re.IGNORECASE)  # as in "Contract: 100 kW"
_NO_AMOUNTS = re.compile(r"temp|humid|volt|current|factor|share|%|wind ?(speed|dir)")
_ALSO_A_NAME = re.compile("[mgt]?w|[mgt]j|wh", re.IGNORECASE)  # of a season, a region or a person
_POWER_TITLE = re.compile(r"power|leistung|puissance|功率")


class Mention(NamedTuple):
    """A unit in the lines around a table."""

    text: str
    is_stated: bool  # as the table's unit. Otherwise it only occurs, as in the label of a total.


class StatedUnits:
    """A unit is text, which may be one that is not understood. It is empty where nothing states one."""

    def __init__(self, sheet: Sheet, given: Mapping[str, str], taken: Collection[int]) -> None:
        """`taken` are the columns that the study uses for something else."""
        self._taken = taken
        self._sheet, self._given = sheet, {tidy(name): unit for name, unit in given.items()}
        self._passed_over: dict[str, list[str]] = {}  # the series that a unit may be meant for

    def of(
        self, name: str, column: int, rows: np.ndarray, key: str, in_cells: np.ndarray | None
    ) -> tuple[str, np.ndarray]:
        """A series' unit, and each row's factor into it. `key` names it in a long table."""
        sheet, title = self._sheet, self._sheet.title(column)
        beside = self._unit_column(column) if in_cells is None else None
        if beside is not None:
            in_cells = sheet.cells(beside).to_numpy()
        by_row = {} if in_cells is None else {cell: self._in_cell(cell, beside) for cell in pd.unique(in_cells[rows])}
        own = [text for text in by_row.values() if text]
        in_title = unit_text_in(title)
        stated = [in_title, sheet.units.get(column, ""), *own[:1]]
        stated.sort(key=lambda text: not text)
        given = next(
            (self._given[known] for known in map(tidy, (name, key, sheet.header[column])) if known in self._given), None
        )
        is_mixed = len({_meaning(text) for text in own}) > 1 and any(map(looks_like_unit, own))  # not generators
        if given is not None:
            unit = given
        elif is_mixed:
            unit = own[0]
        else:
            unit = stated[0] or (unit_text_in(key) if len(key) > 1 else "") or self._from_lines(name, column)
            if others := [text for text in stated[1:] if read_unit(text) and _meaning(text) != _meaning(unit)]:
                sheet.notes.append(
                    f"gives {name} in {unit} and in {listing(others)}. It was taken as {unit}. To choose, set units."
                )
        if in_cells is None or not is_mixed:
            return unit, np.ones(1)
        factors = {cell: _factor(text, unit) if text else 1.0 for cell, text in by_row.items()}
        found = f"gives {name} in {listing(dict.fromkeys(own))}"
        if None in factors.values():
            remedy = "Set series_by to the column of units, or leave the others out with skip_lines."
            raise sheet.fault(f"{found}, which cannot all be converted to {unit}. {remedy}")
        sheet.notes.append(f"{found}. All were converted to {unit}.")
        return unit, pd.Series(in_cells[rows]).map(factors).to_numpy(float)

    def note_passed_over(self) -> None:
        for units, names in self._passed_over.items():
            self._sheet.notes.append(
                f"mentions {units}, but states no unit for {listing(names, 6)}. "
                "If one of them holds for a whole column, name it under units."
            )

    def _in_cell(self, cell: str, column: int | None) -> str:
        if tidy(cell) in MISSING:
            return ""
        is_titled = column is None or UNIT_TITLE.fullmatch(tidy(self._sheet.header[column]))
        return as_unit(cell) if is_titled else _mentioned(cell)

    def _unit_column(self, column: int) -> int | None:
        """A column of units tells that of the numbers just before it. Where there are none, that of the next ones."""
        sheet, units = self._sheet, self._unit_columns
        if not units:
            return None
        if column + 1 in units:
            return column + 1
        if column in sheet.valued_by:
            return units[0] if len(sheet.valued_by) == 1 else None
        values = [at for at in range(len(sheet.header)) if self._is_value(at)]
        before = max((at for at in (*units, *values) if at < column), default=None)
        if before is not None and before in units and before - 1 not in values:
            return before
        # One that stands apart is for the only numbers that are no meter's or account's.
        amounts = [at for at in values if at == column or len(set(sheet.head(at, 200))) > 1]
        apart = [at for at in units if at - 1 not in amounts and at + 1 not in amounts]
        is_only_amount = amounts == [column] and not NAMES_THINGS.search(tidy(sheet.title(column)))
        return apart[0] if len(apart) == 1 and is_only_amount else None

    def _is_value(self, at: int) -> bool:
        kind = self._sheet.kind(at)
        return any(map(is_amount, self._sheet.head(at, 3))) if kind == "O" else kind != "M"

    @cached_property
    def _text_columns(self) -> list[int]:
        free = (at for at in range(len(self._sheet.header)) if at not in self._taken)
        return [at for at in free if self._sheet.kind(at) == "O" and not self._is_value(at)]

    @cached_property
    def _unit_columns(self) -> list[int]:
        """Those that are titled so, and those whose cells are like `Import (kWh)`."""

        def has_units(at: int) -> bool:
            cell = self._sheet.head(at, 1)[0].strip()
            return bool(read_unit(_mentioned(cell))) and not _ALSO_A_NAME.fullmatch(cell)

        return [at for at in self._text_columns if UNIT_TITLE.fullmatch(tidy(self._sheet.header[at])) or has_units(at)]

    def _from_lines(self, name: str, column: int) -> str:
        title = self._sheet.title(column)
        if own := self._legend.get(title):
            return own
        # One unit for the whole file is that of its amounts, not of a column such as "Cost" or "Air (°C)".
        if not self._mentions or rare_unit_in(title, ()) or _NO_AMOUNTS.search(tidy(title)):
            return ""
        kinds = (PRICE,) if PRICES.search(tidy(title)) else (POWER, ENERGY, None)
        kinds = (EMISSION_FACTOR,) if re.search("co2|emission", tidy(title)) else kinds
        fitting = [mention for mention in self._mentions if _kind(mention.text) in kinds]
        if not fitting and self._is_the_only_series(column):  # so the unit is its own, whatever its title suggests
            fitting = [mention for mention in self._mentions if mention.is_stated]
        elif not fitting and not any(PRICES.search(tidy(other)) for other in self._sheet.header):
            self._pass_over([mention for mention in self._mentions if mention.is_stated], name)
        stated = list(dict.fromkeys(mention.text for mention in fitting if mention.is_stated))
        if len(stated) == 1 and not (_kind(stated[0]) == ENERGY and _POWER_TITLE.search(tidy(title))):
            return stated[0]
        self._pass_over(fitting, name)
        return ""

    def _pass_over(self, mentions: list[Mention], name: str) -> None:
        if mentions:
            units = listing(dict.fromkeys(mention.text for mention in mentions), 4)
            self._passed_over.setdefault(units, []).append(name)

    def _is_the_only_series(self, column: int) -> bool:
        others = (at for at in range(len(self._sheet.header)) if at != column and at not in self._taken)
        return not any(map(self._is_value, others))

    @cached_property
    def _legend(self) -> dict[str, str]:
        """By title, the unit that a line gives one column: `load in kW`, `P: power (W)` or `GHI Units, W/m2`."""
        sheet, found = self._sheet, {}
        lines = [" ".join(" ".join(cells).split()).lstrip("# ") for _, cells in (*sheet.above, *sheet.below)]
        for title in filter(None, map(sheet.title, range(len(sheet.header)))):
            texts = [
                text for label, text in sheet.facts if tidy(label) in (f"{tidy(title)} unit", f"{tidy(title)} units")
            ]
            for line in lines:
                if said := re.search(rf"(?<!\w){re.escape(title)} in ([^\s,;]+)", line, re.IGNORECASE):
                    texts.append(said[1])
                elif re.match(rf"{re.escape(title)}\s*[:=]", line) or (
                    line.startswith(f"{title} ") and BRACKETED.search(line)
                ):
                    rest = line.removeprefix(title)
                    texts += [
                        _mentioned(rest),
                        *(text.removeprefix("in ") for text in reversed(BRACKETED.findall(rest))),
                    ]
            found[title] = next((as_unit(text) for text in texts if _may_be_unit(text)), "")
        return found

    @cached_property
    def _mentions(self) -> list[Mention]:
        """The units that are not one column's own."""
        sheet = self._sheet
        found = [
            Mention(unit, True)
            for label, text in sheet.facts
            if UNIT_TITLE.fullmatch(tidy(label)) and (unit := _after_label(text))
        ]
        explained = [rf"(?<!\w){re.escape(title)}(?!\w)" for title, unit in self._legend.items() if unit]
        for _, cells in (*sheet.above, *sheet.below):
            if not any(re.search(title, " ".join(cells), re.IGNORECASE) for title in explained):
                found += _mentions_in([cell for cell in cells if cell.strip()])
        used = [at for at in self._unit_columns if at and self._is_value(at - 1)]
        firsts = (sheet.head(at, 1)[0].strip() for at in self._text_columns if at not in used)
        return found + [
            Mention(unit, False) for cell in firsts if len(cell) > 1 and read_unit(unit := _mentioned(cell))
        ]


def _mentions_in(cells: list[str]) -> Iterator[Mention]:
    """A line states a unit after the word for it, or as a caption does. One that ends in a number gives a fact."""
    is_caption = not any(map(is_number, cells)) and not re.search(r"[:=]\s*-?\d[\d.,]*\s*$", " ".join(cells))
    for clause in (clause for cell in cells for clause in re.split(r"[;,] ", cell)):
        if (label := _UNIT_LABEL.search(clause)) and (unit := _after_label(clause[label.end() :])):
            yield Mention(unit, True)
        elif len(clause.strip()) > 1 and (unit := _mentioned(clause)):  # a lone W is west
            is_alone = len(cells) <= 2 and read_unit(clause)
            is_said = is_alone or re.search(r"\b[ie]n ", clause) or BRACKETED.search(clause)
            yield Mention(unit, bool(is_caption and is_said and read_unit(unit)))


def as_unit(text: str) -> str:
    """A cell that stands where a unit belongs. One that is not understood stays as it is, so that it can be named."""
    bare = text.strip("[]() ")
    if looks_like_unit(bare):
        return bare
    return unit_text_in(text if BRACKETED.search(text) else f"({bare})") or bare


def _may_be_unit(text: str) -> bool:
    """As is whatever starts with 0.1, in any language."""
    return looks_like_unit(text) or bool(unit_text_in(text) or re.match(r"0[.,]0*1 \w", text))


def _after_label(text: str) -> str:
    """What follows the word "unit", unless that is a generator or a flat."""
    return unit_text_in(f"({text.strip('[]()（）【】 ')})") or unit_text_in(text)


def _mentioned(text: str) -> str:
    return unit_text_in(_QUANTITY.sub(" ", text))


def _kind(text: str) -> str | None:
    unit = read_unit(text) or read_rare_unit(text)
    return unit.kind if unit else None


def _meaning(text: str) -> Unit | str:
    unit = read_unit(text) or read_rare_unit(text)
    return unit._replace(label="") if unit else tidy(text)


def _factor(text: str, target: str) -> float | None:
    unit, wanted = read_unit(text), read_unit(target)
    if unit is None or wanted is None or unit.kind != wanted.kind or len({unit.currency, wanted.currency} - {""}) > 1:
        return None
    return unit.size / wanted.size
