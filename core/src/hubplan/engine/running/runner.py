"""Carrying out solves: from the journal where they are done already, else here or on workers."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from hubplan.data.periods import Periods
from hubplan.engine.running.bench import Bench
from hubplan.engine.running.journal import Journal, job_key
from hubplan.engine.running.workers import Job, Workers
from hubplan.engine.solving.cache import ModelCache
from hubplan.engine.solving.instance import Instance
from hubplan.messages.errors import HubplanError
from hubplan.solving import interrupt
from hubplan.solving.plan import Plan
from hubplan.solving.session import Session
from hubplan.study.study import Study


class Runner:
    """`solves` were made here, `reused` were read from the journal, and `evaluations` are the designs asked for."""

    def __init__(self, journal: Path | None = None, workers: Workers | None = None) -> None:
        self._checkpoints = journal and journal.with_name(".hubplan-checkpoints")
        session = Session(self._checkpoints, workers.executors if workers else tuple)
        self.journal, self.cache, self._workers = Journal(journal), ModelCache(session), workers
        self.solves = self.reused = self.evaluations = 0

    def drop_checkpoints(self) -> None:
        if self._checkpoints:
            shutil.rmtree(self._checkpoints, ignore_errors=True)

    def bench(self, study: Study, periods: Periods) -> Bench:
        return Bench(study, periods, self)

    def count_evaluations(self, count: int) -> None:
        self.evaluations += count

    def solve(self, jobs: Sequence[Job], finished: Callable[[Plan], None] = lambda _: None) -> list[Plan]:
        """One plan for each job, in order. `finished` sees each as soon as it is there."""
        keys = [job_key(*job) for job in jobs]
        plans: dict[int, Plan] = {}
        unsolved: list[tuple[int, Job]] = []
        for key, (instance, goal) in dict(zip(keys, jobs, strict=True)).items():
            if plan := self.journal.find(key, goal, partial(self.cache.digest, instance)):
                plans[key] = plan
                self.reused += 1
                finished(plan)
            else:
                unsolved.append((key, (instance, goal)))
        new_jobs = [job for _, job in unsolved]
        workers = None if self._workers is None or self._are_led_from_here(new_jobs, self._workers) else self._workers
        answers = workers.solve(new_jobs) if workers else self._here(new_jobs, finished)
        for position, solved_program, plan in answers:
            key, (instance, _) = unsolved[position]
            self.journal.add(key, self._own_program(instance, solved_program), plan)
            plans[key] = plan
            self.solves += 1
            finished(plan)
        for key in keys[len(plans) :]:  # a job that was asked twice counts twice
            finished(plans[key])
        return [plans[key] for key in keys]

    def _are_led_from_here(self, jobs: Sequence[Job], workers: Workers) -> bool:
        """Long programs are solved here, so that the workers can share their blocks and keep their cuts."""
        if not jobs or workers.takes_turns or any(instance is not jobs[0][0] for instance, _ in jobs):
            return False
        if len(jobs) > 1 and jobs[0][1].design is not None:  # many designs share the workers better
            return False
        lp = self.cache.program(jobs[0][0]).lp
        return lp.is_long or lp.has_long_schedule

    def _own_program(self, instance: Instance, solved_program: str | None) -> str:
        program = self.cache.digest(instance)
        if solved_program not in (program, None):
            raise HubplanError(
                "A worker built another model from this study than this process did, so its answer was refused. "
                "Give the workers the same plugins and versions, and restart them."
            )
        return program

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
                plan = self.cache.solve(*job)
                if interrupt.requested.is_set():  # it may have been cut short, so it is shown but not kept
                    finished(plan)
            yield at, None, plan
