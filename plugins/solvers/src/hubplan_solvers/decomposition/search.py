"""The rounds of one task: a level method on Benders cuts.

    solve every block at the master's point, and add one cut for each
    bound = the master's least cost
    next point = the middle of all that the cuts let cost no more than a level between the bound and the best cost

With whole numbers, the relaxation comes first. Then the master picks whole numbers, and the same rounds size the rest.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hubplan import Engine, LinearProgram, Run, Session, Task, relative_gap
from hubplan_solvers.decomposition.blocks import Blocks, Round
from hubplan_solvers.decomposition.cuts import CutPool
from hubplan_solvers.decomposition.feasibility import is_infeasible
from hubplan_solvers.decomposition.lp import UnsuitableError
from hubplan_solvers.decomposition.master import Lowest, Master, Proof
from hubplan_solvers.decomposition.penalties import OVERDRAFT_RAISE, Penalties
from hubplan_solvers.decomposition.plans import BestPlan
from hubplan_solvers.decomposition.steps import Steps

_MOST_ROUNDS = 600
_OUTLIER = 100
_NEARLY_DONE = 0.05  # the gap within the master's box at which that box grows
_SAFETY = 0.98  # of the gap, so that rounding errors leave the proof whole
_TOO_LOW = 3.0  # a penalty surely is, once the best point pays this many times the gap in penalties
_RAISES_BEFORE_DOUBT, _MOST_RAISES, _LAST_RAISES = 3, 9, 3
_PRICED = 0.02  # the gap from which the master's prices are more than noise
_LEAST_SECONDS = 10.0  # for the master to find whole numbers, however late it is
_NO_GAP = 5e-6  # half of what the core takes for a proof where the optimum is 0
_ROUNDS_IN_THE_NOISE = 10  # that try for such a proof; then rounding errors are taken to be in the way
_ROUNDS_BETWEEN_STITCHES = 3
_ROUNDS_TO_WAIT_FOR_A_PLAN = 4  # once the gap has closed with overdrafts; then those end


class Guess(NamedTuple):
    """Where to begin, from a sample of the blocks or from a task like this one."""

    capacities: np.ndarray | None = None  # for the columns without a step
    share_prices: np.ndarray | None = None


def size_of(task: Task, lp: LinearProgram) -> float:
    """The system's size: its largest load. A side far beyond nearly all others is no load, but such as a full store."""
    sides = np.abs(task.bounds.row_upper[(task.bounds.row_lower == task.bounds.row_upper) & (lp.row_step >= 0)])
    if sides.any():
        sides = sides[sides <= _OUTLIER * np.quantile(sides[sides > 0], 0.99)]
    caps = task.bounds.upper[(lp.column_step >= 0) & np.isfinite(task.bounds.upper) & (task.bounds.upper > 0)]
    return float(sides.max(initial=0) or (np.median(caps) if len(caps) else 1.0))


