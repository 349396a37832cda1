"""A capacity, as the study states it."""

import math
from collections.abc import Iterator
from itertools import pairwise

from attrs import frozen

from hubplan.messages.errors import Fault
from hubplan.study.fields import Staged, by_stage, setting


@frozen(kw_only=True)
class Capacity:
    """A capacity to be decided. A plain number in its place is an existing unit."""

    existing: float = setting(0.0, min=0, doc="What is there already.")
    min: Staged = setting(0.0, min=0, doc="Least total.")
    max: Staged = setting(math.inf, min=0, endless=True, doc="Greatest total.")
    capex: Staged = setting(0.0, min=0, unit="currency", doc="Overnight cost per unit added.")
    lifetime: float | None = setting(None, above=0, unit="years", doc="Life of what is added.")
    fixed_cost: Staged = setting(0.0, min=0, unit="currency/year", doc="Cost per unit of the total.")
    unit_size: float | None = setting(None, above=0, doc="Add and close whole units of this size only.")
    options: tuple[float, ...] = setting((), min=0, doc="Sizes in a catalogue. A stage adds at most one.")
    retire_cost: float | None = setting(
        None, min=0, unit="currency", doc="Lets existing capacity close, at this cost per unit, paid once."
    )

    def faults(self) -> Iterator[Fault]:
        stages = max(len(by_stage(self.min, 1)), len(by_stage(self.max, 1)))
        least, most = by_stage(self.min, stages), by_stage(self.max, stages)
        if any(by_stage(self.capex, 1)) and self.lifetime is None:
            yield Fault("needs a lifetime to be spread over. Add one, in years.", ("capex",))
        if self.unit_size and self.options:
            yield Fault("cannot be combined with unit_size. Keep one of the two.", ("options",))
        if any(later < earlier for earlier, later in pairwise(most)):
            yield Fault("falls from one stage to the next. Keep it level or rising.", ("max",))
        if any(low > high for low, high in zip(least, most, strict=False)):
            yield Fault("is above max. Lower it, or raise max.", ("min",))
        elif self.retire_cost is None and self.existing > most[0]:
            yield Fault("is above max, which bounds the total. Raise max, or add retire_cost.", ("existing",))
        elif self.retire_cost is None and not self._reaches(least[0], most[0]):
            yield Fault(
                "allows no total between min and max. Widen them.", ("options" if self.options else "unit_size",)
            )

    def _reaches(self, least: float, most: float) -> bool:
        lacking = max(least - self.existing, 0)
        if self.unit_size:
            lacking = math.ceil(lacking / self.unit_size - 1e-9) * self.unit_size
        if self.options:
            lacking = min((size for size in (0, *self.options) if size >= lacking - 1e-9), default=math.nan)
        return self.existing + lacking <= most + 1e-9


Size = float | Capacity


def annuity(rate: float, lifetime: float) -> float:
    """The share of an overnight cost that is paid each year."""
    return rate / -math.expm1(-lifetime * math.log1p(rate)) if rate else 1 / lifetime
