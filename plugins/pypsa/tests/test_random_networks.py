"""Seeded random networks, solved by PyPSA and by Hubplan. For more of them, set HUBPLAN_SEEDS=a:b."""

import os

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from tiers import long_after

import hubplan
from hubplan_pypsa import apply_plan, write_study

pytestmark = pytest.mark.filterwarnings("ignore")
pypsa.options.general.allow_network_requests = False  # it would look for a newer PyPSA
SEEDS = range(*map(int, os.environ.get("HUBPLAN_SEEDS", "0:1").split(":")))
GRID = ["Bus #2", "1", "yes", "007"]  # names that YAML would misread
PERIODS = [2030, 2035, 2045]
STEPS = 6
OPTIONS = {"threads": 1, "output_flag": False, "mip_rel_gap": 0}


class Drawn:
    """Seed 0 has commitment and scenarios, and seed 1 periods and uneven snapshots. Later seeds mix the four."""

    def __init__(self, seed):
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()
        has = [seed == at if seed < 2 else self.maybe() for at in (1, 0, 1, 0)]
        self.uneven, self.committed, self.staged, self.stochastic = has
        self.add_time()
        self.add_grid()
        self.add_generators()
        self.add_links()
        self.add_stores()
        self.add_limits()
        if self.committed:
            self.add_commitment()
        if self.stochastic:
            self.add_scenarios()

    def maybe(self, chance=0.5):
        return bool(self.rng.random() < chance)

    def draw(self, low, high):
        return float(self.rng.uniform(low, high))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def series(self, low, high):
        return pd.Series(self.rng.uniform(low, high, len(self.network.snapshots)), self.network.snapshots)

    def either(self, low, high):
        return self.series(low, high) if self.maybe() else self.draw(low, high)

    def sparse(self, low, high):
        return self.series(low, high).where(self.series(0, 1) < 0.25)

    def some(self, chance=0.5, **attributes):
        return {name: value for name, value in attributes.items() if self.maybe(chance)}

    def life(self):
        return self.some(0.35, build_year=self.pick([2020, 2033, 2040])) if self.maybe() else self.some(0.35, build_year=2025, lifetime=self.pick([8, 15, 40])) | {"build_year": 2025}  # fmt: skip

    def size(self, name, most, cost, extendable=0.6, life=True):
        keys = {name: self.draw(0.3, 0.8) * most, "capital_cost": self.draw(0.3, 1.5) * cost} | (
            self.life() if life else {}
        )
        if not self.maybe(extendable):
            return keys
        keys |= {f"{name}_extendable": True, f"{name}_max": most} | self.some(0.3, **{f"{name}_min": 0.2 * most, "fom_cost": 0.1 * cost})  # fmt: skip
        if self.maybe(0.15):
            return keys | {f"{name}_mod": most / 4} if self.maybe() else keys | {f"{name}_set": most / 2}
        if self.maybe(0.15) and not (self.staged and self.uneven):
            return {"lifetime": 3000} | keys | {"overnight_cost": 5000 * cost, "discount_rate": self.pick([0, 0.07])}
        return keys

    def add_time(self):
        n, hours = self.network, self.pick([0.5, 1, 3])
        n.set_snapshots(pd.date_range("2030-01-01", periods=STEPS, freq="h") if self.maybe(0.7) else range(STEPS))
        if self.staged:
            n.investment_periods = PERIODS
            n.investment_period_weightings["objective"] = [self.draw(1, 5) for _ in PERIODS]
            n.investment_period_weightings["years"] = self.pick([[5.0, 10.0, 10.0], [1.0, 1.0, 1.0], [2.5, 4.0, 1.2]])
        n.snapshot_weightings.loc[:, :] = hours * self.pick([1.0, 2.0])
        n.snapshot_weightings["stores"] = hours
        if self.uneven:
            n.snapshot_weightings["objective"], n.snapshot_weightings["generators"] = (
                self.series(1, 4),
                self.series(1, 4),
            )
            if not self.committed:
                n.snapshot_weightings["stores"] = np.resize(self.rng.uniform(0.5, 3, STEPS), len(n.snapshots))

    def add_grid(self):
        n = self.network
        n.add("Carrier", ["AC", "DC", "heat", "fuel", "wind", "coal", "stock"], co2_emissions=[0, 0, 0, 0, 0, 0.35, 0.2], water=[0, 0, 0, 0, 0.1, 1, 0.5])  # fmt: skip
        n.add("Bus", GRID, v_nom=[380, 380, 220, 220])
        n.add("Bus", ["heat", "fuel", "dc a", "dc, b"], carrier=["heat", "fuel", "DC", "DC"])
        for bus in n.buses.index:
            n.add("Load", bus, bus=bus, p_set=self.series(5, 40))
            n.add(
                "Generator", f"{bus} shed", bus=bus, p_nom=self.pick([1e3, np.inf]), marginal_cost=self.draw(300, 500)
            )
            n.add("Generator", f"{bus} dump", bus=bus, p_nom=1e3, sign=-1, marginal_cost=self.draw(20, 50))

        def branch():
            return self.size("s_nom", 50, 20, 0.5) | self.some(s_max_pu=self.either(0.5, 1.1))

        for at, (start, end) in enumerate([(0, 1), (1, 0), (2, 3), (2, 3)]):
            impedance = {"type": "Al/St 240/40 2-bundle 220.0", "num_parallel": self.draw(1, 3)} if self.maybe() else {"x": self.draw(5, 30)}  # fmt: skip
            angle = self.some(0.15, v_ang_max=self.draw(0.05, 0.3))
            n.add(
                "Line",
                str(at),
                bus0=GRID[start],
                bus1=GRID[end],
                length=self.draw(20, 90),
                **impedance,
                **branch(),
                **angle,
            )
        for at in range(2):
            impedance = {"x": self.draw(0.005, 0.02), "tap_ratio": self.draw(0.9, 1.1), "g": 0.01, "b": -0.02}
            impedance = {"type": "160 MVA 380/110 kV", "tap_position": 3} if self.maybe(0.3) else impedance
            n.add("Transformer", str(at), bus0=GRID[at], bus1=GRID[at + 2], **impedance, **branch())
            n.add("Line", f"dc {at}", bus0="dc a", bus1="dc, b", r=self.draw(0.1, 1), **branch())
        if self.maybe(0.1):
            n.add("Line", "planned", bus0=GRID[0], bus1=GRID[1], x=10)

    def operation(self):
        ramps = self.some(
            ramp_limit_up=self.either(0.05, 0.4), ramp_limit_down=self.sparse(0.05, 0.2) if self.maybe() else 0.2
        )
        return ramps | self.some(p_max_pu=self.either(0.5, 1), p_min_pu=self.either(0, 0.2))

    def add_generators(self):
        n = self.network
        for at in range(3):
            wind = {"p_max_pu": self.series(0, 1), "marginal_cost": self.draw(0, 1), **self.size("p_nom", 90, 150, 0.9)}
            n.add("Generator", f"wind {at}", bus=self.pick(GRID), carrier="wind", **wind)
        for at in range(2):
            coal = {"efficiency": self.either(0.3, 0.5), "marginal_cost": self.either(20, 60), **self.operation()}
            n.add("Generator", f"coal {at}", bus=self.pick(GRID), carrier="coal", **coal, **self.size("p_nom", 80, 100))
        energy = self.pick(
            [{"e_sum_max": 200}, {"e_sum_min": 60, "marginal_cost": 600}, {"p_set": self.sparse(0, 30)}, {"sign": 0.5}]
        )
        n.add("Generator", "well", bus="fuel", p_nom=150, **{"marginal_cost": self.either(5, 15)} | energy)
        n.add(
            "Generator",
            "trade",
            bus="1",
            p_nom=20,
            p_min_pu=-1,
            p_max_pu=self.either(-0.3, 1),
            marginal_cost=self.series(10, 90),
        )
        n.add("Generator", "warm", bus="heat", p_nom=20, p_init=self.draw(0, 20), ramp_limit_up=0.1, ramp_limit_down=0.1, marginal_cost=self.series(0, 90))  # fmt: skip
        n.add("Generator", "mothballed", bus="1", p_nom=100, active=False)

    def add_links(self):
        n = self.network
        ports = {"bus0": "fuel", "bus1": self.pick(GRID), "bus2": "heat", "efficiency": self.either(0.3, 0.4), "efficiency2": self.either(0.3, 0.5)}  # fmt: skip
        n.add("Link", "chp", **ports, marginal_cost=self.either(0, 3), **self.operation(), **self.size("p_nom", 90, 50))
        ports = {
            "bus0": self.pick(GRID),
            "bus1": "heat",
            "bus2": "fuel",
            "efficiency": 3,
            "efficiency2": self.either(-0.6, -0.2),
        }
        n.add("Link", "pump", **ports, **self.size("p_nom", 15, 50), **self.some(0.2, p_set=self.sparse(0, 1)))
        both_ways = {
            "p_min_pu": self.either(-1, -0.5),
            "efficiency": self.pick([1, 0.9]),
            "marginal_cost": self.draw(0, 2),
        }
        n.add("Link", "hvdc", bus0="007", bus1="dc a", length=50, carrier="DC", **both_ways, **self.size("p_nom", 70, 20), **self.some(ramp_limit_up=0.3))  # fmt: skip
        n.add(
            "Process",
            "boiler",
            bus0="fuel",
            bus1="heat",
            rate0=-self.draw(1.1, 1.4),
            marginal_cost=2,
            **self.size("p_nom", 20, 30),
        )

    def add_stores(self):
        n = self.network

        def level(initial, cyclic):
            keys = {initial: self.draw(0, 5), cyclic: self.maybe()} | self.some(standing_loss=self.either(0, 0.05), marginal_cost_storage=self.either(0, 1))  # fmt: skip
            return keys | self.some(0.3, **{f"{initial}_per_period": True, f"{cyclic}_per_period": True})

        for at in range(2):
            keys = self.some(
                efficiency_store=self.either(0.8, 1), efficiency_dispatch=self.either(0.8, 1), p_min_pu=self.either(-1, -0.3),
                p_max_pu=self.either(0.3, 1), inflow=self.either(0, 25), spill_cost=self.either(0, 9), marginal_cost=self.either(0, 3),
            )  # fmt: skip
            keys |= self.some(
                0.15,
                state_of_charge_set=self.sparse(0, 0.5),
                p_dispatch_set=self.sparse(0, 0.1),
                p_store_set=self.sparse(0, 0.1),
            )
            keys |= level("state_of_charge_initial", "cyclic_state_of_charge") | self.size("p_nom", 30, 40)
            n.add("StorageUnit", f"battery {at}", bus=self.pick(GRID), max_hours=self.draw(1, 5), **keys)
        keys = self.some(
            e_min_pu=self.either(-0.3, 0.02), e_max_pu=self.either(0.6, 1), marginal_cost=self.either(0, 9)
        )
        keys |= self.some(0.15, e_set=self.sparse(2, 5), p_set=self.sparse(-0.2, 0))
        n.add("Store", "tank", bus="heat", **keys, **level("e_initial", "e_cyclic"), **self.size("e_nom", 80, 5))
        carrier = "fuel" if self.staged and self.stochastic else "stock"  # PyPSA fails on limits that count it there
        n.add("Store", "stock", bus="fuel", carrier=carrier, e_nom=150, e_initial=100, e_initial_per_period=True, **self.some(standing_loss=0.02))  # fmt: skip

    def add_limits(self):
        n = self.network
        years = n.investment_period_weightings.years.sum() if self.staged else 1
        hours = n.snapshot_weightings.generators.mean() * STEPS
        limits = {
            "co2": ("primary_energy", "co2_emissions", self.draw(25, 45) * hours),
            "water": ("primary_energy", "water", self.draw(80, 120) * hours),
            "coal": ("operational_limit", "coal", self.draw(25, 45) * hours),
            "stock": ("operational_limit", "stock", 50),
            "volume": ("transmission_volume_expansion_limit", "AC, DC", 7000),
            "budget": ("transmission_expansion_cost_limit", "AC", 2500 * (8 if self.staged else 1)),
        }
        limits |= {} if self.stochastic else {"land": ("tech_capacity_expansion_limit", "wind", 140)}
        for name, (kind, attribute, constant) in self.some(0.6, **limits).items():
            scope = {"investment_period": self.pick(PERIODS)} if self.staged and name in ("coal", "volume", "land") and self.maybe() else {}  # fmt: skip
            if kind in ("primary_energy", "operational_limit"):
                constant *= n.investment_period_weightings.years[scope["investment_period"]] if scope else years
            n.add(
                "GlobalConstraint", name, type=kind, carrier_attribute=attribute, sense="<=", constant=constant, **scope
            )
        if self.staged and self.maybe():
            n.carriers.loc["wind", ["max_growth", "max_relative_growth"]] = 100, self.pick([0, 0.1])

    def add_commitment(self):
        for at in range(4):
            keys = {"p_nom": 40, "p_min_pu": self.either(0.2, 0.5), "marginal_cost": self.series(0, 500), "stand_by_cost": self.either(0, 300)}  # fmt: skip
            keys |= self.some(0.3, p_max_pu=self.series(0.6, 1))
            if not self.staged:
                keys |= self.some(
                    start_up_cost=self.either(0, 900),
                    shut_down_cost=self.either(0, 900),
                    min_up_time=self.pick([1, 2, 4]),
                )
                keys |= self.pick([{}, {"up_time_before": 0}, {"up_time_before": 2}, {"down_time_before": 1}])
            if not self.staged and at < 3:
                keys |= self.some(
                    min_down_time=self.pick([2, 3]), ramp_limit_up=self.either(0.2, 0.5), ramp_limit_down=self.either(0.2, 0.5),
                    ramp_limit_start_up=self.draw(0.4, 0.9), ramp_limit_shut_down=self.draw(0.4, 0.9),
                )  # fmt: skip
            extendable = {"p_nom_extendable": True, "p_nom_min": 10, "p_nom_max": 60, "capital_cost": 100}
            keys |= [self.some(p_init=22), {}, extendable, {"p_nom_mod": 10} | (extendable if self.maybe() else {})][at] if at or not self.staged else {}  # fmt: skip
            where = (
                {"bus0": "fuel", "bus1": self.pick(GRID), "efficiency": 0.9} if at == 1 else {"bus": self.pick(GRID)}
            )
            self.network.add("Link" if at == 1 else "Generator", f"unit {at}", committable=True, **where, **keys)

    def add_scenarios(self):
        n = self.network
        n.set_scenarios({"low": 0.2, "2": 0.5, "high": 0.3})
        n.generators.loc[("high", "1 shed"), "marginal_cost"] = 900
        n.generators.loc[("low", "wind 0"), "capital_cost"] *= 0.5
        n.generators_t.p_max_pu[("2", "wind 1")] = self.series(0, 1)
        n.generators_t.marginal_cost[("2", "yes shed")] = self.series(100, 300)
        n.loads_t.p_set[("high", "heat")] *= 1.5
        n.stores.loc[("low", "stock"), "e_initial"] = 70
        for name in n.global_constraints.index.unique("name").intersection(["co2", "coal"]):
            n.global_constraints.loc[("low", name), "constant"] *= self.pick([1, 0.9])


