"""Our plugins keep the rules of their kinds, and each check fails on a plugin that breaks its rule.

Plugins that are slow to try have their conformance tests in their own packages.
"""

import random
from typing import Any

import numpy as np
import pandas as pd
import pytest
from attrs import evolve, frozen
from hollow_plugins import GUTTED

from hubplan import Answer, BusName, Candidates, Goal, Periods, Reading, Scenarios, Table, hookimpl, setting, testing
from hubplan_ambo import NEHVI, ParEGO
from hubplan_benders import Benders
from hubplan_bgan import BGAN, GAN, Bootstrap, Copula
from hubplan_bo_aggregation import TunedAggregation
from hubplan_chance import Chance, Risk
from hubplan_e2b import E1, E2A
from hubplan_evolutionary import GA, NSGA2, Sobol
from hubplan_seagull import Seagull
from hubplan_standard import (
    Commitment,
    Converter,
    Demand,
    EconomicDispatch,
    Exact,
    Generator,
    KMedoids,
    Line,
    Market,
    Segments,
    Storage,
    UnitCommitment,
)
from hubplan_thermal import (
    CCHP,
    PV,
    ElectricChiller,
    ExtractionCHP,
    HeatNetwork,
    HeatPump,
    StorageHeater,
    Tank,
    WasteHeatBoiler,
    WeatherDemand,
)

pytestmark = pytest.mark.usefixtures("build_once")

TWO = {"objectives": ("cost", "co2")}
ONE_TO_ONE = {"input": "a", "bus": "b", "capacity": 5.0}
UNIT = Generator(bus="here", capacity=5.0, min_load=0.3, ramp_up=0.05, marginal_cost=30.0)
LOADED = {
    "town": Demand(bus="here", profile="load"),
    "grid": Market(bus="here", buy_price="price", buy_limit=40.0, sell_price=0.0),
}
OURS = [
    *((testing.EquipmentChecks, plugin, {}) for plugin in [
        Demand(bus="a", profile="load", unserved_cost=2.0),
        Market(bus="a", buy_price=2.0, buy_limit="share"),
        Generator(bus="a", capacity=5.0, availability="share", quadratic_cost=0.1),
        Converter(input="a", outputs={"b": 0.5, "c": "share"}, capacity=5.0),
        Storage(bus="a", capacity=0.5, hours=2.0, charge_efficiency=0.9),
        Line(source="a", to="b", capacity=5.0),
        CCHP(input="a", power_bus="b", heat_bus="c", cooling_bus="d", capacity=5.0, absorption=2.0),
        ElectricChiller(cop=4.0, **ONE_TO_ONE),
        ExtractionCHP(input="a", power_bus="b", heat_bus="c", capacity=5.0, power_to_heat=0.5),
        HeatNetwork(source="a", to="b", limit=5.0, loss=0.1, inertia=3.0, delay_hours=2.0),
        HeatPump(temperature="load", **ONE_TO_ONE),
        PV(bus="a", capacity=5.0, irradiance="price"),
        StorageHeater(hours=2.0, **ONE_TO_ONE),
        Tank(bus="a", capacity=0.5, pump_bus="b", pump_power=0.001),
        WasteHeatBoiler(**ONE_TO_ONE),
        WeatherDemand(bus="a", temperature="load", heating=1.0),
    ]),
    (testing.FormulationChecks, EconomicDispatch(), {"keys": {"components": LOADED | {"unit": UNIT}}}),
    (testing.FormulationChecks, UnitCommitment(), {"keys": {"components": LOADED | {"unit": evolve(UNIT, commitment=Commitment(start_cost=9.0, min_up_hours=12.0))}}}),
    (testing.FormulationChecks, Chance(), {"keys": {"components": LOADED}}),
    (testing.FormulationChecks, Risk(), {}),
    (testing.ReducerChecks, KMedoids(periods=3, period_hours=30.0), {}),
    (testing.ReducerChecks, Segments(steps=9), {}),
    *((testing.ScenarioGeneratorChecks, plugin, {}) for plugin in [BGAN(steps=2), GAN(steps=2), Bootstrap(), Copula()]),
    *((testing.OptimizerChecks, plugin, {}) for plugin in [Exact(), Benders(), GA(evaluations=60), Seagull(evaluations=60)]),
    *((testing.OptimizerChecks, plugin, TWO) for plugin in [E1(cells=2), E2A(resolution=0.5), NSGA2(evaluations=60), Sobol(evaluations=9), NEHVI(evaluations=7), ParEGO(evaluations=7)]),
    (testing.OptimizerChecks, TunedAggregation(evaluations=2), {"keys": {"reducer": {"type": "kmedoids", "extreme_periods": 1, "extremes": [{"of": ["load"]}]}}}),
]  # fmt: skip
for checks, plugin, more in OURS:
    name = f"Test{type(plugin).__name__}"
    globals()[name] = type(name, (checks,), {"plugin": plugin, **more})


