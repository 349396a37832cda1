"""The blocks, dealt out to the workers. Each stays loaded where it is; one that is lost is loaded here."""

import uuid
import weakref
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np

from hubplan_solvers.decomposition.block import Block, Setup, Solved
from hubplan_solvers.decomposition.lp import UnsuitableError
from hubplan_solvers.decomposition.structure import Layout

# Blocks are dealt in chains of this many, within which each starts from the one before. So every worker gets hard and
# easy seasons, and no answer depends on the number of workers.
_CHAIN = 5
_groups: dict[str, list[Block]] = {}  # those that this process holds


def _load(key: str, blocks: Sequence[tuple[Layout, np.ndarray, bool]]) -> None:
    _groups[key] = [Block(*block) for block in blocks]


def _set_up(key: str, setups: Sequence[tuple[Setup, bool]]) -> None:
    for block, setup in zip(_groups[key], setups, strict=True):
        block.set_up(*setup)


def _solve(key: str, points: Sequence[np.ndarray]) -> list[Solved]:
    blocks, solved = _groups[key], []
    for at, (block, point) in enumerate(zip(blocks, points, strict=True)):
        if at % _CHAIN:
            block.start_from(blocks[at - 1])
        solved.append(block.solve(point))
    return solved


def _forget(key: str) -> None:
    _groups.pop(key, None)


def _release(keys: Sequence[str], places: Sequence[Executor | None]) -> None:
    for key, place in zip(keys, places, strict=True):
        _forget(key)
        with suppress(Exception):  # the workers may be gone already
            place and place.submit(_forget, key)


class Crew:
    def __init__(self, blocks: list[tuple[Layout, np.ndarray, bool]], workers: Sequence[Executor]) -> None:
        self._places: list[Executor | None] = list(workers[: -(-len(blocks) // _CHAIN)]) or [None]
        self._group_of = np.arange(len(blocks)) // _CHAIN % len(self._places)
        self._keys = [uuid.uuid4().hex for _ in self._places]
        self._blocks, self._setups = blocks, list[Setup]()
        weakref.finalize(self, _release, self._keys, self._places).atexit = False
        self._everywhere(_load, blocks)

    def set_up(self, setups: list[Setup], cold: bool) -> None:
        self._setups = setups
        self._everywhere(_set_up, [(setup, cold) for setup in setups])

    def solve(self, points: Sequence[np.ndarray]) -> list[Solved]:
        """Each block at its point."""
        groups = list(map(iter, self._everywhere(_solve, points)))
        return [next(groups[group]) for group in self._group_of]

    def _of(self, group: int, items: Sequence[Any]) -> list[Any]:
        return [items[at] for at in np.flatnonzero(self._group_of == group).tolist()]

    def _everywhere(self, work: Any, items: Sequence[Any]) -> list[Any]:
        """Do the work on each group's items."""
        futures = {}
        for group, place in enumerate(self._places):
            with suppress(RuntimeError):  # its pool is broken, or closed
                if place is not None:
                    futures[group] = place.submit(work, self._keys[group], self._of(group, items))
        answers = []
        for group, key in enumerate(self._keys):
            try:
                if group in futures:
                    answers.append(futures[group].result())
                    continue
            except UnsuitableError:
                raise
            except Exception:  # the worker died, or was restarted without its blocks
                pass
            self._take_over(group)
            answers.append(work(key, self._of(group, items)))
        return answers

    def _take_over(self, group: int) -> None:
        if self._places[group] is not None:
            self._places[group] = None
            _load(self._keys[group], self._of(group, self._blocks))
            if self._setups:
                _set_up(self._keys[group], [(setup, True) for setup in self._of(group, self._setups)])
