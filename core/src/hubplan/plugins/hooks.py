"""The hooks. A plugin is an attrs class of settings that implements the hook of its kind.

An implementation names only the arguments that it needs, so hooks can gain arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

import attrs
import pluggy

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from contextlib import AbstractContextManager
    from pathlib import Path

    import numpy as np
    import pandas as pd

    from hubplan.data.periods import Periods
    from hubplan.data.reading import Reading
    from hubplan.data.scenarios import Scenarios
    from hubplan.messages.errors import Fault, Key
    from hubplan.messages.section import Section
    from hubplan.model.model import Model
    from hubplan.model.program import LinearProgram
    from hubplan.model.units import Units
    from hubplan.results.result import Result
    from hubplan.search.answer import Answer, Operation
    from hubplan.search.problem import Problem
    from hubplan.solving.engine import Engine, Loader
    from hubplan.solving.session import Session
    from hubplan.study.inputs import DataFile
    from hubplan.study.metrics import Metric
    from hubplan.study.study import SolverSettings, Study

hookspec = pluggy.HookspecMarker("hubplan")
hookimpl = pluggy.HookimplMarker("hubplan")

# Each kind of plugin, and the hook that it must implement.
KINDS = {
    "equipment": "build",
    "formulation": "formulate",
    "reducer": "reduce",
    "scenario_generator": "generate",
    "optimizer": "optimize",
    "reporter": "report",
    "reader": "read",
    "solver": "load",
    "command": "execute",
}
# The group of solver plugins that are offered every program, without being named.
SOLVER_METHOD = "solver_method"
# The group of plugins that take part in every run, through whichever hooks they have.
EXTENSION = "extension"


class Hooks(Protocol):
    @hookspec
    def build(self, units: Units[Any], model: Model) -> None:
        """Equipment, as a static method: add all components of this type to the model."""

    @hookspec
    def formulate(self, model: Model) -> None:
        """Formulation: add rules of operation to the model, after the equipment."""

    @hookspec
    def reduce(self, scenarios: Scenarios, study: Study, seed: int) -> Periods:
        """Reducer: stand in for the scenarios with fewer steps."""

    @hookspec
    def generate(self, scenarios: Scenarios, study: Study, seed: int, folder: Path | None) -> Scenarios:
        """Scenario generator: learn from the scenarios and make new ones. `folder` may keep a model."""

    @hookspec
    def optimize(self, problem: Problem, seed: int) -> Answer:
        """Optimizer: find plans."""

    @hookspec
    def report(self, result: Result, folder: Path) -> None:
        """Reporter: write files into the result's folder."""

    @hookspec
    def read(
        self, file: Path | pd.DataFrame, entry: DataFile, columns: Sequence[str], by: Sequence[str], name: str
    ) -> Reading:
        """Reader: those of the `columns` that a file has, in one table for each value of the columns `by`.

        `name` is what messages call the file.
        """

    @hookspec
    def load(self, program: LinearProgram, settings: SolverSettings, inner: Loader, session: Session) -> Engine | None:
        """Solver: load a program. `inner` loads one into the next solver; None leaves this program to that."""

    @hookspec
    def execute(self) -> None:
        """Command: do its work. Its settings are its arguments."""

    @hookspec
    def inspect(self, file: Path, entry: DataFile) -> dict[str, Any]:
        """Reader, optional: how it reads a file, for `hubplan.inspect`."""

    @hookspec
    def lay_year(self, reading: Reading, others: Sequence[Reading]) -> Reading:
        """The default reader: a typical year on the calendar of the other files."""

    @hookspec
    def convert(
        self, study: Study, readings: Sequence[Reading], uses: Sequence[tuple[Key, str, str, float | None]]
    ) -> tuple[Mapping[Key, float], Sequence[Fault]]:
        """The default reader: factors into the study's units, and notes. A use is a key, column, unit and scale."""

    @hookspec
    def read_components(
        self,
        file: Path,
        key_of: Callable[[str, str], tuple[Key, type]],
        buses: Sequence[str],
        faults: list[Fault],
        notes: list[Fault],
    ) -> Iterable[tuple[int, str, dict[str, Any]]]:
        """The default reader: each row's line, name and keys. `key_of` tells what a title means for a type."""

    @hookspec
    def read_designs(self, file: Path | pd.DataFrame, study: Study, ignored: Collection[str]) -> np.ndarray:
        """The default reader: the decided capacities of one design a row. Columns that are `ignored` hold none."""

    @hookspec
    def read_additions(self, file: Path | pd.DataFrame, study: Study, designs: np.ndarray) -> np.ndarray | None:
        """The default reader: what each of those designs adds in each entry, or NaN. None if the file does not say."""

    @hookspec
    def draw(self, result: Result, solution: int) -> Mapping[str, Any]:
        """Reporter, optional: its figures, for `Result.figures`."""

    @hookspec
    def check(self, study: Study) -> Iterable[Fault]:
        """Any kind, optional: the reasons why it cannot work in this study."""

    @hookspec
    def warn(self, study: Study) -> Iterable[Fault]:
        """Any kind, optional: what is allowed in this study, but is likely a slip."""

    @hookspec
    def fit(self, study: Study, scenarios: Scenarios, name: str) -> Any:
        """Equipment or formulation, optional: settings to use instead, having seen all that is planned on."""

    @hookspec
    def adapt(self, periods: Periods) -> Periods | None:
        """Equipment, optional: the periods that this component needs in place of the reducer's."""

    @hookspec
    def delays(self, study: Study) -> Iterable[float]:
        """Equipment, optional: the hours by which its type moves flows in time. Steps are split to keep them exact."""

    @hookspec
    def declare_metrics(self) -> Mapping[str, Metric]:
        """Equipment or formulation, optional: the metrics that it adds."""

    @hookspec
    def revise(self, problem: Problem, answer: Answer, seed: int) -> Answer | None:
        """Extension: an answer to take the place of the optimizer's."""

    @hookspec
    def appraise(self, problem: Problem, result: Result, operations: Sequence[Operation], full: bool) -> Result:
        """Extension: the result, with more in it. `operations` are its plans' on the training data, `full` or not."""

    @hookspec
    def start_workers(
        self, count: int, scheduler: str | None
    ) -> AbstractContextManager[Callable[[], Sequence[Executor]]] | None:
        """Extension: while it is entered, a function that gives one executor for each worker that there is now.

        It waits until there is one. The task of a worker that is lost fails with `BrokenExecutor`.
        """

    @hookspec
    def assess(self, problem: Problem, answer: Answer) -> Mapping[str, Section]:
        """Any method, optional: what it adds to the result once the plans are known."""


