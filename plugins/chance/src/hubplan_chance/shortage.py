"""How often a plan cannot serve the load, found by operating it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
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
)
from hubplan_chance.activities import load_of

_SHORTAGE = "shortage under chance"  # a metric
_SERVED_FIRST = 100.0  # the weight of loads that are not watched. It is above any COP, so they are shed last.
_ROUNDING = 1e-6  # of the highest load


@frozen(kw_only=True)
class _StandIn:
    """Supplies what a load cannot get otherwise, and books that as its shortage."""

    bus: BusName = setting(doc="The load's bus.")
    load: ComponentName = setting(doc="The load.")
    weight: float = setting(doc="What a unit of its shortage counts.")

    @hookimpl
    def declare_metrics(self) -> dict[str, Metric]:
        return {_SHORTAGE: Metric()}

    @staticmethod
    @hookimpl
    def build(units: Units["_StandIn"], model: Model) -> None:
        loads = units.map(lambda unit: load_of(model.study.components[unit.load], model.study))
        shortage = model.variable(units, "shortage", 0, loads.get("profile").clip(min=0))
        model.feed(units, "bus", shortage)
        model.book(_SHORTAGE, units.get("weight") * shortage)


class Shortage:
    """Each load gets a stand-in supply of its own size, and plans are operated to draw the least from those.

    So no load is shed merely because that is cheap. Storage, ramps, commitment and the study's limits all apply.
    `watched` are the buses whose shortages count. Where none of them has a load, all do.
    """

    def __init__(self, problem: Problem, watched: Sequence[str] | None) -> None:
        study = problem.study
        loads = {name: load for name, unit in study.components.items() if (load := load_of(unit, study))}
        named = {name: load for name, load in loads.items() if load.bus in (watched or ())} or loads
        self.buses = list(dict.fromkeys(load.bus for load in named.values()))
        self._loads, self._stand_ins = list(loads), [f"shortage of {name}" for name in named]
        components = dict(study.components)
        for name, load in loads.items():
            if getattr(components[name], "unserved_cost", None) is not None:
                components[name] = evolve(components[name], unserved_cost=None)
            weight = 1.0 if name in named else _SERVED_FIRST
            components[f"shortage of {name}"] = _StandIn(bus=load.bus, load=name, weight=weight)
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


def _physical(limits: Mapping[Any, Any], study: Study) -> dict[Any, Any]:
    """Limits on money, risk and unserved energy would stand in the way of the count."""
    metrics = study.all_metrics()
    return {name: limit for name, limit in limits.items() if name != "unserved" and metrics[name].unit != "currency"}
