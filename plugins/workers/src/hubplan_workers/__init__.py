"""Worker processes: on this machine, or behind a Dask scheduler."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager

from attrs import frozen

from hubplan import hookimpl

__all__ = ["Workers"]


@frozen
class Workers:
    """Starts the processes that `workers` asks for, or connects to the `scheduler`."""

    @hookimpl
    def start_workers(
        self, count: int, scheduler: str | None
    ) -> AbstractContextManager[Callable[[], Sequence[Executor]]]:
        from hubplan_workers import cluster, local

        return cluster.connected(scheduler) if scheduler else local.started(count)
