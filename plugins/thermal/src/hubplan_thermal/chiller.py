"""Electric chillers, and the extreme load that they are sized for."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from attrs import evolve, field, frozen

from hubplan import (
    BusName,
    Capable,
    Capacity,
    Fault,
    InfeasibleError,
    Model,
    Scenarios,
    Series,
    Space,
    Study,
    Units,
    hookimpl,
    setting,
)
from hubplan_standard import Converter, Dispatchable, as_standard
from hubplan_thermal.alias import Alias, operation

_ROUNDING = 1e-9


@frozen(kw_only=True)
class ElectricChiller(Alias, Dispatchable):
    """A chiller, rated on its cooling. The chillers on a bus can together meet its extreme load:

        their capacities >= extreme_share x the highest demand on the bus, in any step of any scenario planned on

    That holds also where a reducer leaves the extreme day out.
    """

    input: BusName = setting(doc="Where it draws power.")
    bus: BusName = setting(doc="Where it feeds cooling.")
    cop: Series = setting(above=0, max=20, doc="Cooling per power.")
    extreme_share: float = setting(
        1.0,
        min=0,
        max=2,
        unit="share",
        doc="How much of the extreme load the chillers on its bus must be able to meet. The largest of theirs counts.",
    )
    # By stage: the least total of the bus's chillers, where more than one of them is decided.
    _least_together: tuple[float, ...] = field(default=(), repr=False)

    def as_standard(self) -> Converter:
        return Converter(input=self.input, outputs={self.bus: self.cop}, **operation(self))

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        for bus in dict.fromkeys(unit.bus for unit in study.components.values() if isinstance(unit, ElectricChiller)):
            shares = {name: unit.extreme_share for name, unit in _chillers_on(bus, study).items() if unit.extreme_share}
            if len(shares) > 1 and (largest := max(shares.values())) < 1:
                yield Fault(
                    f"is not added to that of the other chillers on bus {bus}. Together they must meet {largest:g} of "
                    "its extreme load. State their joint share on one of them, and 0 on the others.",
                    ("components", next(iter(shares)), "extreme_share"),
                )

    @hookimpl
    def fit(self, study: Study, scenarios: Scenarios, name: str) -> "ElectricChiller":
        chillers = _chillers_on(self.bus, study)
        needed = max(unit.extreme_share for unit in chillers.values()) * _peaks(self.bus, study, scenarios)
        decided = [other for other, unit in chillers.items() if isinstance(unit.capacity, Capacity)]
        fixed = sum(unit.capacity for unit in chillers.values() if not isinstance(unit.capacity, Capacity))
        shares = {other: _steady_share(unit, study) for other, unit in chillers.items()}

        fitted = self
        if len(decided) > 1:
            space = Space(study)
            most = space.capacities(space.upper)
            working = sum(shares[other] * np.array(most[other]) for other in chillers)
            is_reachable = (working >= needed * (1 - _ROUNDING)).all()
            fitted = evolve(self, least_together=tuple(needed.tolist()))
        elif isinstance(self.capacity, Capacity):  # as a bound, it also narrows the range of a search
            least = np.maximum((needed - fixed) / shares[name], self.capacity.min)
            size = evolve(self.capacity, min=tuple(least.tolist()))
            is_reachable = not any(size.faults())
            fitted = evolve(self, capacity=size)
        else:
            is_reachable = bool(decided) or fixed >= needed.max() * (1 - _ROUNDING)
        if not is_reachable:
            raise InfeasibleError(
                f"{' and '.join(chillers)} cannot reach the extreme load of bus {self.bus}, {needed.max():.6g} "
                f"{study.units.power}. Allow {'them' if len(chillers) > 1 else 'it'} more, or lower extreme_share."
            )
        return fitted

    @staticmethod
    @hookimpl
    def build(units: Units["ElectricChiller"], model: Model) -> None:
        Alias.build(units, model)
        least_by_bus = {unit.bus: unit._least_together for unit in units}  # noqa: SLF001 (of this class)
        for bus, least in least_by_bus.items():
            if any(least):
                chillers = model.units(ElectricChiller).named(_chillers_on(bus, model.study))
                total = model.capacity(chillers, by_step=False).sum("component")
                enough = total >= xr.DataArray(list(least), [model.time.stages])
                model.constrain(f"extreme_share of the chillers on {bus}", enough, limit=True)


def _chillers_on(bus: str, study: Study) -> dict[str, ElectricChiller]:
    return {
        name: unit for name, unit in study.components.items() if isinstance(unit, ElectricChiller) and unit.bus == bus
    }


def _steady_share(unit: ElectricChiller, study: Study) -> float:
    return unit.capacity.steady_share(study.discount_rate) if isinstance(unit.capacity, Capacity) else 1.0


def _peaks(bus: str, study: Study, scenarios: Scenarios) -> np.ndarray:
    """The highest demand on a bus, in each stage."""
    data, peaks = scenarios.pooled(), []
    parts = [unit for unit in map(as_standard, study.components.values()) if isinstance(unit, Capable)]
    for stage in range(len(study.timeline)):
        series = partial(study.series, data=data, stage=stage)
        loads = [activity.load.get(bus, 0) for unit in parts for activity in unit.step_activities(series)]
        peaks.append(np.max(sum(loads)))
    return np.array(peaks)
