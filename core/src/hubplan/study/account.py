"""The account: what is paid, and when. All that the optimiser is charged is derived from those payments.

A lot is paid for at the start of its stage, and again at the moment that each life ends. When it stops serving, it is
credited the life that it has left. Closing is paid at the start of its stage. Yearly amounts are paid at each year's
end.

`cost` has a steady amount a year in place of each of these, which is worth as much. So the cheapest plan has the best
net present value. With stages, `cost` dates each year's amount at that year's start.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from hubplan.study.capacity import Capacity
from hubplan.study.discounting import annuity, internal_rate, worth, worth_of_years
from hubplan.study.register import EXISTING, Lots, Register

if TYPE_CHECKING:
    from hubplan.study.study import Study

Yearly = Mapping[str, Mapping[str, Sequence[float]]]  # by component and metric, in a year of each stage
KINDS = ("outlay", "replacement", "closing", "fixed", "operation", "residual")
_LONGEST_SPAN = 10_000  # years


class _Payment(NamedTuple):
    kind: str
    time: float | np.ndarray  # in years; several for the same amount at each
    amount: float


class Account:
    """One study's money. `span` is the years appraised, at the study's `rate`."""

    def __init__(self, study: "Study") -> None:
        self._study, self.rate = study, study.discount_rate
        self._stage_years = np.array([stage.years for stage in study.timeline])
        self._starts = self._stage_years.cumsum() - self._stage_years

    @cached_property
    def _register(self) -> Register:
        return Register(self._study)

    @cached_property
    def _stated_span(self) -> int | None:
        """None for a study that is about one year only."""
        study = self._study
        if study.appraisal_years or study.stages:
            return study.appraisal_years or int(self._stage_years.sum())
        lives = [size.lifetime for size in self._register.decided.values() if size.lifetime]
        return min(math.ceil(max(lives)), _LONGEST_SPAN) if lives else None

    @property
    def span(self) -> int:
        """`appraisal_years`, or else the years of all stages, or else the longest lifetime, or else 1."""
        return self._stated_span or 1

    # What the optimiser is charged

    @cached_property
    def stage_worth(self) -> np.ndarray:
        """What an amount in each year of a stage counts in `cost`."""
        discounted = np.add.reduceat(worth(self.rate, np.arange(self._stage_years.sum())), self._starts)
        stated = np.array([stage.cost_weight or np.nan for stage in self._study.timeline])
        return np.where(np.isnan(stated), discounted, stated)

    def stage_factors(self, is_money: bool) -> np.ndarray:
        """What an amount in each year of a stage counts in a metric. Only money is discounted."""
        return self.stage_worth if is_money else self._stage_years.astype(float)

    def levelised(self, growth: float) -> np.ndarray:
        """For each stage: the steady price that is worth as much as one which starts at 1 and grows each year."""
        if not growth:
            return np.ones(len(self._starts))
        year = np.arange(self._stage_years.sum() if self._study.stages else self.span)
        steady = worth(self.rate, year)
        return np.add.reduceat(steady * _grown(growth, year), self._starts) / np.add.reduceat(steady, self._starts)

    @cached_property
    def annuities(self) -> np.ndarray:
        """[size, built, stage]: the share of a lot's outlay that is charged in each year of a stage."""
        shares = np.array([size.annuity(self.rate) for size in self._register.decided.values()])
        return shares.reshape(-1, 1, 1) * self._register.serves

    @cached_property
    def closing_shares(self) -> np.ndarray:
        """For each stage: the share of a closing cost that is charged in each of its years."""
        paid = worth(self.rate, self._closing_times)
        if self._study.stages:
            return paid / worth(self.rate, 1) / self.stage_worth
        return paid * annuity(self.rate, self.span)

    @property
    def _closing_times(self) -> np.ndarray:
        return self._starts if self._stated_span else np.ones(1)

    def charges(self, lots: Lots) -> np.ndarray:
        """[size, stage]: what the lots' outlays and closings add to `investment` in each year."""
        spread = np.einsum("cb,cbs->cs", self._outlays(lots), self.annuities)
        return spread + self._closing_costs(lots) * self.closing_shares

    def _outlays(self, lots: Lots) -> np.ndarray:
        added = zip(self._register.decided.values(), lots.added, strict=True)
        outlays = [[size.outlay(amount, stage) for stage, amount in enumerate(amounts)] for size, amounts in added]
        return np.reshape(outlays, lots.added.shape)

    def _closing_costs(self, lots: Lots) -> np.ndarray:
        prices = np.array([size.retire_cost or 0.0 for size in self._register.decided.values()])
        return prices.reshape(-1, 1) * lots.closed.sum(axis=1)

    # What is paid

    def payments(self, lots: Lots, yearly: Yearly, growths: Mapping[str, float]) -> pd.DataFrame:
        """What a plan pays by kind, at the end of each year from 0 on. What it gets back is negative.

        `yearly` are its amounts, and `growths` the yearly growth of each component's own prices. A payment inside a
        year is carried to that year's end.
        """
        columns = {kind: np.zeros(self.span + 1) for kind in KINDS}
        for kind, time, amount in self._one_offs(lots):
            year = np.ceil(np.asarray(time) - 1e-9).astype(int)
            np.add.at(columns[kind], year, amount * worth(self.rate, time - year))
        fixed = self.total(yearly, "investment") - self.charges(lots).sum(axis=0)
        columns["fixed"][1:] = fixed[self._stage_of_year]
        columns["operation"][1:] = self._operation(yearly, growths)
        return pd.DataFrame(columns, pd.RangeIndex(self.span + 1, name="year"))

    def total(self, yearly: Yearly, metric: str) -> np.ndarray:
        """All components' amounts of a metric, in a year of each stage."""
        return sum((np.array(amounts.get(metric, 0.0)) for amounts in yearly.values()), np.zeros(len(self._starts)))

    @property
    def _stage_of_year(self) -> np.ndarray:
        return np.searchsorted(self._starts, np.arange(self.span), side="right") - 1  # the last goes on to the end

    def _one_offs(self, lots: Lots) -> Iterator[_Payment]:
        register, outlays, is_appraised = self._register, self._outlays(lots), self._starts < self.span
        for stage in np.flatnonzero(is_appraised):
            yield _Payment("closing", self._closing_times[stage], self._closing_costs(lots)[:, stage].sum())
        for size, built in np.argwhere((outlays != 0) & is_appraised).tolist():
            last = register.last_stage(size, built)
            until = min(register.ends[last], self.span)
            closed = lots.closed[size, EXISTING + 1 + built].sum() / lots.added[size, built]
            yield from self._of_lot(size, built, closed * outlays[size, built], until)
            is_needed_to_the_end = last == len(self._starts) - 1
            kept_until = self.span if is_needed_to_the_end else until
            yield from self._of_lot(size, built, (1 - closed) * outlays[size, built], kept_until)

    def _of_lot(self, size: int, built: int, outlay: float, until: float) -> Iterator[_Payment]:
        times, years_left = self._register.purchases(size, built, until)
        yield _Payment("outlay", times[0], outlay)
        yield _Payment("replacement", times[1:], outlay)
        yield _Payment(
            "residual", until, -outlay * self._share_left(list(self._register.decided.values())[size], years_left)
        )

    def _share_left(self, size: Capacity, years_left: float) -> float:
        """What a life that is left is worth, as a share of the outlay."""
        if self._study.finance.residual == "none":
            return 0.0
        rate = size.rate(self.rate) if self._study.finance.residual == "annuity" else 0.0
        return annuity(rate, size.lifetime or 1) * worth_of_years(rate, years_left)

    def _operation(self, yearly: Yearly, growths: Mapping[str, float]) -> np.ndarray:
        """Each year's operating cost. A component's own prices grow; prices on metrics do not."""
        stage_of_year = self._stage_of_year
        costs = self.total(yearly, "operating_cost")[stage_of_year]
        for name in (name for name in yearly if growths.get(name)):
            alone = {name: yearly[name]}
            on_metrics = sum(
                np.multiply(price, self.total(alone, metric)) for metric, price in self._study.prices.items()
            )
            steady = self.total(alone, "operating_cost") - on_metrics
            at_first_prices = (steady / self.levelised(growths[name]))[stage_of_year]
            costs += at_first_prices * _grown(growths[name], np.arange(self.span)) - steady[stage_of_year]
        return costs

    # What payments are worth

    @staticmethod
    def discounted(flows: np.ndarray, rate: float) -> np.ndarray:
        """What each of the flows from year 0 on is worth in year 0."""
        return flows * worth(rate, np.arange(len(flows)))

    @staticmethod
    def internal_rate(flows: np.ndarray) -> float | None:
        """The rate at which the flows from year 0 on are worth 0. None where there is none, or more than one."""
        return internal_rate(flows)

    def exceptions(self) -> Iterator[str]:
        """The keys of this study under which the net present value does not follow from `cost`."""
        study = self._study
        for name, size in self._register.decided.items():
            if size.rate(self.rate) != self.rate and not size.is_free:
                yield f"the discount_rate of {name}"
        yield from (f"the cost_weight of stage {stage.name}" for stage in study.stages if stage.cost_weight)
        if study.stages and self.span != self._stage_years.sum():
            yield "appraisal_years other than the stages' sum"
        if study.finance.residual != "annuity":
            yield f"finance.residual: {study.finance.residual}"


def _grown(growth: float, year: np.ndarray) -> np.ndarray:
    return worth(growth, -year)
