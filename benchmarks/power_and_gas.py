"""New England's power and gas networks, as in Brenner et al. races.py writes this system as a study.

The zones are the six states, and the lines between two of them are one corridor, which obeys DC power flow where some
exist. Coal and oil plants have closed by 2050. Thermal plants come in whole units, with relaxed commitment. Gas is in
MW, and its CO2 is counted where it is bought. Steps are hours.

Operating one plan on a whole year of this model takes minutes, so a sample of 28 days stands for each weather year.
The LNG tanks are left out, since a seasonal store needs every day of the year.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from common import measured

Parts = Iterator[tuple[str, dict[str, Any]]]

STATES = ("MA", "ME", "VT", "NH", "RI", "CT")
YEARS = {"train": range(2001, 2006), "validation": range(2006, 2009), "test": range(2016, 2021)}
EVERY = 13  # days
DAYS = 365 // EVERY
MWH = 0.293071  # in one MMBtu
MW = MWH / 24  # in one MMBtu a day
SERIES = {
    "solar": "solar",
    "solar-UPV": "solar",
    "wind": "onshore",
    "wind-new": "onshore",
    "wind-offshore-new": "offshore",
}


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(measured(f"jpong-new-england/{name}.csv"), index_col=0)


def _plant(kind: str, state: str, size: Any, given: "pd.Series[float]") -> dict[str, Any]:
    plant = _table("plant_types").loc[kind]
    keys = {"type": "generator", "bus": state, "capacity": size, "marginal_cost": plant.vom_usd_mwh}
    if kind in SERIES:
        return keys | {"availability": f"{SERIES[kind]}_{state}", "renewable": True}
    if not plant.emission_kg_mmbtu:
        return keys | {"marginal_cost": plant.vom_usd_mwh + plant.heat_rate_mmbtu_mwh * given.uranium_price}
    del keys["bus"]
    if "capex" in size:
        size = size | {"unit_size": plant.unit_size_mw}
    else:  # what exists is rounded to whole units
        whole = plant.unit_size_mw * max(round(size["existing"] / plant.unit_size_mw), 1)
        size = size | {"existing": whole, "max": whole, "unit_size": plant.unit_size_mw}
    return keys | {
        "type": "converter",
        "capacity": size,
        "min_load": plant.min_output_share,
        "commitment": {"start_cost": plant.startup_usd_plant},
        "input": f"fuel_{state}",
        "outputs": {state: 1 / (plant.heat_rate_mmbtu_mwh * MWH)},
        "emissions": -plant.capture_rate * given.gas_emission / MWH,
    }


def _plants(given: "pd.Series[float]") -> Parts:
    kinds, factors = _table("plant_types"), _table("regional_capex_multipliers")
    for (state, kind), megawatts in _table("existing_plants").groupby(["state", "type"]).capacity_mw.sum().items():
        if kind in kinds.index:
            plant = kinds.loc[kind]
            size = {"existing": megawatts, "max": megawatts, "fixed_cost": 1e3 * plant.fom_usd_kw_year}
            if kind == "ng":
                size |= {"retire_cost": plant.decommission_usd_plant / plant.unit_size_mw}
            yield f"{kind}_{state}", _plant(kind, state, size, given)
    for (kind, state), factor in factors.stack().items():
        if kind != "wind-offshore-new" or state in ("MA", "RI"):
            plant = kinds.loc[kind]
            size = {"capex": 1e3 * factor * plant.capex_usd_kw, "lifetime": plant.lifetime_years}
            size |= {"fixed_cost": 1e3 * plant.fom_usd_kw_year, "max": 60_000}
            yield f"{kind}_{state}", _plant(kind, state, size, given)


def _power(given: "pd.Series[float]") -> Parts:
    cell = _table("storage_types").loc["Li-ion"]
    battery = {"type": "storage", **cell[["charge_efficiency", "discharge_efficiency"]]}
    battery |= {
        name: {"capex": cell[capex], "fixed_cost": cell[fixed], "lifetime": cell.lifetime_years}
        for name, capex, fixed in (
            ("capacity", "energy_capex_usd_mwh", "energy_fom_usd_mwh_year"),
            ("power", "power_capex_usd_mw", "power_fom_usd_mw_year"),
        )
    }
    for state in STATES:
        load = {"profile": f"load_{state}", "unserved_cost": given.power_shed_penalty}
        yield f"load_{state}", {"type": "demand", "bus": state, **load}
        yield f"battery_{state}", battery | {"bus": state}
    lines = _table("power_lines").query("from_state != to_state")
    for (one, other), corridor in lines.groupby(
        [lines[["from_state", "to_state"]].agg(end, axis=1) for end in ("min", "max")]
    ):
        built, new = corridor.capacity_mw[corridor.existing == 1].sum(), corridor[corridor.existing == 0]
        size = {"existing": built, "max": built + new.capacity_mw.sum(), "lifetime": given.line_lifetime}
        if len(new):
            miles = new.length_miles.mean()
            size |= {"capex": miles * given.line_capex, "fixed_cost": miles * given.line_fom}
        physics = {"reactance": 1 / corridor.susceptance[corridor.existing == 1].sum()} if built else {}
        yield f"line_{one}_{other}", {"type": "line", "from": one, "to": other, "capacity": size, **physics}


def _pipe(source: str, to: str, capacity: Any) -> dict[str, Any]:
    return {"type": "line", "from": source, "to": to, "one_way": True, "capacity": capacity}


def _gas(given: "pd.Series[float]") -> Parts:
    natural = {"buy_price": given.gas_price / MWH, "emissions": given.gas_emission / MWH}
    yield "natural_gas", {"type": "market", "bus": "gas_supply", **natural}
    yield "low_carbon_gas", {"type": "market", "bus": "gas_supply", "buy_price": given.low_carbon_fuel_price / MWH}
    for at, node in _table("gas_nodes").iterrows():
        if node.injection_mmbtu_day:
            yield f"injection_{at}", _pipe("gas_supply", f"gas_{at}", MW * node.injection_mmbtu_day)
        if not node.outside_region:
            load = {"profile": {"column": f"gas_{at}", "scale": MW}, "unserved_cost": given.gas_shed_penalty / MWH}
            yield f"gas_load_{at}", {"type": "demand", "bus": f"gas_{at}", **load}
    for at, state in dict.fromkeys(_table("gas_power_links").state.items()):
        yield f"fuel_{at}_{state}", _pipe(f"gas_{at}", f"fuel_{state}", 1e6)
    for at, pipe in _table("gas_pipelines").iterrows():
        size: Any = MW * pipe.capacity_mmbtu_day
        if not pipe.existing:
            costs = {"capex": given.pipeline_capex, "fixed_cost": given.pipeline_fom}
            costs = {name: cost * pipe.length_miles / size for name, cost in costs.items()}
            size = {"max": size, "lifetime": given.pipeline_lifetime, **costs}
        yield f"pipeline_{at}", _pipe(f"gas_{pipe.from_gas_node:.0f}", f"gas_{pipe.to_gas_node:.0f}", size)


def _sample(name: str) -> pd.DataFrame:
    """One day in `EVERY` of each weather year, joined end to end."""
    data = pd.read_csv(measured(f"jpong-new-england/{name}_ME.csv.gz"))
    stamps = pd.DatetimeIndex(data.pop("time" if "time" in data else "date"))
    earlier_samples, days_after = divmod(stamps.dayofyear.to_numpy() - 1, EVERY)
    data.index = stamps - pd.to_timedelta(earlier_samples * (EVERY - 1), unit="D")
    return data[(days_after == 0) & (earlier_samples < DAYS)]


def power_and_gas() -> dict[str, Any]:
    given = _table("parameters").value
    parts = dict([*_plants(given), *_power(given), *_gas(given)])
    gas_buses = {part[end] for part in parts.values() if part.get("one_way") for end in ("from", "to")}
    resources = {"solar": "solar", "onshore": ("wind_", "wind-new"), "offshore": "wind-offshore", "nuclear": "nuclear"}
    return {
        "units": {"currency": "USD"},
        "discount_rate": given.wacc,
        "data": [_sample("hourly_6zone"), _sample("gas_daily_23node")],
        "repeats_per_year": 365 / DAYS,
        "formulations": [{"type": "unit_commitment", "relaxed": True}],
        "solver": {"mip_gap": 0.005},
        "scenarios": {"by": "weather_year", **{split: list(years) for split, years in YEARS.items()}},
        "buses": [*STATES, *({"name": name, "balance_hours": 24} for name in sorted(gas_buses))],
        "components": parts,
        "limits": {"co2": {"max": 0.2 * (given.emissions_1990_power + given.emissions_1990_gas)}},
        "capacity_limits": {
            name: {"components": [part for part in parts if part.startswith(begins)], "max": given[f"limit_{name}"]}
            for name, begins in resources.items()
        },
    }
