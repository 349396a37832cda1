"""Carrying out the runs. Each is an ordinary `hubplan.run` into a folder of its own."""

import json
import re
import shutil
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

import hubplan
from hubplan import HubplanError, InfeasibleError, Result
from hubplan_compare.pipelines import Pipeline
from hubplan_workers import Workers

_RECORD = "compared.json"


@frozen(eq=False)
class Entry:
    """One run to make. `budget` is None for an optimizer without one."""

    pipeline: Pipeline
    seed: int
    budget: int | None

    @property
    def folder(self) -> Path:
        """Below the comparison's. Other settings, data or code get another, so that no stale run is ever read."""
        name = re.sub(r"[^a-z0-9]+", "-", self.pipeline.name.lower())[:30].strip("-") or "pipeline"
        run = f"seed-{self.seed}" if self.budget is None else f"seed-{self.seed}-budget-{self.budget}"
        return Path("runs", f"{name}-{self.pipeline.fingerprint}", run)


@frozen(eq=False)
class Outcome:
    """Without a `result`, `status` and `cause` say why there is none."""

    entry: Entry
    status: str
    cause: str = ""
    seconds: float | None = None
    cpu_seconds: float | None = None
    result: Result | None = None


def run_all(entries: Sequence[Entry], out: Path, workers: int, scheduler: str | None, progress: bool) -> list[Outcome]:
    """One outcome for each entry. Those that the folder has are not run again."""
    outcomes = {entry: _unloaded(entry) if entry.pipeline.study is None else _stored(entry, out) for entry in entries}
    waiting = list({entry.folder: entry for entry in entries if outcomes[entry] is None}.values())
    if scheduler and waiting:
        with Workers().start_workers(1, scheduler):  # one that does not answer is no fault of a pipeline
            pass
    if workers > 1 and len(waiting) > 1 and not scheduler:
        finished = _on_workers(waiting, out, min(workers, len(waiting)))
    else:
        finished = ((entry, _run(entry, out, scheduler)) for entry in waiting)

    failures: dict[Path, str] = {}
    console = Console(stderr=True, quiet=not progress, markup=False, emoji=False, highlight=False, soft_wrap=True)
    columns = (SpinnerColumn(), "Racing", MofNCompleteColumn(), TimeElapsedColumn())
    if kept := sum(outcomes[entry] is not None for entry in entries if entry.pipeline.study):
        console.print(f"{kept} of the runs are in {out} already.")
    with Progress(*columns, console=console, transient=True, disable=not (progress and console.is_terminal)) as bar:
        for done, (entry, failure) in enumerate(bar.track(finished, len(waiting)), start=1):
            failures[entry.folder] = failure
            ending = f"failed: {failure}" if failure else "done"
            console.print(f"Run {done} of {len(waiting)}: {entry.pipeline.name}, seed {entry.seed}, {ending}")
    return [
        outcome or _stored(entry, out) or Outcome(entry, "failed", failures[entry.folder])
        for entry, outcome in outcomes.items()
    ]


def _unloaded(entry: Entry) -> Outcome:
    return Outcome(entry, "failed", " ".join(map(str, entry.pipeline.faults)))


def _stored(entry: Entry, out: Path) -> Outcome | None:
    with suppress(OSError, ValueError, TypeError, KeyError, HubplanError):  # it is then run again
        record = json.loads((out / entry.folder / _RECORD).read_text("utf-8"))
        result = None if record["cause"] else Result.load(out / entry.folder)
        return Outcome(entry, result=result, **record)
    return None


def _run(entry: Entry, out: Path, scheduler: str | None = None) -> str:
    """Returns why it failed, if it did. A failure is not stored, since its cause may pass.

    The run starts in an empty folder and takes its place only when whole. With the journal of a run that was cut
    short, it would count too few solves and too little time.
    """
    study = entry.pipeline.study
    assert study is not None
    folder = out / entry.folder
    draft = folder.with_name(f".{folder.name}.part")
    overrides: dict[str, object] = {"seed": entry.seed}
    if entry.budget != entry.pipeline.budget:
        overrides["optimizer"] = evolve(study.optimizer, evaluations=entry.budget)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    began, cpu_began = time.monotonic(), time.process_time()
    record: dict[str, str | float]
    try:
        result = hubplan.run(study, draft, overrides=overrides, scheduler=scheduler)
        record = {"status": result.status, "cause": "", "seconds": result.run.seconds}
    except InfeasibleError as error:
        record = {"status": "infeasible", "cause": _one_line(error), "seconds": round(time.monotonic() - began, 3)}
    except HubplanError as error:
        return _one_line(error)
    except Exception as error:  # a method that is being written may raise anything, and the others must still run
        return f"{type(error).__name__}: {_one_line(error)}"
    record["cpu_seconds"] = round(time.process_time() - cpu_began, 3)
    (draft / _RECORD).write_text(json.dumps(record), "utf-8")
    folder.mkdir(exist_ok=True)
    for file in sorted(draft.iterdir(), key=lambda file: file.name == _RECORD):  # the record says that all is there
        file.replace(folder / file.name)
    draft.rmdir()
    return ""


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def _on_workers(entries: Sequence[Entry], out: Path, count: int) -> Iterator[tuple[Entry, str]]:
    """Each worker makes whole runs, so that no run's time includes waiting for another's."""
    waiting, running = deque(entries), dict[Future[str], tuple[Entry, Executor]]()
    with Workers().start_workers(count, None) as executors:
        idle = list(executors())
        while waiting or running:
            while waiting and idle:
                entry, worker = waiting.popleft(), idle.pop()
                running[worker.submit(_run, entry, out.absolute())] = entry, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                entry, worker = running.pop(future)
                idle.append(worker)
                try:
                    yield entry, future.result()
                except BrokenExecutor:
                    yield entry, "Its worker died, perhaps out of memory. Use fewer workers."