class Search:
    def __init__(
        self,
        blocks: Blocks,
        task: Task,
        pool: CutPool,
        gap: float,
        deadline: float,
        session: Session,
        load: Callable[[LinearProgram], Engine],
        guess: Guess,
    ) -> None:
        self._blocks, self._task, self._pool, self._session = blocks, task, pool, session
        self._lp, self._gap, self._deadline = blocks.structure.lp, _SAFETY * gap, deadline
        self._size = size_of(task, self._lp)
        self._master = Master(blocks.structure, blocks.layouts, task, self._size)
        self._guess, self._steps = guess, Steps(self._master, self._size, guess.capacities)
        self._penalties, self._raises = Penalties.of(blocks.structure, task, guess.share_prices), 0
        self._usual_noise = 1e-9 * self._penalties.coupled * self._size  # what a cost of 0 may not be told from
        self._rounds_in_the_noise = 0
        self._is_scaled = False
        self._rounds = self._next_stitch = self._rounds_without_plan = 0
        self._plan = BestPlan(blocks, task, load)
        self._bound, self._enough = -np.inf, np.inf
        self._proof: Proof | None = None  # of that bound
        self._best_point: np.ndarray | None = None  # at which the last rounds ended

    def run(self, enough: float = np.inf) -> Run:
        """It stops early, and perhaps without a plan, once its bound is `enough`."""
        self._enough = enough
        self._blocks.set_up(self._task, self._penalties)
        if known := [cut for cut in self._pool.cuts if self._master.allows(cut)]:
            self._scale(np.median([abs(cut.intercept) for cut in known[-self._blocks.structure.count :]]))
            self._master.inherit(known)
            if self._guess.share_prices is None and self._master.lowest():  # as in a run that resumes
                self._use(Penalties.of(self._blocks.structure, self._task, self._master.share_prices()))
        needs_whole = self._task.whole and self._lp.integer.any()
        relaxed = self._converge(has_cuts=bool(known), gives_plans=not needs_whole, is_whole_space=True)
        if relaxed is None:
            return Run("infeasible")
        if needs_whole and not self._in_whole_numbers():
            return Run("infeasible")
        if needs_whole and self._plan.values is None and self._is_out_of_time():
            self._take_a_last_plan_in_whole_numbers()
        value = self._plan.cost
        if self._plan.values is None and not self._is_out_of_time() and self._bound < enough:
            raise UnsuitableError("its rounds found no solution")
        status = "optimal" if self._closes(value, self._bound, self._gap / _SAFETY) else "stopped"
        method = f"decomposition into {self._blocks.structure.count} blocks, in {self._rounds} rounds"
        return Run(status, self._plan.values, value, min(self._bound, value), method)  # type: ignore[arg-type]

    def duals(self) -> np.ndarray | None:
        """Those of the whole program that prove the bound: each cut's own, by its weight in that bound."""
        if (proof := self._proof) is None:
            return None
        duals = np.zeros(len(self._lp.row_lower))
        duals[proof.rows] = proof.row_duals
        for cut, weight in zip(proof.cuts, proof.weights, strict=True):
            cut_duals = self._pool.proof(cut)
            duals[self._blocks.layouts[cut.block].rows[cut_duals.rows]] += weight * cut_duals.values
        return duals

    def _scale(self, block_cost: float) -> None:
        capacities = np.abs(self._master.costs).max(initial=0) * self._size / self._blocks.structure.count
        self._master.load(min(block_cost, capacities or np.inf) or capacities or self._penalties.coupled * self._size)
        self._is_scaled = True

    @property
    def _noise(self) -> float:
        """The difference in cost that counts as none."""
        looks_closer = self._is_in_the_noise() and self._rounds_in_the_noise < _ROUNDS_IN_THE_NOISE
        return min(self._usual_noise, _NO_GAP) if looks_closer else self._usual_noise

    def _is_in_the_noise(self) -> bool:
        return self._plan.cost - self._bound <= self._usual_noise

    def _closes(self, cost: float, bound: float, gap: float) -> bool:
        return relative_gap(cost, bound, self._noise) <= gap

    def _is_out_of_time(self) -> bool:
        return self._session.is_interrupted() or time.monotonic() > self._deadline

    def _is_over(self) -> bool:
        is_proved = self._closes(self._plan.cost, self._bound, self._gap)
        return is_proved or self._bound >= self._enough or self._is_out_of_time() or self._rounds >= _MOST_ROUNDS

    def _cost(self, result: Round | None) -> float:
        return np.inf if result is None else self._task.offset + self._master.costs @ result.point + result.cost

    def _round(self, point: np.ndarray) -> Round:
        result = self._blocks.solve(point)
        self._rounds += 1
        if self._is_in_the_noise():
            self._rounds_in_the_noise += 1
        if not self._is_scaled:
            self._scale(np.median([abs(solution.cost - solution.penalties) for solution in result.solved]))
        self._master.add(self._pool.add(self._blocks.cuts(result)))
        return result

    def _converge(self, has_cuts: bool, gives_plans: bool, is_whole_space: bool) -> float | None:
        """Rounds, until the master as it stands is solved. Returns its bound, or None if it has no solution.

        `is_whole_space` says that no whole number is held, so that its bound is one for the task.
        """
        master, best, latest = self._master, None, None
        if not has_cuts and (point := self._steps.first()) is not None:
            best = latest = self._round(point)
        while True:
            lowest = master.lowest()
            if lowest is None:
                return None
            if is_whole_space and not lowest.is_held and lowest.bound > self._bound:
                self._bound, self._proof = lowest.bound, master.proof() if gives_plans else None
            if best is not None and latest is not None and gives_plans:
                self._take_plans(best, latest, lowest.bound)
            self._report(best)
            if self._is_over() or self._is_settled(best, lowest, gives_plans):
                self._best_point = self._best_point if best is None else best.point
                return lowest.bound
            if best is not None and lowest.is_held and self._closes(self._cost(best), lowest.bound, _NEARLY_DONE):
                master.grow()
            elif best is not None and (dearer := self._dearer_overdrafts(best, lowest.bound)):
                point = self._next_point(best, lowest)
                self._use(dearer)
                latest = self._round(point)
                best = min(latest, best.at_higher_penalties(OVERDRAFT_RAISE), key=self._cost)
            elif best is not None and self._are_penalties_too_low(best, lowest.bound):
                if not self._raise_penalties(is_whole_space):
                    return None
                best = latest = self._round(best.point)
            else:
                latest = self._round(self._next_point(best, lowest))
                best = min(latest, best, key=self._cost)

    def _use(self, penalties: Penalties) -> None:
        self._penalties = penalties
        self._blocks.set_up(self._task, penalties)

    def _dearer_overdrafts(self, best: Round, bound: float) -> Penalties | None:
        if not self._closes(self._cost(best), bound, _PRICED):
            return None
        return self._penalties.above(self._master.share_prices())

    def _are_penalties_too_low(self, best: Round, bound: float) -> bool:
        if self._penalties.allow_overdrafts and self._closes(self._cost(best), bound, self._gap):
            self._rounds_without_plan += 1
            if self._rounds_without_plan > _ROUNDS_TO_WAIT_FOR_A_PLAN:
                return True
        return best.penalties > _TOO_LOW * max(self._cost(best) - bound, 0)

    def _report(self, best: Round | None) -> None:
        """A point that misses rows is no plan yet, but it tells better than an old plan how far the rounds are."""
        plan_cost, detail = self._plan.cost, f"round {self._rounds}"
        if self._cost(best) < plan_cost - self._noise and np.isfinite(self._bound):
            gap = relative_gap(self._cost(best), self._bound)
            plan_cost, detail = np.inf, f"{detail}, gap about {gap:.3%}"
        self._session.report(self._task, self._bound, plan_cost, detail)

    def _is_settled(self, best: Round | None, lowest: Lowest, gives_plans: bool) -> bool:
        """Whether more rounds with these whole numbers would be in vain."""
        if lowest.is_held:
            return False
        if gives_plans:
            return self._closes(self._plan.cost, lowest.bound, self._gap / 2)
        return best is not None and self._closes(self._cost(best) + best.penalties, lowest.bound, 10 * self._gap)

    def _next_point(self, best: Round | None, lowest: Lowest) -> np.ndarray:
        if best is None:
            return self._steps.from_cuts(lowest)
        is_open = self._cost(best) - lowest.bound > self._noise
        if not is_open:
            return lowest.point
        return self._steps.after(best.point, self._cost(best), lowest, keep_inside=self._penalties.allow_overdrafts)

    def _take_plans(self, best: Round, latest: Round, bound: float) -> None:
        """Take a round as the plan if its blocks fit together, or if it is worth making them fit."""
        if not latest.penalties and self._cost(latest) < self._plan.cost - self._noise:
            self._plan.offer(latest, np.inf)
        good_enough = bound + self._gap * abs(bound) + self._noise
        if self._is_out_of_time() or self._rounds >= _MOST_ROUNDS:
            self._take_a_last_plan(best)
        elif self._penalties.allow_overdrafts:
            is_due = latest.penalties and self._cost(latest) <= good_enough < self._plan.cost
            if is_due and not self._plan.breaks_a_limit(latest):
                self._plan.offer(latest, good_enough)
        elif best.penalties and self._closes(self._cost(best), bound, self._gap) and self._rounds >= self._next_stitch:
            self._next_stitch = self._rounds + _ROUNDS_BETWEEN_STITCHES
            self._plan.offer(best, good_enough)

    def _take_a_last_plan(self, best: Round) -> None:
        """An early point may break a limit by much. Its blocks mend that faster than stitching, if it pays them."""
        if self._cost(best) >= self._plan.cost:
            return
        for _ in range(_LAST_RAISES):
            if self._plan.breaks_a_limit(best):
                self._use(self._penalties.raised())
                best = self._round(best.point)
        if self._cost(best) - best.penalties < self._plan.cost:
            self._plan.offer(best, np.inf)

    def _take_a_last_plan_in_whole_numbers(self) -> None:
        """Time ran out before any were tried. So round those of the best point, each up or down."""
        master, near = self._master, self._best_point
        if (lowest := master.lowest_whole(self._gap, _LEAST_SECONDS, near)) is None:
            return
        master.fix_whole_numbers(lowest.point)
        steps = self._steps if near is None else Steps(master, self._size, near[master.capacities])
        self._take_a_last_plan(self._round(steps.from_cuts(lowest)))

    def _raise_penalties(self, is_whole_space: bool) -> bool:
        """False where no penalty would be enough, because there is no solution."""
        if not self._penalties.allow_overdrafts:
            self._raises += 1
        if self._raises > _MOST_RAISES:
            raise UnsuitableError("its blocks do not come to fit together")
        is_in_doubt = self._raises == _RAISES_BEFORE_DOUBT and self._plan.values is None and is_whole_space
        if is_in_doubt and is_infeasible(self._blocks, self._task.bounds, self._size, self._is_out_of_time):
            return False
        self._use(self._penalties.raised())
        return True

    def _in_whole_numbers(self) -> bool:
        """False where there are none that the master allows."""
        tried = set()
        while not self._is_over():
            lowest = self._master.lowest_whole(self._gap / 4, max(self._deadline - time.monotonic(), _LEAST_SECONDS))
            if lowest is None:
                return self._plan.values is not None
            self._bound = max(self._bound, lowest.bound)
            numbers = lowest.point[np.flatnonzero(self._lp.integer[self._blocks.structure.shared])]
            if self._is_over() or (key := tuple(numbers.round())) in tried:
                break
            tried.add(key)
            self._master.fix_whole_numbers(lowest.point)
            self._converge(has_cuts=True, gives_plans=True, is_whole_space=False)
        return True
