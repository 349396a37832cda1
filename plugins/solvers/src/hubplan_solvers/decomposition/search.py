"""The rounds of one task: a level method on Benders cuts.

    solve every block at the master's point, and add one cut for each
    bound = the master's least cost
    next point = the middle of all that the cuts let cost no more than a level between the bound and the best cost

With whole numbers, the relaxation comes first. Then the master picks whole numbers, and the same rounds size the rest.
"""

import time
from collections.abc import Callable

import numpy as np

from hubplan import Engine, LinearProgram, Run, Session, Task
from hubplan_solvers.decomposition.blocks import Blocks, Round
from hubplan_solvers.decomposition.cuts import CutPool
from hubplan_solvers.decomposition.lp import UnsuitableError
from hubplan_solvers.decomposition.master import Lowest, Master
from hubplan_solvers.decomposition.steps import Steps
from hubplan_solvers.decomposition.stitching import stitched

_MOST_ROUNDS = 600
_NEARLY_DONE = 0.05  # the gap within the master's box at which that box grows
_SAFETY = 0.98  # of the gap, so that rounding errors leave the proof whole
# A penalty is surely too low once the best point pays this many times the gap in penalties.
_TOO_LOW, _RAISE = 3.0, 10.0
_RAISES_BEFORE_DOUBT, _MOST_RAISES = 3, 9
_ROUNDS_BETWEEN_STITCHES = 3


def penalties_for(blocks: Blocks, task: Task) -> tuple[float, float]:
    """A miss between blocks costs twice the dearest flow. A miss inside one may be worth a whole capacity."""
    is_timed, sizes = blocks.structure.column_block >= 0, np.abs(task.costs)
    dearest_flow, dearest_capacity = sizes[is_timed].max(initial=0), sizes[~is_timed].max(initial=0)
    penalty = 2 * dearest_flow or dearest_capacity or 1.0
    return penalty, max(penalty, 2 * dearest_capacity)