def _manager(*plugins: object) -> pluggy.PluginManager:
    manager = pluggy.PluginManager("hubplan")
    manager.add_hookspecs(Hooks)
    for plugin in reversed(plugins):  # pluggy calls the last first
        manager.register(plugin, name=str(getattr(plugin, "__name__", type(plugin))))
    manager.check_pending()
    return manager


@cache
def _implemented(cls: type) -> frozenset[str]:
    return frozenset(caller.name for caller in _manager(cls).get_hookcallers(cls) or ())


def implemented(cls: Any) -> frozenset[str]:
    """The hooks of a class. Raises if one is unknown, or asks for an argument that the core lacks."""
    return _implemented(cls)


def lacking_hook(cls: Any, kind: str) -> str | None:
    """Why a class is no plugin of a kind, if it is none."""
    hook = KINDS.get(kind, "load")
    if not attrs.has(cls):
        return "is no attrs class. Put @attrs.frozen above it"
    if hook in implemented(cls):
        return None
    if hasattr(cls, hook):
        return f"has a method {hook} that is not marked as a hook. Put @hubplan.hookimpl above it"
    return f"lacks the hook {hook}"


def call_all(plugins: Iterable[object], hook: str, **arguments: object) -> None:
    """Call several plugins' hooks in their order, with any that are marked `trylast` at the end."""
    getattr(_manager(*plugins).hook, hook)(**arguments)


def call(plugin: object, hook: str, **arguments: object) -> Any:
    """Call one plugin's hook. Returns None where it has none."""
    if hook not in implemented(type(plugin)):
        return None
    return next(iter(getattr(_manager(plugin).hook, hook)(**arguments)), None)
