"""The conformance checks fail a plugin that does nothing, and pass an honest one that does little on their sample."""

import inspect
import itertools
import sys
import warnings
from types import ModuleType

import numpy as np
import pytest
from attrs import frozen
from hollow_plugins import GUTTED, Levy, Pump

from hubplan import Answer, BusName, Candidates, Scenarios, Series, hookimpl, setting, testing
from hubplan.testing import effects
from hubplan_commands.scaffold import filled
from hubplan_solvers.decomposition import Decomposition
from hubplan_standard import Demand, Generator, Segments, Storage
from hubplan_thermal import WindTurbine

pytestmark = pytest.mark.usefixtures("build_once")


@pytest.fixture
def one_sample(monkeypatch):
    """To fail a plugin takes a model for each sample, which is most of these tests' time."""
    first = effects._samples()[:1]
    monkeypatch.setattr(effects, "_samples", lambda: first)


def run_check(kind, check, plugin, folder):
    checks = getattr(testing, kind)()
    checks.plugin = plugin
    checks.write = lambda series, folder: series.to_csv(folder / "a.csv") or folder / "a.csv"
    method = getattr(checks, f"test_{check}")
    if "tmp_path" in inspect.signature(method).parameters:
        (folder / check).mkdir()
        method(folder / check)
    else:
        method()


def run_checks_against_gutting(kind, plugin, folder):
    for check in dict.fromkeys(case.check for case in GUTTED if case.kind == kind):
        run_check(kind, check, plugin, folder)


@pytest.mark.parametrize("case", GUTTED, ids=lambda case: repr(case.plugin))
def test_a_gutted_plugin_fails_and_is_told_why(case, tmp_path, request):
    if case.plugin not in (Pump("feeding"), Levy("all")):  # these two show that no further sample lets one off
        request.getfixturevalue("one_sample")
    with pytest.raises(AssertionError, match=case.says):
        run_check(case.kind, case.check, case.plugin, tmp_path)


@frozen
class NightLoad:
    """A sink that has no load at any of the first sample's times."""

    bus: BusName = setting("power", doc="Where it draws.")
    load: Series = setting("load", doc="What it draws at 22:00.")

    @staticmethod
    @hookimpl
    def build(units, model):
        model.feed(units, "bus", -units.get("load") * (model.time.calendar["hour"] == 22))


@frozen
class Meter:
    """It feeds nothing, but charges for what others do."""

    bus: BusName = setting("power", doc="What it watches.")
    fee: float = setting(2.0, doc="Per peak flow.")

    @staticmethod
    @hookimpl
    def build(units, model):
        def charge():
            peak = model.variable(units, "peak")
            model.constrain("peak", peak >= model.flows(next(iter(units)).bus).sum("component"))
            model.book("operating_cost", units.get("fee") * peak)

        model.defer(charge)


@frozen
class Rule:
    does: str = setting(doc="What it adds.")
    amount: float = setting(1e6, doc="A fee or a bound.")

    @hookimpl
    def formulate(self, model):
        if self.does == "fee":
            model.book("operating_cost", self.amount + 0 * model.time.hours)
        elif self.does == "stores only":
            if stores := model.units(Storage):
                model.constrain("level", model.recorded("level", stores.names) <= self.amount)
        else:
            mask = model.time.calendar["month"] == 7 if self.does == "july" else None
            model.constrain("cap", model.flows("here").sum("component") <= self.amount, mask)


@frozen
class Pick:
    by: str = setting(doc="How it picks its days.")

    @hookimpl
    def reduce(self, scenarios):
        days = Candidates(scenarios)
        peak = int(days.values[:, :, 0].max(axis=1).argmax())
        picks = {"peak": [peak], "date": [1, 3], "month": list(range(0, len(days), 30))}[self.by]
        return days.represent(picks, [at % len(picks) for at in range(len(days))])


