"""The problem as optimizers see it, and the guards between it and the solver."""

import highspy
import linopy
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from attrs import frozen
from pytest import approx
from systems import components, cost, frame, random_system, solve, study

import hubplan
from hubplan import Goal
from hubplan.engine.solving import cache, highs
from hubplan.engine.solving.duals import proved_bound
from hubplan.engine.solving.highs import HighsEngine

pytestmark = pytest.mark.usefixtures("build_once")


def random_problem(seed, **more):
    keys, series = random_system(seed)
    return hubplan.open_problem(hubplan.Study(data=[series], **keys | more))


def draw(problem, count):
    return problem.space.designs(np.random.default_rng(0).random((count, len(problem.space))))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_design_gives_the_same_metrics_to_the_bit_whatever_came_before(seed):
    first, second, alone = (random_problem(seed) for _ in range(3))
    designs = draw(first, 40)
    second.minimise(Goal(order=("co2", "cost")))
    forward, backward = first.evaluate(designs), second.evaluate(designs[::-1])[::-1]
    assert [plan.metrics for plan in forward] == [plan.metrics for plan in backward]
    assert alone.evaluate(designs[17])[0].metrics == forward[17].metrics != forward[18].metrics


def test_a_hint_does_not_change_the_optimum():
    problem, other = random_problem(3), random_problem(3)
    assert other.minimise(Goal(near=draw(other, 1)[0])).metrics["cost"] == approx(
        problem.minimise(Goal()).metrics["cost"]
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_the_gradient_matches_finite_differences(seed):
    problem = random_problem(seed)
    design, step = draw(problem, 1)[0], 1e-4
    plan, *moved = problem.minimise_all(
        Goal(design=d, gradient=True) for d in [design, *(design + step * np.eye(len(design)))]
    )
    slopes = [(other.metrics["cost"] - plan.metrics["cost"]) / step for other in moved]
    assert plan.gradient == approx(slopes, rel=1e-3, abs=1)


PLANT = """
town: {type: demand, bus: power, profile: 10}
grid: {type: market, bus: power, buy_price: 1, buy_limit: 6, emissions: 1}
plant: {type: generator, bus: power, marginal_cost: 2, capacity: {max: 20, capex: 5, lifetime: 1}}"""


def test_an_infeasible_design_is_an_answer_with_its_violation():
    short, enough, outside = hubplan.open_problem(study(PLANT)).evaluate([[1], [4], [23]])
    assert (short.status, short.violation, short.shortfalls[0].subject) == ("infeasible", approx(6), "bus power")
    assert (enough.violation, enough.metrics["cost"]) == (0, approx(48))
    assert not outside.feasible


@pytest.mark.parametrize(("dual", "bound"), [(2, 8), (1.5, 6), (2.5, -np.inf)])
def test_duals_prove_only_their_own_bound(dual, bound):
    # Minimise 2 x with x >= 4. A dual y proves 4 y, unless it exceeds the cost.
    task = hubplan.Task(np.array([2.0]), 0, hubplan.Bounds(*np.array([[0], [np.inf], [4], [np.inf]])))
    run = hubplan.Run("optimal", np.array([4.0]), 8, 7.9)
    assert proved_bound(sp.csr_array([[1.0]]), task, run, np.array([dual], float)) == approx(bound, abs=1e-4)


def test_bounds_and_orders():
    problem = hubplan.open_problem(study(PLANT))
    assert problem.minimise(Goal(bounds={"co2": (2, 4)})).metrics["cost"] == approx(40 + 32 + 4)
    assert problem.minimise(Goal(order=("co2", "cost"), enough={"co2": 6})).metrics["cost"] == approx(35 + 28 + 6)
    assert problem.minimise(Goal(bounds={"co2": (13, 20)})).status == "infeasible"
    assert problem.minimise(Goal(order=((-1.0,), "cost"), bounds={"cost": (0, 78)})).design == approx([10])


def test_every_point_of_the_cube_is_an_allowed_design_and_every_design_is_reached():
    parts = """
    a: {type: generator, bus: b, capacity: {existing: 1, max: 8, unit_size: 3}}
    c: {type: generator, bus: b, capacity: {options: [2, 5], max: 7}}
    d: {type: generator, bus: b, capacity: {existing: 4, max: 4, unit_size: 2, retire_cost: 1}}"""
    space = hubplan.Space(hubplan.open_problem(study(parts, stages=[{"name": n, "years": 1} for n in "xy"])).study)
    points = np.random.default_rng(0).random((500, 6))
    designs = space.designs(points)
    found = [set(map(tuple, designs[:, at : at + 2])) for at in (0, 2, 4)]
    assert found[0] == {(1, 1), (1, 4), (1, 7), (4, 4), (4, 7), (7, 7)}
    assert found[1] == {(0, 0), (0, 2), (0, 5), (2, 2), (2, 4), (2, 7), (5, 5), (5, 7)}
    assert {(4, 4), (4, 2), (4, 0), (2, 2), (2, 0), (0, 0)} <= found[2]
    assert not space.distance(designs).any()
    assert (space.designs(space.snap(points)) == designs).all()
    assert space.distance([[4, 1, 3, 3, 4, 4]]).astype(bool).tolist() == [[False, True, True, True, False, False]]


@pytest.mark.parametrize(
    ("parts", "keys", "message"),
    [
        (
            PLANT.replace("max: 20", "max: 1"),
            {},
            r"bus power is short of up to 3 MW \(6 MWh in all\), in 2 steps: 2024-01-01T00:00",
        ),
        (PLANT.replace("max: 20", "max: 7"), {"limits": {"co2": {"max": 1}}}, r"limit co2 \(max 1\) is missed by 5"),
        ("a: {type: generator, bus: b, capacity: 10, min_load: 0.5}", {}, "bus b has a surplus of up to 5 MW"),
        (
            "a: {type: storage, bus: b, capacity: 10, hours: 10, min_level: 0.5, loss_per_hour: 0.8}",
            {},
            r"a\.\w+ is missed by up to",
        ),
        (  # only whole numbers are the cause
            "town: {type: demand, bus: b, profile: 2}\na: {type: generator, bus: b, capacity: 10, min_load: 0.5, commitment: {}}",
            {"formulations": ["unit_commitment"]},
            "bus b is short of up to 2 MW",
        ),
    ],
)
def test_an_infeasible_study_names_its_cause(parts, keys, message):
    with pytest.raises(hubplan.InfeasibleError, match=message):
        solve(parts, **keys)


@pytest.mark.parametrize("whole", ["", "unit_size: 1"])
def test_an_unbounded_study_names_the_components(whole):
    parts = f"""
    town: {{type: demand, bus: power, profile: 1}}
    idle: {{type: generator, bus: power, capacity: 5}}
    export: {{type: market, bus: power, sell_price: 50}}
    mint: {{type: generator, bus: power, capacity: {{capex: 1, lifetime: 1, {whole}}}}}"""
    with pytest.raises(hubplan.StudyError, match=r"unbounded.* through mint, export\."):
        solve(parts)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: run._replace(values=0 * run.values), "misses bus power"),
        (lambda run: run._replace(values=np.nan * run.values), "misses"),
        (lambda run: run._replace(objective=1.001 * run.objective), "has a cost of"),
    ],
)
def test_a_wrong_answer_of_the_solver_is_rejected(monkeypatch, spoil, message):
    honest = HighsEngine.run
    monkeypatch.setattr(HighsEngine, "run", lambda *arguments: spoil(honest(*arguments)))
    with pytest.raises(hubplan.HubplanError, match=message):
        hubplan.evaluate(study(PLANT), pd.DataFrame({"plant": [5]}))


