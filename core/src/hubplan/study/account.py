"""The account: what is paid, and when. All that the optimiser is charged is derived from those payments.

A lot is paid for at the start of its stage, and again at the moment that each life ends. When it stops serving, it is
credited the life that it has left. Closing is paid at the start of its stage. Yearly amounts are paid at each year's
end. Each purchase brings back its tax credit and the tax that its depreciation saves. All other costs are deductible.

`cost` has a steady amount a year in place of each of these, which is worth as much. So the cheapest plan has the best
net present value. With stages, `cost` dates each year's amount at that year's start.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from hubplan.study.capacity import Capacity
from hubplan.study.discounting import annuity, internal_rate, worth, worth_of_years
from hubplan.study.register import EXISTING, Lots, Register
from hubplan.study.statement import Items, summed, weighted, with_tax

if TYPE_CHECKING:
    from hubplan.study.study import Study

Yearly = Mapping[str, Mapping[str, Sequence[float]]]  # by component and metric, in a year of each stage
KINDS = ("outlay", "replacement", "closing", "fixed", "operation", "residual")  # and those of tax, where there is any
_LONGEST_SPAN = 10_000  # years
_MOMENT = 1e-9  # of a year


class _Payment(NamedTuple):
    kind: str
    time: float | np.ndarray  # in years; there may be several
    amount: float | np.ndarray


class Account:
    """One study's money. `span` is the years appraised, at the study's `rate`.

    `after_tax` is what is left of a deductible cost of 1.
    """

    def __init__(self, study: "Study") -> None:
        self._study, self.rate = study, study.discount_rate
        self._finance, self.after_tax = study.finance, 1 - study.finance.tax_rate
        self._stage_years = np.array([stage.years for stage in study.timeline])
        self._starts = self._stage_years.cumsum() - self._stage_years

    @cached_property
    def _register(self) -> Register:
        return Register(self._study)

    @cached_property
    def _sizes(self) -> list[Capacity]:
        return list(self._register.decided.values())

    @cached_property
    def _stated_span(self) -> int | None:
        """None for a study that is about one year only."""
        study = self._study
        if study.appraisal_years or study.stages:
            return study.appraisal_years or int(self._stage_years.sum())
        lives = [size.lifetime for size in self._sizes if size.lifetime]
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
        """[size, built, stage]: the share of a lot's outlay that is charged in each year of a stage, after tax."""
        net_prices = np.array([self._finance.net_price(size, self.rate) for size in self._sizes])
        return net_prices.reshape(-1, 1, 1) * self._annuities_before_tax

    @cached_property
    def _annuities_before_tax(self) -> np.ndarray:
        own_years = self._stage_years.tolist() if self._study.stages else [self.span]
        shares = [
            [size.annuity(self.rate) * self._mean_price(size, years) for years in own_years] for size in self._sizes
        ]
        return np.reshape(shares, (-1, len(own_years), 1)) * self._register.serves

    def _mean_price(self, size: Capacity, years: int) -> float:
        """Of the purchases that serve so many years, over that of the first. Each year counts by its worth."""
        if size.lifetime is None or size.lifetime >= years:
            return 1.0
        rate = size.rate(self.rate)
        replaced = 1 - worth_of_years(rate, size.lifetime) / worth_of_years(rate, years)
        return 1 + (size.replacement - 1) * replaced

    @cached_property
    def closing_shares(self) -> np.ndarray:
        """For each stage: the share of a closing cost that is charged in each of its years, before tax."""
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
        return spread + self.after_tax * self._closing_costs(lots) * self.closing_shares

    def _outlays(self, lots: Lots) -> np.ndarray:
        added = zip(self._sizes, lots.added, strict=True)
        outlays = [[size.outlay(amount, stage) for stage, amount in enumerate(amounts)] for size, amounts in added]
        return np.reshape(outlays, lots.added.shape)

    def _closing_costs(self, lots: Lots) -> np.ndarray:
        prices = np.array([size.retire_cost or 0.0 for size in self._sizes])
        return prices.reshape(-1, 1) * lots.closed.sum(axis=1)

    # What is paid

    def payments(self, lots: Lots, yearly: Yearly, growths: Mapping[str, float]) -> pd.DataFrame:
        """What a plan pays by kind, at the end of each year from 0 on. What it gets back is negative.

        `yearly` are its amounts, and `growths` the yearly growth of each component's own prices. A payment inside a
        year is carried to that year's end.
        """
        columns = {kind: np.zeros(self.span + 1) for kind in self._kinds}
        for kind, time, amount in self._one_offs(lots):
            year = np.ceil(np.asarray(time) - _MOMENT).astype(int)
            np.add.at(columns[kind], year, amount * worth(self.rate, time - year))
        running = self._by_year(self._running_costs(lots, yearly, growths), growths)
        columns["fixed"][1:] = summed({"fixed": running.pop("fixed")}, self.span)
        columns["operation"][1:] = summed(running, self.span)
        if "tax" in columns:
            columns["tax"] = -self._finance.tax_rate * (columns["closing"] + columns["fixed"] + columns["operation"])
        return pd.DataFrame(columns, pd.RangeIndex(self.span + 1, name="year"))

    @property
    def _kinds(self) -> list[str]:
        kinds = [*KINDS, "tax", "depreciation"] if self._finance.tax_rate else list(KINDS)
        return [*kinds, "tax_credit"] if any(size.tax_credit for size in self._sizes) else kinds

    def loan_flows(self, outlays: np.ndarray) -> pd.DataFrame:
        """What the study's loan on these outlays brings in each year from 0 on. Without a loan it has no columns."""
        finance, years = self._finance, pd.RangeIndex(self.span + 1, name="year")
        if finance.loan is None:
            return pd.DataFrame(index=years)
        loan, relief = np.zeros((2, len(years)))
        for start in np.flatnonzero(outlays).tolist():
            borrowed = finance.loan.share * outlays[start]
            paid, interest = map(finance.in_real_terms, finance.loan.schedule(self.span - start))
            term = slice(start + 1, start + 1 + len(paid))
            loan[start] += borrowed
            loan[term] -= borrowed * paid
            relief[term] += finance.tax_rate * borrowed * interest
        return pd.DataFrame({"loan": loan, "interest_relief": relief}, years)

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

    def _of_lot(self, at: int, built: int, outlay: float, until: float) -> Iterator[_Payment]:
        size, (times, years_left) = self._sizes[at], self._register.purchases(at, built, until)
        prices = outlay * np.where(times == times[0], 1, size.replacement)
        yield _Payment("outlay", times[0], outlay)
        yield _Payment("replacement", times[1:], prices[1:])
        yield _Payment("residual", until, -prices[-1] * self._share_left(size, years_left))
        for kind, shares in self._finance.reliefs(size).items():
            due, amounts = times[:, None] + 1 + np.arange(len(shares)), -np.outer(prices, shares)
            is_late = due > self.span + _MOMENT
            yield _Payment(kind, due[~is_late], amounts[~is_late])
            if self._finance.residual == "annuity":
                yield _Payment("residual", self.span, amounts[is_late] @ worth(self.rate, due[is_late] - self.span))

    def _share_left(self, size: Capacity, years_left: float) -> float:
        """What a life that is left is worth, as a share of its purchase."""
        if self._finance.residual == "none":
            return 0.0
        if self._finance.residual == "straight_line":
            return years_left / (size.lifetime or 1)
        net_annuity = self._finance.net_price(size, self.rate) * size.annuity(self.rate)
        return net_annuity * worth_of_years(size.rate(self.rate), years_left)

    def _running_costs(self, lots: Lots, yearly: Yearly, growths: Mapping[str, float]) -> Items:
        """Before tax, in a year of each stage. `operation` is at the first year's prices, and `levelling` the rest."""
        items: Items = {"fixed": {}, "operation": {}, "levelling": {}}
        charged = self._by_component(self.charges(lots))
        for name, amounts in yearly.items():
            alone = {name: amounts}
            items["fixed"][name] = (self.total(alone, "investment") - charged.get(name, 0)) / self.after_tax
            steady = self.total(alone, "operating_cost") / self.after_tax
            for metric, price in self._study.prices.items():
                on_metric = np.multiply(price, self.total(alone, metric))
                items.setdefault(f"price on {metric}", {})[name] = on_metric
                steady = steady - on_metric
            items["operation"][name] = steady / self.levelised(growths.get(name, 0))
            items["levelling"][name] = steady - items["operation"][name]
        return items

    def _by_year(self, running: Items, growths: Mapping[str, float]) -> Items:
        """Running costs in each year appraised. A component's own prices grow; prices on metrics do not."""
        stages, years = self._stage_of_year, np.arange(self.span)
        paid = {item: {name: amounts[stages] for name, amounts in owned.items()} for item, owned in running.items()}
        paid["levelling"] = {
            name: amounts * (_grown(growths.get(name, 0), years) - 1) for name, amounts in paid["operation"].items()
        }
        return paid

    def _by_component(self, by_size: np.ndarray) -> dict[str, np.ndarray]:
        """The sums of each component's rows."""
        sums: dict[str, np.ndarray] = {}
        for component, amounts in zip(self._register.owners, by_size, strict=True):
            sums[component] = sums.get(component, 0) + amounts
        return sums

    def statement(self, lots: Lots, yearly: Yearly, growths: Mapping[str, float]) -> dict[str, Any]:
        """A plan's money in plain numbers and lists.

        `running` is what it pays in the first year, or with stages in the mean year, and `cost` that metric. Both are
        by item and component, and tax is an item. `outlays` are by capacity and stage, and `payments` by kind and year.
        """
        running, tax_rate = self._running_costs(lots, yearly, growths), self._finance.tax_rate
        closing = self._by_component(self._closing_costs(lots) * self.closing_shares)
        cost = self._annuity_items(lots) | with_tax(running | {"closing": closing}, tax_rate)
        years = np.full(self.span, 1 / self.span) if self._study.stages else np.eye(1, self.span)[0]
        outlays = {}
        for (name, size), added in zip(self._register.decided.items(), lots.added, strict=True):
            overnight = [size.overnight_cost(amount, stage) for stage, amount in enumerate(added)]
            if any(overnight):
                outlays[name] = {"overnight": overnight, "grant": [size.grant * amount for amount in overnight]}
        return {
            "running": weighted(with_tax(self._by_year(running, growths), tax_rate), years),
            "cost": weighted(cost, self.stage_worth),
            "outlays": outlays,
            "payments": (self.payments(lots, yearly, growths) + 0.0).to_dict("list"),
        }

    def _annuity_items(self, lots: Lots) -> Items:
        """The annuities before tax, and what the tax reliefs take off them."""
        annuities = np.einsum("cb,cbs->cs", self._outlays(lots), self._annuities_before_tax)
        reliefs = [self._finance.worth_of_reliefs(size, self.rate) for size in self._sizes]
        items = {"annuities": self._by_component(annuities)}
        for kind in dict.fromkeys(kind for of_size in reliefs for kind in of_size):
            shares = np.array([of_size.get(kind, 0.0) for of_size in reliefs])
            items[kind] = self._by_component(-shares[:, None] * annuities)
        return items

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
