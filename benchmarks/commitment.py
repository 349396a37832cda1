"""Unit commitment and exact fronts: a public test case, a measured week, and a year of Berlin's plants."""

import json
import resource
from typing import Any

import numpy as np
import pandas as pd
from common import cpu_timed, main, measured, table
from measured_systems import GERMANY_FILE
from ruamel.yaml import YAML

import hubplan
from hubplan_e2b.examples import district_heating


def _pglib_unit(unit: dict[str, Any]) -> dict[str, Any]:
    size, (hot, *colder) = unit["power_output_maximum"], unit["startup"]
    on = bool(unit["unit_on_t0"])
    return {
        "type": "generator",
        "bus": "power",
        "reserve": "reserve",
        "capacity": size,
        "min_load": unit["power_output_minimum"] / size,
        "ramp_up": unit["ramp_up_limit"] / size,
        "ramp_down": unit["ramp_down_limit"] / size,
        "part_load": [
            {"load": min(at["mw"] / size, 1), "cost": at["cost"] / at["mw"]} for at in unit["piecewise_production"]
        ],
        "commitment": {
            "start_cost": hot["cost"],
            "cold_starts": [{"after_hours": start["lag"], "cost": start["cost"]} for start in colder],
            "min_up_hours": unit["time_up_minimum"],
            "min_down_hours": unit["time_down_minimum"],
            "start_limit": min(unit["ramp_startup_limit"] / size, 1),
            "stop_limit": min(unit["ramp_shutdown_limit"] / size, 1),
            "must_run": bool(unit["must_run"]),
            "initial": {
                "on": on,
                "hours": unit["time_up_t0" if on else "time_down_t0"],
                "load": unit["power_output_t0"] / size,
            },
        },
    }


def pglib() -> None:
    case = json.loads(measured("pglib-uc/rts_gmlc_2020-07-06.json").read_text())
    reference = pd.read_csv(measured("pglib-uc/reference_costs.csv"), index_col=0).loc["rts_gmlc_2020-07-06"].iloc[0]
    series = {"demand": case["demand"], "reserves": case["reserves"]}
    parts = {name: _pglib_unit(unit) for name, unit in case["thermal_generators"].items()}
    parts |= {
        bus: {"type": "demand", "bus": bus, "profile": column}
        for bus, column in (("power", "demand"), ("reserve", "reserves"))
    }
    for name, unit in case["renewable_generators"].items():
        size = max(*unit["power_output_maximum"], 1e-3)
        series |= {f"{name} {side}": np.divide(unit[f"power_output_{side}"], size) for side in ("minimum", "maximum")}
        parts[name] = {
            "type": "generator",
            "bus": "power",
            "capacity": size,
            "min_load": f"{name} minimum",
            "availability": f"{name} maximum",
        }
    data = {"file": pd.DataFrame(series), "step_hours": 1}
    study = hubplan.Study(data=[data], buses=["power", "reserve"], components=parts, formulations=["unit_commitment"])

    def row(gap: float) -> list[Any]:
        seconds, result = cpu_timed(
            lambda: hubplan.run(study, overrides={"solver": {"mip_gap": gap, "time_limit": 150}})
        )
        plan = result.solutions[0]
        return [
            f"{gap:.2%}",
            plan.metrics["cost"],
            f"{plan.metrics['cost'] / reference - 1:+.4%}",
            plan.bound,
            result.status,
            seconds,
        ]

    table(
        "PGLib-UC rts_gmlc_2020-07-06",
        ["Gap asked", "Cost", "Against the best known", "Bound", "Status", "CPU seconds"],
        [row(1e-3)],
    )


def _district(span: slice, optimizer: Any) -> hubplan.Study:
    data = pd.read_csv(measured(GERMANY_FILE), index_col=0, parse_dates=True).loc[span].resample("4h").mean()
    series = pd.DataFrame(
        {"heat_load": 0.35 * data["heat_flensburg_mw"], "power_price": data["power_price_de_eur_mwh"]}
    )
    return hubplan.Study(
        **YAML(typ="safe").load(district_heating()["study.yaml"])
        | {"data": [series], "optimizer": optimizer, "baseline": False}
    )


def _scores(result: hubplan.Result) -> np.ndarray:
    return result.table()[["cost", "co2", "chp_heat"]].to_numpy() * [1, 1, -1]


