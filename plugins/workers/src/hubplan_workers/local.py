"""Workers on this machine."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import loky
import psutil

from hubplan_workers import process

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # loky would take the kept models for a leak, and restart
_LOOK_SECONDS = 1.0  # between a worker's looks for its parent


@contextmanager
def started(count: int) -> Iterator[Callable[[], Sequence[Executor]]]:
    with ExitStack() as stack:
        workers = [stack.enter_context(LocalWorker()) for _ in range(count)]
        yield lambda: workers


class LocalWorker(Executor):
    """One process, which is replaced if it dies. It has a pool to itself, so that no other dies with it."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        environment = _ONE_THREAD | _NO_LEAK_CHECK
        self._pool = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=environment)
        self._pool.submit(_warm_up)  # loky starts the process with its first task

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._pool.submit(work, *args, **kwargs)
        except BrokenExecutor:
            self._start()
            return self._pool.submit(work, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(OSError):
            self._pool.shutdown(wait=wait, kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    process.is_worker.set()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _warm_up() -> None:
    """Import what solving needs, while the parent still reads the data."""
    from hubplan import run  # noqa: F401


def _end_with(pid: int) -> None:
    """The parent is watched itself, since on Windows `os.getppid` goes on naming a dead one."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_LOOK_SECONDS)
    process.end()