@frozen
class WholeYears:
    by: str = setting(doc="How it takes them.")
    count: int = setting(2, doc="How many.")

    @hookimpl
    def generate(self, scenarios, seed):
        frames = sorted(scenarios.frames.values(), key=lambda frame: frame["load"].sum())
        made = {
            "lot": [frames[at] for at in np.random.default_rng(seed).integers(2, size=self.count)],
            "load": frames[-self.count :],
            "shift": [frames[0].iloc[np.roll(range(len(frames[0])), 4 * at + 4)] for at in range(self.count)],
        }[self.by]
        return Scenarios({str(at): frame for at, frame in enumerate(made)}, scenarios.step_hours)


@frozen
class Plain:
    method: str = setting(doc="How it searches.")
    evaluations: int = setting(30, doc="The budget.")

    @hookimpl
    def optimize(self, problem, seed):
        def tried(points):
            return problem.evaluate(problem.space.designs(np.array(points, float).clip(0, 1)))

        if self.method == "greedy":
            point = np.zeros(2)
            while True:
                steps = point + 0.34 * np.array([[0, 0], [1, 0], [0, 1]])
                plans = tried(steps)
                if (best := np.argmin([plan.metrics["cost"] for plan in plans])) == 0:
                    return Answer(plans[:1])
                point = steps[best]
        points = {
            "random": np.random.default_rng(seed).random((self.evaluations, 2)),
            "grid": list(itertools.product([0, 1], repeat=2)),
            "rule of thumb": [[problem.scenarios.pooled()["load"].mean() / 10] * 2],
        }[self.method]
        return Answer(problem.best(tried(points)))


@frozen
class Warnings:
    @hookimpl
    def report(self, result, folder):
        (folder / "warnings.txt").write_text("\n".join(result.warnings))


@frozen
class OneStage:
    @hookimpl
    def report(self, result, folder):
        (folder / "sizes.txt").write_text(", ".join(f"{size:.1f}" for size in result.solutions[0].capacities.values()))


HONEST = {
    "EquipmentChecks": [
        Demand(bus="a", profile=2.0),
        Generator(bus="a", capacity=1.0, marginal_cost=1e4),  # too dear to run
        WindTurbine(bus="a", capacity=1.0, wind_speed="share"),  # becalmed
        NightLoad(),
        Meter(),
    ],
    "FormulationChecks": [Rule("fee"), Rule("slack"), Rule("july")],
    "ReducerChecks": [Pick("peak"), Pick("date"), Pick("month"), Segments(steps=2000)],
    "ScenarioGeneratorChecks": [WholeYears("lot"), WholeYears("load", count=1), WholeYears("shift")],
    "OptimizerChecks": [Plain("random", 1), Plain("random", 3), Plain("grid"), Plain("greedy"), Plain("rule of thumb")],
    "ReporterChecks": [Warnings()],
}


@pytest.mark.parametrize(
    ("kind", "plugin"),
    [pytest.param(kind, plugin, id=repr(plugin)[:40]) for kind, plugins in HONEST.items() for plugin in plugins],
)
def test_an_honest_plugin_passes(kind, plugin, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*prove little")
        run_checks_against_gutting(kind, plugin, tmp_path)


@pytest.mark.parametrize(
    ("kind", "plugin"), [("FormulationChecks", Rule("stores only")), ("SolverChecks", Decomposition())]
)
def test_a_plugin_for_other_studies_passes_with_a_warning(kind, plugin, tmp_path, one_sample):
    with pytest.warns(UserWarning, match="these checks prove little"):
        run_checks_against_gutting(kind, plugin, tmp_path)


def test_a_reporter_that_cannot_take_stages_passes_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="fails on a result with stages"):
        run_checks_against_gutting("ReporterChecks", OneStage(), tmp_path)


@pytest.mark.parametrize("kind", ["equipment", "formulation", "reducer", "scenario_generator", "optimizer", "reporter"])
def test_a_scaffold_passes(kind, tmp_path, monkeypatch):
    """The tests of the command try the other kinds."""
    monkeypatch.setitem(sys.modules, "hubplan_my", module := ModuleType("hubplan_my"))
    exec(filled(kind, "my", kind), vars(module))
    exec(filled("test", "my", kind), tests := {})
    checks = tests["TestConformance"]
    run_checks_against_gutting(checks.__base__.__name__, checks.plugin, tmp_path)