def test_whole_numbers_that_a_solver_leaves_by_a_hair_are_whole_in_the_plan(monkeypatch):
    honest = HighsEngine.run

    def within_its_tolerance(engine, task):
        run = honest(engine, task)
        return run._replace(values=run.values - 5e-9 * np.isclose(run.values, 1))

    monkeypatch.setattr(HighsEngine, "run", within_its_tolerance)
    parts = """
    town: {type: demand, bus: b, profile: load}
    grid: {type: market, bus: b, buy_price: 500}
    plant: {type: generator, bus: b, capacity: 10, marginal_cost: 1, min_load: 0.5, commitment: {running_cost: 50}}
    """
    plan = solve(parts, frame(load=[10, 2, 8]), formulations=["unit_commitment"])
    assert (plan.status, plan.metrics["cost"]) == ("optimal", approx(18 + 2 * 50 + 2 * 500))


def knapsack(count=60):
    rng = np.random.default_rng(0)
    parts = components("town: {type: demand, bus: b, profile: load}\ngrid: {type: market, bus: b, buy_price: 500}")
    for at in range(count):
        rules = {"start_cost": rng.uniform(50, 500), "min_up_hours": 4, "min_down_hours": 3}
        parts[f"u{at}"] = {
            "type": "generator",
            "bus": "b",
            "capacity": rng.uniform(9, 30),
            "min_load": 0.99,
            "marginal_cost": 20,
            "commitment": rules,
        }
    return study(parts, frame(load=rng.uniform(100, 700, 24)), formulations=["unit_commitment"])


def test_a_stopped_solve_keeps_its_plan_and_gap_and_is_not_called_optimal():
    result = hubplan.run(knapsack(12), overrides={"solver": {"mip_gap": 0, "options": {"mip_max_improving_sols": 1}}})
    plan = result.solutions[0]
    assert (result.status, plan.bound < plan.metrics["cost"]) == ("feasible", True)
    assert plan.gap == approx(1 - plan.bound / plan.metrics["cost"])


def test_a_time_limit_before_any_plan_is_not_called_infeasible():
    with pytest.raises(hubplan.HubplanError, match="Time ran out") as error:
        hubplan.run(knapsack(), overrides={"solver.time_limit": 1e-6})
    assert error.value.exit_code == 1


