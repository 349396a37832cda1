"""Converting columns to the study's units, or saying why they are not."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hubplan import DataFile, Fault, Reading, Study, listing, refuse
from hubplan_readers import magnitudes
from hubplan_readers.spelling import tidy
from hubplan_readers.stamps import HOUR
from hubplan_readers.units import EMISSION_FACTOR, ENERGY, POWER, PRICE, Unit, read_unit, study_unit, unit_in

Key = tuple[str | int, ...]

_NO_UNIT = ("", "-", "1", "none")
_DOLLARS = ("usd", "cad", "aud", "nzd", "mxn")


class Use(NamedTuple):
    """A column in a setting."""

    key: Key
    column: str
    kind: str  # the setting's unit, such as `power`
    scale: float | None  # the study's own


class Outcome(NamedTuple):
    """`note` continues a sentence that names the column."""

    note: str = ""
    factor: float = 1.0
    is_fault: bool = False


def convert(study: Study, readings: Sequence[Reading], uses: Sequence[Use]) -> tuple[dict[Key, float], list[Fault]]:
    """The factor for each use that is converted, and the notes. Uses that are treated alike share a note."""
    files = {name: pair for pair in zip(study.data, readings, strict=True) for name in pair[1].numbers}
    alike = defaultdict(list)
    for use in uses:
        if use.column in files and use.kind in (POWER, ENERGY, PRICE, EMISSION_FACTOR):
            alike[_outcome(study, use, *files[use.column])].append(use)

    factors, notes, faults = dict[Key, float](), list[Fault](), list[Fault]()
    for outcome, (first, *others) in alike.items():
        factors |= {use.key: outcome.factor for use in (first, *others) if outcome.factor != 1}
        more = [name for name in dict.fromkeys(use.column for use in others) if name != first.column]
        if outcome.note:
            also = f" The same holds for {listing(more, 6)}." if more else ""
            message = f"takes the column {first.column}, which {outcome.note}{also}"
            (faults if outcome.is_fault else notes).append(Fault(message, first.key))
    refuse(faults)
    return factors, notes


def _outcome(study: Study, use: Use, entry: DataFile, reading: Reading) -> Outcome:
    given = next((unit for name, unit in entry.units.items() if tidy(name) == tidy(use.column)), None)
    text = given if given is not None else reading.units.get(use.column)
    unit = unit_in(use.column) if text is None else read_unit(text)
    target = study_unit(study, use.kind)
    is_wanted = study.units.states_power if entry.convert is None else entry.convert

    if unit is None and (text is None or tidy(text) in _NO_UNIT):
        if use.column in reading.metered_hours and use.kind == POWER:
            return _without_unit(study, use, reading)
        typical = reading.numbers[use.column].abs().median() * (1 if use.scale is None else use.scale)
        return Outcome(magnitudes.of_column(study, str(use.key[-1]), use.kind, typical))
    if unit is None or target is None or unit.kind not in (use.kind, ENERGY if use.kind == POWER else ""):
        # A title such as price_mwh names just the energy that a price is for.
        own_labels = map(study.units.of, (use.kind, ENERGY) if "/" in use.kind else (use.kind,))
        if use.scale is not None or tidy(unit.label if unit else text or "") in map(tidy, own_labels):
            return Outcome()
        wanted = target.label if target else "/".join(map(study.units.of, use.kind.split("/")))
        note = f"is in {unit.label if unit else text}. That cannot be converted to {wanted}."
        remedy = (
            "Correct its unit under units of its data entry" if given else "Name its unit under units of its data entry"
        )
        return Outcome(f"{note} {remedy}, or give it a scale.", is_fault=bool(given and is_wanted))

    factor, stated = unit.size / target.size, unit.label
    if unit.kind != use.kind:  # energy, for a setting of power
        if study.steps and study.steps.hours and use.scale is None:
            note = f"is in {stated}, in rows that differ in length. Give it as power, in {target.label}."
            return Outcome(note, is_fault=is_wanted)
        hours = _metered_hours(use, reading)
        factor, stated = factor / hours, f"{stated} per step of {hours:g} h"
    outcome = _decided(study, use, entry, f"is in {stated}", target.label, factor, is_wanted)
    if _is_other_currency(unit, target) and use.scale is None:
        note = f"{outcome.note or f'is in {stated}.'} Its currency is not the study's {study.units.currency}"
        return outcome._replace(
            note=f"{note}, and no exchange rate was applied. Set units.currency, or give it a scale."
        )
    return outcome


def _metered_hours(use: Use, reading: Reading) -> float:
    return reading.metered_hours.get(use.column) or next(iter(reading.tables.values())).step / HOUR


def _without_unit(study: Study, use: Use, reading: Reading) -> Outcome:
    """The differences of meter readings are energy, even where nothing names its unit."""
    hours = _metered_hours(use, reading)
    if use.scale is not None or hours == 1:
        return Outcome()
    note = f"holds meter readings without a unit. They were taken as {study.units.of(ENERGY)}, in steps of {hours:g} h."
    return Outcome(note, 1 / hours)


def _decided(
    study: Study, use: Use, entry: DataFile, found: str, target: str, factor: float, is_wanted: bool
) -> Outcome:
    if math.isclose(factor, 1):
        return Outcome()
    scale = use.scale
    if scale is None and math.isclose(study.timeline[0].scale.get(use.column, 1), factor, rel_tol=0.01):
        scale = factor  # the stages convert it
    if scale is not None and math.isclose(abs(scale), factor, rel_tol=0.01):
        return Outcome(f"{found}. Its scale converts it to {target}.")
    if scale is None and is_wanted:
        return Outcome(f"{found}. It was converted to {target}, by a factor of {factor:g}.", factor)

    mismatch = f"{found}, but the study is in {target}. It was not converted"
    if scale is not None:
        return Outcome(f"{mismatch}, as it has a scale. That must include the factor {factor:g}, if it does not yet.")
    if entry.convert is False:
        return Outcome(f"{mismatch}, as its data entry says. To convert it, change convert to true.")
    return Outcome(
        f"{mismatch}, as the study does not state its unit of power. "
        f"Write units: {{power: {study.units.power}}}, or the unit that the study's numbers are in."
    )


def _is_other_currency(unit: Unit, target: Unit) -> bool:
    pair = {unit.currency, target.currency}
    return len(pair) > 1 and "" not in pair and not ("$" in pair and pair.intersection(_DOLLARS))
