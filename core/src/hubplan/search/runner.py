"""Carrying out solves: from the journal where they are done already, else here or on workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from hubplan.errors import HubplanError
from hubplan.search.journal import Journal, job_key
from hubplan.search.workers import Job, Workers
from hubplan.solving import interrupt
from hubplan.solving.plan import Plan
from hubplan.solving.workshop import Workshop


class Runner:
    def __init__(self, journal: Path | None = None, workers: Workers | None = None) -> None:
        self.journal, self.workshop, self._workers = Journal(journal), Workshop(), workers
        self.solves = self.reused = self.evaluations = 0
        self.searching = True
        self.advance: Callable[[], None] = lambda: None  # the progress of the search

    def solve(self, jobs: Sequence[Job], finished: Callable[[Plan], None]) -> list[Plan]:
        """One plan for each job, in order. `finished` sees each as soon as it is there."""
        keys = [job_key(*job) for job in jobs]
        plans: dict[int, Plan] = {}
        new: dict[int, Job] = {}
        for key, job in zip(keys, jobs, strict=True):
            if key not in plans and (plan := self.journal.find(key, job[1], partial(self.workshop.digest, job[0]))):
                plans[key] = plan
                self.reused += 1
                finished(plan)
            elif key not in plans:
                new[key] = job
        order = list(new)
        for at, program, plan in (
            self._workers.solve(list(new.values())) if self._workers else self._here(list(new.values()), finished)
        ):
            own = self.workshop.digest(new[order[at]][0])
            if program not in (own, None):
                raise HubplanError(
                    "A worker built another model from this study than this process did, so its answer was refused. "
                    "Give the workers the same plugins and versions, and restart them."
                )
            self.journal.add(order[at], own, plan)
            plans[order[at]] = plan
            self.solves += 1
            finished(plan)
        for key in keys[len(plans) :]:  # a job that was asked twice counts twice
            finished(plans[key])
        return [plans[key] for key in keys]

    def notes(self) -> Iterator[str]:
        """What the journal held, but could not give."""
        if self.journal.outdated:
            yield (
                f"{self.journal.outdated} solves in the journal were of another model, since a plugin or Hubplan has "
                "changed. They were solved again."
            )
        if self.journal.unverifiable and self.solves:
            yield (
                f"{self.journal.unverifiable} solves in the journal come from an earlier Hubplan, which did not record "
                "their model. They cannot be verified, and were solved again."
            )

    def _here(self, jobs: Sequence[Job], finished: Callable[[Plan], None]) -> Iterator[tuple[int, None, Plan]]:
        for at, job in enumerate(jobs):
            with interrupt.deferred():
                plan = self.workshop.solve(*job)
                if interrupt.requested.is_set():  # it may have been cut short, so it is shown but not kept
                    finished(plan)
            yield at, None, plan
