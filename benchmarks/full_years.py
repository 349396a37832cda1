"""Full years on a network, from the command line to the report.

The one year of six zones is the clock for the others: name `one_year` with them, and compare within that run.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from common import ROOT, command, main, measured, table
from measured_systems import FLENSBURG_FILE, GERMANY_FILE, NEW_ENGLAND_FILE, flensburg_2018, new_england
from ruamel.yaml import YAML

import hubplan

HYDROGEN = {
    "type": "storage",
    "bus": "MA",
    "hours": 500,
    "charge_efficiency": 0.7,
    "discharge_efficiency": 0.55,
    "capacity": {"max": 2e7, "capex": 2000, "lifetime": 30, "fixed_cost": 0},
}
COMMITTED_CAP = 333_000  # t, which is 15 % below what the plan without a cap emits
PYPSA_FACTOR = 20  # PyPSA is stopped at this many times Hubplan's time
HEADER = ["Study", "CPU seconds", "Wall seconds", "Peak MB", "Cost", "Gap", "Method"]


def _six_zones(years: int = 1, hydrogen: bool = False) -> dict[str, Any]:
    keys = YAML(typ="safe").load(ROOT / "benchmarks/studies/six-zones.yaml")
    keys["components"] |= {"hydrogen": HYDROGEN} if hydrogen else {}
    keys["scenarios"]["train"] = list(range(2001, 2001 + years))
    return keys | {"data": [{"file": str(measured(NEW_ENGLAND_FILE))}]}


def _saved(keys: dict[str, Any], folder: str) -> Path:
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump(keys, Path(folder, "study.yaml"))
    return Path(folder, "study.yaml")


def _run(name: str, keys: dict[str, Any], *options: object) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        return _run_file(name, _saved(keys, folder), *options)


def _run_file(name: str, study: Path, *options: object) -> list[Any]:
    use = command("-m", "hubplan", "run", study, "--out", study.with_name("out"), *options)
    result = hubplan.Result.load(study.with_name("out"))
    plan, count = result.solutions[0], len(result.solutions)
    gaps = [solution.gap or 0 for solution in result.solutions]
    gap = f"{max(gaps):.4%}" + ("" if result.status == "optimal" else ", not proved")
    return [f"{name}, {count} plans" if count > 1 else name, *use[:3], plan.metrics["cost"], gap, plan.method]


def one_year() -> None:
    table("One year", HEADER, [_run("Six zones", _six_zones())])


def hydrogen() -> None:
    table("With a seasonal store", HEADER, [_run("Six zones", _six_zones(hydrogen=True))])


def tight_ramps() -> None:
    keys = _six_zones()
    for part in keys["components"].values():
        part |= {"ramp_up": 0.1, "ramp_down": 0.1} if "emissions" in part else {}
    table("With fuelled plant that ramps by a tenth an hour", HEADER, [_run("Six zones", keys)])


def europe() -> None:
    """Four buses with sixteen stores, most of them seasonal."""
    with tempfile.TemporaryDirectory() as folder:
        command("-m", "hubplan", "import", measured("pypsa-more/europe-4-expansion.nc"), folder)
        table("A European year", HEADER, [_run_file("Four buses", Path(folder, "study.yaml"))])


def _committed(gap: float, **more: Any) -> dict[str, Any]:
    """Without a baseline, which is a second such year to operate."""
    keys = YAML(typ="safe").load(ROOT / "benchmarks/studies/committed-heat.yaml")
    return keys | {"data": [str(measured(FLENSBURG_FILE))], "solver": {"mip_gap": gap}, "baseline": False} | more


def committed() -> None:
    table("A year with unit commitment", HEADER, (_run(f"To {gap:.2%}", _committed(gap)) for gap in (0.0025, 0.001)))


def committed_under_a_cap() -> None:
    keys = _committed(0.0025, limits={"co2": {"max": COMMITTED_CAP}})
    table("The same with 15 % less CO2", HEADER, [_run("To 0.25%", keys)])


def committed_against_pypsa() -> None:
    """HiGHS's log, which this prints, shows what PyPSA has when it is stopped at ten times Hubplan's time."""
    keys = _committed(0.0025)
    ours = _run("To 0.25%", keys)
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).with_name("committed_in_pypsa.py")
        use = command(script, _saved(keys, folder), 0.0025, cpu_limit=10 * ours[1])
    print(use.printed)
    table("Against PyPSA", HEADER, [ours, ["PyPSA", *use[:3], "", "", "stopped" if use.was_stopped else "finished"]])


def against_pypsa() -> None:
    ours = _run("Six zones", _six_zones())
    table("Against PyPSA", HEADER, [ours, *(_pypsa(method, PYPSA_FACTOR * ours[1]) for method in ("ipx", "hipo"))])


def _pypsa(method: str, cpu_limit: float) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        use = command(Path(__file__), "--pypsa", _saved(_six_zones(), folder), method, cpu_limit=cpu_limit)
    return ["PyPSA", *use[:3], "", "", f"{method}, stopped" if use.was_stopped else method]


def _in_pypsa(path: str, method: str) -> None:
    import pandas as pd
    from pypsa_twin import Twin

    keys = YAML(typ="safe").load(Path(path))
    series = pd.read_csv(keys["data"][0]["file"]).query("weather_year == 2001")
    network = Twin(keys, series.set_axis(pd.date_range("2050", periods=len(series), freq="h"))).network
    network.optimize(solver_options={"solver": method, "run_crossover": "off", "threads": 1})


def front() -> None:
    """From the cap of the study down to half of it."""
    optimizer = {"type": "e1", "cells": 8, "ranges": {"co2": {"min": 4.4e6, "max": 8.8e6}}}
    table(
        "A front", HEADER, [_run("Six zones", _six_zones() | {"objectives": ["cost", "co2"], "optimizer": optimizer})]
    )


def five_years() -> None:
    table("Five years", HEADER, [_run("Six zones", _six_zones(5))])


def twenty_years() -> None:
    table("Twenty years", HEADER, [_run("Six zones", _six_zones(20))])


def workers() -> None:
    studies = {"Committed": _committed(0.0025), "Five years": _six_zones(5)}
    pairs = [(name, count) for name in studies for count in (1, 2)]
    table(
        "Workers",
        HEADER,
        (_run(f"{name}, --workers {count}", studies[name], "--workers", count) for name, count in pairs),
    )


def one_bus() -> None:
    keys = new_england() | {"data": [{"file": str(measured(NEW_ENGLAND_FILE))}], "reducer": None}
    table("Five years on one bus", HEADER, [_run("One bus", keys, "--no-validate")])


def repair() -> None:
    keys = flensburg_2018(measured(GERMANY_FILE))
    optimum = hubplan.run(hubplan.Study(**keys)).solutions[0].metrics["cost"]

    def row(name: str, overrides: dict[str, Any]) -> list[Any]:
        study = hubplan.Study(**keys, reducer={"type": "kmedoids", "periods": 8}, repair=True)
        result = hubplan.run(study, overrides=overrides)
        rounds, full = result.section("repair"), result.solutions[0].full["train"]
        over = f"{full['cost'] / optimum - 1:.2%}" if "cost" in full else "cannot run"
        return [
            name,
            rounds["plans that cannot run"][0] > 0,
            len(rounds),
            rounds["steps planned on"].iloc[-1] // 24,
            over,
        ]

    committed = {
        "components.chp.min_load": 0.4,
        "components.chp.commitment": {"start_cost": 5000, "min_up_hours": 4},
        "formulations": ["unit_commitment"],
        "solver": {"mip_gap": 0.005, "time_limit": 60},
    }
    header = ["Flensburg 2018", "The first plan fails", "Rounds", "Days in the end", "Over the linear optimum"]
    table("Repair from 8 typical days", header, (row(*case) for case in (("Linear", {}), ("Committed", committed))))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--pypsa"]:
        _in_pypsa(*sys.argv[2:])
    else:
        of_six_zones = one_year, hydrogen, tight_ramps, against_pypsa, front, five_years, twenty_years
        main(*of_six_zones, europe, committed, committed_under_a_cap, committed_against_pypsa, workers, one_bus, repair)
