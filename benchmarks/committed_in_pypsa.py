"""The study `committed-heat.yaml` in PyPSA. As a script: `python committed_in_pypsa.py STUDY GAP`, with HiGHS's log.

Each converter is a link from a bus of its own rated flow, so that capacities and least loads mean what they do here.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa
from ruamel.yaml import YAML

KELVIN = 273.15


def _series(raw: Any, data: pd.DataFrame) -> Any:
    if isinstance(raw, dict):
        return data[raw["column"]] * raw.get("scale", 1) + raw.get("plus", 0)
    return data[raw] if isinstance(raw, str) else raw


def _size(size: Any, rate: float, hours: float = 1) -> dict[str, Any]:
    if not isinstance(size, dict):
        return {"p_nom": size}
    annuity = rate / (1 - (1 + rate) ** -size["lifetime"])
    yearly = size["capex"] * (1 - size.get("grant", 0)) * annuity + size.get("fixed_cost", 0)
    choice = {"p_nom_extendable": True, "p_nom_max": size["max"] / hours, "p_nom_mod": size.get("unit_size", 0)}
    return choice | {"capital_cost": yearly * hours}


def _flows(part: dict[str, Any], data: pd.DataFrame) -> dict[str, Any]:
    """Into each bus, for one unit of the rated flow."""
    if part["type"] == "heat_pump":
        source, supply = (_series(part[key], data) for key in ("temperature", "supply_temperature"))
        return {part["bus"]: 1, part["input"]: -(supply - source) / (part["carnot_share"] * (supply + KELVIN))}
    rated = next(iter(part["outputs"].values()))
    return {bus: share / rated for bus, share in part["outputs"].items()} | {part["input"]: -1 / rated}


def _add_plant(network: pypsa.Network, name: str, part: dict[str, Any], data: pd.DataFrame, rate: float) -> None:
    keys = _size(part["capacity"], rate) | {"marginal_cost": part["marginal_cost"], "p_min_pu": part.get("min_load", 0)}
    for port, (bus, flow) in enumerate(_flows(part, data).items(), 1):
        keys |= {f"bus{port}": bus, f"efficiency{port}" if port > 1 else "efficiency": flow}
    if "ramp_up" in part:
        keys |= {"ramp_limit_up": part["ramp_up"], "ramp_limit_down": part["ramp_down"]}
    if rules := part.get("commitment"):
        keys |= {"committable": True, "start_up_cost": rules["start_cost"], "up_time_before": 0}
        keys["min_up_time"] = rules.get("min_up_hours", 0)
        down = rules.get("min_down_hours", 0)
        if down > 1:  # one step binds nothing, but PyPSA would then let only one unit run
            keys |= {"min_down_time": down, "down_time_before": down}
    network.add("Link", name, bus0="rated", **keys)


def network_of(keys: dict[str, Any], data: pd.DataFrame) -> pypsa.Network:
    network, rate = pypsa.Network(snapshots=data.index), keys["discount_rate"]
    network.add("Bus", [*keys["buses"], "rated"])
    network.add("Generator", "rated", bus="rated", p_nom=1e4)
    for name, part in keys["components"].items():
        if part["type"] == "demand":
            network.add("Load", name, bus=part["bus"], p_set=data[part["profile"]])
        elif part["type"] == "storage":
            losses = {"efficiency_store": part["charge_efficiency"], "standing_loss": part["loss_per_hour"]}
            losses |= {"efficiency_dispatch": part["discharge_efficiency"], "cyclic_state_of_charge": True}
            size = _size(part["capacity"], rate, part["hours"])
            network.add("StorageUnit", name, bus=part["bus"], max_hours=part["hours"], **losses, **size)
        elif part["type"] != "market":
            _add_plant(network, name, part, data, rate)
        if "buy_price" in part:
            price = _series(part["buy_price"], data) + keys["prices"]["co2"] * part.get("emissions", 0)
            network.add("Generator", name, bus=part["bus"], p_nom=part.get("buy_limit", 1e4), marginal_cost=price)
        if "sell_price" in part:
            sales = {"p_nom": part["sell_limit"], "marginal_cost": _series(part["sell_price"], data)}
            network.add("Generator", f"{name} sales", bus=part["bus"], p_min_pu=-1, p_max_pu=0, **sales)
    return network


if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    study = YAML(typ="safe").load(Path(sys.argv[1]))
    series = pd.read_csv(study["data"][0], index_col=0, parse_dates=True).tz_localize(None)
    options = {"threads": 1, "mip_rel_gap": float(sys.argv[2])}
    network_of(study, series).optimize(solver_options=options, include_objective_constant=False, io_api="direct")
