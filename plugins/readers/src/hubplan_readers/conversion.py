"""Converting columns to the study's units, or saying why they are not."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hubplan import DataFile, Fault, Reading, Study, listing, refuse
from hubplan_readers import magnitudes
from hubplan_readers.spelling import tidy
from hubplan_readers.stamps import HOUR
from hubplan_readers.title_units import rare_unit_in, unit_in
from hubplan_readers.units import (
    DURATION,
    EMISSION_FACTOR,
    ENERGY,
    IRRADIANCE,
    IRRADIATION,
    POWER,
    PRICE,
    SHARE,
    TEMPERATURE,
    Unit,
    read_rare_unit,
    read_unit,
    study_unit,
)

Key = tuple[str | int, ...]

_NO_UNIT = ("", "-", "1", "none")
_DOLLARS = ("usd", "cad", "aud", "nzd", "mxn")
_COMMON = (POWER, ENERGY, PRICE, EMISSION_FACTOR)
_EITHER = "power or energy"  # as capacities are
_BUDGETS = ("energy/month", "energy/year")  # their columns may also name just the energy
_MOST_GROWTH = 10  # a stage's scale beyond this, up or down, is no growth
_LARGEST_SHARE = 1.2  # as of a generator's availability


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
        if use.column in files:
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
    rare_target = None if use.kind in _COMMON else read_rare_unit(_label(study, use.kind))
    kinds = [rare_target.kind] if rare_target else []
    if IRRADIANCE in kinds:
        kinds.append(IRRADIATION)
    rare = None if text is None else read_rare_unit(text)
    if given is None:
        rare = rare or rare_unit_in(use.column, kinds)

    if rare and rare_target and rare.kind in kinds:
        return _of_rare_kind(study, use, entry, reading, rare, rare_target)
    if use.kind == _EITHER and unit and unit.kind in (POWER, ENERGY):
        use = use._replace(kind=unit.kind)
    elif use.kind in _BUDGETS:
        use = use._replace(kind=ENERGY)
    if use.kind not in _COMMON:
        is_physical = (
            rare_target is not None and rare_target.kind != SHARE
        )  # a share goes by many names, such as kW/kWp
        if is_physical and text and not (unit or rare) and tidy(text) not in _NO_UNIT and use.scale is None:
            return _not_converted(study, entry, text, _label(study, use.kind), is_given=bool(given))
        return _as_it_stands(study, use, reading, unit or rare)
    if rare and not unit and given is None and (outcome := _as_it_stands(study, use, reading, rare)).note:
        return outcome
    return _of_common_kind(study, use, entry, reading, unit, text, is_given=bool(given))


def _label(study: Study, kind: str) -> str:
    return "/".join(map(study.units.of, kind.split("/")))


def _is_wanted(study: Study, entry: DataFile) -> bool:
    return study.units.states_power if entry.convert is None else entry.convert


def _of_common_kind(
    study: Study, use: Use, entry: DataFile, reading: Reading, unit: Unit | None, text: str | None, *, is_given: bool
) -> Outcome:
    """`text` is the unit as the file states it outside the title, or as the study does if it `is_given`."""
    target, is_wanted = study_unit(study, use.kind), _is_wanted(study, entry)

    if unit is None and (text is None or tidy(text) in _NO_UNIT):
        if use.column in reading.metered_hours and use.kind == POWER:
            return _without_unit(study, use, reading)
        typical = reading.numbers[use.column].abs().median() * (1 if use.scale is None else use.scale)
        return Outcome(magnitudes.of_column(study, str(use.key[-1]), use.kind, typical))
    if unit is None or target is None or unit.kind not in (use.kind, ENERGY if use.kind == POWER else ""):
        # A title such as price_mwh names just the energy that a price is for.
        energy = study.units.of(ENERGY)
        own_labels = [study.units.of(use.kind), *((energy, f"per {energy}") if "/" in use.kind else ())]
        label = unit.label if unit else text or ""
        if use.scale is not None or tidy(label) in map(tidy, own_labels):
            return Outcome()
        return _not_converted(
            study, entry, label, target.label if target else _label(study, use.kind), is_given=is_given
        )

    factor, stated = unit.size / target.size, unit.label
    if unit.kind != use.kind:  # energy, for a setting of power
        if study.steps and study.steps.hours and use.scale is None:
            note = f"is in {stated}, in rows that differ in length. Give it as power, in {target.label}."
            return Outcome(note, is_fault=is_wanted)
        hours = _metered_hours(use, reading)
        factor, stated = factor / hours, f"{stated} per step of {hours:g} h"
    return _converted(study, use, entry, unit._replace(label=stated), target, factor)


def _not_converted(study: Study, entry: DataFile, unit: str, wanted: str, *, is_given: bool) -> Outcome:
    remedy = f"{'Correct' if is_given else 'Name'} its unit under units of its data entry, or give it a scale."
    note = f"is in {unit}. That cannot be converted to {wanted}. {remedy}"
    return Outcome(note, is_fault=is_given and _is_wanted(study, entry))


def _of_rare_kind(study: Study, use: Use, entry: DataFile, reading: Reading, unit: Unit, target: Unit) -> Outcome:
    factor = unit.size / target.size
    if unit.kind == IRRADIATION:
        hours = _metered_hours(use, reading)
        factor, unit = factor / hours, unit._replace(label=f"{unit.label} per step of {hours:g} h")
    needs_more_than_a_scale = unit.kind in (TEMPERATURE, DURATION)
    # Shares are often titled %, and a small percentage cannot be told from one.
    may_be_shares = unit.kind.startswith(SHARE) and not reading.numbers[use.column].abs().max() > _LARGEST_SHARE
    if not (needs_more_than_a_scale or may_be_shares):
        return _converted(study, use, entry, unit, target, factor)
    if unit.label == target.label or use.scale is not None:
        return Outcome()
    return Outcome(
        f"is in {unit.label}, but was taken as {target.label}. "
        "Convert it in its file, or correct its unit under units of its data entry."
    )


def _as_it_stands(study: Study, use: Use, reading: Reading, unit: Unit | None) -> Outcome:
    """For a column whose unit is not of its setting's kind. One that is in the study's own units needs no note."""
    if unit is None or use.scale is not None or unit.kind in (TEMPERATURE, DURATION):
        return Outcome()
    if len(use.column) == 1:  # such as w for a weight
        return Outcome()
    usual = study_unit(study, unit.kind) if unit.kind in _COMMON else read_rare_unit(_label(study, unit.kind))
    is_usual = usual and math.isclose(unit.size, usual.size) and not _is_other_currency(unit, usual)
    if is_usual and (unit.kind != ENERGY or _metered_hours(use, reading) == 1):
        return Outcome()
    return Outcome(
        f"is in {unit.label}. It was not converted, as that is no unit of this setting. "
        "Give it a scale that converts it, or a scale of 1 if it is right as it stands."
    )


def _converted(study: Study, use: Use, entry: DataFile, unit: Unit, target: Unit, factor: float) -> Outcome:
    outcome = _decided(study, use, entry, f"is in {unit.label}", target.label, factor)
    if outcome.factor != 1 and unit.label[0].isdigit() and not entry.units:
        outcome = outcome._replace(
            note=f"{outcome.note} If that is not its unit, name it under units of its data entry."
        )
    if _is_other_currency(unit, target) and use.scale is None:
        note = f"{outcome.note or f'is in {unit.label}.'} Its currency is not the study's {study.units.currency}"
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


def _decided(study: Study, use: Use, entry: DataFile, found: str, target: str, factor: float) -> Outcome:
    if math.isclose(factor, 1):
        return Outcome()
    scale = use.scale
    is_factor = [math.isclose(stage.scale.get(use.column, 1), factor, rel_tol=0.01) for stage in study.timeline]
    may_be_growth = 1 / _MOST_GROWTH < factor < _MOST_GROWTH
    if scale is None and is_factor[0] and (all(is_factor) or not may_be_growth):
        return Outcome(
            f"{found}. Its scale in the stages converts it to {target}. "
            f"If that scale is growth alone, give the series a scale of {factor:g} too."
        )
    if scale is not None and math.isclose(abs(scale), factor, rel_tol=0.01):
        return Outcome(f"{found}. Its scale converts it to {target}.")
    if scale is None and _is_wanted(study, entry):
        note = f"{found}. It was converted to {target}, by a factor of {factor:g}."
        if is_factor[0]:
            note += " Its scale in the stages counts on top. If that converts it already, give the series a scale of 1."
        return Outcome(note, factor)

    mismatch = f"{found}, but the study is in {target}. It was not converted"
    if scale is not None:
        taken = f"Its scale is taken to include the factor {factor:g}. Multiply the scale by that if it does not yet."
        return Outcome(f"{found}, and the study is in {target}. {taken}")
    if entry.convert is False:
        return Outcome(f"{mismatch}, as its data entry says. To convert it, change convert to true.")
    return Outcome(
        f"{mismatch}, as the study does not state its unit of power. "
        f"Write units: {{power: {study.units.power}}}, or the unit that the study's numbers are in."
    )


def _is_other_currency(unit: Unit, target: Unit) -> bool:
    pair = {unit.currency, target.currency}
    return len(pair) > 1 and "" not in pair and not ("$" in pair and pair.intersection(_DOLLARS))
