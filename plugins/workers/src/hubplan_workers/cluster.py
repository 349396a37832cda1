"""Workers behind a Dask scheduler. No wait here is silent or endless."""

import logging
import math
import os
import pickle
import platform
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import cloudpickle

from hubplan import Fault, HubplanError, StudyError, listing
from hubplan_workers import remote

_WAIT_VARIABLE = "HUBPLAN_WAIT_SECONDS"
_WAIT_SECONDS = 60.0  # for a first worker, or for an answer from the scheduler, unless that variable says otherwise
_CONNECT_SECONDS = 15.0
_LOOK_SECONDS = 0.5  # between looks at which workers there are
_PAUSE_SECONDS = 5.0  # for which a task waits for a paused worker, before it goes to another
_NEEDED = ("hubplan-core", "hubplan-workers")  # on every worker; which other plugins, only a task can tell
_RESUME = "then run the same command to continue. No finished solve is lost."

cloudpickle.register_pickle_by_value(remote)


def _portable(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call that Dask can pass on without importing anything of ours: unpickling the bytes makes it."""

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return partial(pickle.loads, cloudpickle.dumps(Call()))


@contextmanager
def connected(address: str) -> Iterator[Callable[[], Sequence[Executor]]]:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(Fault('--scheduler needs Dask. In the Hubplan checkout, run: pip install ".[dask]"')) from None
    patience = _patience()
    with _silenced("distributed.client"):  # it logs a traceback for each fault that gets a message here
        try:
            client = Client(address, timeout=min(_CONNECT_SECONDS, patience), set_as_default=False)
        except (OSError, ValueError) as error:
            message = f"no Dask scheduler answers at {address} ({error}). Start one, or correct the address."
            raise StudyError(Fault(message)) from None
        cluster = _Cluster(client, address, patience)
        try:
            cluster.workers()  # those that are there already are checked before anything else is done
            yield cluster.executors
        finally:
            cluster.close()


def _patience() -> float:
    text = os.environ.get(_WAIT_VARIABLE) or _WAIT_SECONDS
    with suppress(ValueError):
        if 0 < (seconds := float(text)) < math.inf:
            return seconds
    raise StudyError(Fault(f"{_WAIT_VARIABLE} is {text}, but must be a number of seconds above 0."))


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


class _Cluster:
    def __init__(self, client: Any, address: str, patience: float) -> None:
        self._client, self._address, self._patience = client, address, patience
        self._versions = remote.versions()
        self._workers: dict[str, list[Executor]] = {}  # by address, one for each of its threads
        self._paused: set[str] = set()
        self._stalled: dict[str, float] = {}  # since when each is paused with nothing left to finish
        self._looked, self._lock = -math.inf, threading.Lock()
        self._failure: str | None = None

    def close(self) -> None:
        self._failure = "The run has ended."
        with suppress(OSError):
            self._client.close(timeout=2)

    def _fail(self, problem: str, remedy: str) -> HubplanError:
        """The first failure is final, so that the other runs of a sweep do not each wait for it again."""
        self._failure = self._failure or f"{problem} {remedy}, {_RESUME}"
        return HubplanError(self._failure)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        """Around each call to Dask, which has many errors for a scheduler that is gone."""
        if self._failure:
            raise HubplanError(self._failure)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._fail(f"The Dask scheduler at {self._address} no longer answers.", "Restart it") from None
            raise

    def workers(self, fresh: bool = False) -> dict[str, list[Executor]]:
        """Those that the scheduler has now. Each is checked when it is first seen."""
        with self._lock:
            if fresh or self._failure or time.monotonic() > self._looked + _LOOK_SECONDS:
                with self._asking():
                    cluster = self._client.sync(self._client.scheduler.identity, callback_timeout=self._patience)
                states = cluster["workers"]
                known = {address: self._workers[address] for address in states if address in self._workers}
                for address in self._checked([address for address in states if address not in known]):
                    threads = range(states[address]["nthreads"])
                    known[address] = [_RemoteWorker(partial(self._call, address)) for _ in threads]
                self._workers, self._looked = known, time.monotonic()
                self._note_pauses(states)
            return self._workers

    def _note_pauses(self, states: dict[str, Any]) -> None:
        """Dask pauses a worker that is short of memory. It finishes what it has begun, and begins nothing else."""
        paused = {address for address, state in states.items() if state["status"] == "paused"}
        for address in sorted(paused - self._paused):
            print(f"Dask has paused the worker at {address}, which is short of memory.", file=sys.stderr)
        idle = (address for address in paused if not states[address]["metrics"].get("task_counts", {}).get("executing"))
        self._paused, self._stalled = paused, {address: self._stalled.get(address, self._looked) for address in idle}

    def _checked(self, addresses: list[str]) -> list[str]:
        """Those that answer. One on other versions than this process ends the run."""
        python = platform.python_version()
        for address, theirs in self._ask_each(addresses, platform.python_version).items():
            if theirs.split(".")[:2] != python.split(".")[:2]:
                raise self._unfit(address, f"has Python {theirs}, but this process has {python}")
        answers = self._ask_each(addresses, _portable(remote.versions))
        for address, theirs in answers.items():
            faults = [f"lacks {name}" for name in _NEEDED if name not in theirs]
            faults += [
                f"has {name} {theirs[name]} in place of {ours}"
                for name, ours in self._versions.items()
                if theirs.get(name, ours) != ours
            ]
            if faults:
                raise self._unfit(address, listing(faults))
        return list(answers)

    def _ask_each(self, addresses: list[str], question: Callable[[], Any]) -> dict[str, Any]:
        if not addresses:
            return {}
        with self._asking(), ThreadPoolExecutor(1) as thread:  # `run` takes no timeout of its own
            asked = thread.submit(self._client.run, question, workers=addresses, on_error="ignore")
            try:
                return asked.result(self._patience)
            except TimeoutError:
                error = self._fail(f"A Dask worker does not answer, among {listing(addresses)}.", "Restart it")
                self._client.close(timeout=2)
                raise error from None

    def _unfit(self, address: str, reason: str) -> HubplanError:
        remedy = "Give the workers the same plugins and versions as here and restart them"
        return self._fail(f"The Dask worker at {address} {reason}.", remedy)

    def executors(self) -> list[Executor]:
        return self._unstalled() or self._awaited()

    def _unstalled(self) -> list[Executor]:
        workers = self.workers()
        return [executor for address in workers if address not in self._stalled for executor in workers[address]]

    def _awaited(self) -> list[Executor]:
        waited, scheduler = f"{self._patience:g} s", f"The Dask scheduler at {self._address}"
        lacking = "only paused workers" if self._stalled else "no worker"
        print(f"{scheduler} has {lacking}. Waiting up to {waited}.", file=sys.stderr)
        deadline = time.monotonic() + self._patience
        with self._asking():
            demand = self._client.submit(int, pure=False)  # an adaptive cluster starts workers only for tasks
        while not (executors := self._unstalled()):
            if time.monotonic() > deadline and self._stalled:
                remedy = "Restart them with a higher --memory-limit"
                raise self._fail(f"{scheduler} has had only paused workers for {waited}.", remedy)
            if time.monotonic() > deadline:
                remedy = f"Start one with `dask worker {self._address}` or raise {_WAIT_VARIABLE}"
                raise self._fail(f"{scheduler} has had no worker for {waited}.", remedy)
            time.sleep(_LOOK_SECONDS)
        demand.release()
        return executors

    def _can_work(self, address: str) -> bool:
        """Whether a worker is there, and has not been stalled for long."""
        is_there = address in self.workers()
        return is_there and self._looked - self._stalled.get(address, self._looked) < _PAUSE_SECONDS

    def _call(self, address: str, work: Callable[[], Any]) -> Any:
        """Do some work on one worker, and wait for it."""
        task = _portable(remote.call, cloudpickle.dumps(work), os.getpid())
        with self._asking():
            future = self._client.submit(task, key=f"hubplan-{uuid.uuid4().hex}", workers=[address])
        ending, content = self._answer(address, future)
        value = cloudpickle.loads(content)
        if ending == "unreadable":
            raise self._unfit(address, f"cannot read its task, as when it lacks a plugin ({value})")
        if ending == "failed":
            raise value
        return value

    def _answer(self, address: str, future: Any) -> tuple[str, bytes]:
        """Dask would keep the task for ever, in case its lost or paused worker came back."""
        from distributed import KilledWorker

        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while done.wait(_LOOK_SECONDS) or self._can_work(address):
            if not done.is_set():
                continue
            with self._asking(), suppress(TimeoutError):
                try:
                    return future.result(self._patience)
                except KilledWorker:
                    break
            if address not in self.workers(fresh=True):  # it was lost with its answer
                break
        future.release()
        self.workers(fresh=True)
        raise BrokenExecutor(f"The Dask worker at {address} was lost, or is paused.")


class _RemoteWorker(ThreadPoolExecutor):
    """One thread of a Dask worker. A thread here waits for it."""

    def __init__(self, call: Callable[[Callable[[], Any]], Any]) -> None:
        super().__init__(1)
        self._call = call

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, partial(work, *args, **kwargs))