@frozen
class Undescribed:
    size: int = 1


@frozen
class Unplain:
    table: Any = setting(np.float32, doc="No plain value.")


def book_wrongly(flaw, model, amounts):
    time, price = model.time, model.time.series("price")
    rates = {"weight": time.weight, "step": time.hours, "leak": price * price.roll(step=1), "stages": time.stage}
    model.book("operating_cost", 100 * amounts * rates.get(flaw, 1))


@frozen
class BadEquipment:
    flaw: str = setting(doc="The rule that it breaks.")
    bus: BusName = setting("here", doc="Its bus.")

    @staticmethod
    @hookimpl
    def build(units, model):
        first_only = units.get(lambda unit: 1.0) * (np.arange(len(units)) == 0)
        book_wrongly(next(iter(units)).flaw, model, first_only)


@frozen
class BadFormulation:
    flaw: str = setting(doc="The rule that it breaks.")

    @hookimpl
    def formulate(self, model):
        book_wrongly(self.flaw, model, 1.0)


@frozen
class BadData:
    flaw: str = setting(doc="The rule that it breaks.")
    count: int = setting(2, doc="How many.")

    def _spoilt(self, scenarios):
        if self.flaw == "input":
            next(iter(scenarios.frames.values())).iloc[0] = 5.0
        change = {
            "seed": lambda frame: frame.sample(frac=1).set_axis(frame.index),
            "apart": lambda frame: frame.assign(load=frame.load.values[::-1]),
            "range": lambda frame: frame * 2,
            "span": lambda frame: frame[:-4],
        }.get(self.flaw, lambda frame: frame)
        return Scenarios({name: change(frame) for name, frame in scenarios.frames.items()}, scenarios.step_hours)

    @hookimpl
    def generate(self, scenarios):
        return self._spoilt(scenarios)

    @hookimpl
    def reduce(self, scenarios):
        days = Candidates(self._spoilt(scenarios))
        periods = days.represent([0, 1, 2], [0, 1, 2, *[0] * (len(days) - 3)])
        return Periods(periods.periods[::-1], periods.order) if self.flaw == "order" else periods


@frozen
class BadOptimizer:
    flaw: str = setting(doc="The rule that it breaks.")
    evaluations: int = setting(2, doc="The budget.")

    @hookimpl
    def optimize(self, problem):
        plans = problem.evaluate([[0, 0], [random.random() if self.flaw == "seed" else 10, 9], [1, 3]])
        return {
            "design": Answer([problem.minimise(Goal(design=[1, 1]))]),
            "guess": Answer([evolve(plans[0], metrics=plans[0].metrics | {"cost": 1.0})]),
            "claim": Answer(plans[1:2], proved=True),
        }.get(self.flaw, Answer(sorted(plans, key=lambda plan: -plan.metrics["cost"])))


@frozen
class BadReporter:
    file: str = setting(doc="Where it writes.")

    @hookimpl
    def report(self, result, folder):
        (folder / self.file).write_text(result.name)


@frozen
class BadReader:
    flaw: str = setting(doc="The rule that it breaks.")

    @hookimpl
    def read(self, file):
        return Reading(
            file="", titles=[], tables={(): Table("", pd.read_csv(file, index_col=0, parse_dates=True), 1800)}
        )


