"""Decomposition in time: the proved optimum of programs that are too long to solve at once."""

import time
from collections.abc import Callable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from attrs import frozen

from hubplan import Bounds, Engine, LinearProgram, Run, Session, SolverSettings, Task, hookimpl
from hubplan_solvers.decomposition.blocks import Blocks
from hubplan_solvers.decomposition.cuts import CutPool
from hubplan_solvers.decomposition.lp import UnsuitableError, use_threads
from hubplan_solvers.decomposition.penalties import Penalties
from hubplan_solvers.decomposition.sample import sampled
from hubplan_solvers.decomposition.search import Guess, Search
from hubplan_solvers.decomposition.stitching import broken_rows
from hubplan_solvers.decomposition.structure import Structure

_BLOCK_COLUMNS = 6000
_LEAST_STEPS, _MOST_STEPS = 24, 336  # of a block
_STEPS_A_SQUARED_LEVEL = 1.4  # so that blocks with 16 stores take the most steps, and those with 8 about 90
_LEAST_BLOCKS = 6
_LONG_OPERATION = 400_000  # columns; with no capacity to decide, the simplex method is at least as fast on fewer
_MOST_LINKS = 0.02  # the master's variables, as a share of the columns; with more, the rounds would be too many
_MOST_CAPACITIES = 300  # that a block depends on; with more, the master needs too many rounds
_LEAST_GAP = 1e-7  # what the rounds can reach in double precision
_OPERATION_GAP = 0.1  # of the gap, where no capacity is free: its figures are compared, and cuts rest on them
_KEPT_POOLS = 3
_NEVER_WORTH_IT = 1e3  # times the usual penalties
# A sample of the blocks, solved to this gap, gives the first point. It has the usual number of them, as far as that is
# between a twentieth and a fifth of all. With fewer than the least it would say too little.
_SAMPLE_GAP = 0.02
_LEAST_SAMPLE, _USUAL_SAMPLE = 6, 10
_SAMPLE_SHARES = 0.05, 0.2


@frozen
class Decomposition:
    """Cuts a long program into blocks of time, and proves its optimum to `solver.mip_gap` by cutting planes."""

    @hookimpl(tryfirst=True)
    def load(
        self,
        program: LinearProgram,
        settings: SolverSettings,
        inner: Callable[[LinearProgram], Engine],
        session: Session,
    ) -> Engine | None:
        structure = blocks_for(program, settings) if program.is_long else None
        return None if structure is None else DecomposedEngine(structure, settings, inner, session)


def blocks_for(
    program: LinearProgram, settings: SolverSettings, cut: Callable[[LinearProgram, int], Structure] = Structure
) -> Structure | None:
    """None where a program does not suit decomposition. `cut` makes blocks of so many steps."""
    is_timed = program.column_step >= 0
    is_allowed = settings.methods is None or any(name.endswith("decomposition") for name in settings.methods)
    if not is_allowed or settings.name != "highs" or "solver" in settings.options:
        return None
    structure = cut(program, _usual_steps(program))
    if structure.count < _LEAST_BLOCKS or structure.variables > _MOST_LINKS * len(is_timed):
        return None
    capacities = _free_capacities(structure, Bounds.of(program))
    if capacities > _MOST_CAPACITIES or (not capacities and len(is_timed) < _LONG_OPERATION):
        return None
    steps = min(round(_STEPS_A_SQUARED_LEVEL * _levels_an_edge(structure) ** 2), _MOST_STEPS)
    longer = cut(program, steps) if steps > structure.steps_a_block else structure
    return longer if longer.count >= _LEAST_BLOCKS else structure


def _usual_steps(lp: LinearProgram) -> int:
    columns_a_step = (lp.column_step >= 0).sum() / (lp.column_step.max() + 1)
    return round(np.clip(_BLOCK_COLUMNS / columns_a_step, _LEAST_STEPS, _MOST_STEPS))


def _levels_an_edge(structure: Structure) -> float:
    """How many columns an equation carries from one block into the next, on the mean.

    The master needs many rounds for each, so with many, longer blocks take less time in all. Ramps do not count: they
    cost it few rounds, and make long blocks very slow.
    """
    lp, timed = structure.lp, structure.shared[structure.column_block[structure.shared] >= 0]
    equations = np.flatnonzero((lp.row_lower == lp.row_upper) & (structure.row_block >= 0))
    entries = lp.matrix[:, timed][equations].tocoo()
    is_carried = structure.row_block[equations[entries.row]] != structure.column_block[timed[entries.col]]
    return len(np.unique(entries.col[is_carried])) / structure.count


