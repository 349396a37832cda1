import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from attrs import frozen
from browser import opened
from pytest import approx
from systems import components, frame, hubplan_command, study, trade_off, write

import hubplan
from hubplan import Answer, hookimpl, testing
from hubplan.plugins import local
from hubplan_compare import compare
from hubplan_compare.command import Compare

pytestmark = pytest.mark.usefixtures("build_once")

# Each unit of sun costs 3 and saves up to 2 of energy at 1 each, and as much CO2. Beyond 4, it saves nothing.
TOWN = """
town: {type: demand, bus: power, profile: 4}
grid: {type: market, bus: power, buy_price: 1, emissions: 1}
sun: {type: generator, bus: power, renewable: true, capacity: {max: 10, fixed_cost: 3}}"""


class TestCommand(testing.CommandChecks):
    plugin = Compare(study=Path("study.yaml"), out=Path("out"), pipelines=Path("pipelines.yaml"))


@frozen
class Given:
    sizes: tuple[float, ...]

    @hookimpl
    def optimize(self, problem):
        return Answer(problem.evaluate([[size] for size in self.sizes]))


@frozen
class Guess:
    evaluations: int = 3

    @hookimpl
    def optimize(self, problem, seed):
        points = np.random.default_rng(seed).random((self.evaluations, len(problem.space)))
        return Answer(problem.best(problem.evaluate(problem.space.designs(points))))


@frozen
class Broken:
    @hookimpl
    def optimize(self):
        raise ZeroDivisionError("a slip")


def given(*sizes):
    return {"optimizer": Given(sizes)}


def years(**loads):
    """Four days in steps of 12 hours for each year."""
    sun = [0.9, 0.1, 0.5, 0, 0.2, 0.1, 0.7, 0.3]
    return pd.concat(frame(12, load=load, sun=sun).assign(weather=year) for year, load in loads.items())


def test_each_row_has_the_figures_of_its_pipeline_run_alone():
    parts = components(TOWN)
    parts["town"]["profile"], parts["sun"]["availability"], parts["sun"]["capacity"]["fixed_cost"] = "load", "sun", 20
    data = years(earlier=[1, 2, 5, 3, 2, 2, 8, 1], later=[2, 2, 3, 3, 1, 4, 6, 2])
    town = study(parts, data, scenarios={"by": "weather", "test": ["later"]}, seed=7)
    pipelines = {
        "all steps": {},
        "one day": {"reducer": {"type": "kmedoids", "periods": 1}},
        "made days": {"scenario_generator": {"type": "bootstrap", "count": 1, "block_days": 1}},
        "guess": {"optimizer": Guess()},
    }
    found = compare(town, pipelines, seeds=2)
    assert list(zip(found.table["pipeline"], found.table["seed"], strict=True)) == [
        (name, seed) for name in pipelines for seed in (7, 8)
    ]
    optimum, misled = hubplan.run(town).solutions[0].metrics["cost"], set()
    for row in found.table.to_dict("records"):
        alone = hubplan.run(town, overrides=pipelines[row["pipeline"]] | {"seed": row["seed"]})
        (plan,) = alone.solutions
        cost = plan.full.get("train", plan.metrics)["cost"]
        assert (row["status"], row["solves"], row["cause"]) == (alone.status, alone.run.solves, "")
        assert (row["cost"], row["test.cost"]) == (cost, plan.full["test"]["cost"])
        assert row["capacity.sun"] == plan.capacities["sun"]
        assert (row["regret"], row["gap"]) == approx((cost / optimum - 1, 1 - optimum / cost), abs=1e-6)
        if plan.metrics["cost"] != approx(cost):
            misled.add(row["pipeline"])
    assert misled == {"one day", "made days"}  # so their rows do not show the cost as planned
    assert found.ranking[0] == "all steps" and list(found.winners) == ["train", "test"]