@frozen
class BadSolver:
    flaw: str = setting(doc="The rule that it breaks.")

    @hookimpl
    def load(self, program, inner):
        engine = inner(program)
        run, duals = engine.run, engine.duals
        spoilt = {
            "relaxes": lambda task: run(task._replace(whole=False)),
            "claims": lambda task: run(task)._replace(bound=15),
            "confuses": lambda task: run(task)._replace(status="infeasible"),
        }
        engine.run, engine.duals = spoilt.get(self.flaw, run), lambda: -duals()
        return engine


@frozen
class BadCommand:
    size: int = 1

    @hookimpl
    def execute(self):
        pass


BROKEN = {
    "it_gives_the_wanted_columns_at_their_times": [BadReader("all columns")],
    "a_missing_or_damaged_file_is_a_fault": [BadReader("raw errors")],
    "it_finds_the_optimum_of_task_after_task": [BadSolver("relaxes")],
    "its_bound_never_passes_the_optimum": [BadSolver("claims")],
    "it_tells_infeasible_from_unbounded": [BadSolver("confuses")],
    "its_duals_prove_the_optimum_if_it_gives_any": [BadSolver("duals")],
    "every_argument_is_in_its_help": [BadCommand()],
    "it_says_what_it_did_or_why_not": [BadCommand()],
    "every_setting_is_described": [Undescribed()],
    "settings_survive_a_study_file_and_a_worker": [Unplain()],
    "weight_scales_what_is_booked_and_nothing_else": [BadEquipment("weight")],
    "halving_the_step_on_flat_data_changes_nothing": [BadEquipment("step")],
    "scenarios_do_not_leak_into_each_other": [BadEquipment("leak")],
    "equal_stages_add_up": [BadEquipment("stages")],
    "all_components_are_built": [BadEquipment("first only")],
    "the_same_seed_gives_the_same": [BadData("seed"), BadOptimizer("seed")],
    "the_input_is_left_as_it_is": [BadData("input")],
    "series_stay_together": [BadData("apart")],
    "values_stay_within_what_was_seen": [BadData("range")],
    "weights_sum_to_the_year": [BadData("span")],
    "the_real_order_agrees_with_the_weights": [BadData("order")],
    "each_scenario_has_the_span_and_step_of_the_data": [BadData("span")],
    "it_makes_as_many_as_asked": [BadData("count", 3)],
    "designs_are_allowed": [BadOptimizer("design")],
    "metrics_are_simulated": [BadOptimizer("guess")],
    "plans_are_sorted_and_none_is_dominated": [BadOptimizer("order")],
    "optimal_is_claimed_only_when_it_is_true": [BadOptimizer("claim")],
    "the_budget_is_kept": [BadOptimizer("budget")],
    "it_writes_into_the_folder_and_nowhere_else": [BadReporter("../outside.txt")],
    "the_result_is_left_as_it_is": [BadReporter("solutions.csv")],
    "names_stay_text": [BadReporter("page.html")],
}
CHECKS = [
    (kind, name[5:]) for kind in testing.__all__ for name in dir(getattr(testing, kind)) if name.startswith("test_")
]
# test_hollow_plugins.py breaks the others.
CHECKS = [pair for pair in CHECKS if pair[1] in BROKEN or pair not in [(case.kind, case.check) for case in GUTTED]]


@pytest.mark.parametrize(("kind", "check"), CHECKS)
def test_each_check_fails_on_a_plugin_that_breaks_its_rule(kind, check, tmp_path):
    checks = getattr(testing, kind)()
    checks.plugin = BROKEN[check][-1 if kind == "OptimizerChecks" else 0]
    if kind == "FormulationChecks" and isinstance(checks.plugin, BadEquipment):
        checks.plugin = BadFormulation(checks.plugin.flaw)
    checks.write = lambda series, folder: series.to_csv(folder / "a.csv") or folder / "a.csv"
    with pytest.raises(AssertionError):
        getattr(checks, f"test_{check}")(
            *[tmp_path] * (kind in ("ReporterChecks", "ReaderChecks") and "setting" not in check)
        )
