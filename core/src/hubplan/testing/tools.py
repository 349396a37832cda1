"""Checks for readers, solvers and commands."""

import contextlib
import dis
import inspect
import io
import tempfile
import warnings
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import typer
from typer.testing import CliRunner

from hubplan.cli.arguments import as_function
from hubplan.jobs.trials import highs, is_proved, loaded_by
from hubplan.messages.errors import HubplanError, StudyError
from hubplan.model.program import LinearProgram
from hubplan.plugins.hooks import call, method_name
from hubplan.solving.engine import Bounds, Engine, Task
from hubplan.solving.session import Session
from hubplan.study.declaring import description_of
from hubplan.study.fields import settings_of
from hubplan.study.inputs import DataFile
from hubplan.study.study import SolverSettings
from hubplan.testing.sample import Checks, Watched, close, series


class ReaderChecks(Checks):
    """`write` stores a DataFrame of series in the reader's format."""

    def write(self, series: pd.DataFrame, folder: Path) -> Path:
        raise NotImplementedError("Give the test class a method write(series, folder), which returns the file.")

    def _read(self, file: Path, *columns: str) -> Any:
        entry = DataFile(file=str(file))
        reading = call(self.plugin, "read", file=file, entry=entry, columns=columns, by=(), name=str(file))
        assert reading is not None, "`read` gives nothing. Mark it with @hookimpl, and return a Reading."
        return reading

    def test_it_gives_the_wanted_columns_at_their_times(self, tmp_path: Path) -> None:
        for seed, wanted in enumerate([["price", "load"], ["load"]]):
            written, folder = series(days=2, step_hours=0.5, seed=seed), tmp_path / str(seed)
            folder.mkdir()
            reading = self._read(self.write(written, folder), *wanted, "absent")
            assert () in reading.tables, "It gives no table. Put the file's series into `tables`, under the key ()."
            table = reading.tables[()]
            assert sorted(table.frame) == sorted(wanted), "Give just those of the wanted `columns` that the file has."
            assert table.step == 1800, "The step is in seconds."
            assert len(table.frame) == len(written), f"It gives {len(table.frame)} of {len(written)} rows. Read all."
            assert (table.times.tz_localize(None) == written.index).all(), "A time marks the start of its step."
            close(table.frame[wanted], written[wanted], "Values must come back as written.")

    def test_a_missing_or_damaged_file_is_a_fault(self, tmp_path: Path) -> None:
        file = self.write(series(), tmp_path)
        file.write_bytes(np.random.default_rng(0).bytes(2000))
        for bad in (file, tmp_path / f"missing{file.suffix}"):
            try:
                faults = self._read(bad, "load").faults
            except StudyError as error:
                faults = error.faults
            except Exception as error:
                raise AssertionError(f"Raise a StudyError that names the file, not {error!r}.") from error
            assert faults, "What cannot be read needs a fault."


def _market_split() -> LinearProgram:
    """Choose among 60 items so that 7 sums are met exactly. The other columns are what each is missed by.

    One choice misses nothing, but branching takes hours to find it.
    """
    rng, sums, items = np.random.default_rng(0), 7, 60
    weights = rng.integers(1, 100, (sums, items))
    wanted, is_item = weights @ rng.integers(0, 2, items) * 1.0, np.arange(items + 2 * sums) < items
    return LinearProgram(
        matrix=sp.csr_array(np.hstack([weights, np.eye(sums), -np.eye(sums)])),
        row_lower=wanted,
        row_upper=wanted,
        lower=np.zeros(len(is_item)),
        upper=np.where(is_item, 1, np.inf),
        integer=is_item,
    )


