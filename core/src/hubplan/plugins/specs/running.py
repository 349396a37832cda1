"""The hooks that take part in carrying out a run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar, Protocol, runtime_checkable

from hubplan.plugins.specs import hookspec

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from contextlib import AbstractContextManager

    from hubplan.model.program import LinearProgram
    from hubplan.results.result import Result
    from hubplan.search.answer import Answer, Operation
    from hubplan.search.problem import Problem
    from hubplan.solving.engine import Engine, Loader
    from hubplan.solving.session import Session
    from hubplan.study.study import SolverSettings


class Solver(Protocol):
    """A solver, or a method in front of one."""

    @hookspec
    def load(self, program: LinearProgram, settings: SolverSettings, inner: Loader, session: Session) -> Engine | None:
        """Solver: load a program. `inner` loads one into the next solver; None leaves this program to that."""


class Command(Protocol):
    """A command of the command line."""

    @hookspec
    def execute(self) -> None:
        """Command: do its work. Its settings are its arguments."""


class Extension(Protocol):
    """Takes part in every run, without being named."""

    @hookspec
    def revise(self, problem: Problem, answer: Answer, seed: int) -> Answer | None:
        """Extension: an answer to take the place of the optimizer's."""

    @hookspec
    def appraise(self, problem: Problem, result: Result, operations: Sequence[Operation], full: bool) -> Result:
        """Extension: the result, with more in it. `operations` are its plans' on the training data, `full` or not."""

    @hookspec
    def start_workers(
        self, count: int, scheduler: str | None
    ) -> AbstractContextManager[Callable[[], Sequence[Executor]]] | None:
        """Extension: while it is entered, a function that gives one executor for each worker that there is now.

        It waits until there is one. The task of a worker that is lost fails with `BrokenExecutor`.
        """


@runtime_checkable
class Ranked(Protocol):
    """A solver method that says where it stands among those whose `load` is neither `tryfirst` nor `trylast`.

    A lower `rank` is offered a program sooner. Without one it is 0, which is before all of ours.
    """

    rank: ClassVar[int]