class Odd(Drawn):
    """A small network with delays, stores of size 0, and the columns that PyPSA reads beyond its lists.

    Seed 0 has periods and uneven snapshots.
    """

    def __init__(self, seed):
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()
        self.uneven, self.staged, self.stochastic = (
            (self.maybe(), self.maybe(0.6), self.maybe(0.25)) if seed else (True, True, False)
        )
        self.committed = self.uneven and self.maybe()  # which only keeps the `stores` weightings even
        self.add_time()
        n = self.network
        n.add("Bus", ["a", "b", "c"])
        for bus, price in zip(n.buses.index, (10, 200, 400), strict=True):
            n.add("Load", bus, bus=bus, p_set=self.series(5, 40))
            n.add("Generator", f"{bus} trade", bus=bus, p_nom=1e3, marginal_cost=self.series(price, 3 * price))
            n.add("Generator", f"{bus} dump", bus=bus, p_nom=1e3, sign=-1, marginal_cost=5)
        self.add_delays()
        self.add_empty_stores()
        if self.maybe(0.7):
            n.links["sign"] = self.pick([0.8, 1.5])
        if self.maybe(0.7):
            n.loads["build_year"] = [self.pick([0, 2035, 2050]) for _ in n.loads.index]
        if self.maybe(0.8):
            n.loads["lifetime"] = [self.pick([np.inf, 10, 2033]) for _ in n.loads.index]
        if self.stochastic:
            n.set_scenarios({"low": 0.4, "high": 0.6})
            n.loads_t.p_set[("high", "b")] *= 1.5

    def delay(self, suffix):
        shortest = self.network.snapshot_weightings.generators.to_numpy().reshape(-1, STEPS).sum(axis=1).min()
        keys = {f"delay{suffix}": self.rng.integers(1, np.ceil(shortest)), f"cyclic_delay{suffix}": self.maybe()}
        return keys if self.maybe(0.8) else {}

    def add_delays(self):
        rates = {"efficiency": self.either(0.5, 1), "efficiency2": self.either(-0.3, -0.1)}
        keys = rates | self.delay("") | self.delay("2") | self.some(0.3, p_min_pu=-0.5) | self.size("p_nom", 30, 10)
        self.network.add("Link", "ship", bus0="a", bus1="c", bus2="b", **keys)
        keys = self.delay("0") | self.delay("1") | self.size("p_nom", 30, 10)
        self.network.add("Process", "kiln", bus0="a", bus1="b", rate0=-1.2, rate1=self.either(0.8, 1.1), **keys)

    def add_empty_stores(self):
        for name in ("gone", "unbuilt"):
            keys = self.life() | self.some(0.25, e_cyclic=True, e_initial_per_period=True, standing_loss=0.1)
            keys |= {} if name == "gone" else {"e_nom_extendable": True} | self.pick([{"e_nom_max": 0}, {"capital_cost": 1e6}])  # fmt: skip
            self.network.add("Store", name, bus="c", e_initial=self.draw(5, 20), **keys)
        self.network.add("StorageUnit", "dry", bus="b", inflow=2, spill_cost=9, **self.life())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", long_after(1, [Drawn, Odd]))
