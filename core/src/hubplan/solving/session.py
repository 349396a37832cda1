"""What a run offers to a solver that takes long."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path

from attrs import frozen

from hubplan.messages.progress import report_progress
from hubplan.solving import interrupt
from hubplan.solving.engine import Task


@frozen
class Session:
    """`folder` may hold files to resume from, until the run has ended. It is made by whoever needs it.

    `workers()` gives one executor for each worker process, in which things can stay loaded.
    """

    folder: Path | None = None
    workers: Callable[[], Sequence[Executor]] = tuple

    def is_interrupted(self) -> bool:
        """Whether Ctrl-C asks for the best solution so far."""
        return interrupt.requested.is_set()

    def report(self, task: Task, bound: float, best: float, detail: str) -> None:
        """Show how far a task is."""
        report_progress(detail, bound / task.unit, best / task.unit)