def test_fronts_share_a_reference_point_and_a_maximised_objective_counts_upwards(tmp_path):
    """A size of s costs 8 + s and uses 2 s, up to 4. So the plans are (8, 0), (10, 4), (12, 8) and, at 6, (18, 8).

    The reference point is (19, -0.8). Up to it, the three of `fine` beat 11 x 0.8 + 9 x 4 + 7 x 4 = 72.8.
    """
    pipelines = {"fine": given(0, 2, 4), "middle": given(2), "wasteful": given(0, 6)}
    found = compare(study(TOWN, objectives=["cost", "renewable_used"]), pipelines, tmp_path, seeds=2)
    assert found.references == {"train": approx({"cost": 19, "renewable_used": -0.8})}
    table = pd.read_csv(tmp_path / "compare.csv").groupby("pipeline").first()
    assert list(table["hypervolume"]) == approx([1, 9 * 4.8 / 72.8, (11 * 0.8 + 1 * 8) / 72.8])
    assert (list(table["cost"]), list(table["regret"])) == (approx([8, 10, 8]), approx([0, 0.25, 0]))
    assert found.winners == {"train": "fine"}
    assert len(pd.read_csv(tmp_path / "compare-plans.csv")) == 2 * 6


def test_one_maximised_objective_ranks_by_itself_and_not_by_cost():
    found = compare(study(TOWN, objectives=["renewable_used"]), {"little": given(1), "exact": {}}, seeds=1)
    assert list(found.table["objective"]) == approx([2, 8])
    assert list(found.table["objective_regret"]) == list(found.table["gap"]) == approx([0.75, 0], abs=1e-6)
    assert list(found.table["regret"]) == approx([0, 12 / 9 - 1], abs=1e-6)
    assert found.winners == {"train": "exact"} and "by a proved optimum" in found.verdict[0]


def test_regret_is_above_zero_where_costs_are_below():
    parts = components(TOWN)
    parts["grid"] |= {"sell_price": 1}
    parts["sun"]["capacity"]["fixed_cost"] = 0.5  # a size of s costs 8 - 1.5 s
    table = compare(study(parts), {"ten": given(10), "six": given(6)}, seeds=1).table
    assert (list(table["cost"]), list(table["regret"])) == (approx([-7, -1]), approx([0, 6 / 7]))


def test_a_bound_holds_only_under_its_own_rules():
    pipelines = {"two": given(2), "capped": {"limits.co2.max": 6}}
    found = compare(study(TOWN), pipelines, seeds=1)
    assert list(found.table["cost"]) == approx([10, 9]) and np.isnan(found.table["gap"][0])
    assert found.winners == {"train": None} and "differ in limits" in found.notes[0]


