"""Branch and bound on the design's whole numbers, such as counts of units.

    take the set of designs with the lowest bound, and do the next thing that it lacks:
        solve its relaxation
        split it into the counts that the relaxation chose, and the sets around those
        for one choice of counts: raise its bound by the weeks, and find a plan
    where that set lacks nothing: improve the plan, and then bound it by longer weeks

It ends when the plan is within the gap of the lowest bound, or when the last two gain too little.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np
from attrs import define

from hubplan import Bounds, Run, Session, Task, relative_gap
from hubplan_solvers.windows.checkpoints import Checkpoints
from hubplan_solvers.windows.lagrangian import WeeksApart
from hubplan_solvers.windows.linear import LinearSolver, Relaxed
from hubplan_solvers.windows.pieces import PieceSolver
from hubplan_solvers.windows.renewing import RenewingScheduler
from hubplan_solvers.windows.scheduling import Scheduler
from hubplan_solvers.windows.weeks import Weeks

_SAFETY = 0.995  # of the gap, so that rounding errors leave the proof whole
_PIECES_GAP = 0.2  # the share of the gap that the pieces together may leave open
_LEAST_GAIN = 0.1  # of the gap, by a pass over all weeks
_PATIENCE = 8  # passes that together gain less than that
_A_HAIR = 1e-7
_LONGEST_WEEKS = 4  # times the first ones


@define(eq=False)
class _Designs:
    """Those within some bounds, and what is known of them."""

    bounds: Bounds
    bound: float
    relaxed: Relaxed | None = None
    steps_a_week: int = 0  # of the weeks that have bounded it
    is_planned: bool = False


class Search:
    def __init__(
        self,
        weeks: Weeks,
        task: Task,
        gap: float,
        deadline: float,
        linear: LinearSolver,
        session: Session,
    ) -> None:
        self._weeks, self._task, self._gap, self._deadline = weeks, task, _SAFETY * gap, deadline
        self._linear, self._session = linear, session
        self._solver = PieceSolver(session.workers(), Checkpoints(session.folder), self._goes_on)
        self._counts = np.flatnonzero(weeks.lp.integer & weeks.is_design)
        self._open = [_Designs(task.bounds, -np.inf)]
        self._plan = Relaxed(-np.inf, task.start)
        self._best: _Designs | None = None  # the set that the plan came from
        self._gaps: list[float] = []  # after each pass over the weeks
        self._improvements, self._improving_pays = 0, True
        self._doing = ""

    @property
    def _cost(self) -> float:
        return self._task.value(self._plan.values)

    @property
    def _bound(self) -> float:
        return min(self._cost, *(designs.bound for designs in self._open))

    @property
    def _enough(self) -> float:
        """The bound that proves the plan."""
        return self._cost - self._gap * abs(self._cost) if np.isfinite(self._cost) else np.inf

    def run(self) -> Run:
        while self._bound < self._enough and not self._is_out_of_time() and not self._has_stalled():
            if not self._advance(self._next()):
                break
        if self._bound == np.inf:
            return Run("infeasible")
        status = "optimal" if self._bound >= self._enough else "stopped"
        return Run(status, self._plan.values, self._cost, self._bound, f"{self._weeks.count} windows of time")  # type: ignore[arg-type]

    def say(self, detail: str) -> None:
        self._session.report(self._task, self._bound, self._cost, detail)

    def _goes_on(self, done: int, count: int) -> bool:
        self.say(f"{self._doing}, {done} of {count}")
        return not self._is_out_of_time()

    def _is_out_of_time(self) -> bool:
        return self._session.is_interrupted() or time.monotonic() > self._deadline

    def _has_stalled(self) -> bool:
        gaps = self._gaps
        return len(gaps) > _PATIENCE and not gaps[-1] < (1 - _LEAST_GAIN) * gaps[-1 - _PATIENCE]

    def _next(self) -> _Designs:
        """A plan of its own comes first. Then comes that plan's proof, which tells how much the other sets need."""
        if self._best is None:
            choices = [designs for designs in self._open if self._is_one_choice(designs) and not designs.is_planned]
            if choices := [designs for designs in choices if designs.bound < self._enough]:
                return min(choices, key=lambda designs: designs.bound)
        elif (best := self._best).bound < self._enough and (not best.steps_a_week or self._improving_pays):
            return best
        return min(self._open, key=lambda designs: designs.bound)

    def _is_one_choice(self, designs: _Designs) -> bool:
        return bool((designs.bounds.lower[self._counts] >= designs.bounds.upper[self._counts]).all())

    def _advance(self, designs: _Designs) -> bool:
        """False where nothing more can be done."""
        if designs.relaxed is None:
            self._relax(designs)
            return True
        if designs.relaxed.values is None:
            return False
        if not self._is_one_choice(designs):
            self._open.remove(designs)
            counts = designs.relaxed.values[self._counts].round()
            self._open += [_Designs(part, designs.bound) for part in _split(designs.bounds, self._counts, counts)]
            return True
        if designs.relaxed.prices is None or not (work := self._pass_for(designs)):
            return False
        work()
        self._gaps.append(relative_gap(self._cost, self._bound))
        return True

    def _relax(self, designs: _Designs) -> None:
        """Once it is no longer the set with the lowest bound, the rest of its relaxation can wait."""
        by_weeks = [other.bound + _A_HAIR * abs(other.bound) for other in self._open if other.steps_a_week]
        enough = min([self._enough, *by_weeks])
        relaxed = self._linear.relax(self._task, designs.bounds, enough, self._deadline)
        can_wait = relaxed.bound >= enough and relaxed.bound > designs.bound
        designs.bound, designs.relaxed = max(designs.bound, relaxed.bound), None if can_wait else relaxed

    def _pass_for(self, designs: _Designs) -> Callable[[], None] | None:
        """The next pass over the weeks that one choice of counts lacks."""
        first_length = self._weeks.steps_a_week
        if not designs.is_planned and (designs.steps_a_week or self._best is None):
            return lambda: self._find_a_plan(designs)
        if not designs.steps_a_week:
            return lambda: self._raise_the_bound(designs, self._weeks)
        if self._plan.values is not None and self._improving_pays:
            return self._improve_the_plan
        if 0 < designs.steps_a_week < _LONGEST_WEEKS * first_length:
            return lambda: self._try_longer_weeks(designs)
        return None

    def _pieces_gap(self, size: float) -> float:
        return _PIECES_GAP * self._gap * abs(size)

    def _raise_the_bound(self, designs: _Designs, weeks: Weeks) -> None:
        relaxed, self._doing = designs.relaxed, "bounding the weeks"
        assert relaxed and relaxed.prices is not None
        apart = WeeksApart(weeks, self._task, designs.bounds, relaxed.prices, self._pieces_gap(relaxed.bound))
        designs.bound = max(designs.bound, apart.bound(self._solver, self._enough))
        designs.steps_a_week = weeks.steps_a_week

    def _try_longer_weeks(self, designs: _Designs) -> None:
        before = designs.bound
        self._raise_the_bound(designs, Weeks(self._weeks.lp, 2 * designs.steps_a_week))
        if not designs.bound - before > _LEAST_GAIN * (self._cost - before):
            designs.steps_a_week = _LONGEST_WEEKS * self._weeks.steps_a_week

    def _scheduler(self, bounds: Bounds, size: float, prices: np.ndarray | None) -> Scheduler:
        a_limit_binds = prices is not None and prices[self._weeks.is_limit].any()
        kind = RenewingScheduler if a_limit_binds and self._linear.is_quick else Scheduler
        return kind(self._weeks, self._task, bounds, self._pieces_gap(size), self._linear, self._solver)

    def _find_a_plan(self, designs: _Designs) -> None:
        assert designs.relaxed
        self._doing, designs.is_planned = "scheduling the weeks", True
        if self._take(self._scheduler(designs.bounds, designs.bound, designs.relaxed.prices).planned(designs.relaxed)):
            self._best, self._improving_pays = designs, True

    def _improve_the_plan(self) -> None:
        """The windows lie across the weeks' edges, and then between them, in turn."""
        weeks, plan, before = self._weeks, self._plan, self._cost
        assert plan.values is not None
        self._doing = "improving the plan"
        scheduler = self._scheduler(self._task.bounds.fixing(self._counts, plan.values), before, plan.prices)
        if plan.prices is None:
            plan = scheduler.polished(plan.values) or plan
        self._take(scheduler.improved(plan, weeks.of_step if self._improvements % 2 else weeks.seam_of_step))
        self._improvements += 1
        bound = self._best.bound if self._best else self._bound
        self._improving_pays = before - self._cost > _LEAST_GAIN * max(before - bound, self._gap * abs(before))

    def _take(self, plan: Relaxed | None) -> bool:
        if plan is None or self._task.value(plan.values) >= self._cost:
            return False
        self._plan = plan
        return True


def _split(bounds: Bounds, columns: np.ndarray, counts: np.ndarray) -> Iterator[Bounds]:
    """All choices in which the first count is lower or higher, then the same for the second, and at last these."""
    for column, count in zip(
        columns, counts.clip(np.ceil(bounds.lower[columns]), np.floor(bounds.upper[columns])), strict=True
    ):
        for least, most in ((bounds.lower[column], count - 1), (count + 1, bounds.upper[column])):
            if least <= most:
                yield _within(bounds, column, least, most)
        bounds = _within(bounds, column, count, count)
    yield bounds


def _within(bounds: Bounds, column: int, least: float, most: float) -> Bounds:
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    lower[column], upper[column] = least, most
    return bounds._replace(lower=lower, upper=upper)