class SolverChecks(Checks):
    """`name` is what a study calls the solver.

    The program is: minimise 7 + 3 x + 2 y, with 2 x + y >= 4.5, x - y = -1.5 + z, and y whole. z is from 0 to 9.
    """

    name = "highs"

    def _load(self, lp: LinearProgram, settings: SolverSettings) -> Engine:
        return loaded_by(self.plugin, lp, settings)

    def _engine(self, gap: float = 0) -> tuple[Engine, Task]:
        lp = LinearProgram(
            matrix=sp.csr_array([[2.0, 1, 0], [1, -1, -1]]),
            row_lower=np.array([4.5, -1.5]),
            row_upper=np.array([np.inf, -1.5]),
            lower=np.zeros(3),
            upper=np.array([2, np.inf, 9]),
            integer=np.array([False, True, False]),
        )
        self._program = lp
        return self._load(lp, SolverSettings(name=self.name, mip_gap=gap)), Task(
            np.array([3.0, 2, 0]), 7, Bounds.of(lp)
        )

    def test_it_takes_the_program_or_has_a_reason_not_to(self) -> None:
        self._engine()
        settings = SolverSettings(name=self.name)
        if not self._passes_on(self._program, settings):
            return
        program, watched_settings = Watched(self._program), Watched(settings)
        self._passes_on(program, watched_settings)
        assert program.asked or watched_settings.asked, (
            "`load` leaves every program to the next solver, without a look at it. Return an Engine of your own."
        )
        warnings.warn("`load` leaves the sample to HiGHS, so these checks prove little. Is `name` right?", stacklevel=1)

    def _passes_on(self, program: Any, settings: Any) -> bool:
        """Whether `load` gives nothing, or only the next solver's engine for the same program."""
        load_highs = highs(SolverSettings())
        engine = load_highs(self._program)
        members = set(vars(engine))

        def inner(part: LinearProgram) -> Engine:
            return engine if part is program else load_highs(part)

        loaded = call(self.plugin, "load", program=program, settings=settings, inner=inner, session=Session())
        return loaded is None or (loaded is engine and set(vars(engine)) == members)

    def test_it_finds_the_optimum_of_task_after_task(self) -> None:
        engine, task = self._engine()
        for whole, expected in ((False, [2, 0.5, 3]), (True, [1.75, 1, 2.25]), (False, [2, 0.5, 3])):
            run = engine.run(task._replace(whole=whole))
            assert run.status == "optimal", f"It says {run.status}, but this program has an optimum. Solve the task."
            close(run.values, expected, "Solve for the task's costs, with whole numbers if `whole` and only then.")
            close(run.objective, task.value(np.array(expected)), "The objective includes the offset.")

    def test_its_bound_never_passes_the_optimum(self) -> None:
        engine, task = self._engine(gap=0.5)
        assert engine.run(task._replace(whole=True)).bound <= 14.25 + 1e-6, "Claim only a bound that is proved."
        self._check_runs_that_time_stops()

    def _check_runs_that_time_stops(self) -> None:
        lp = _market_split()
        engine = self._load(lp, SolverSettings(name=self.name, time_limit=0.2))
        task = Task(1.0 * ~lp.integer, 7, Bounds.of(lp), whole=True)
        without_misses = task._replace(bounds=task.bounds.fixing(~lp.integer, lp.lower))
        for hard in (task, without_misses):  # plans are easy to find in the first, and not in the second
            run = engine.run(hard)
            assert run.status in ("stopped", "optimal"), "Time running out proves nothing. Say stopped."
            assert run.bound <= 7 + 1e-6, "At the time limit, the best objective so far is no bound."
            if run.status == "optimal":
                close(run.objective, 7, "A run that time stopped is not optimal.")
            if run.values is not None:
                close(lp.matrix @ run.values, lp.row_lower, "Give values only if they are feasible.")
                close(run.values[lp.integer], run.values[lp.integer].round(), "A relaxation is no plan.")
        assert engine.run(task._replace(whole=False)).status == "optimal", "Each run gets the whole time limit."

    def test_it_tells_infeasible_from_unbounded(self) -> None:
        engine, task = self._engine()
        capped = task.bounds._replace(upper=np.array([1.0, 1, 9]))
        assert engine.run(task._replace(bounds=capped)).status == "infeasible", "A task's bounds replace the program's."
        free = task.bounds._replace(upper=np.full(3, np.inf))
        assert engine.run(Task(-task.costs, 0, free)).status == "unbounded", "Say unbounded where it is."
        status = engine.run(Task(-task.costs, 0, free, whole=True)).status
        assert status in ("unbounded", "stopped"), "Where presolve cannot tell which it is, do not say infeasible."
        # With x at 2, these rows hold y between 0.25 and 0.75.
        narrow = Bounds(np.array([2.0, 0, 0]), task.bounds.upper, np.array([4.25, -1.5]), np.array([4.75, -1.5]))
        close(engine.run(Task(-task.costs, 0, narrow)).objective, -7.5, "A row may have two bounds.")
        assert engine.run(Task(task.costs, 0, narrow, whole=True)).status == "infeasible", "No whole number fits."

    def test_its_duals_prove_the_optimum_if_it_gives_any(self) -> None:
        engine, task = self._engine()
        run, duals = engine.run(task), engine.duals()
        holds = duals is None or is_proved(self._program, task, run, duals)
        assert holds, "A dual is what raising the row's bound adds to the objective. Give None where unsure."


class CommandChecks:
    """`plugin` is the command, with arguments that work in an empty folder."""

    plugin: Any

    def test_every_argument_is_in_its_help(self) -> None:
        app = typer.Typer()
        app.command()(as_function(type(self.plugin)))
        assert CliRunner().invoke(app, ["--help"]).exit_code == 0, (
            "Arguments are text, paths, numbers, flags or tuples."
        )
        lacking = [found.name for found in settings_of(type(self.plugin)) if not found.spec.doc]
        assert description_of(type(self.plugin)) and not lacking, f"Give the class a docstring, and {lacking} a doc."

    def test_it_uses_its_arguments(self) -> None:
        # In an empty folder a command may rightly end before it needs them, so it is the code that is looked at.
        code = inspect.unwrap(getattr(type(self.plugin), method_name(self.plugin, "execute"))).__code__
        names = [found.name for found in settings_of(type(self.plugin))]
        assert not names or _uses_self(code), f"`execute` never reads its arguments {names}. Act on them, or drop them."

    def test_it_says_what_it_did_or_why_not(self) -> None:
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()) as printed,
        ):
            try:
                call(self.plugin, "execute")
            except HubplanError as error:
                print(error)
            except Exception as error:
                raise AssertionError(f"A user's mistake is a StudyError, not {error!r}.") from error
        assert printed.getvalue().strip(), "A command that is silent looks broken. Print what it did."


def _uses_self(method: CodeType) -> bool:
    # From Python 3.13 on, one instruction may name two variables.
    operands = [step.argval for step in dis.get_instructions(method)]
    named = [name for operand in operands for name in (operand if isinstance(operand, tuple) else [operand])]
    return any(name in named for name in ("super", *method.co_varnames[:1]))
