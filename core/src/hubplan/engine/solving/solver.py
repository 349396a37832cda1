"""Solving one program for goal after goal. An answer depends on its goal alone, never on earlier ones."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hubplan.engine.compiling.program import Program
from hubplan.engine.solving.big_m import GENEROUS
from hubplan.engine.solving.duals import proved_bound, proved_duals
from hubplan.engine.solving.loaded import Loaded
from hubplan.engine.solving.mixed_integer import MixedInteger
from hubplan.engine.solving.objective import ScaledObjective
from hubplan.engine.solving.shadow import Duals, bus_prices, limit_prices
from hubplan.engine.solving.verify import unbounded_error, verify
from hubplan.engine.solving.warm_start import WarmStart
from hubplan.messages.errors import Fault, StudyError, listing
from hubplan.messages.gap import relative_gap
from hubplan.solving.engine import Bounds, Run, Task
from hubplan.solving.plan import Goal, Objective, Plan, WeightedSum
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings

# How much an earlier objective may worsen for a later one, relatively. Presolve needs more room in a MILP.
_SLACK, _WHOLE_SLACK = 1e-9, 1e-7
_TOO_MANY_WHOLE = 10_000  # to prove each objective of an order
_TIE_LOSS = 2e-6  # the most that breaking ties may cost, as a share of all that is paid and earned
_GAP_NOISE = 1e-6  # by which a gap may exceed the one asked for
_NO_GAP = 1e-5  # in scaled costs: what a solver cannot tell from 0
# Where in each capacity's range the design lies that all others start from. The second is a fallback.
_REFERENCE_SHARES = (0.5, 1.0)
_REFERENCE_RANGE = 2  # peak loads, for a capacity without a max


def rows_needed(goal: Goal) -> tuple[Objective, ...]:
    """The objectives that a solver for this goal must be able to bound."""
    return tuple(sorted({*goal.bounds, *(goal.order if len(goal.order) > 1 else ())}, key=str))


class _Outcome(NamedTuple):
    run: Run  # the last, which has the values
    task: Task  # of that run
    bound: float  # on the first objective
    proved: bool
    method: str = ""
    unsafe_rows: Any = ()  # big-M rows without a safe factor, where those are why it is not proved
    duals: Duals | None = None  # of the cost
    has_gap: bool = False  # the first run's bound is below its objective


class Solver:
    """Keeps a program loaded.

    With `operating`, each goal gives a design; otherwise capacities are free. `bounded` are the objectives and
    metrics that goals may bound. `warm` says that many designs will come.
    """

    def __init__(
        self,
        program: Program,
        settings: SolverSettings,
        operating: bool,
        bounded: Sequence[Objective],
        warm: bool,
        session: Session,
    ) -> None:
        self._program, self._settings = program, settings
        self._loaded = Loaded(program, settings, operating, bounded, session)
        self._engine = self._loaded.engine
        self._mixed_integer = MixedInteger(self._loaded) if self._loaded.lp.integer.any() else None
        self._warm = warm and operating and self._mixed_integer is None and self._engine.starts_from_basis
        self._warm_start: WarmStart | None = None

    def solve(self, goal: Goal, warm_start: WarmStart | None = None) -> Plan:
        """`warm_start` is for a goal that is solved again and again, with more rows each time."""
        known = self._loaded.known_values(goal.design)
        bounds = self._loaded.bounds(known, goal)
        if bounds is None:
            return Plan(status="infeasible", goal=goal, design=goal.design)
        self._warm_start = warm_start if self._mixed_integer is None else None
        basis = self._warm_start and self._warm_start.basis_for(len(self._loaded.presolved.rows))
        self._engine.restart(basis or (self._reference_basis if self._warm else None))
        outcome = self._at_once(goal, known, bounds) or self._lexicographic(goal, known, bounds)
        if outcome.run.status == "unbounded":
            raise unbounded_error(self._program, goal)
        if outcome.run.values is not None:
            return self._plan(goal, known, outcome.run.values, outcome)
        if len(outcome.unsafe_rows):
            raise StudyError(Fault(f"give no plan, because {self._why_unsafe(outcome)}", ("components",)))
        if outcome.run.status == "infeasible":
            return Plan(status="infeasible", goal=goal, design=goal.design)
        bound = self._bound(goal, outcome) if goal.design is None else None
        return Plan(status="unknown", goal=goal, design=goal.design, bound=bound)

    @cached_property
    def _reference_basis(self) -> Any:
        """The basis that every design starts from, which is why its metrics do not depend on earlier ones."""
        program, loaded = self._program, self._loaded
        lower, upper = program.lp.lower[program.design], program.lp.upper[program.design]
        upper = np.where(np.isfinite(upper), upper, lower + _REFERENCE_RANGE * program.peak_load)
        costs = loaded.scaled(next(iter(program.signs))).tied
        for share in _REFERENCE_SHARES:
            if bounds := loaded.bounds(loaded.known_values(lower + share * (upper - lower)), Goal()):
                self._engine.restart()
                if self._engine.run(Task(costs, 0, bounds)).status == "optimal":
                    return self._engine.basis()
        return None

    def _at_once(self, goal: Goal, known: np.ndarray, bounds: Bounds) -> _Outcome | None:
        """Operating a design for one objective takes one run, with the tie-break in it. None for any other goal."""
        objective = self._loaded.scaled(goal.order[0])
        is_evaluation = goal.design is not None and len(goal.order) == 1 and self._mixed_integer is None
        if not is_evaluation or not (objective.ties_are_free or goal.gradient):
            return None
        task = Task(
            objective.costs if goal.gradient else objective.tied,
            objective.known @ known,
            bounds,
            unit=self._unit(goal.order[0]),
        )
        run, _ = self._minimise(task)
        bound, duals = run.bound - _tie_break(task, objective, run), self._duals(goal, goal.order[0], task, run, known)
        return _Outcome(run, task, bound, run.status == "optimal", run.method, duals=duals, has_gap=_has_gap(run))

    def _lexicographic(self, goal: Goal, known: np.ndarray, bounds: Bounds) -> _Outcome:
        """Optimise objective after objective, each from the plan of the one before, and then break ties."""
        loaded, runs, unsafe_rows = self._loaded, list[Run](), list[int]()
        start = goal.start.values[loaded.presolved.free] if goal.start and goal.start.values is not None else None
        duals = None
        for name in goal.order:
            objective, is_first = loaded.scaled(name), not runs
            task = Task(
                objective.costs,
                objective.known @ known,
                bounds,
                start=start,
                prove=is_first or self._is_worth_proving(name, goal),
                unit=self._unit(name),
            )
            run, unsafe = self._minimise(task._replace(near=self._near(goal)) if is_first else task)
            unsafe_rows.extend(unsafe)
            if run.values is None and (is_first or run.status == "unbounded"):
                return _Outcome(run, task, run.bound, False, unsafe_rows=unsafe_rows)
            if run.values is None:  # the earlier objectives' plan still stands
                run = Run("stopped", start, task.value(start))
            runs.append(run)
            duals = duals or self._duals(goal, name, task, run, known)
            start = run.values
            if len(runs) < len(goal.order):
                bounds = loaded.holding(bounds, name, self._kept(name, run.objective / objective.scale, goal), known)
        last_run, last_task = self._break_ties(run, task, objective, goal.gradient)
        return _Outcome(
            last_run,
            last_task,
            runs[0].bound,
            all(finished.status == "optimal" for finished in runs),
            runs[0].method,
            unsafe_rows,
            duals,
            _has_gap(runs[0]),
        )

    def _duals(self, goal: Goal, name: Any, task: Task, run: Run, known: np.ndarray) -> Duals | None:
        """Those of a run for the least cost, if the goal asks for them. Whole numbers are held as they are."""
        loaded, is_cost = self._loaded, (name.weights[0][0] if isinstance(name, WeightedSum) else name) == "cost"
        if not (is_cost and goal.dispatch and (goal.design is None or goal.explained)) or run.status != "optimal":
            return None
        if self._mixed_integer and run.values is not None:
            task = Task(task.costs, task.offset, loaded.big_m.lifted(task.bounds.fixing(loaded.lp.integer, run.values)))
            run = self._engine.run(task)
        duals = proved_duals(self._engine, loaded.lp, task, run, self._settings) if run.status == "optimal" else None
        if duals is None:
            return None
        return Duals(*(dual / loaded.scaled(name).scale for dual in loaded.original_duals(task, known, duals)))

    def _is_worth_proving(self, name: Objective, goal: Goal) -> bool:
        """For an objective after the first. A solver that proves it at little cost does so anyway."""
        if self._settings.prove_order is not None:
            return self._settings.prove_order
        if self._mixed_integer and self._engine.starts_from_basis:
            return bool(self._loaded.lp.integer.sum() <= _TOO_MANY_WHOLE)
        return "cost" not in goal.order[: goal.order.index(name)]  # at the least cost, there is little left to choose

    def _unit(self, name: Objective) -> float:
        return self._loaded.scaled(name).scale * (self._program.signs[name] if isinstance(name, str) else 1)

    def _near(self, goal: Goal) -> np.ndarray | None:
        if not goal.near or goal.design is not None:
            return None
        guess = np.full(len(self._program.waste), np.nan)
        guess[self._program.design] = goal.near
        return guess[self._loaded.presolved.free]

    def _minimise(self, task: Task) -> tuple[Run, Any]:
        if self._mixed_integer:
            return self._mixed_integer.minimise(task)
        run = self._engine.run(task)
        if self._warm_start and run.status == "optimal":  # only the first objective's is a start for the next solve
            self._warm_start.keep(self._engine.basis(), len(self._loaded.presolved.rows))
            self._warm_start = None
        return (self._as_far_as_proved(task, run) if _has_gap(run) else run), ()

    def _as_far_as_proved(self, task: Task, run: Run) -> Run:
        """The run of a linear program, with no higher a bound than its duals prove."""
        bound = proved_bound(self._loaded.lp.matrix, task, run, self._engine.duals())
        if bound >= run.bound:
            return run
        is_within_the_gap = relative_gap(run.objective, bound) <= self._settings.mip_gap + _GAP_NOISE
        return run._replace(status=run.status if is_within_the_gap else "stopped", bound=bound)

    def _kept(self, name: Objective, reached: float, goal: Goal) -> float:
        """What later objectives must keep an earlier one to."""
        kept = reached + (_WHOLE_SLACK if self._mixed_integer else _SLACK) * abs(reached)
        if isinstance(name, str) and name in goal.enough:
            return max(kept, self._program.signs[name] * goal.enough[name])
        return kept

    def _break_ties(self, run: Run, task: Task, objective: ScaledObjective, for_slopes: bool) -> tuple[Run, Task]:
        """Operate a plan's capacities and whole numbers again, against waste. Slopes need the plain costs instead."""
        assert run.values is not None
        bounds = self._loaded.big_m.lifted(task.bounds.fixing(self._loaded.settled, run.values))
        again = Task(
            objective.costs if for_slopes else objective.tied, task.offset, bounds, start=run.values, prove=False
        )
        tied = self._engine.run(again)
        turnover = np.abs(objective.costs) @ np.abs(run.values) + 1
        costs_no_more = task.value(tied.values) - task.value(run.values) <= _TIE_LOSS * turnover
        if tied.status == "optimal" and tied.values is not None and costs_no_more:
            # A solver may leave even a fixed value by a hair, and a whole number would then be none.
            return tied._replace(values=np.where(self._loaded.settled, run.values, tied.values)), again
        return run, task._replace(bounds=bounds)

    def _plan(self, goal: Goal, known: np.ndarray, free: np.ndarray, outcome: _Outcome) -> Plan:
        program, objective = self._program, self._loaded.scaled(goal.order[-1])
        values = self._loaded.presolved.postsolve(known, free)
        reached = outcome.run.objective - _tie_break(outcome.task, objective, outcome.run)
        verify(program, values, goal, reached / objective.scale)
        values = values.clip(program.lp.lower, program.lp.upper)  # a solver's noise would show beside a large penalty

        bound, gap = self._proof(goal, values, outcome)
        proved = outcome.proved and (gap or 0) <= self._settings.mip_gap + _GAP_NOISE
        warnings = list(program.warnings(values))
        if len(outcome.unsafe_rows):
            warnings.append(f"it is not proved optimal, because {self._why_unsafe(outcome)}")
        if goal.design and not proved:
            warnings.append(f"its operation is not proved optimal (gap {'unknown' if gap is None else f'{gap:.2%}'}).")
        if goal.design:  # what is proved about its operation says nothing about other designs
            bound, gap = bound if goal.gradient and gap else None, None
        return Plan(
            status="optimal" if proved else "feasible",
            goal=goal,
            design=goal.design or values[program.design] + 0.0,
            metrics=program.figures(values),
            bound=bound,
            gap=gap,
            method=outcome.method,
            gradient=self._gradient(objective, known, outcome) if goal.gradient and proved else None,
            warnings=tuple(warnings),
            yearly=program.yearly(values) if goal.explained else None,
            bills=program.ledger.invoices.read(values) if goal.explained else None,
            lots=program.lots_in(values),
            breaks=tuple(program.dropped.broken(values, values[program.design])) if program.dropped else (),
            shadow_prices=limit_prices(program, outcome.duals, values) if outcome.duals else None,
            bus_prices=bus_prices(program, outcome.duals) if outcome.duals else None,
            values=values if goal.dispatch or not proved else None,  # what hit a limit cannot be solved again
        )

    def _bound(self, goal: Goal, outcome: _Outcome) -> float | None:
        """On the first objective, in its own units and sense."""
        name = goal.order[0]
        if not isinstance(name, str) or name in goal.enough or not np.isfinite(outcome.bound):
            return None
        return float(outcome.bound / self._unit(name))

    def _proof(self, goal: Goal, values: np.ndarray, outcome: _Outcome) -> tuple[float | None, float | None]:
        """The bound on the first objective, and the plan's gap to it."""
        name, program = goal.order[0], self._program
        if (proved := self._bound(goal, outcome)) is None:
            return None, None
        assert isinstance(name, str)
        sign, scale = program.signs[name], self._loaded.scaled(name).scale
        value = sign * float((program.metrics @ values)[list(program.signs).index(name)])
        bound = sign * proved
        is_exact = not (self._mixed_integer or outcome.has_gap)  # then only breaking ties has cost anything
        negligible = (_TIE_LOSS if is_exact else _WHOLE_SLACK / 10) * abs(value)
        if value - bound <= max(_NO_GAP / scale, negligible):
            return sign * value, 0.0
        return sign * bound, relative_gap(value, bound)

    def _gradient(self, objective: ScaledObjective, known: np.ndarray, outcome: _Outcome) -> np.ndarray | None:
        """The slope of the optimum in the design. None where no solver gives duals that prove it."""
        task = outcome.task
        duals = proved_duals(self._engine, self._loaded.lp, task, outcome.run, self._settings)
        if duals is None:
            return None
        slopes = objective.known + self._loaded.slopes(task, known, duals)
        return slopes[self._loaded.design_in_known] / objective.scale

    def _why_unsafe(self, outcome: _Outcome) -> str:
        """Why a run lacks its proof, and which keys to lower."""
        program = self._program
        rules = listing(program.rows.rules_of(self._loaded.presolved.rows[outcome.unsafe_rows]), 4)
        generous = GENEROUS * program.peak_load
        keys = [key for key, columns in program.size_keys.items() if program.lp.upper[columns].max() > generous]
        remedy = f"Lower {listing(keys, 6)} to a size that could be needed" if keys else "Limit the flows around it"
        return f"the study gives no safe bound for {rules}. {remedy}."


def _has_gap(run: Run) -> bool:
    return run.values is not None and -np.inf < run.bound < run.objective - _SLACK * abs(run.objective)


def _tie_break(task: Task, objective: ScaledObjective, run: Run) -> float:
    """The part of a run's objective that only breaks ties."""
    is_tied = run.values is not None and task.costs is not objective.costs
    return float((task.costs - objective.costs) @ run.values) if is_tied else 0.0
