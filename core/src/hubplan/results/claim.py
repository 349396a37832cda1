"""Holding a folder for one run: which study may write to it, and how it replaces an earlier result."""

import json
import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from hubplan.messages.errors import HubplanError, InfeasibleError, StudyError, listing
from hubplan.results.folder import INPUTS, JOURNAL, RESULT_FILES, publish, result_files
from hubplan.results.own_files import OwnFiles, copies, remove_runs, sweep_runs
from hubplan.results.reports import add_reports
from hubplan.results.result import FORMAT, RESULT, Result
from hubplan.results.swap import Swap, held, is_under_way, refusal, swapping
from hubplan.results.writing import Writers
from hubplan.study.files import component_files
from hubplan.study.structure import unstructure
from hubplan.study.study import Study

_MAY_CHANGE = ("study.optimizer.evaluations", "study.reporters", "stated")
_NEXT = ".hubplan-next"
_EMPTY_JOURNAL_BYTES = 20  # it starts with its format


def fingerprint(study: Study, data_hashes: list[str], **more: str) -> dict[str, Any]:
    """What makes two runs the same. Data and the components' files count by their content, wherever they lie."""
    contents = {path: f"the content {digest}" for path, digest in component_files(study).items()}
    keys = unstructure(evolve(study, data=()), relocate=lambda path: contents.get(path, path))
    stated = unstructure(evolve(study, data=()), defaults=False)
    del keys["data"]
    return json.loads(json.dumps({"format": FORMAT, "study": keys, "stated": stated, "data": data_hashes, **more}))


def _changes(old: Any, new: Any, stated: Any, key: str = "") -> Iterator[str]:
    """`stated` is the part of `new` that is not at its defaults. A default that `old` did not have is no change."""
    if key.startswith(_MAY_CHANGE) or old == new:
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new, stated = (dict(enumerate(values or ())) for values in (old, new, stated))
    if isinstance(old, dict) and isinstance(new, dict):
        stated = stated or {}
        for name in old | stated:
            yield from _changes(old.get(name), new.get(name), stated.get(name), f"{key}.{name}".lstrip("."))
    elif key.startswith("study."):
        yield f"{key.removeprefix('study.')} was {old!s:.40}, now {new!s:.40}"
    else:
        yield f"the content of {key} changed"


@frozen
class Claim:
    """`work` takes the journal and a generator's files. It is the folder itself, unless that holds the result of
    another study, which stays whole until the new one is there.
    """

    folder: Path
    work: Path
    overwrite: bool
    identity: dict[str, Any]  # the study's fingerprint

    @property
    def replaces(self) -> bool:
        return self.work != self.folder

    def store(self, result: Result, study: Study) -> list[str]:
        """Swap in the result and its reports for the earlier ones. Returns what the reporters failed at.

        With `overwrite`, whatever else an earlier run wrote is removed. The result of an interrupted run is dropped
        where the folder holds a better one: the journal has its solves all the same.
        """
        if result.run.interrupted:
            return self._swap_in(result, study, study.reporters) if self._gains_by(result) else []
        try:
            return self._swap_in(result, study, study.reporters)
        except KeyboardInterrupt:
            # Reports can take long, and a result without them is better than none.
            if not is_under_way(self.folder) and self._gains_by(result):
                self._swap_in(result, study, reporters=())
            raise

    def _gains_by(self, result: Result) -> bool:
        """Whether the folder holds no result, or only that of a run that did not come as far."""
        if self.replaces:
            return False
        try:
            earlier = Result.load(self.folder)
        except StudyError:
            return True
        return earlier.run.interrupted and (not result.run.interrupted or _progress(result) >= _progress(earlier))

    def _swap_in(self, result: Result, study: Study, reporters: Sequence[Any] | None) -> list[str]:
        read = [study.path(source.file) for source in study.data if isinstance(source.file, str)]
        runs = sweep_runs(self.folder) if self.overwrite else set()
        with swapping(self.folder) as swap:
            swap.remove(RESULT_FILES)
            for kind in ("reports", "data", "sweep") if self.overwrite else ("reports",):
                OwnFiles(self.folder, kind).remove(swap, keep=read)
            self._add_result(swap, result, study)
            if self.replaces:
                self._add_work(swap, study)
            failures = add_reports(swap, result, reporters)
            swap.commit(last=RESULT)
        remove_runs(runs, keep=[path.parent for path in read])
        return failures

    def _add_result(self, swap: Swap, result: Result, study: Study) -> None:
        tables = [f"study.data{at}.csv" for at, source in enumerate(study.data) if not isinstance(source.file, str)]
        data = OwnFiles(self.folder, "data")
        places = {name: data.place_for(name) for name in tables}
        swap.write({**result_files(self.folder, result, study, places), **_inputs_file(self.identity)})
        data.record(swap, places.values())

    def _add_work(self, swap: Swap, study: Study) -> None:
        """The journal and the generator's files take the place of the earlier study's."""
        made = copies(self.work)
        del made[INPUTS]
        swap.write({JOURNAL: made.pop(JOURNAL)})  # a copy, since Windows cannot move a file that is open
        generator = OwnFiles(self.folder, "generator")
        generator.remove(swap, keep=[study.path(text) for text in _texts(unstructure(study.scenario_generator))])
        generator.add(swap, made)


