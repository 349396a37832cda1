"""Capacities as variables, with what they cost. The register says which lots stand when, and the account their price.

    total[s]   = sum over the lots that stand in s of (their size - what was closed of them up to s)
    capital[b] = (1 - grant) x (capex[b] x added[b] + build_cost[b] x built[b] + capex_curve(added[b]))
    investment = sum over b of annuity[b, s] x capital[b] + fixed_cost[s] x total[s] + the charge for closing in s

for stages b and s. Like all that is booked, `investment` is before tax here. So an annuity is the deductible cost
that is as dear after tax.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubplan.model.program import ABSENT, HEADROOM, NO_LIMIT
from hubplan.model.timeline import take
from hubplan.study.capacity import Capacity
from hubplan.study.register import EXISTING, staged_values
from hubplan.study.study import Study

if TYPE_CHECKING:
    from hubplan.model.draft import Draft

_LEAST_BUILT = 5 * ABSENT  # a size that is more than the solver's tolerance


class Decisions(NamedTuple):
    """`investment` a year and `capital` by stage, and the variables of the lots. `closed` is None where none can.

    The model's first `rows` rows tie the totals to the lots.
    """

    investment: linopy.LinearExpression
    capital: linopy.LinearExpression
    added: linopy.Variable
    closed: linopy.Variable | None
    rows: int


def add_totals(draft: "Draft") -> linopy.Variable:
    """One variable for each capacity and stage: the decided ones first, in the order of a design."""
    space, stages = draft.space, draft.time.stages
    sizes = pd.Index([*space.decided, *space.fixed], name="component", dtype=object)
    fixed = np.repeat(list(space.fixed.values()), len(stages))
    lower, upper = (
        xr.DataArray(np.append(side, fixed).reshape(len(sizes), len(stages)), [sizes, stages])
        for side in (space.lower, space.upper)
    )
    return draft.variable("capacity", [sizes, stages], lower, upper)


class _Decided:
    """The decided capacities' settings, as arrays over `component`."""

    def __init__(self, draft: "Draft") -> None:
        self.sizes = list(draft.space.decided.values())
        self.names = pd.Index(list(draft.space.decided), name="component", dtype=object)
        self.stages, self.built = draft.time.stages, draft.time.stages.rename("built")
        self.lots = pd.RangeIndex(len(self.stages) + 1, name="lot")

    def array(self, values: np.ndarray, *indexes: "pd.Index[int]") -> xr.DataArray:
        return xr.DataArray(values, [self.names, *indexes])

    def as_lots(self, added: Any) -> Any:
        """Something by `built`, for the lots that those stages add. It is 0 for the lot that exists."""
        lots = xr.DataArray(self.lots, [self.lots])
        return take(added, built=(lots - 1).clip(min=0)) * (1.0 * (lots != EXISTING))

    def each(self, value: Callable[[Capacity], Any]) -> xr.DataArray:
        return xr.DataArray(np.array([value(size) for size in self.sizes]), [self.names])

    def staged(self, field: str, index: "pd.Index[int]") -> xr.DataArray:
        return xr.DataArray(staged_values(self.sizes, field, len(index)), [self.names, index])


