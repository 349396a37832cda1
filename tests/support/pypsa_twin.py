"""The same system in PyPSA, written from the study's plain keys without any of Hubplan's code.

Run as a script, it solves a study file as a PyPSA user would, and prints the cost.
"""

import logging
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from ruamel.yaml import YAML

for name in ("pypsa", "linopy"):
    logging.getLogger(name).setLevel(logging.ERROR)
warnings.filterwarnings("ignore", category=FutureWarning)


class Twin:
    def __init__(self, study, series):
        self.study, self.series, self.constant = study, series, 0.0
        self.network = network = pypsa.Network()
        network.set_snapshots(series.index)
        self.hours = (series.index[1] - series.index[0]) / pd.Timedelta(hours=1)
        network.snapshot_weightings.loc[:, :] = self.hours * study.get("repeats_per_year", 1)
        network.snapshot_weightings["stores"] = self.hours
        network.add("Bus", study["buses"])
        self.decided = {}  # name -> (table, attribute, Hubplan's capacity per unit of PyPSA's)
        for name, spec in study["components"].items():
            getattr(self, spec["type"])(name, spec)
        if "co2" in study.get("limits", {}):
            limit = study["limits"]["co2"]["max"]
            network.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=limit)

    def value(self, raw):
        if isinstance(raw, dict):
            return self.series[raw["column"]] * raw.get("scale", 1)
        return self.series[raw] if isinstance(raw, str) else raw

    def size(self, name, spec, table, attribute="p_nom", per=1.0):
        size = spec["capacity"]
        if not isinstance(size, dict):
            return {attribute: size / per}
        rate, years = self.study.get("discount_rate", 0), size["lifetime"]
        yearly = size["capex"] * (rate / (1 - (1 + rate) ** -years) if rate else 1 / years)
        self.constant -= yearly * size.get("existing", 0)
        self.decided[name] = (table, attribute, per)
        return {
            f"{attribute}_extendable": True,
            f"{attribute}_min": max(size.get("existing", 0), size.get("min", 0)) / per,
            f"{attribute}_max": size.get("max", np.inf) / per,
            "capital_cost": (yearly + size.get("fixed_cost", 0)) * per,
        }

    def operation(self, spec):
        limits = {f"ramp_limit_{way}": spec.get(f"ramp_{way}", np.nan) * self.hours for way in ("up", "down")}
        return {"p_max_pu": self.value(spec.get("availability", 1)), "p_min_pu": spec.get("min_load", 0), **limits}

    def carrier(self, name, spec):
        self.network.add("Carrier", name, co2_emissions=spec.get("emissions", 0))
        return name

    def demand(self, name, spec):
        load = self.value(spec["profile"])
        self.network.add("Load", name, bus=spec["bus"], p_set=load)
        if "unserved_cost" in spec:
            peak = np.max(load)
            self.network.add(
                "Generator",
                name,
                bus=spec["bus"],
                p_nom=peak,
                p_max_pu=load / peak,
                marginal_cost=spec["unserved_cost"],
            )

    def market(self, name, spec):
        if "buy_price" in spec:
            terms = {"p_nom": spec.get("buy_limit", 1e6), "marginal_cost": self.value(spec["buy_price"])}
            self.network.add("Generator", name, bus=spec["bus"], carrier=self.carrier(name, spec), **terms)
        if "sell_price" in spec:
            terms = {"p_nom": spec.get("sell_limit", 1e6), "marginal_cost": self.value(spec["sell_price"])}
            self.network.add("Generator", f"{name} sales", bus=spec["bus"], p_min_pu=-1, p_max_pu=0, **terms)

    def generator(self, name, spec):
        terms = {"marginal_cost": self.value(spec.get("marginal_cost", 0)), "carrier": self.carrier(name, spec)}
        self.network.add(
            "Generator", name, bus=spec["bus"], **terms, **self.operation(spec), **self.size(name, spec, "generators")
        )

    def converter(self, name, spec):
        """PyPSA rates a link on its input."""
        ports = {"bus0": spec["input"]}
        for at, (bus, efficiency) in enumerate(spec["outputs"].items(), 1):
            ports |= {f"bus{at}": bus, f"efficiency{at if at > 1 else ''}": efficiency}
        per = spec["outputs"].get(spec.get("rated_on", ports["bus1"]), 1.0)
        cost = spec.get("marginal_cost", 0) * per
        self.network.add(
            "Link", name, marginal_cost=cost, **ports, **self.operation(spec), **self.size(name, spec, "links", per=per)
        )

    def storage(self, name, spec):
        self.network.add(
            "StorageUnit",
            name,
            bus=spec["bus"],
            max_hours=spec["hours"],
            efficiency_store=spec.get("charge_efficiency", 1),
            efficiency_dispatch=spec.get("discharge_efficiency", 1),
            standing_loss=spec.get("loss_per_hour", 0),
            marginal_cost=spec.get("marginal_cost", 0),
            cyclic_state_of_charge=True,
            **self.size(name, spec, "storage_units", per=spec["hours"]),
        )

    def line(self, name, spec):
        ends = {"bus0": spec["from"], "bus1": spec["to"]}
        if "reactance" in spec:
            self.network.add("Line", name, x=spec["reactance"], **ends, **self.size(name, spec, "lines", "s_nom"))
        else:
            self.network.add("Link", name, p_min_pu=-1, **ends, **self.size(name, spec, "links"))

    def cost(self, design=None):
        """The least cost, or that of operating a design."""
        investment = 0.0
        for name, total in (design or {}).items():
            table, attribute, per = self.decided[name]
            frame = getattr(self.network, table)
            frame.loc[name, [attribute, f"{attribute}_extendable"]] = [total / per, False]
            investment += frame.loc[name, "capital_cost"] * total / per
        options = {"threads": 1, "output_flag": False}
        status = self.network.optimize(solver_options=options, include_objective_constant=False, progress=False)
        assert status == ("ok", "optimal"), status
        return self.network.objective + investment + self.constant


def from_file(path):
    study = YAML(typ="safe").load(Path(path))
    series = pd.read_csv(Path(path).parent / study["data"][0]["file"], index_col=0, parse_dates=True)
    return Twin(study, series.tz_localize(None))


if __name__ == "__main__":
    print(from_file(sys.argv[1]).cost())