def _progress(so_far: Result) -> tuple[int, float]:
    """How far an interrupted run came: by its solves, and then by its first objective."""
    first = so_far.objectives[0]
    scores = [-so_far.metrics[first].sign * plan.metrics[first] for plan in so_far.solutions if first in plan.metrics]
    return so_far.run.solves + so_far.run.reused, max(scores, default=-math.inf)


def _inputs_file(identity: dict[str, Any]) -> Writers:
    return {INPUTS: partial(Path.write_text, data=json.dumps(identity), encoding="utf-8")}


def _texts(settings: Any) -> list[str]:
    """Any of a plugin's settings may name a file that it reads."""
    return [value for value in settings.values() if isinstance(value, str)] if isinstance(settings, dict) else []


@contextmanager
def claimed(folder: Path, mine: dict[str, Any], overwrite: bool) -> Iterator[Claim]:
    """Hold a folder for one run. It must be free, or hold this same study, or a result that may be overwritten."""
    with held(folder):
        _refuse_links(folder)
        changes, has_work = _earlier_run(folder, mine)
        if changes and not overwrite:
            reason = f"holds the results of another study: {listing(changes, 8)}. To replace them, add --overwrite."
            raise refusal(folder, reason)
        claim = Claim(folder, folder / _NEXT if changes else folder, overwrite, mine)
        _clear_next(claim)
        if claim.replaces:
            has_work = _has_work(claim.work)
        if not has_work:  # else the earlier fingerprint stays with its result
            publish(claim.work, _inputs_file(mine))
        try:
            yield claim
        except HubplanError as error:
            # Where nothing is worth keeping, leave the folder as it was, or free for the mended study.
            is_final = isinstance(error, StudyError | InfeasibleError)
            if not has_work and (is_final or not _has_plans(claim.work / JOURNAL)):
                for name in (JOURNAL, INPUTS):
                    (claim.work / name).unlink(missing_ok=True)
                with suppress(OSError):
                    (folder / _NEXT).rmdir()
            raise
        if claim.replaces:
            shutil.rmtree(claim.work, ignore_errors=True)


def _clear_next(claim: Claim) -> None:
    """Remove the work that waits to replace the folder's, unless this run or another may still go on with it."""
    waiting = _fingerprint_in(claim.folder / _NEXT)
    is_mine = not _differences(waiting, claim.identity)
    is_abandoned, is_swapped_in = claim.replaces and not is_mine, is_mine and not claim.replaces
    if waiting is None or is_abandoned or is_swapped_in:
        shutil.rmtree(claim.folder / _NEXT, ignore_errors=True)


def _refuse_links(folder: Path) -> None:
    """A folder may come with a study from someone else. What a run writes in place must not lead out of it."""
    hidden = list(folder.glob(".hubplan-*"))
    below = [path for place in hidden if place.is_dir() and not place.is_symlink() for path in place.rglob("*")]
    if links := [path.name for path in (folder / JOURNAL, *hidden, *below) if path.is_symlink()]:
        raise refusal(folder, f"has links in place of {listing(links)}, so the run would write elsewhere.")


def _earlier_run(folder: Path, mine: dict[str, Any]) -> tuple[list[str], bool]:
    """How the study of the work in a folder differs from this one, and whether there is any work.

    Files of our names without a fingerprint are the user's.
    """
    found = [name for name in (*RESULT_FILES, JOURNAL, INPUTS) if (folder / name).exists()]
    theirs = _fingerprint_in(folder)
    if found and not theirs:
        raise refusal(folder, f"holds {listing(found)} of something else, which would be overwritten.")
    return (_differences(theirs, mine), True) if _has_work(folder) else ([], False)


def _fingerprint_in(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        found = json.loads((folder / INPUTS).read_text("utf-8"))
        return found if isinstance(found, dict) and "study" in found else None
    return None


def _differences(theirs: dict[str, Any] | None, mine: dict[str, Any]) -> list[str]:
    return list(_changes(theirs, mine, mine | {"study": mine["stated"]}))


def _has_work(folder: Path) -> bool:
    journal = folder / JOURNAL
    has_solves = journal.exists() and journal.stat().st_size > _EMPTY_JOURNAL_BYTES
    return has_solves or any((folder / name).exists() for name in RESULT_FILES)


def _has_plans(journal: Path) -> bool:
    with suppress(OSError), journal.open("rb") as lines:
        return any(b'"metrics":{"' in line for line in lines)
    return False
