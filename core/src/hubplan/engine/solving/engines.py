"""Which engine a program gets: the study's solver, behind the methods that take over programs of their shape."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from hubplan.engine.solving.highs import HighsEngine
from hubplan.messages.errors import Fault, Key
from hubplan.model.program import LinearProgram
from hubplan.plugins.discovery import PluginError, all_of, load_plugin
from hubplan.plugins.hooks import SOLVER_METHOD, call, in_turn
from hubplan.plugins.specs.running import Ranked
from hubplan.solving.engine import Engine, Loader
from hubplan.solving.session import Session
from hubplan.study.study import SolverSettings, Study


def loader(settings: SolverSettings, session: Session) -> Loader:
    """Each method may pass a program, or parts of it, on to the next. The solver comes last."""
    load: Loader = partial(HighsEngine, settings=SolverSettings())
    for plugin in (load_plugin("solver", settings.name)(), *reversed(_methods(settings))):
        load = partial(_load, plugin, settings, session, load)
    return load


def _load(plugin: Any, settings: SolverSettings, session: Session, inner: Loader, program: LinearProgram) -> Engine:
    return call(plugin, "load", program=program, settings=settings, inner=inner, session=session) or inner(program)


def _methods(settings: SolverSettings) -> list[Any]:
    """Those that the study names, in that order, or else all in the order that they declare."""
    if settings.methods is not None:
        return [load_plugin(SOLVER_METHOD, name)() for name in settings.methods]
    by_rank = sorted(all_of(SOLVER_METHOD), key=lambda method: method.rank if isinstance(method, Ranked) else 0)
    return in_turn(by_rank, "load")


def solver_faults(study: Study) -> Iterator[Fault]:
    named: list[tuple[str, str, Key]] = [("solver", study.solver.name, ("name",))]
    named += [(SOLVER_METHOD, name, ("methods", at)) for at, name in enumerate(study.solver.methods or ())]
    for kind, name, key in named:
        try:
            yield from call(load_plugin(kind, name)(), "check", study=study) or ()
        except PluginError as error:
            yield Fault(f"{name} {error}", ("solver", *key))