def test_a_random_network_costs_what_it_does_in_pypsa(kind, seed, tmp_path):
    drawn = kind(seed)
    network = drawn.network
    network.export_to_netcdf(tmp_path / "network.nc")
    study = write_study(network, tmp_path / "study")
    write_study(tmp_path / "network.nc", tmp_path / "study")  # which refuses to write anything else

    twin = network.copy()
    twin.calculate_dependent_values()  # all that the slow consistency check changes
    model = twin.optimize.create_model(
        multi_investment_periods=drawn.staged, include_objective_constant=False, consistency_check=False
    )
    _, condition = model.solve(io_api="direct", **OPTIONS)
    if condition != "optimal":
        with pytest.raises(hubplan.InfeasibleError):
            hubplan.run(study)
        pytest.skip("infeasible in both")
    result, optimum = hubplan.run(study, overrides={"solver.mip_gap": 0}), model.objective.value
    apply_plan(network, result)
    broken, cost_in_pypsa = judged(model, network)
    assert broken == []
    if kind is Odd:  # which has no lines, so all that a bus is fed sums to 0
        assert network.buses_t.p.to_numpy() == approx(0, abs=1e-5)
    assert [result.solutions[0].metrics["cost"], cost_in_pypsa] == approx([optimum] * 2, rel=1e-6)


