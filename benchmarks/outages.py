"""Plans that ride through an outage from every hour of a measured year: their time, their cost and a check."""

from typing import Any

import numpy as np
import pandas as pd
from common import cpu_timed, main, measured, table
from measured_systems import FLENSBURG_FILE, flensburg
from ruamel.yaml import YAML

import hubplan

HOURS, SHARE = 24, 0.3  # of the campus's blackout, and of its load
HEAT_HOURS, HEAT_SOURCES = 48, ["chp", "gas_boiler", "heat_pump", "electric_boiler"]


def campus() -> dict[str, Any]:
    """The Tempe campus's power in 2022, with PVWatts' yield for Phoenix. The tariff and the plant are made up."""
    keys = YAML(typ="safe").load("""
units: {power: kW, currency: USD}
discount_rate: 0.06
buses: [power]
tariffs:
  energy: {default: 0.07, rates: [{value: 0.16, hours: [15, 20], weekdays: [1, 2, 3, 4, 5]}]}
components:
  campus: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: energy, sell_price: 0.02, peak_charge: 15}
  pv: {type: generator, bus: power, availability: sun, renewable: true,
       capacity: {capex: 1200, fixed_cost: 17, lifetime: 25}}
  battery: {type: storage, bus: power, charge_efficiency: 0.95, discharge_efficiency: 0.95,
            capacity: {capex: 250, lifetime: 15}, power: {capex: 400, lifetime: 15}}
""")
    load = pd.read_csv(measured("asu-tempe-campus/tempe_2022.csv"), index_col=0, parse_dates=True).electricity_kw
    sun = pd.read_csv(measured("nsrdb-phoenix/pvwatts.csv")).pvwatts.clip(lower=0).to_numpy()
    return keys | {"data": [pd.DataFrame({"load": load, "sun": sun})], "reporters": []}


def _run(keys: dict[str, Any], events: dict[str, Any] | None = None) -> tuple[float, hubplan.Result]:
    """CPU seconds, and the result."""
    study = hubplan.Study(**keys, formulations=[{"type": "outages", "events": events}] if events else [])
    return cpu_timed(lambda: hubplan.run(study))


def _campus_shortfalls(result: hubplan.Result, data: pd.DataFrame) -> np.ndarray:
    """The energy that is short from each start, where the battery takes all that is over and gives all that lacks."""
    sizes = result.solutions[0].capacities
    level = np.roll(result.dispatch.level.sel(solution=0, level_of="battery").values, 1)
    short, surplus = np.zeros(len(level)), sizes["pv"] * data.sun.to_numpy() - SHARE * data.load.to_numpy()
    for hour in range(HOURS):
        over = np.roll(surplus, -hour)
        given = np.minimum((-over).clip(0, sizes["battery.power"]), 0.95 * level)
        short += (-over).clip(0) - given
        level = np.minimum(level + 0.95 * over.clip(0, sizes["battery.power"]) - given / 0.95, sizes["battery"])
    return short


def tempe() -> None:
    keys, events = campus(), {"blackout": {"out": ["grid"], "hours": HOURS, "serve": {"campus": SHARE}}}
    _run(keys | {"data": [keys["data"][0][:48]]}, events)  # imports are no part of either time
    runs, rows = {"Without outages": _run(keys), "With the blackout": _run(keys, events)}, []
    for name, (seconds, result) in runs.items():
        (plan,), short = result.solutions, _campus_shortfalls(result, keys["data"][0])
        figures = [plan.metrics["cost"], *(plan.capacities[size] for size in ("pv", "battery", "battery.power"))]
        ratio = seconds / runs["Without outages"][0]
        rows.append([name, plan.status, seconds, ratio, *figures, int((short < 0.01).sum()), float(short.max())])
    header = ["Run", "Status", "CPU seconds", "Ratio", "Cost, USD", "PV, kW", "Battery, kWh", "Battery, kW"]
    table("Tempe campus", [*header, "Starts survived in a simulation", "Most that is short, kWh"], rows)
    print("", result.section("outages").to_string(), sep="\n")


def _heat_shortfalls(result: hubplan.Result, data: pd.DataFrame, out: str) -> np.ndarray:
    """The heat that is short from each start, where all that stands runs flat out and the tank takes what is over."""
    sizes = result.solutions[0].capacities | {out: 0.0}
    power = 60 + 300 * 0.0003 * data.wind_onshore_dk1_mw + sizes["chp"]
    pumped = np.minimum(3 * power, sizes["heat_pump"])
    heat = 1.2 * sizes["chp"] + sizes["gas_boiler"] + pumped
    heat += np.minimum(0.99 * (power - pumped / 3), sizes["electric_boiler"])
    level = np.roll(result.dispatch.level.sel(solution=0, level_of="tank").values, 1)
    short, surplus = np.zeros(len(level)), (heat - data.heat_flensburg_mw).to_numpy()
    for hour in range(HEAT_HOURS):
        over, level = np.roll(surplus, -hour), 0.9995 * level
        given = np.minimum((-over).clip(0, sizes["tank"] / 10), 0.99 * level)
        short += (-over).clip(0) - given
        level = np.minimum(level + 0.99 * over.clip(0, sizes["tank"] / 10) - given / 0.99, sizes["tank"])
    return short


def radiators() -> None:
    keys = flensburg() | {"data": [str(measured(FLENSBURG_FILE))], "reporters": []}
    events = {"n-1": {"any_one_of": HEAT_SOURCES, "hours": HEAT_HOURS, "serve": {"radiators": 1}}}
    data, rows = pd.read_csv(measured(FLENSBURG_FILE)), []
    for name, (seconds, result) in {"Without outages": _run(keys), "With them": _run(keys, events)}.items():
        (plan,) = result.solutions
        survived = sum(int((_heat_shortfalls(result, data, out) < 1e-3).sum()) for out in HEAT_SOURCES)
        sizes = [plan.capacities[size] for size in ("heat_pump", "electric_boiler", "tank")]
        rows.append([name, plan.status, seconds, plan.metrics["cost"], *sizes, survived])
    starts = len(HEAT_SOURCES) * len(data)
    header = ["Run", "Status", "CPU seconds", "Cost, EUR", "Heat pump, MW", "Electric boiler, MW", "Tank, MWh"]
    table("Flensburg, with any one heat source out", [*header, f"Starts survived in a simulation, of {starts:,}"], rows)
    print("", result.section("outages").to_string(), sep="\n")


if __name__ == "__main__":
    main(tempe, radiators)
