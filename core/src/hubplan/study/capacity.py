"""A capacity, as the study states it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from hubplan.messages.errors import Fault
from hubplan.study.discounting import annuity, steady_share
from hubplan.study.fields import Staged, StageName, by_stage, setting

_ROUNDED_WHOLE = 1.005  # what the shares of a published table may add up to


@frozen(kw_only=True)
class Capacity:
    """A capacity to be decided. A plain number in its place is an existing unit."""

    existing: float = setting(0.0, min=0, doc="What is there already.")
    min: Staged = setting(0.0, min=0, doc="Least total.")
    max: Staged = setting(math.inf, min=0, endless=True, doc="Greatest total.")
    capex: Staged = setting(0.0, min=0, unit="currency", doc="Overnight cost per unit added.")
    build_cost: Staged = setting(0.0, min=0, unit="currency", doc="Overnight, once in each stage that adds anything.")
    capex_curve: tuple[tuple[float, ...], ...] = setting(
        (), min=0, doc="Points of size added and its whole overnight cost, joined from (0, 0). The last is the most."
    )
    grant: float = setting(0.0, min=0, max=1, unit="share", doc="The share of the overnight cost that others pay.")
    lifetime: float | None = setting(None, above=0, unit="years", doc="Life of what is added.")
    discount_rate: float | None = setting(
        None, min=0, max=1, unit="share", doc="For its annuity. Default: the study's."
    )
    fixed_cost: Staged = setting(0.0, min=0, unit="currency/year", doc="Cost per unit of the total.")
    unit_size: float | None = setting(None, above=0, doc="Add and close whole units of this size only.")
    options: tuple[float, ...] = setting((), min=0, doc="Sizes in a catalogue. A stage adds at most one.")
    retire_cost: float | None = setting(
        None, min=0, unit="currency", doc="Lets plant close at the start of a stage, at this cost per unit."
    )
    build_stages: tuple[StageName, ...] | None = setting(None, doc="The stages that may add to it. Default: all.")
    existing_stages: tuple[StageName, ...] | None = setting(
        None, doc="The stages in which what exists is there, as until the end of its life. Default: all."
    )
    depreciation: float | Literal["macrs5", "macrs7"] | tuple[float, ...] | None = setting(
        None, min=0, max=1000, doc="Years of a straight line, each year's share, or a US schedule. Default: its life."
    )
    tax_credit: float = setting(
        0.0, min=0, max=1, unit="share", doc="The share of each purchase, net of the grant, that is back a year later."
    )
    replacement: float = setting(
        1.0, min=0, max=10, unit="share", doc="What a replacement costs, as a share of the first purchase."
    )
    degradation: float = setting(
        0.0, min=0, max=0.99, unit="share", doc="The share of what is left of it that is lost in each year."
    )

    def outlay(self, added: float, stage: int = 0) -> float:
        """The overnight cost of adding this much in a stage, net of the grant."""
        return (1 - self.grant) * self.overnight_cost(added, stage)

    def overnight_cost(self, added: float, stage: int = 0) -> float:
        """Of adding this much in a stage, whoever pays it."""
        capex, build_cost = (by_stage(cost, stage + 1)[stage] for cost in (self.capex, self.build_cost))
        sizes, costs = np.transpose([(0.0, 0.0), *self.capex_curve])
        on_the_curve = np.interp(added, sizes, costs)
        fixed = build_cost if added > 0 else 0.0
        return float(capex * added + fixed + on_the_curve)

    def rate(self, study_rate: float) -> float:
        """The discount rate of its annuity."""
        return study_rate if self.discount_rate is None else self.discount_rate

    def annuity(self, study_rate: float) -> float:
        """The share of its outlay that is paid in each year of its life."""
        return annuity(self.rate(study_rate), self.lifetime or 1)

    def steady_share(self, study_rate: float) -> float:
        """The share of the nameplate that works in every year, in place of one that degrades over its life."""
        return steady_share(study_rate, self.lifetime or 1, self.degradation) if self.degradation else 1.0

    def working(self, study_rate: float) -> "Capacity":
        """The same with each size at its steady share, and so without degradation. Its prices stay as they are."""
        share = self.steady_share(study_rate)

        def scaled(sizes: Staged) -> Staged:
            return tuple(share * size for size in sizes) if isinstance(sizes, tuple) else share * sizes

        return evolve(
            self,
            existing=share * self.existing,
            min=scaled(self.min),
            max=scaled(self.max),
            unit_size=self.unit_size and share * self.unit_size,
            options=tuple(share * size for size in self.options),
            capex_curve=tuple((share * size, cost) for size, cost in self.capex_curve),
            degradation=0.0,
        )

    @property
    def is_free(self) -> bool:
        """Whether adding to it has no overnight cost."""
        return not (np.any(self.capex) or np.any(self.build_cost) or self.capex_curve)

    @property
    def is_only_kept_or_closed(self) -> bool:
        """Plant without a price, and without room to grow, does not come back once it is gone."""
        return self.is_free and self.build_stages is None and 0 < self.existing >= np.max(self.max)

    def faults(self) -> Iterator[Fault]:
        yield from self._cost_faults()
        yield from self._ageing_faults()
        stages = max(len(by_stage(self.min, 1)), len(by_stage(self.max, 1)))
        least, most = by_stage(self.min, stages), by_stage(self.max, stages)
        must_stay = self.retire_cost is None and self.existing_stages is None
        if self.unit_size and self.options:
            yield Fault("cannot be combined with unit_size. Keep one of the two.", ("options",))
        if any(later < earlier for earlier, later in pairwise(most)):
            yield Fault("falls from one stage to the next. Keep it level or rising.", ("max",))
        if any(low > high for low, high in zip(least, most, strict=False)):
            yield Fault("is above max. Lower it, or raise max.", ("min",))
        elif self.retire_cost is None and self.existing > most[0 if must_stay else -1]:
            yield Fault("is above max, which bounds the total. Raise max, or add retire_cost.", ("existing",))
        elif must_stay and not self._reaches(least[0], most[0]):
            yield Fault(
                "allows no total between min and max. Widen them.", ("options" if self.options else "unit_size",)
            )

    def _cost_faults(self) -> Iterator[Fault]:
        given = [name for name in ("capex", "build_cost") if any(by_stage(getattr(self, name), 1))]
        if self.capex_curve:
            given.append("capex_curve")
        if given and self.lifetime is None:
            yield Fault("needs a lifetime to be spread over. Add one, in years.", (given[0],))
        if any(len(point) != 2 for point in self.capex_curve):
            yield Fault("must be pairs of size and cost, such as [[4, 120], [20, 280]].", ("capex_curve",))
        elif any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise([(-1e-9, 0), *self.capex_curve])):
            yield Fault(
                "must rise in size, and not fall in cost. Each cost is that of the whole size.", ("capex_curve",)
            )
        elif self.capex_curve and self.capex_curve[0][0] == 0 < self.capex_curve[0][1]:
            yield Fault("has a cost at size 0. Give that as build_cost.", ("capex_curve",))
        if self.capex_curve and "capex" in given:
            yield Fault("is the whole overnight cost, so it cannot go with capex. Keep one.", ("capex_curve",))

    def _ageing_faults(self) -> Iterator[Fault]:
        if self.degradation and self.lifetime is None:
            yield Fault("needs a lifetime to be levelled over. Add one, in years.", ("degradation",))
        if self.depreciation == 0:
            yield Fault(
                "is 0 years. Write [1] to depreciate all in the first year, or [0] for none.", ("depreciation",)
            )
        if isinstance(self.depreciation, tuple) and (whole := sum(self.depreciation)) > _ROUNDED_WHOLE:
            message = f"adds up to {whole:g}, which is more than the whole purchase. Give shares, such as [0.6, 0.4]."
            yield Fault(message, ("depreciation",))

    def _reaches(self, least: float, most: float) -> bool:
        lacking = max(least - self.existing, 0)
        if self.unit_size:
            lacking = math.ceil(lacking / self.unit_size - 1e-9) * self.unit_size
        if self.options:
            lacking = min((size for size in (0, *self.options) if size >= lacking - 1e-9), default=math.nan)
        return self.existing + lacking <= most + 1e-9


Size = float | Capacity