def test_a_time_limit_is_for_each_run_not_for_all(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda self: 1000.0)
    limits, original = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda self: (limits.append(self.getOptionValue("time_limit")[1]), original(self))[1]
    )
    solve(PLANT, solver={"time_limit": 5})
    assert set(limits) == {1005}


def test_a_false_infeasible_from_presolve_is_tried_again(monkeypatch):
    honest = highspy.Highs.getModelStatus

    def status(self):
        lying = self.getOptionValue("presolve")[1] != "off" and any(map(int, self.getLp().integrality_))
        return highspy.HighsModelStatus.kInfeasible if lying else honest(self)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", status)
    assert cost(PLANT.replace("max: 20", "unit_size: 3")) == approx(30 + 12 + 16)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ({"options": {"presolv": "off"}}, "presolv is no option of HiGHS. Did you mean presolve"),
        ({"name": "hihgs"}, "Did you mean highs"),
    ],
)
def test_a_misspelt_solver_setting_is_refused(solver, message):
    with pytest.raises(hubplan.StudyError, match=message):
        solve(PLANT, solver=solver)


def test_another_solver_gives_the_same_answers():
    ours, theirs = random_problem(4), random_problem(4, solver={"name": "scip"})
    assert theirs.minimise(Goal()).metrics["cost"] == approx(ours.minimise(Goal()).metrics["cost"], rel=1e-6)
    assert cost(PLANT.replace("max: 20", "unit_size: 3"), solver={"name": "scip"}) == approx(58)
    with pytest.raises(hubplan.InfeasibleError, match="short of up to 3 MW"):
        solve(PLANT.replace("max: 20", "max: 1"), solver={"name": "scip"})


@frozen
class Careless:
    mistake: str

    @staticmethod
    @hubplan.hookimpl
    def build(units, model):
        flow = model.variable(units, "flow")
        match next(iter(units)).mistake:
            case "shifted":
                model.constrain("ramp", flow - flow.shift(step=1) <= 1)
            case "empty":
                model.constrain("impossible", 0 * flow >= 1)
            case "masked":
                model.constrain("impossible", flow.where(flow.labels < 0).fillna(0) >= 1)
            case "huge":
                model.constrain("huge", 1e16 * flow <= 1)


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        ("shifted", ValueError, "absent terms"),
        ("empty", hubplan.InfeasibleError, "x.impossible"),
        ("masked", hubplan.InfeasibleError, "x.impossible"),
        ("huge", hubplan.StudyError, "x.huge"),
    ],
)
def test_no_row_is_dropped_in_silence(mistake, error, message):
    with pytest.raises(error, match=message):
        hubplan.run(hubplan.Study(data=[frame()], buses=["b"], components={"x": Careless(mistake)}))
    assert linopy.options["semantics"] == "legacy"


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_currency_does_not_change_the_plan(unit):
    parts = (
        PLANT.replace("price: 1", f"price: {unit:f}")
        .replace("cost: 2", f"cost: {2 * unit:f}")
        .replace("capex: 5", f"capex: {5 * unit:f}")
    )
    assert cost(parts) == approx(48 * unit)


def test_with_room_for_all_models_but_one_a_pass_builds_only_one_again(monkeypatch):
    built, build = [], cache.build
    monkeypatch.setattr(cache, "build", lambda *given: built.append(1) or build(*given))
    monkeypatch.setattr(cache, "_KEPT_ITEMS", 6)  # three models, each with its solver
    parts = """
    town: {type: demand, bus: power, profile: load}
    plant: {type: generator, bus: power, marginal_cost: 1, capacity: {max: 9}}"""
    data = pd.concat([frame(load=[year, year], case=[year, year]) for year in range(1, 5)])
    problem = hubplan.open_problem(study(parts, data, scenarios={"by": "case"}))
    for size in (5, 6, 7):
        (operation,) = problem.by_scenario([Goal(design=[size])])
        assert [plan.metrics["cost"] for plan in operation.scenarios.values()] == approx([2, 4, 6, 8])
    assert len(built) <= 4 + 2 * 2  # in one fixed order, it would be 12


@pytest.mark.parametrize(
    ("method", "limits"), [("ipx", ("_MANY_LONG", "_LARGE")), ("hipo", ("_TOO_MANY_LONG", "_VERY_LARGE"))]
)
def test_the_interior_point_method_starts_a_large_plan_and_finds_the_simplex_optimum(method, limits, monkeypatch):
    expected, methods, run = random_problem(1).minimise(Goal()).metrics["cost"], [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda self: methods.append(self.getOptionValue("solver")[1]) or run(self)
    )
    for name in ("_LONG_COLUMN", *limits):
        monkeypatch.setattr(highs, name, 1)
    plan = random_problem(1).minimise(Goal())
    assert (plan.metrics["cost"], plan.method) == (approx(expected), "the interior point method")
    assert methods == [method, "choose"]