def test_what_cannot_run_is_a_row_with_its_cause():
    parts = """
    town: {type: demand, bus: power, profile: load}
    plant: {type: generator, bus: power, capacity: {max: 10, fixed_cost: 3}}"""
    data = years(earlier=[1, 1, 1, 1, 1, 1, 1, 5], later=[1, 1, 1, 1, 1, 1, 1, 6])
    pipelines = {
        "all steps": {},
        "one day": {"reducer": {"type": "kmedoids", "periods": 1}},
        "too small": given(2),
        "misspelt": {"optimizer": "exakt"},
        "broken": {"optimizer": Broken()},
    }
    found = compare(study(parts, data, scenarios={"by": "weather", "test": ["later"]}), pipelines, seeds=1)
    table = found.table.set_index("pipeline")
    assert list(table["status"]) == ["optimal", "infeasible", "infeasible", "failed", "failed"]
    causes = ["cannot run on the test data", "full training data", "short", "Did you mean exact", "Error: a slip"]
    assert [word in cause for word, cause in zip(causes, table["cause"], strict=True)] == [True] * 5
    assert list(table["cost"].dropna()) == approx([15]) and table["test.cost"].isna().all()
    assert "only all steps has a plan" in found.verdict[0] and "no pipeline has a plan" in found.verdict[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "names no pipeline"),
        ("[a, b]", "names no pipeline"),
        ("a: exact", "a must map keys"),
        ("a: {seed: 3}\nb: {data.0.to: 2024-01-01}", "b.data.0.to must be the same for all"),
        ("a: {}\na: {optimizer: exact}", "pipelines.yaml:2: repeats a name"),
        ("a: {", "pipelines.yaml:1: is not valid YAML"),
        ("a: {reduser: kmedoids}", "pipelines.yaml: a.reduser"),
    ],
)
def test_a_bad_pipelines_file_is_refused(text, words, tmp_path):
    (tmp_path / "pipelines.yaml").write_text(text)
    with pytest.raises(hubplan.StudyError, match=words):
        compare(study(TOWN), tmp_path / "pipelines.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_resuming_repeats_no_finished_run_and_counts_a_stopped_one_whole(tmp_path, monkeypatch):
    town, pipelines, run, made = study(TOWN), {"guess": {"optimizer": Guess()}, "exact": {}}, hubplan.run, []

    def stopped_late_in_the_third(*arguments, **options):
        made.append(run(*arguments, **options))  # so its journal has every solve
        if len(made) == 3:
            raise KeyboardInterrupt
        return made[-1]

    monkeypatch.setattr(hubplan, "run", stopped_late_in_the_third)
    with pytest.raises(KeyboardInterrupt):
        compare(town, pipelines, tmp_path, seeds=2)
    table = compare(town, pipelines, tmp_path, seeds=2).table
    assert len(made) == 5 and made[2].run.solves > 3
    assert list(table["solves"]) == [made[at].run.solves for at in (0, 2, 1, 4)]
    assert list(table["seconds"]) == [made[at].run.seconds for at in (0, 3, 1, 4)]
    written = (tmp_path / "compare.csv").read_bytes()
    compare(town, pipelines, tmp_path, seeds=2)
    assert len(made) == 5 and (tmp_path / "compare.csv").read_bytes() == written
    compare(town, pipelines, tmp_path, seeds=3)
    assert len(made) == 7


SEARCH = """
import attrs, hubplan

@attrs.frozen
class MySearch:
    @hubplan.hookimpl
    def optimize(self, problem):
        return hubplan.Answer(problem.evaluate([[%d]]))
"""


def test_no_run_of_other_code_data_or_settings_is_taken_and_no_file_of_the_user_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "plugins", {})
    parts, out = components(TOWN), tmp_path / "out"
    parts["town"]["profile"] = "load"

    def costs(size, load, price, **options):
        (tmp_path / "mine.py").write_text(SEARCH % size)
        hubplan.use_plugins(tmp_path / "mine.py")
        town, overrides = study(parts, frame(load=[load, load])), {"components.grid.buy_price": price}
        found = compare(town, {"mine": {"optimizer": "my_search"}}, out, seeds=1, overrides=overrides, **options)
        return list(found.table["cost"])

    assert costs(1, 4, 1) == costs(1, 4, 1) == approx([3 + 6])
    for changed, cost in (((2, 4, 1), 6 + 4), ((2, 5, 1), 6 + 6), ((2, 5, 2), 6 + 12)):
        with pytest.raises(hubplan.StudyError, match="other settings, data or code for mine"):
            costs(*changed)
        assert costs(*changed, overwrite=True) == approx([cost])
    (out / "compare.csv").write_text("my notes")
    with pytest.raises(hubplan.StudyError, match="compare.csv: is a file of your own"):
        costs(2, 5, 2, overwrite=True)
    assert (out / "compare.csv").read_text() == "my notes"


def test_one_budget_for_all_searches_and_a_curve_through_smaller_ones():
    pipelines = {"few": {"optimizer": Guess(2)}, "many": {"optimizer": Guess(9)}, "exact": {}}
    assert "budgets differ: few has 2, many has 9" in compare(study(TOWN), pipelines, seeds=1).notes[0]
    found = compare(study(TOWN), pipelines, seeds=1, evaluations=[4, 1])
    sizes = 10 * np.random.default_rng(0).random(4)
    costs = 3 * sizes + 2 * (4 - sizes).clip(0)
    assert list(found.table["cost"]) == approx([costs.min(), costs.min(), 8]) and not found.notes
    assert list(found.curves["cost"][3:]) == approx([costs[0]] * 2) and list(found.curves["budget"][3:]) == [1, 1]


