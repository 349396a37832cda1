"""The linear programs along the way: the relaxation, and the program with a schedule held."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from hubplan import Bounds, Engine, LinearProgram, Session, SolverSettings, Task
from hubplan_solvers.decomposition import DecomposedEngine, blocks_for
from hubplan_solvers.decomposition.structure import Structure
from hubplan_solvers.windows.checkpoints import Checkpoints, digest
from hubplan_solvers.windows.loosening import loosened

_LOOSEST_GAP = 1e-4  # the weeks' bounds are only as good as the prices
_QUICK_COLUMNS = 100_000  # up to which the relaxation is solved whole in seconds, again and again
_ROUGH_GAP = 1e-3  # where only the counts of units and a bound are needed


class Relaxed(NamedTuple):
    """A linear program's answer. The `bound` is infinite where it has no solution. `prices` are its rows' duals."""

    bound: float
    values: np.ndarray | None = None
    prices: np.ndarray | None = None


@frozen
class _Aside(Session):
    """For a part of the search, whose bounds and costs are none of the task's."""

    say: Callable[[str], None] = print

    def report(self, task: Task, bound: float, best: float, detail: str) -> None:
        self.say(f"relaxation, {detail}")


class LinearSolver:
    """`say` shows what it is doing."""

    def __init__(
        self,
        lp: LinearProgram,
        settings: SolverSettings,
        inner: Callable[[LinearProgram], Engine],
        session: Session,
        say: Callable[[str], None],
    ) -> None:
        self._lp, self._inner, self._checkpoints = lp, inner, Checkpoints(session.folder)
        self._settings = evolve(settings, mip_gap=min(settings.mip_gap, _LOOSEST_GAP))
        self._gap_for_choices = min(max(settings.mip_gap / 2, _LOOSEST_GAP), _ROUGH_GAP)
        self._session = _Aside(session.folder, session.workers, say)

    @property
    def is_quick(self) -> bool:
        return len(self._lp.lower) <= _QUICK_COLUMNS

    def restart(self) -> None:
        """A quick relaxation starts cold for each goal, so that no plan depends on earlier ones."""
        if self.is_quick:
            self.relaxation.restart()

    @cached_property
    def _matrix_key(self) -> str:
        matrix = self._lp.matrix
        return digest(matrix.data, matrix.indices, matrix.indptr, self._lp.integer)

    def _decomposed(
        self, program: LinearProgram, cut: Callable[[LinearProgram, int], Structure] = Structure
    ) -> Engine | None:
        structure = blocks_for(program, self._settings, cut)
        return None if structure is None else DecomposedEngine(structure, self._settings, self._inner, self._session)

    def _loaded(self, program: LinearProgram) -> Engine:
        return (self._decomposed(program) if program.is_long else None) or self._inner(program)

    @cached_property
    def relaxation(self) -> Engine:
        """The program without whole numbers."""
        program = evolve(self._lp, integer=np.zeros_like(self._lp.integer))
        return self._loaded(program)

    @cached_property
    def _loose_relaxation(self) -> Engine:
        """For bounds and prices. Decomposition keeps the design's whole numbers at little cost."""
        is_schedule = self._lp.integer & (self._lp.column_step >= 0)

        def cut(program: LinearProgram, steps: int) -> Structure:
            return Structure(loosened(program, steps, is_schedule), steps)

        program = evolve(self._lp, integer=self._lp.integer & ~is_schedule)
        return (None if self.is_quick else self._decomposed(program, cut)) or self.relaxation

    def relax(self, task: Task, bounds: Bounds, enough: float, deadline: float) -> Relaxed:
        """It may end as soon as its bound is `enough`, and then has no values. Values may break a few rows."""

        def solve() -> Relaxed:
            counts = self._lp.integer & (self._lp.column_step < 0)
            has_choice = bool((bounds.lower < bounds.upper)[counts].any())
            gap = self._gap_for_choices if has_choice else self._settings.mip_gap
            linear = Task(task.costs, task.offset, bounds, whole=has_choice, unit=task.unit)
            engine = self._loose_relaxation
            run = (
                engine.run_until(linear, enough, deadline, gap)
                if isinstance(engine, DecomposedEngine)
                else engine.run(linear)
            )
            if run.status == "infeasible":
                return Relaxed(np.inf)
            prices = engine.duals() if run.status == "optimal" and not has_choice else None
            return Relaxed(run.bound, run.values, prices)

        return self._remembered(solve, task.costs, task.offset, *bounds, enough)

    def with_schedule(self, task: Task, bounds: Bounds) -> Relaxed:
        """For bounds that hold the whole numbers. Without those, the program is small."""

        def solve() -> Relaxed:
            lp, is_free = self._lp, bounds.lower < bounds.upper
            is_free[0] |= not is_free.any()
            values = np.where(is_free, 0, bounds.lower)
            shift = lp.matrix @ values
            left = Bounds(
                bounds.lower[is_free], bounds.upper[is_free], bounds.row_lower - shift, bounds.row_upper - shift
            )
            program = evolve(lp.part(slice(None), is_free), integer=np.zeros(is_free.sum(), bool), **left._asdict())
            engine = self._loaded(program)
            run = engine.run(Task(task.costs[is_free], task.value(values), left, unit=task.unit))
            if run.values is None:
                return Relaxed(np.inf if run.status == "infeasible" else -np.inf)
            values[is_free] = run.values
            return Relaxed(run.bound, values, engine.duals() if run.status == "optimal" else None)

        return self._remembered(solve, task.costs, task.offset, *bounds)

    def _remembered(self, solve: Callable[[], Relaxed], *inputs: np.ndarray | float) -> Relaxed:
        key = digest(self._matrix_key, *inputs)
        if stored := self._checkpoints.read(key):
            return Relaxed(float(stored["bound"]), stored.get("values"), stored.get("prices"))
        relaxed = solve()
        if not self._session.is_interrupted():
            self._checkpoints.write(key, **relaxed._asdict())
        return relaxed