def seasons() -> None:
    """Figure 4: how far the plans of a front differ, in the first week of each month from January to May."""

    def row(first_day: pd.Timestamp) -> list[Any]:
        week = slice(str(first_day.date()), str(first_day.date().replace(day=7)))
        scores = np.abs(_scores(hubplan.run(_district(week, {"type": "e1", "cells": 3}))))
        return [first_day.month_name(), *(f"{share:.1%}" for share in np.ptp(scores, axis=0) / scores.max(axis=0))]

    months = pd.date_range("2018-01-01", "2018-05-01", freq="MS")
    table("The front's extent, as a share of its largest value", ["Week", "Cost", "CO₂", "CHP heat"], map(row, months))


def full_year() -> None:
    """The example's plant on all of 2018, with a front of five between cost and CO2."""
    study = _district(slice("2018", "2018"), {"type": "e1", "cells": 4})
    seconds, result = cpu_timed(lambda: hubplan.run(study, overrides={"objectives": ["cost", "co2"]}))
    rows = [[plan.metrics["cost"], plan.metrics["co2"], plan.status, f"{plan.gap:.3%}"] for plan in result.solutions]
    table(f"A front on a full year, in {seconds:.0f} CPU seconds", ["Cost", "CO₂", "Status", "Gap"], rows)


def _berlin() -> hubplan.Study:
    """All 44 units on one heat bus. The list has no minimum loads, start costs or fuel prices, so those are made up."""
    fuels = {
        "natural gas": (0, 0.2),
        "hard coal": (11, 0.34),
        "lignite": (7, 0.4),
        "oil": (45, 0.27),
        "biomass": (28, 0),
        "waste": (2, 0.16),
    }
    data = pd.read_csv(measured(GERMANY_FILE), index_col=0, parse_dates=True).loc["2018"].resample("D").mean()
    parts: dict[str, Any] = {
        "city": {"type": "demand", "bus": "heat", "profile": {"column": "heat_flensburg_mw", "scale": 10}},
        "exchange": {"type": "market", "bus": "power", "sell_price": "power_price_de_eur_mwh"},
        "tanks": {"type": "storage", "bus": "heat", "capacity": 10000, "hours": 24, "loss_per_hour": 0.0005},
    }
    for fuel, (price, emissions) in (fuels | {"electricity": (90, 0.45)}).items():
        parts[fuel] = {"type": "market", "bus": fuel, "buy_price": price or "gas_price_eur_mwh", "emissions": emissions}
    for at, unit in (
        pd.read_csv(measured("berlin-plants-prices/berlin_plants.csv")).fillna({"efficiency": 0.85}).iterrows()
    ):
        power, heat = np.nan_to_num([unit.power_chp_mw, unit.heat_mw])
        if unit.type == "EXT":
            size = unit.power_condensing_mw
            plant = {
                "type": "extraction_chp",
                "input": unit.fuel,
                "power_bus": "power",
                "heat_bus": "heat",
                "capacity": size,
            }
            plant |= {"power_loss": (size - power) / heat, "power_to_heat": power / heat, "condensing_min": 0.4}
            plant |= {"efficiency": size * unit.efficiency / (power + heat)}
        else:
            flows = {"power": unit.power_condensing_mw} if unit.type == "PP" else {"heat": heat, "power": power}
            outputs = {bus: unit.efficiency * flow / sum(flows.values()) for bus, flow in flows.items() if flow}
            plant = {"type": "converter", "input": list(unit[["fuel", "fuel_2"]].dropna()), "outputs": outputs}
            plant |= {"capacity": next(iter(flows.values())), "min_load": 0.0 if unit.type == "HP" else 0.4}
        if unit.type != "HP":
            least_hours = 48 if unit.fuel in ("hard coal", "lignite") else 0
            plant["commitment"] = {
                "start_cost": 40 * plant["capacity"],
                "min_up_hours": least_hours,
                "min_down_hours": least_hours,
            }
        parts[f"{unit['name']} {at}"] = plant
    keys = {
        "formulations": ["unit_commitment"],
        "objectives": ["cost", "co2", "chp_heat"],
        "optimizer": {"type": "e1", "cells": 4},
    }
    keys |= {"buses": ["heat", "power", "electricity", *fuels], "solver": {"mip_gap": 0.005}}
    return hubplan.Study(data=[data], components=parts, **keys)


def berlin() -> None:
    seconds, result = cpu_timed(lambda: hubplan.run(_berlin()))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    stopped = sum(plan.gap is None or plan.gap > 0.005 for plan in result.solutions)
    row = [
        len(result.solutions),
        result.run.solves,
        stopped,
        f"{max(plan.gap or 0 for plan in result.solutions):.2%}",
        seconds,
        memory,
    ]
    table(
        "Berlin, E1",
        ["Plans", "Solves", "Not proved", "Largest gap in the first objective", "CPU seconds", "Peak MB"],
        [row],
    )


if __name__ == "__main__":
    main(pglib, seasons, full_year, berlin)
