"""How often a plan cannot serve the load, found by operating it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from attrs import evolve, frozen

from hubplan import (
    BusName,
    ComponentName,
    Goal,
    Metric,
    Model,
    Operation,
    Plan,
    Problem,
    Study,
    Units,
    hookimpl,
    setting,
    take,
)
from hubplan_chance.activities import activities_of, series_on
from hubplan_chance.traits import Sheddable

_SHORTAGE = "shortage under chance"  # a metric
_SERVED_FIRST = 100.0  # the weight of loads that are not watched. It is above any COP, so they are shed last.
_ROUNDING = 1e-6  # of the highest load


def _loads_of(name: str, study: Study, series: Callable[[Any], Any]) -> dict[str, Any]:
    """What a component must draw from each bus."""
    loads: dict[str, Any] = {}
    for activity in activities_of(study.components[name], study, series) or ():
        for bus, power in activity.load.items():
            loads[bus] = loads.get(bus, 0) + power
    return loads


@frozen(kw_only=True)
class _StandIn:
    """Supplies what a load cannot get otherwise, and books that as its shortage."""

    bus: BusName = setting(doc="The load's bus.")
    load: ComponentName = setting(doc="The load.")
    weight: float = setting(doc="What a unit of its shortage counts.")
    was_sheddable: bool = setting(doc="The load had an `unserved_cost`, so rules may read what it leaves unserved.")

    @hookimpl
    def declare_metrics(self) -> dict[str, Metric]:
        return {_SHORTAGE: Metric()}

    @staticmethod
    @hookimpl
    def build(units: Units["_StandIn"], model: Model) -> None:
        time, study = model.time, model.study
        loads = [np.broadcast_to(_loads_of(unit.load, study, time.values)[unit.bus], len(time.steps)) for unit in units]
        shortage = model.variable(units, "shortage", 0, xr.DataArray(loads, [units.names, time.steps]).clip(min=0))
        model.feed(units, "bus", shortage)
        model.book(_SHORTAGE, units.get("weight") * shortage)
        if sheddable := units.where(lambda unit: unit.was_sheddable):
            _record_unserved(sheddable, model, sheddable.pick(shortage))


def _record_unserved(stand_ins: Units[_StandIn], model: Model, shortage: Any) -> None:
    """Give the study's rules the loads' `unserved`. It is any part of the shortage, so no cap hinders the count."""
    loads = model.units(object).named(stand_ins.each("load"))
    unserved = model.variable(loads, "unserved")
    positions = xr.DataArray(loads.names.get_indexer(stand_ins.each("load")), [stand_ins.names])
    model.constrain("unserved", take(unserved, component=positions) <= shortage)
    model.record(loads, "unserved", unserved, stored=False)


class Shortage:
    """Each load gets a stand-in supply of its own size, and plans are operated to draw the least from those.

    So no load is shed merely because that is cheap. Storage, ramps, commitment and the study's limits all apply.
    `watched` are the buses whose shortages count. Where none of them has a load, all do.
    """

    def __init__(self, problem: Problem, watched: Sequence[str] | None) -> None:
        study = problem.study
        series = series_on(study, problem.scenarios.pooled(), 0)
        loads = [(name, bus) for name in study.components for bus in _loads_of(name, study, series)]
        counted = [(name, bus) for name, bus in loads if bus in (watched or ())] or loads
        self.buses = list(dict.fromkeys(bus for _, bus in counted))
        self._loads, self._stand_ins = [name for name, _ in loads], []
        components = dict(study.components)
        for name, bus in loads:
            can_shed = _can_shed(study.components[name])
            if can_shed:
                components[name] = evolve(components[name], unserved_cost=None)
            stand_in, weight = f"shortage of {name} on {bus}", _SERVED_FIRST
            if (name, bus) in counted:
                self._stand_ins.append(stand_in)
                weight = 1.0
            components[stand_in] = _StandIn(bus=bus, load=name, weight=weight, was_sheddable=can_shed)
        self._problem = problem.variant(
            evolve(
                study,
                components=components,
                objectives=(_SHORTAGE,),
                limits=_physical(study.limits, study),
                stages=tuple(evolve(stage, limits=_physical(stage.limits, study)) for stage in study.stages),
            )
        )

    def failing_steps(self, plans: Sequence[Plan], split: str) -> Iterator[np.ndarray | None]:
        """For each plan, [stage, step of all scenarios]: whether it leaves load unserved. None where it cannot run."""
        for plan in plans:  # one at a time, since each keeps every step of the split
            asked = [evolve(plan, goal=Goal(order=(_SHORTAGE,)))]
            (operation,) = self._problem.operate(asked, split, series=list(self._problem.splits[split].frames))
            yield self._fails(operation) if operation.feasible else None

    def _fails(self, operation: Operation) -> np.ndarray:
        assert operation.dispatch is not None
        flow = operation.dispatch.flow
        short, load = (flow[flow.component.isin(names)].values for names in (self._stand_ins, self._loads))
        fails = short.sum(axis=0) > _ROUNDING * np.abs(load).max()
        return np.array([fails[flow.stage.values == stage.name] for stage in self._problem.study.timeline])


def _can_shed(component: object) -> bool:
    return isinstance(component, Sheddable) and component.unserved_cost is not None


def _physical(limits: Mapping[Any, Any], study: Study) -> dict[Any, Any]:
    """Limits on money, risk and unserved energy would stand in the way of the count."""
    metrics = study.all_metrics()
    return {name: limit for name, limit in limits.items() if name != "unserved" and metrics[name].unit != "currency"}
