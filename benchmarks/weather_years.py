"""Planning New England on one bus under many weather years: decomposition, and tuned aggregation."""

import subprocess
import sys
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import main, measured, one_core, table, timed
from measured_systems import NEW_ENGLAND_BOUNDS, NEW_ENGLAND_FILE, new_england

import hubplan
from hubplan_standard.reducers.pam import euclidean, medoids

PYPSA_SECONDS = 1800


def _study(**more: Any) -> hubplan.Study:
    return hubplan.Study(data=[measured(NEW_ENGLAND_FILE)], **new_england() | more)


def _benders(years: range, workers: int = 1) -> tuple[float, hubplan.Result]:
    study = _study(reducer=None, optimizer="benders", scenarios={"by": "weather_year", "train": list(years)})
    return timed(lambda: hubplan.run(study, workers=workers))


def benders() -> None:
    def row(count: int) -> list[Any]:
        seconds, result = _benders(range(2001, 2001 + count))
        plan = result.solutions[0]
        assert count != 5 or NEW_ENGLAND_BOUNDS[0] <= plan.metrics["cost"] <= 1.001 * NEW_ENGLAND_BOUNDS[1]
        return [
            count,
            plan.metrics["cost"],
            f"{plan.gap:.4%}",
            len(result.section("history")),
            seconds,
            seconds / count,
        ]

    one_core()
    table("Benders, one core", ["Years", "Cost", "Gap", "Rounds", "Seconds", "Seconds a year"], map(row, (2, 5, 20)))


def _solve_extensive_form() -> None:
    from pypsa_twin import Twin

    data = pd.read_csv(measured(NEW_ENGLAND_FILE), index_col="time", parse_dates=True)
    years = {str(year): frame for year, frame in data.groupby("weather_year") if year <= 2005}
    twins = {year: Twin(new_england(), frame).network for year, frame in years.items()}
    network = twins["2001"].copy()
    network.set_scenarios(dict.fromkeys(years, 1 / len(years)))
    for year, own in twins.items():
        for table_name, attribute in (("loads_t", "p_set"), ("generators_t", "p_max_pu")):
            for name, series in getattr(own, table_name)[attribute].items():
                getattr(network, table_name)[attribute][year, name] = series
        for name, size in own.generators.p_nom.items():
            network.generators.loc[(year, name), "p_nom"] = size
    network.optimize(
        solver_options={"threads": 1, "output_flag": False}, include_objective_constant=False, progress=False
    )
    print(network.objective)


def extensive_form() -> None:
    """The same five years as one program in PyPSA. A second argument stops it after that many seconds."""
    limit = float(sys.argv[2]) if len(sys.argv) > 2 and sys.argv[2].isdigit() else PYPSA_SECONDS
    words = [sys.executable, "-c", "import weather_years; weather_years._solve_extensive_form()"]
    one_core()
    try:
        seconds, done = timed(
            lambda: subprocess.run(words, cwd=sys.path[0], timeout=limit, check=True, capture_output=True)
        )
        row = [seconds, float(done.stdout.split()[-1])]
    except subprocess.TimeoutExpired:
        row = [f"stopped after {limit:.0f}", "none"]
    table("PyPSA's extensive form, one core", ["Seconds", "Cost"], [row])


@cache
def _best_for_the_test_years() -> float:
    return _benders(range(2016, 2021), workers=2)[1].solutions[0].bound


def _compare(methods: dict[str, dict[str, Any]]) -> None:
    def row(name: str) -> list[Any]:
        seconds, result = timed(lambda: hubplan.run(_study(**methods[name]), workers=2))
        figures = result.solutions[0].full
        return [name, figures["validation"]["cost"], f"{figures['test']['cost'] / best - 1:+.2%}", seconds]

    best = _best_for_the_test_years()
    header = ["Method", "Validation cost", "Test cost over the best", "Seconds"]
    table(f"Against the best plan for the test years, {best:,.0f}; two workers", header, map(row, methods))


def tuning() -> None:
    _compare({"`bo_aggregation`, 40 evaluations": {"optimizer": "bo_aggregation"}})


def alternatives() -> None:
    reducers = {
        "Baseline 1: 80 days": {"type": "kmedoids", "periods": 80},
        "Baseline 2: 80 and 10 extreme days": {"type": "kmedoids", "periods": 80, "extreme_periods": 10},
        "`segments`, 5 x 384 steps": {"type": "segments", "steps": 384},
        "`dtw_kmeans`, 80 days": {"type": "dtw_kmeans", "periods": 80},
        "`kshape`, 80 days": {"type": "kshape", "periods": 80},
    }
    random_search = {"optimizer": {"type": "bo_aggregation", "initial": 40}}
    _compare(
        {name: {"reducer": own} for name, own in reducers.items()} | {"Random search, 40 evaluations": random_search}
    )


def clustering() -> None:
    import tsam

    days = hubplan.Candidates(hubplan.open_problem(_study()).scenarios)
    features = days.standardised().reshape(len(days), -1)
    seconds, (chosen, _) = timed(lambda: medoids(euclidean(features), 80, np.random.default_rng(0)))
    distances = euclidean(features)
    rows = [["`kmedoids`", seconds, distances[chosen].min(axis=0).sum()]]
    frame = pd.DataFrame(
        days.values.reshape(-1, len(days.columns)),
        pd.date_range("2001", periods=24 * len(days), freq="h"),
        days.columns,
    )
    # tsam scales each series to its range; these weights make its distances ours.
    weights = ((frame.max() - frame.min()) / frame.std(ddof=0)).to_dict()
    for method in ("hierarchical", "kmeans", "kmaxoids"):
        seconds, found = timed(
            lambda: tsam.aggregate(frame, 80, cluster=tsam.ClusterConfig(method=method), weights=weights)
        )
        groups = [np.flatnonzero(found.cluster_assignments == label) for label in np.unique(found.cluster_assignments)]
        centres = [own[distances[np.ix_(own, own)].sum(axis=1).argmin()] for own in groups]
        rows.append([f"tsam, {method}", seconds, distances[centres].min(axis=0).sum()])
    table(f"80 of {len(days):,} days", ["Method", "Seconds", "Sum of distances to the nearest medoid"], rows)


if __name__ == "__main__":
    main(tuning, alternatives, clustering, benders, extensive_form)