def judged(model, network):
    """The constraints of PyPSA's own model that the network's results break, and its objective at them."""
    matrices, results = model.matrices, np.zeros(model.matrices.vlabels.max() + 1)
    for name, variable in model.variables.items():
        kind, attribute = name.split("-")
        table = network.components[kind].da
        nominal = next(own for own in ("p_nom", "s_nom", "e_nom") if own in network.components[kind].static)
        values = table[{"s": "p0", "n_mod": f"{nominal}_opt", nominal: f"{nominal}_opt"}.get(attribute, attribute)]
        values = (values / table[f"{nominal}_mod"] if attribute == "n_mod" else values).sel(
            name=variable.indexes["name"]
        )
        if "scenario" in values.dims:
            values = values.sel(scenario=variable.indexes.get("scenario", "low"))
        labels = variable.labels.values
        results[labels[labels >= 0]] = values.transpose(*variable.dims).values[labels >= 0]
    results = results[matrices.vlabels]
    excess = np.nan_to_num(matrices.A @ results - matrices.b)
    is_broken = ((excess > 1e-4) & (matrices.sense != ">")) | ((excess < -1e-4) & (matrices.sense != "<"))
    return [model.constraints.get_label_position(label) for label in matrices.clabels[is_broken]], matrices.c @ results