def size_of(task: Task, lp: LinearProgram) -> float:
    """The system's size: its largest load."""
    sides = np.abs(task.bounds.row_upper[(task.bounds.row_lower == task.bounds.row_upper) & (lp.row_step >= 0)])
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
    ) -> None:
        self._blocks, self._task, self._pool, self._session, self._load = blocks, task, pool, session, load
        self._lp, self._gap, self._deadline = blocks.structure.lp, _SAFETY * gap, deadline
        self._size = size_of(task, self._lp)
        self._master = Master(blocks.structure, blocks.layouts, task, self._size)
        self._penalties, self._raises = np.array(penalties_for(blocks, task)), 0
        self._noise = 1e-9 * self._penalties[0] * self._size  # what a cost of 0 cannot be told from
        self._is_scaled = False
        self._rounds, self._last_stitch = 0, -_ROUNDS_BETWEEN_STITCHES
        self._plan: np.ndarray | None = None  # the best true solution
        self._bound = -np.inf
        self.duals: np.ndarray | None = None

    def run(self, guess: np.ndarray | None = None) -> Run:
        """`guess` has values for the columns without a step."""
        self._steps = Steps(self._master, self._size, guess)
        self._blocks.set_up(self._task, *self._penalties)
        if known := [cut for cut in self._pool.cuts if self._master.allows(cut)]:
            self._scale(np.median([abs(cut.intercept) for cut in known[-self._blocks.structure.count :]]))
            self._master.add(known)
        needs_whole = self._task.whole and self._lp.integer.any()
        relaxed = self._converge(has_cuts=bool(known), gives_plans=not needs_whole, is_whole_space=True)
        if relaxed is None:
            return Run("infeasible")
        if needs_whole and not self._in_whole_numbers():
            return Run("infeasible")
        value = self._task.value(self._plan)
        if self._plan is None and not self._is_out_of_time():
            raise UnsuitableError("its rounds found no solution")
        status = "optimal" if self._closes(value, self._bound, self._gap / _SAFETY) else "stopped"
        method = f"decomposition into {self._blocks.structure.count} blocks, in {self._rounds} rounds"
        return Run(status, self._plan, value, min(self._bound, value), method)  # type: ignore[arg-type]

    def _scale(self, block_cost: float) -> None:
        capacities = np.abs(self._master.costs).max(initial=0) * self._size / self._blocks.structure.count
        self._master.load(min(block_cost, capacities or np.inf) or capacities or self._penalties[0] * self._size)
        self._is_scaled = True

    def _closes(self, cost: float, bound: float, gap: float) -> bool:
        return bool(np.isfinite(cost - bound) and cost - bound <= gap * max(abs(cost), abs(bound)) + self._noise)

    def _is_out_of_time(self) -> bool:
        return self._session.is_interrupted() or time.monotonic() > self._deadline

    def _is_over(self) -> bool:
        is_proved = self._closes(self._task.value(self._plan), self._bound, self._gap)
        return is_proved or self._is_out_of_time() or self._rounds >= _MOST_ROUNDS

    def _cost(self, result: Round | None) -> float:
        return np.inf if result is None else self._task.offset + self._master.costs @ result.point + result.cost

    def _round(self, point: np.ndarray) -> Round:
        result = self._blocks.solve(point)
        self._rounds += 1
        if not self._is_scaled:
            self._scale(np.median([abs(own.cost - own.penalties) for own in result.solved]))
        cuts = self._blocks.cuts(result)
        self._pool.add(cuts)
        self._master.add(cuts)
        return result

    def _converge(self, has_cuts: bool, gives_plans: bool, is_whole_space: bool) -> float | None:
        """Rounds, until the master as it stands is solved. Returns its bound, or None if it has no solution.

        `is_whole_space` says that no whole number is held, so that its bound is one for the task.
        """
        master, best = self._master, None
        if not has_cuts and (point := self._steps.first()) is not None:
            best = self._round(point)
        while True:
            lowest = master.lowest()
            if lowest is None:
                return None
            if is_whole_space and not lowest.is_held and lowest.bound > self._bound:
                self._bound, self.duals = lowest.bound, master.duals() if gives_plans else None
            if best is not None and gives_plans:
                self._offer(best, lowest.bound)
            self._session.report(self._task, self._bound, self._task.value(self._plan), f"round {self._rounds}")
            if self._is_over() or self._is_settled(best, lowest, gives_plans):
                return lowest.bound
            if best is not None and lowest.is_held and self._closes(self._cost(best), lowest.bound, _NEARLY_DONE):
                master.grow()
            elif best is not None and best.penalties > _TOO_LOW * max(self._cost(best) - lowest.bound, 0):
                if not self._raise_penalties(is_whole_space):
                    return None
                best = self._round(best.point)
            else:
                best = min(self._round(self._next_point(best, lowest)), best, key=self._cost)

    def _is_settled(self, best: Round | None, lowest: Lowest, gives_plans: bool) -> bool:
        """Whether more rounds with these whole numbers would be in vain."""
        if lowest.is_held:
            return False
        if gives_plans:
            return self._closes(self._task.value(self._plan), lowest.bound, self._gap / 2)
        return best is not None and self._closes(self._cost(best) + best.penalties, lowest.bound, 10 * self._gap)

    def _next_point(self, best: Round | None, lowest: Lowest) -> np.ndarray:
        if best is None:
            return self._steps.from_cuts(lowest)
        is_open = self._cost(best) - lowest.bound > self._noise
        return self._steps.after(best.point, self._cost(best), lowest) if is_open else lowest.point

    def _offer(self, best: Round, bound: float) -> None:
        """Take the best point as the plan, if its blocks fit together, or if it is worth making them fit."""
        cost = self._cost(best)
        if cost >= self._task.value(self._plan) - self._noise and not best.penalties:
            return
        is_due = self._closes(cost, bound, self._gap) and self._rounds >= self._last_stitch + _ROUNDS_BETWEEN_STITCHES
        is_last_chance = self._plan is None and (self._is_out_of_time() or self._rounds >= _MOST_ROUNDS)
        if best.penalties and not (is_due or is_last_chance):
            return
        self._last_stitch = self._rounds if best.penalties else self._last_stitch
        good_enough = np.inf if is_last_chance or not is_due else bound + self._gap * abs(bound) + self._noise
        values, steps = self._blocks.values_of(best), self._blocks.steps_with_penalties(best)
        self._plan = min(
            self._plan, stitched(self._lp, self._task, values, steps, good_enough, self._load), key=self._task.value
        )

    def _raise_penalties(self, is_whole_space: bool) -> bool:
        """False where no penalty would be enough, because there is no solution."""
        self._raises += 1
        if self._raises > _MOST_RAISES:
            raise UnsuitableError("its blocks do not come to fit together")
        if self._raises == _RAISES_BEFORE_DOUBT and self._plan is None and is_whole_space and self._is_infeasible():
            return False
        self._penalties *= _RAISE
        self._blocks.set_up(self._task, *self._penalties)
        return True

    def _is_infeasible(self) -> bool:
        """Whether even the least that rows must be missed by, whatever it costs, is above 0."""
        task = Task(np.zeros(len(self._task.costs)), 0, self._task.bounds)
        master, least = Master(self._blocks.structure, self._blocks.layouts, task, self._size), np.inf
        master.load(self._size)
        self._blocks.set_up(task, 1.0, 1.0)
        point, noise = master.first_point(), 1e-6 * self._size
        for _ in range(_MOST_ROUNDS):
            if point is None or self._is_out_of_time():
                return False
            result = self._blocks.solve(point)
            master.add(self._blocks.cuts(result))
            least, lowest = min(least, result.cost), master.lowest()
            if lowest is None or least <= noise or (lowest.bound > noise and not lowest.is_held):
                return least > noise
            if lowest.is_held and lowest.bound > noise:
                master.grow()
            centre = master.centre((lowest.bound + least) / 2)
            point = lowest.point if centre is None else centre
        return False

    def _in_whole_numbers(self) -> bool:
        """False where there are none that the master allows."""
        tried = set()
        while not self._is_over():
            lowest = self._master.lowest_whole(self._gap / 4, max(self._deadline - time.monotonic(), 1))
            if lowest is None:
                return self._plan is not None
            self._bound = max(self._bound, lowest.bound)
            numbers = lowest.point[: len(self._blocks.structure.shared)][
                self._lp.integer[self._blocks.structure.shared]
            ]
            if self._is_over() or (key := tuple(numbers.round())) in tried:
                break
            tried.add(key)
            self._master.fix_whole_numbers(lowest.point)
            self._converge(has_cuts=True, gives_plans=True, is_whole_space=False)
        self.duals = None
        return True
