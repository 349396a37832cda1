import combinations
import pytest

import hubplan
from hubplan.plugins.discovery import usable_names

pytestmark = pytest.mark.usefixtures("build_once")

PROMISED = [
    ("ambo", "kmedoids", "unit_commitment", False, "none"),
    ("e2b", "none", "economic_dispatch", True, "none"),
    ("seagull", "none", "chance", True, "none"),
    ("bo_aggregation", "kmedoids", "economic_dispatch", False, "bgan", 90),
]


def test_every_method_is_in_the_matrix():
    for kind, tried in (
        ("optimizer", combinations.OPTIMIZERS),
        ("reducer", combinations.REDUCERS),
        ("formulation", combinations.FORMULATIONS),
    ):
        only_add_rows = {"constraints", "outages", "seasonal_cap"}
        assert {name for name, _ in usable_names(kind)} - only_add_rows == set(tried) - {"none"}


@pytest.mark.parametrize(
    "combination", list(dict.fromkeys(combinations.pairwise() + PROMISED)), ids=lambda own: "-".join(map(str, own))
)
def test_it_works_or_is_refused_before_solving(combination, monkeypatch):
    if reason := combinations.refusal(*combination[:5]):
        monkeypatch.delattr("hubplan.engine.solving.solver.Solver.solve")
        with pytest.raises(hubplan.StudyError, match=reason):
            combinations.run(*combination)
        return
    for plan in combinations.run(*combination).solutions:
        assert plan.metrics["cost"] == pytest.approx(
            sum(own.get("investment", 0) + own.get("operating_cost", 0) for own in plan.components.values())
        )
        assert plan.metrics["cost"] > 0 and isinstance(plan.capacities["engine"], list) == combination[3]
