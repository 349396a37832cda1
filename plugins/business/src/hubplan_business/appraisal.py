from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from hubplan import (
    Account,
    Escalating,
    Fault,
    Operation,
    Problem,
    Result,
    Solution,
    Study,
    StudyError,
    hookimpl,
    listing,
)
from hubplan_business.baseline import Baseline, baseline_faults, operate_baseline, scenarios_with_series
from hubplan_business.bills import with_bills

_NOISE = 1e-7  # of the baseline's figure
_CRUMB = 0.02  # of the largest outlay
_SLIVER = 0.001  # of the emissions: what a plan with a gap may avoid by chance


@frozen
class Appraisal:
    """Compares each plan with the baseline, on the same data."""

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        return baseline_faults(study) if study.baseline else iter(())

    @hookimpl
    def appraise(self, problem: Problem, result: Result, operations: Sequence[Operation], full: bool) -> Result:
        result = evolve(result, solutions=tuple(map(partial(_itemised, problem), result.solutions, operations)))
        result = with_bills(result, operations)
        if problem.study.baseline is False:
            return result
        try:
            baseline = operate_baseline(problem, operations, full, scenarios_with_series(result))
        except StudyError as error:  # such as earning without end, once a rule is dropped
            remedy = "If one of your rules prevents that, give it in_baseline: true."
            return _warned(result, f"there is no baseline, since its {' '.join(str(error).split())} {remedy}")
        if baseline.ruled_out_by:
            return evolve(result, no_baseline=f"it breaks the {baseline.ruled_out_by}")
        if baseline.operation.feasible:
            return _compared(problem, result, operations, baseline)
        failed = [plan for plan in baseline.operation.scenarios.values() if plan.status == "infeasible"]
        if not failed:
            return _warned(result, "there is no baseline, since the solver stopped on it. Raise solver.time_limit.")
        causes = (shortfall.summary or shortfall.message for plan in failed for shortfall in plan.shortfalls)
        return evolve(result, no_baseline=next(causes, "no operation keeps the rules of its equipment"))


def _warned(result: Result, *warnings: str) -> Result:
    return evolve(result, warnings=(*result.warnings, *warnings))


def _itemised(problem: Problem, solution: Solution, operation: Operation) -> Solution:
    is_known = operation.feasible and operation.yearly is not None
    return evolve(solution, statement=_statement(problem, operation)) if is_known else solution


def _compared(problem: Problem, result: Result, operations: Sequence[Operation], baseline: Baseline) -> Result:
    result = with_bills(result, operations, baseline.operation)
    account, solutions = Account(problem.study), list(result.solutions)
    statement = _statement(baseline.problem, baseline.operation)
    for at, operation in enumerate(operations):
        if solutions[at].statement:
            saved, is_exact = _payments(statement) - _payments(solutions[at].statement) + 0.0, _is_exact(result, at)
            business = _money(problem.study, account, saved, baseline.operation, is_exact=is_exact)
            business |= _emissions(account, baseline.operation, operation, is_exact=is_exact)
            flows = saved.assign(net=saved.sum(axis=1))
            if loan := problem.study.finance.loan:
                financing = account.loan_flows(-saved.outlay.to_numpy())
                flows = flows.join(financing).assign(equity=flows.net + financing.sum(axis=1))
                business["equity"] = _equity(account, flows, (1 - loan.share) * business["outlay"])
            columns = flows.reset_index().astype(float).to_dict("list")
            solutions[at] = evolve(solutions[at], business=business, cash_flows=columns)

    warnings = []
    if baseline.breaks:
        remedy = (
            " Give a limit or a constraint in_baseline: true if it binds there too." if baseline.rules_broken else ""
        )
        warnings.append(
            f"the baseline is not bound by your rules, and breaks these: {listing(baseline.breaks, 6)}.{remedy}"
        )
    if baseline.operation is not operations[0] and (exceptions := list(account.exceptions())):
        warnings.append(f"the cheapest plan need not have the best npv, because of {listing(exceptions, 6)}.")
    series = None if baseline.operation is operations[0] else baseline.operation.dispatch
    return evolve(
        _warned(result, *warnings),
        solutions=tuple(solutions),
        baseline=dict(baseline.operation.metrics),
        baseline_breaks=baseline.breaks,
        baseline_statement=statement,
        baseline_dispatch=None if series is None else series.expand_dims(solution=[0]),
    )


def _is_exact(result: Result, at: int) -> bool:
    """Whether its sizes are the user's own, or those of an optimum without a gap."""
    return not result.run.optimizer or (result.solutions[at].gap == 0 and bool(result.solutions[at].method))


def _statement(problem: Problem, operation: Operation) -> dict[str, Any]:
    study, plan = problem.study, next(iter(operation.scenarios.values()))
    growths = {name: unit.escalation for name, unit in study.components.items() if isinstance(unit, Escalating)}
    return Account(study).statement(problem.lots(plan), operation.yearly or {}, growths)


def _payments(statement: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(statement["payments"]).rename_axis("year")


def _money(
    study: Study, account: Account, saved: pd.DataFrame, baseline: Operation, *, is_exact: bool
) -> dict[str, Any]:
    """`saved` is what the baseline pays less what the plan pays. A plan that is not exact may build crumbs early."""
    outlay, flows = float(-saved.outlay.sum()) + 0.0, saved.sum(axis=1).to_numpy()
    running = account.after_tax * (saved.fixed + saved.operation).to_numpy()

    def saving_after(year: int) -> float:
        saving = float(running[year + 1 :].mean() if study.stages else running[1])
        return saving if abs(saving) > _NOISE * abs(baseline.metrics["cost"]) else 0.0

    least = (_NOISE if is_exact else _CRUMB) * saved.outlay.abs().max()
    first_outlay = int(np.argmax(saved.outlay.abs() > least))
    repaid = saving_after(first_outlay)
    return {
        "outlay": outlay,
        "saving": saving_after(0),
        "payback_years": outlay / repaid if repaid > 0 and outlay > 0 else None,
        **_worth(account, flows, outlay - saved.closing.sum()),
    }


def _equity(account: Account, flows: pd.DataFrame, outlay: float) -> dict[str, float | None]:
    """The figures of the owner, who pays this much of the outlay."""
    return {"outlay": outlay, **_worth(account, flows.equity.to_numpy(), outlay - flows.closing.sum())}


def _worth(account: Account, flows: np.ndarray, invested: float) -> dict[str, float | None]:
    return {
        "npv": float(account.discounted(flows, account.rate).sum()),
        "irr": account.internal_rate(flows) if invested > 0 else None,
    }


def _emissions(account: Account, baseline: Operation, plan: Operation, *, is_exact: bool) -> dict[str, float | None]:
    """The cost of a tonne sets discounted money against tonnes that are discounted alike."""
    before, after = (account.total(side.yearly or {}, "co2") @ account.stage_worth for side in (baseline, plan))
    extra_cost = plan.metrics["cost"] - baseline.metrics["cost"]
    avoids = before - after > (_NOISE if is_exact else _SLIVER) * abs(before)
    return {
        "co2_avoided": baseline.metrics["co2"] - plan.metrics["co2"],
        "cost_per_co2": float(extra_cost / (before - after)) if avoids else None,
    }
