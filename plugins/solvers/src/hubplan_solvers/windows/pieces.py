"""Small mixed-integer programs, solved here or among the workers."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from hubplan import Bounds
from hubplan_solvers.decomposition.lp import INFEASIBLE, OPTIMAL, loaded, positions
from hubplan_solvers.windows.checkpoints import Checkpoints, digest

# In so small a program, these heuristics and restarts take longer than the search that they are meant to shorten.
_SKIPPED = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_OPTIONS: dict[str, bool | str] = {f"mip_heuristic_run_{name}": False for name in _SKIPPED}
_OPTIONS |= {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_ipm_solver": "ipx"}
_MOST_NODES = 200  # unlike a time limit, this gives the same answer on every machine
_QUEUED = 2  # pieces for each worker, so that none waits for its next


class Piece(NamedTuple):
    """Minimise costs @ x, to within the absolute `gap`."""

    costs: np.ndarray
    matrix: sp.csc_array
    bounds: Bounds
    integer: np.ndarray
    gap: float
    start: np.ndarray | None = None


class Solved(NamedTuple):
    """`values` are None where none were found. The `bound` is infinite where there are none."""

    values: np.ndarray | None
    bound: float


UNSOLVED = Solved(None, -np.inf)


def solve_piece(piece: Piece) -> Solved:
    """Presolve sometimes calls a feasible program infeasible, so that answer is checked without it."""
    solved = _solve(piece, presolve="on")
    return _solve(piece, presolve="off") if solved.bound == np.inf else solved


def _solve(piece: Piece, presolve: str) -> Solved:
    if not len(piece.costs):
        return Solved(np.zeros(0), 0.0)
    limits = {"mip_max_nodes": _MOST_NODES, "mip_rel_gap": 0.0, "mip_abs_gap": float(piece.gap)}
    highs = loaded(piece.costs, piece.matrix, piece.bounds, presolve=presolve, **_OPTIONS, **limits)
    whole = positions(len(piece.costs))[piece.integer]
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    if piece.start is not None:
        highs.setSolution(len(piece.start), positions(len(piece.start)), piece.start)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    if status == INFEASIBLE:
        return Solved(None, np.inf)
    if status not in (OPTIMAL, highspy.HighsModelStatus.kSolutionLimit):
        return UNSOLVED
    bound = info.mip_dual_bound if len(whole) else info.objective_function_value
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solved(None, bound)
    values = np.array(highs.getSolution().col_value)
    return Solved(np.where(piece.integer, values.round(), values), min(bound, info.objective_function_value))


class PieceSolver:
    """`goes_on(done, of)` is asked between pieces. Once it says no, the rest stay unsolved."""

    def __init__(
        self, workers: Sequence[Executor], checkpoints: Checkpoints, goes_on: Callable[[int, int], bool]
    ) -> None:
        self._workers, self._checkpoints, self.goes_on = list(workers), checkpoints, goes_on

    def solve(self, pieces: Sequence[Piece]) -> list[Solved]:
        keys, found = [_key(piece) for piece in pieces], dict[int, Solved]()
        for at, key in enumerate(keys):
            if stored := self._checkpoints.read(key):
                found[at] = Solved(stored.get("values"), float(stored["bound"]))

        def keep(at: int, solved: Solved) -> None:
            found[at] = solved
            self._checkpoints.write(keys[at], values=solved.values, bound=solved.bound)

        waiting = deque(at for at in range(len(pieces)) if at not in found)
        running: dict[Future[Solved], tuple[int, Executor]] = {}
        while (waiting or running) and self.goes_on(len(found), len(pieces)):
            self._hand_out(pieces, waiting, running)
            if not running:
                at = waiting.popleft()
                keep(at, solve_piece(pieces[at]))
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                at, worker = running.pop(future)
                if future.cancelled() or future.exception():  # the worker is lost
                    self._workers = [other for other in self._workers if other is not worker]
                    waiting.append(at)
                else:
                    keep(at, future.result())
        for future in running:
            future.cancel()
        return [found.get(at, UNSOLVED) for at in range(len(pieces))]

    def _hand_out(
        self, pieces: Sequence[Piece], waiting: deque[int], running: dict[Future[Solved], tuple[int, Executor]]
    ) -> None:
        for worker in self._workers * _QUEUED:
            if waiting and sum(place is worker for _, place in running.values()) < _QUEUED:
                with suppress(RuntimeError):  # its pool is broken, or closed
                    future = worker.submit(solve_piece, pieces[waiting[0]])
                    running[future] = waiting.popleft(), worker


def _key(piece: Piece) -> str:
    matrix, start = piece.matrix, () if piece.start is None else piece.start
    return digest(
        piece.costs, matrix.data, matrix.indices, matrix.indptr, *piece.bounds, piece.integer, piece.gap, start
    )