def add_decisions(draft: "Draft") -> Decisions:
    """Tie the decided totals to what is added and closed."""
    register, decided = draft.space.register, _Decided(draft)
    total = draft.capacities.sel(component=decided.names)
    may_build = decided.array(register.most_added > 0, decided.built)
    added = draft.variable("added", [decided.names, decided.built], 0, xr.where(may_build, np.inf, 0))
    change = (decided.array(1.0 * register.serves, decided.built, decided.stages) * added).sum("built")

    _in_whole_units(draft, decided, added)
    picked = _from_catalogues(draft, decided, added)

    capital = _overnight_cost(draft, decided, added, picked) * decided.each(lambda size: 1 - size.grant)
    annuities = decided.array(draft.account.annuities / draft.account.after_tax, decided.built, decided.stages)
    investment = (annuities * capital).sum("built") + decided.staged("fixed_cost", decided.stages) * total

    closed = None
    if register.closable.any():
        closed = _add_closing(draft, decided, added, picked)
        is_gone = register.stands[:, :, None] & np.triu(np.ones((len(decided.stages),) * 2, bool))
        closing = closed.fillna(0)
        change -= (closing * decided.array(1.0 * is_gone, decided.lots, decided.built, decided.stages)).sum(
            ["lot", "built"]
        )
        price = decided.each(lambda size: size.retire_cost or 0.0) * xr.DataArray(
            draft.account.closing_shares, [decided.stages]
        )
        investment += price * _by_stage(decided, closing.sum("lot"))
    draft.constrain("capacity", total - change == decided.array(register.existing, decided.stages))
    return Decisions(investment, _by_stage(decided, capital), added, closed, draft.linopy.constraints.ncons)


def _by_stage(decided: _Decided, amount: linopy.LinearExpression) -> linopy.LinearExpression:
    return take(amount, built=xr.DataArray(decided.stages, [decided.stages]))


def _overnight_cost(draft: "Draft", decided: _Decided, added: linopy.Variable, picked: Any) -> linopy.LinearExpression:
    cost, build_cost = decided.staged("capex", decided.built) * added, decided.staged("build_cost", decided.built)
    from_catalogue = decided.each(lambda size: bool(size.options))
    if (build_cost * from_catalogue).any():  # beside a second binary for that, HiGHS's presolve cuts off the optimum
        cost += (build_cost * (_options(decided) > 0) * picked.fillna(0)).sum("option")
    if (is_charged := (build_cost > 0) & ~from_catalogue).any():
        most = xr.DataArray(draft.space.upper.reshape(len(decided.names), -1), [decided.names, decided.built])
        built = draft.variable("built", [decided.names, decided.built], 0, 1, integer=True, mask=is_charged)
        factor = (HEADROOM * most).clip(max=NO_LIMIT)
        draft.constrain("build_cost", added <= factor * built.fillna(0), mask=is_charged)
        if _may_want_to_spend(draft.study):
            draft.constrain("build_cost", added >= _LEAST_BUILT * built.fillna(0), mask=is_charged)
        cost += build_cost * built.fillna(0)
    if any(size.capex_curve for size in decided.sizes):
        cost += _along_curves(draft, decided, added)
    return cost


def _may_want_to_spend(study: Study) -> bool:
    """Whether a limit can make a plan wish that its plant were dearer."""
    counts_plant = ("capital", "investment", "cost")
    limits = [*study.limits.items(), *(entry for stage in study.stages for entry in stage.limits.items())]
    return any(
        (name in counts_plant and limit.min is not None) or (limit.share_of in counts_plant and limit.max is not None)
        for name, limit in limits
    )


def _along_curves(draft: "Draft", decided: _Decided, added: linopy.Variable) -> linopy.LinearExpression:
    """What is added fills the pieces of its curve. Where a plan may prefer a later piece, binaries keep their order."""
    curves = [_up_to_its_max(size) for size in decided.sizes]
    pieces = pd.RangeIndex(max(max(map(len, curves)) - 1, 1), name="piece")
    rises = np.diff([np.pad(curve, [(0, len(pieces) + 1 - len(curve)), (0, 0)], "edge") for curve in curves], axis=1)
    width, cost = (decided.array(rises[..., part], pieces) for part in (0, 1))
    coords, exists = [decided.names, decided.built, pieces], width > 0
    slope = cost / width.where(exists)
    filled = draft.variable("filled", coords, 0, width, mask=exists).fillna(0)
    draft.constrain("capex_curve", added == filled.sum("piece"), mask=exists.any("piece"))

    may_skip = (slope.diff("piece") < 0).any("piece") | _may_want_to_spend(draft.study)
    if (follows := may_skip & exists & (exists["piece"] > 0)).any():
        begun = draft.variable("begun", coords, 0, 1, integer=True, mask=follows).fillna(0)
        draft.constrain("capex_curve", filled <= width.clip(max=NO_LIMIT) * begun, mask=follows)
        is_full = width.shift(piece=1, fill_value=0) * begun <= filled.shift(piece=1).fillna(0)
        draft.constrain("capex_curve", is_full, mask=follows)
    return (slope.fillna(0) * filled).sum("piece")