def _free_capacities(structure: Structure, bounds: Bounds) -> int:
    """The most that any one block depends on."""
    is_free = (structure.column_block < 0) & (bounds.lower < bounds.upper)
    entries = structure.lp.matrix[:, is_free].tocoo()
    block, count = structure.row_block[entries.row].astype(np.int64), max(entries.shape[1], 1)
    pairs = np.unique((block * count + entries.col)[block >= 0])
    return int(np.bincount(pairs // count).max(initial=0))


class _Quiet(Session):
    """For a sample, whose bounds are none on the task."""

    def report(self, task: Task, bound: float, best: float, detail: str) -> None:
        super().report(task, -np.inf, np.inf, f"a first guess, {detail}")


class DecomposedEngine(Engine):
    starts_from_basis = False

    def __init__(
        self, structure: Structure, settings: SolverSettings, inner: Callable[[LinearProgram], Engine], session: Session
    ) -> None:
        self._structure, self._settings, self._inner, self._session = structure, settings, inner, session
        self._pools: dict[str, CutPool] = {}
        self._guesses: WeakKeyDictionary[CutPool, Guess] = WeakKeyDictionary()  # from the last task that used each
        self._duals: np.ndarray | None = None

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self._structure, self._session.workers())

    @cached_property
    def _whole(self) -> Engine:
        return self._inner(self._structure.lp)

    def duals(self) -> np.ndarray | None:
        return self._duals

    def run(self, task: Task) -> Run:
        return self.run_until(
            task, np.inf, time.monotonic() + (self._settings.time_limit or np.inf), self._settings.mip_gap
        )

    def run_until(self, task: Task, enough: float, deadline: float, gap: float) -> Run:
        """It also stops once its bound is `enough`."""
        self._duals = None
        if threads := self._settings.options.get("threads"):
            use_threads(threads)
        try:
            if task.start is not None and not task.prove:
                return self._improve(task, task.start)
            return self._prove(task, enough, deadline, gap)
        except UnsuitableError as reason:
            self._session.report(task, -np.inf, np.inf, f"solving the program whole, since {reason}")
        run = self._whole.run(task)
        self._duals = self._whole.duals() if run.status == "optimal" else None
        return run

    def _prove(self, task: Task, enough: float, deadline: float, gap: float) -> Run:
        structure = self._structure
        is_planning = _free_capacities(structure, task.bounds) > 0
        gap = max(gap * (1 if is_planning else _OPERATION_GAP), _LEAST_GAP)
        pool = self._pool(task, is_planning)
        has_limits = np.isfinite([side[structure.long_rows] for side in task.bounds[2:]]).any()
        needs_a_sample = not pool.cuts and (is_planning or has_limits)
        guess = self._from_a_sample(task, deadline) if needs_a_sample else self._guesses.get(pool, Guess())
        search = Search(self._blocks, task, pool, gap, deadline, self._session, self._inner, guess)
        run, self._duals = search.run(enough), search.duals()
        if run.values is not None:
            prices = None if self._duals is None else np.abs(self._duals[structure.share_row])
            self._guesses[pool] = Guess(run.values[structure.column_block < 0], prices)
        return run

    def _from_a_sample(self, task: Task, deadline: float) -> Guess:
        """The capacities that are best on a sample of the blocks, and its prices. Short blocks are enough for that."""
        structure, steps = self._structure, _usual_steps(self._structure.lp)
        if structure.steps_a_block > steps:
            structure = Structure(structure.lp, steps)
        count = round(np.clip(_USUAL_SAMPLE, *np.multiply(_SAMPLE_SHARES, structure.count)))
        if count < _LEAST_SAMPLE:
            return Guess()
        sample = sampled(structure, task, count)
        blocks = Blocks(Structure(sample.lp, structure.steps_a_block), self._session.workers())
        search = Search(blocks, sample.task, CutPool(None), _SAMPLE_GAP, deadline, _Quiet(), self._inner, Guess())
        try:
            run = search.run()
        except UnsuitableError:
            return Guess()
        if run.values is None or (duals := search.duals()) is None:
            return Guess()
        prices = np.bincount(sample.rows, np.abs(duals), len(structure.row_block))
        return Guess(run.values[sample.lp.column_step < 0], prices[self._structure.share_row])

    def _pool(self, task: Task, is_planning: bool) -> CutPool:
        """The cuts of earlier tasks with the same costs, such as other cells of a front."""
        key, folder = self._blocks.key(task), self._session.folder
        file = folder / f"cuts-{key}" if folder and is_planning else None
        self._pools[key] = self._pools.pop(key) if key in self._pools else CutPool(file)
        if len(self._pools) > _KEPT_POOLS:
            self._pools.pop(next(iter(self._pools))).discard()
        return self._pools[key]

    def _improve(self, task: Task, start: np.ndarray) -> Run:
        """Solve each block again, with all between the blocks as in `start`. That is enough to break ties."""
        self._blocks.set_up(task, Penalties.of(self._structure, task).raised(_NEVER_WORTH_IT))
        result = self._blocks.solve(self._blocks.point_of(start))
        missed = [block for block, solution in enumerate(result.solved) if solution.penalties]
        values = np.where(np.isin(self._structure.column_block, missed), start, self._blocks.values_of(result))
        if len(broken_rows(self._structure.lp, task.bounds, values)):
            values = start
        return Run("optimal", values, task.value(values))
