"""Faults that lie between the parts of a study."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hubplan.messages.errors import Fault, Key, suggest
from hubplan.plugins.discovery import name_of
from hubplan.study.capacity import Capacity
from hubplan.study.fields import (
    BusName,
    CapacityName,
    ColumnName,
    ComponentName,
    MetricName,
    PerStage,
    SeriesPerStage,
    StageName,
)
from hubplan.study.metrics import METRICS, Limit
from hubplan.study.register import Register
from hubplan.study.structure import Reference
from hubplan.study.study import Study


def name_faults(study: Study, references: Sequence[Reference], broken: set[str]) -> Iterator[Fault]:
    """Names that refer to nothing, or stand twice. Parts in `broken` have faults of their own."""
    buses = [bus.name for bus in study.balances if bus.name]
    known: dict[Any, tuple[str, str, list[str]]] = {
        BusName: ("bus", "buses", buses),
        CapacityName: ("capacity", "components", [label for label, *_ in study.sizes()]),
        ComponentName: ("component", "components", list(study.components)),
        StageName: ("stage", "stages", [stage.name for stage in study.stages]),
        MetricName: ("metric", "metrics", list(study.all_metrics())),
    }
    formulations = [name_of(type(formulation)).rpartition(":")[2] for formulation in study.formulations]
    for found in references:
        if found.kind in known:
            what, part, names = known[found.kind]
            if found.name not in names and not (part in broken and (part != "buses" or not names)):
                named = "" if found.key[-1] == found.name else f"is {found.name}, which "
                yield Fault(f"{named}is no {what} of this study. {suggest(found.name, names)}", found.key)
        elif (
            found.kind in (PerStage, SeriesPerStage)
            and len(found.name) != len(study.timeline)
            and "stages" not in broken
        ):
            message = (
                f"lists {len(found.name)} values, but the study has {len(study.stages)} stages. "
                "Give one value, or one a stage."
            )
            yield Fault(message, found.key)
        elif found.kind == "read_by" and found.name not in formulations and "formulations" not in broken:
            yield Fault(f"is read only by {found.name}. Add that to formulations, or remove this key.", found.key)
    lists = {"buses": buses, "stages": [stage.name for stage in study.stages], "objectives": list(study.objectives)}
    for part, names in (lists | {"formulations": formulations}).items():
        for at, name in enumerate(names):
            if name in names[:at]:
                yield Fault(f"{name} is a duplicate. List it once.", (part, at))


def study_faults(study: Study, references: Sequence[Reference], broken: set[str]) -> Iterator[Fault]:
    for part in ("data", "buses", "components", "objectives"):
        if not getattr(study, part) and part not in broken:
            or_series = " From Python, a pandas Series in a setting also does." if part == "data" else ""
            yield Fault(f"is empty. Give at least one entry.{or_series}", (part,))
    for name in study.metrics.keys() & METRICS.keys() - {"capital"}:  # a study's own `capital` goes first
        yield Fault("is the name of a standard metric. Choose another.", ("metrics", name))
    for part in ("reducer", "scenario_generator"):
        if study.typical_days and getattr(study, part):
            yield Fault(
                "needs consecutive data, but this is typical days already. Remove it, or typical_days.", (part,)
            )
        if study.steps and getattr(study, part):
            yield Fault("needs even steps, but these have their own hours or weights. Remove it, or steps.", (part,))
    metrics = study.all_metrics()
    for name in (name for name in study.prices if name in metrics and metrics[name].unit == "currency"):
        yield Fault("is money already, so it takes no price. Remove it.", ("prices", name))
    for _, key, size, _ in study.sizes():
        if isinstance(size, Capacity) and study.finance.net_price(size, study.discount_rate) < -1e-9:
            message = "and depreciation bring back more than the purchase costs. Lower it, or raise credit_cuts_basis."
            yield Fault(message, (*key, "tax_credit"))
    days = study.typical_days.days if study.typical_days else {}
    for name, tariff in study.tariffs.items():
        for at, rate in enumerate(tariff.rates):
            for season in set(rate.seasons) - set(days):
                message = f"names {season}, which is no typical day. {suggest(season, days) if days else 'Use months.'}"
                yield Fault(message, ("tariffs", name, "rates", at, "seasons"))
    used = {
        found.name
        for found in references
        if found.kind is ColumnName and found.key[0] not in ("stages", "reducer", "optimizer")
    }
    for found in references if "components" not in broken else ():
        if found.kind is ColumnName and found.name not in used:
            yield Fault(
                f"names the column {found.name}, which no component uses. {suggest(found.name, sorted(used))}",
                found.key,
            )


def finance_warnings(study: Study) -> Iterator[Fault]:
    """Keys of money that may not do what they seem to."""
    scopes: dict[Key, Mapping[str, Limit]] = {("limits",): study.limits}
    scopes |= {("stages", at, "limits"): stage.limits for at, stage in enumerate(study.stages)}
    for key, limits in scopes.items() if study.finance.tax_rate else ():
        for name in ("investment", "operating_cost"):
            if name in limits and limits[name].share_of is None:
                yield Fault("holds after tax, as that metric is. Before tax, the amount is larger.", (*key, name))
    register, keys = Register(study), {label: key for label, key, *_ in study.sizes()}
    for at, (name, size) in enumerate(register.decided.items()):
        ends_early = (register.most_added[at] > 0) & ~register.serves[at, :, -1]
        if size.replacement != 1 and ends_early.any():
            yield Fault(
                "counts only where a life ends inside the stage that built it. What a later stage adds costs that "
                "stage's capex, so give a lower capex for the later stages.",
                (*keys[name], "replacement"),
            )