@pytest.mark.long
def test_workers_share_the_runs_and_the_page_keeps_names_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "plugins", {})
    parts, data = trade_off()
    name = "=<img src=x onerror=alert(1)>/../$a"
    keys = {"name": "</title><b>", "buses": ["power"], "objectives": ["cost", "co2"], "baseline": False}
    path = write(tmp_path, keys | {"components": {"<i>sun</i>": parts.pop("sun"), **parts}}, data)
    (tmp_path / "mine.py").write_text(SEARCH.replace("%d", "1, 2"))
    (tmp_path / "pipelines.yaml").write_text(f"'{name}': {{optimizer: my_search}}\nexact:\n")
    words = [
        "compare",
        path,
        "--pipelines",
        tmp_path / "pipelines.yaml",
        "--plugin",
        tmp_path / "mine.py",
        "--seeds",
        2,
    ]
    for folder, workers in (("shared", 2), ("alone", 1)):
        code, printed = hubplan_command(*words, "--out", tmp_path / folder, "--workers", workers)
        assert code == 0 and "Run 4 of 4" in printed, printed
    shared, alone = (pd.read_csv(tmp_path / folder / "compare.csv") for folder in ("shared", "alone"))
    pd.testing.assert_frame_equal(*(table.drop(columns=["seconds", "cpu_seconds"]) for table in (shared, alone)))
    assert shared["pipeline"][0] == f"'{name}" and shared["hypervolume"].notna().all()
    assert hubplan.Result.load(tmp_path / "shared" / shared["folder"][0]).solutions[0].capacities["wind"] == 2
    with opened(tmp_path / "shared/compare.html") as page:
        assert page.inner_text("h1").startswith("</title><b>") and not page.locator("img, b, i, script").count()
        assert name in page.inner_text("#ranking") and "<i>sun</i>" in page.inner_text("#capacity")
        marks = [page.locator(f"#{part} .chart path:not(.grid)").count() for part in ("effort", "spread", "fronts")]
        assert marks == [2 * 4, 4, 2]


@pytest.mark.parametrize(("kind", "control"), [("optimizer", "exact"), ("reducer", "every step")])
def test_a_scaffold_is_ranked_by_the_command_that_it_prints(kind, control, tmp_path, monkeypatch):
    """Its file is loaded in place of `pip install`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(local, "plugins", {})
    printed = hubplan_command("new-plugin", "mine", "--kind", kind)[1]
    (loaded,) = hubplan.use_plugins("mine/src/hubplan_mine/__init__.py")
    local.plugins[kind, "mine"] = local.plugins.pop((kind, loaded))
    code, printed = hubplan_command(*shlex.split(printed.partition("Race it with: hubplan")[2]), "--seeds", 1)
    assert code == 0 and f"{control} wins" in printed and "Note" not in printed, printed
    assert pd.read_csv("race/compare.csv").set_index("pipeline")["regret"]["mine"] > 0


@pytest.mark.parametrize("name", ["cold-region", "district-heating", "staged-park", "power-gas", "cchp-park"])
def test_each_papers_example_has_sound_pipelines_with_one_budget(name, tmp_path):
    path = hubplan.write_example(name, tmp_path)
    pipelines = hubplan.parse_value((tmp_path / "pipelines.yaml").read_text("utf-8"))
    budgets = {hubplan.load(path, changes).get("optimizer.evaluations") for changes in pipelines.values()}
    assert len(pipelines) > 3 and len(budgets - {None}) <= 1


@pytest.mark.long
def test_a_race_runs_on_a_cluster():
    """In two hours, no sun costs 8. Of 1 and 2 units, the first costs 3 + 6 and the second 6 + 4."""
    from distributed import LocalCluster

    keys, pipelines = study(TOWN, frame(load=[0, 0])), {"exact": {}, "given": {"optimizer": Given((1, 2))}}
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        race = compare(keys, pipelines, seeds=1, scheduler=cluster.scheduler_address)
    assert dict(zip(race.table.pipeline, race.table.cost, strict=True)) == approx({"exact": 8, "given": 9})
