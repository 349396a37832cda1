"""Which engine a study's solver gets, and whether that solver can take its settings."""

from collections.abc import Iterator

import highspy
import linopy

from hubplan.errors import Fault, suggest
from hubplan.model.program import LinearProgram
from hubplan.solving.apart import split
from hubplan.solving.engine import Engine, HighsEngine, configure
from hubplan.solving.other_solvers import OPTION_NAMES, LinopyEngine
from hubplan.study.study import SolverSettings


def engine_for(lp: LinearProgram, settings: SolverSettings) -> Engine:
    return split(lp, lambda own: HighsEngine(own, settings)) if settings.name == "highs" else LinopyEngine(lp, settings)


def solver_faults(settings: SolverSettings) -> Iterator[Fault]:
    if settings.name == "highs":
        known = [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]
        for name in configure(highspy.Highs(), settings):
            remedy = f"cannot be {settings.options[name]}. See its values in HiGHS's manual."
            yield Fault(
                remedy if name in known else f"is no option of HiGHS. {suggest(name, known)}",
                ("solver", "options", name),
            )
    elif settings.name not in linopy.available_solvers:
        yield Fault(
            f"{settings.name} is no installed solver. {suggest(settings.name, linopy.available_solvers)}",
            ("solver", "name"),
        )
    elif settings.name not in OPTION_NAMES and settings.time_limit:
        yield Fault(
            f"cannot be passed to {settings.name}. Set its own option under solver.options.", ("solver", "time_limit")
        )