def _up_to_its_max(size: Capacity) -> np.ndarray:
    """The points of its curve, from (0, 0). What lies far beyond the max would only mislead the solver."""
    sizes, costs = np.unique([(0.0, 0.0), *size.capex_curve], axis=0).T
    kept = np.unique(sizes.clip(max=HEADROOM * np.max(size.max)))
    return np.column_stack([kept, np.interp(kept, sizes, costs)])


def _add_closing(draft: "Draft", decided: _Decided, added: linopy.Variable, picked: Any) -> linopy.Variable:
    """What is closed of each lot at the start of each stage, which runs along `built`."""
    may_close = decided.array(draft.space.register.may_close, decided.lots, decided.built)
    existing = decided.each(lambda size: size.existing) * xr.DataArray(decided.lots == EXISTING, [decided.lots])
    most = existing.where(existing["lot"] == EXISTING, np.inf)
    closed = draft.variable("closed", [decided.names, decided.lots, decided.built], 0, most, mask=may_close)
    closing = closed.fillna(0)
    draft.constrain(
        "retire_cost", closing.sum("built") - decided.as_lots(added) <= existing, mask=may_close.any("built")
    )
    _in_whole_units(draft, decided, closing, may_close)

    from_catalogue = may_close & decided.each(lambda size: bool(size.options)) & (may_close["lot"] != EXISTING)
    if from_catalogue.any():
        options = _options(decided)
        coords = [decided.names, decided.lots, decided.built, options.indexes["option"]]
        can_shut = from_catalogue & options.notnull()
        shut = draft.variable("shut", coords, 0, 1, integer=True, mask=can_shut).fillna(0)
        draft.constrain("options", closing == (options.fillna(0) * shut).sum("option"), mask=from_catalogue)
        draft.constrain("options", shut.sum("built") <= decided.as_lots(picked.fillna(0)), mask=can_shut.any("built"))
    return closed


def _in_whole_units(draft: "Draft", decided: _Decided, amount: Any, where: xr.DataArray | None = None) -> None:
    unit = decided.each(lambda size: size.unit_size or 0.0)
    is_whole = unit > 0 if where is None else (unit > 0) & where
    if is_whole.any():
        coords = [amount.indexes[dim] for dim in amount.coord_dims]
        count = draft.variable("whole units", coords, integer=True, mask=is_whole)
        draft.constrain("unit_size", amount == unit * count, mask=is_whole)


def _options(decided: _Decided) -> xr.DataArray:
    longest = max(len(size.options) for size in decided.sizes)
    padded = [[*size.options, *[np.nan] * (longest - len(size.options))] for size in decided.sizes]
    return decided.array(np.array(padded), pd.RangeIndex(longest, name="option"))


def _from_catalogues(draft: "Draft", decided: _Decided, added: linopy.Variable) -> linopy.Variable | None:
    """Returns which size each stage picks."""
    if not any(size.options for size in decided.sizes):
        return None
    options = _options(decided)
    listed, coords = options.notnull(), [decided.names, decided.built, options.indexes["option"]]
    picked = draft.variable("picked", coords, 0, 1, integer=True, mask=listed)
    draft.constrain("options", picked.sum("option") <= 1, mask=listed.any("option"))
    draft.constrain("options", added == (options.fillna(0) * picked).sum("option"), mask=listed.any("option"))
    return picked
