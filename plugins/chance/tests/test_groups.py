"""Which steps count as draws of one distribution. Cantelli's factor is 2 at a beta of 0.8."""

import pandas as pd
import pytest
from pytest import approx
from systems import frame, study

import hubplan

PARTS = """
site: {type: demand, bus: power, profile: load}
plant: {type: generator, bus: power, capacity: {max: 100, capex: 1, lifetime: 1}}"""


def run(data, group_by, beta=0.8, **keys):
    chance = {"type": "chance", "beta": beta, "group_by": group_by}
    return hubplan.run(study(PARTS, data, formulations=[chance], repeats_per_year=None, **keys))


def day(kind, load, date="2024-01-01", **labels):
    return frame(12, date, load=[load] * 2).assign(kind=kind, **labels)


def warnings_on_groups(result):
    return [warning for warning in result.warnings if "group_by" in warning]


def test_days_without_dates_are_pooled_by_their_days_and_their_scenarios_weights():
    """The load is 11 on a fifth of the days of a scenario of a quarter of the weight, and else 1."""
    data = pd.concat([day("a", 1, case="x"), day("b", 1, case="x"), day("a", 1, case="y"), day("b", 11, case="y")])
    days, cases = {"by": "kind", "days": {"a": 292, "b": 73}}, {"by": "case", "weights": {"x": 3, "y": 1}}
    result = run(data, ["hour"], beta=0.99, typical_days=days, scenarios=cases)
    assert result.solutions[0].capacities["plant"] == approx(1.5 + (99 * 4.75) ** 0.5)
    assert warnings_on_groups(result) == []


@pytest.mark.parametrize(("named", "warns"), [("month", True), ("season", True), ("weekend", True), ("day", False)])
def test_days_without_dates_are_kept_apart_where_the_groups_go_by_dates(named, warns):
    days = {"by": "kind", "days": {"a": 182.5, "b": 182.5}}
    result = run(pd.concat([day("a", 8), day("b", 12)]), [named, "hour"], typical_days=days)
    assert result.solutions[0].capacities["plant"] == approx(12)
    assert [f"names {named}, but" in warning for warning in warnings_on_groups(result)] == [True] * warns


@pytest.mark.parametrize(
    ("group_by", "plant"), [(["month"], 10 + 2 * 2), (["month", "weekend"], 12), ([], 6 + 2 * 18**0.5)]
)
def test_days_with_dates_are_pooled_by_those(group_by, plant):
    data = pd.concat([day("work", 12, "2024-01-10"), day("rest", 8, "2024-01-13"), day("summer", 2, "2024-07-10")])
    result = run(data, group_by, typical_days={"by": "kind", "days": {"work": 91, "rest": 91, "summer": 182}})
    assert result.solutions[0].capacities["plant"] == approx(plant)
    assert warnings_on_groups(result) == []
