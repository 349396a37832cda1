"""The experiments of Zhang et al.: generated years against unseen ones, and a park planned at several confidences."""

import copy
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from common import main, measured, table
from figures import cpu_timed, picture
from ruamel.yaml import YAML

import hubplan
from hubplan_bgan import BGAN, GAN, Bootstrap, Copula
from hubplan_bgan.examples import cchp_park
from hubplan_bgan.fidelity import fidelity

BETAS = (0.8, 0.9, 0.95)


def generators() -> None:
    """Figures 3 to 6 and Table 2, on Bedford's temperature and sun in steps of three hours."""
    columns = {"temperature_c": "Temperature, °C", "ghi_w_m2": "Irradiance, W/m²"}
    data = pd.read_csv(measured("bedford-weather/bedford_2000_2022.csv.gz"), index_col=0, parse_dates=True)
    parts = {name: {"type": "demand", "bus": "any", "profile": name} for name in columns}
    splits = {"by": "year", "train": list(range(2000, 2015)), "test": list(range(2015, 2023))}
    study = hubplan.Study(data=[{"file": data, "step_hours": 3}], scenarios=splits, buses=["any"], components=parts)
    problem = hubplan.open_problem(study)
    years, rows = {"held-out years": problem.splits["test"]}, []
    for kind in (BGAN, GAN, Copula, Bootstrap):
        more = {"folder": None} if issubclass(kind, GAN) else {}
        seconds, made = cpu_timed(lambda: kind(count=24).generate(problem.scenarios, problem.study, 0, **more))
        sections = fidelity(made, problem.splits, 0)
        found = pd.DataFrame(sections["fidelity"].columns)
        errors = (found["autocorrelation, made"] - found["autocorrelation, real"]).abs()
        figures = [" / ".join(f"{value:.3f}" for value in measure) for measure in (found["distance"], errors)]
        years[kind.__name__.lower()] = made
        rows.append([kind.__name__.lower(), *figures, sections["copies"].columns["median"][0], seconds])
    header = ["Generator", "Distance", "Error in autocorrelation", "Median to the nearest training day", "CPU seconds"]
    table(f"Bedford: {' / '.join(columns)}", header, rows)
    print(f"\nThe held-out days' median to the nearest training day: {sections['copies'].columns['median'][1]:.3f}")

    curves = pd.DataFrame(years["bgan"].sections["training"].columns).set_index("step")
    gap = curves["score of real days"] - curves["score of made days"]
    print(
        f"The critic's gap between real and made days: at most {gap.max():.3f}, at the end {gap.iloc[-5:].mean():.3f}"
    )
    with picture("bgan", 3) as (critic, *distributions):
        for name, curve in curves.items():
            critic.plot(curve, label=name)
        critic.set(xlabel="Training step", ylabel="The critic of bgan")
        shares = np.linspace(0.001, 0.999, 200)
        for panel, (column, label) in zip(distributions, columns.items(), strict=True):
            for (name, scenarios), style in zip(years.items(), ("k-", "--", "-.", ":"), strict=False):
                panel.plot(np.quantile(scenarios.pooled()[column], shares), shares, style, label=name)
            panel.set(xlabel=label, ylabel="Share of steps below")


def _example() -> dict[str, Any]:
    files = cchp_park()
    data = pd.read_csv(StringIO(files["synthetic.csv"]), index_col=0, parse_dates=True)
    return YAML(typ="safe").load(files["study.yaml"]) | {"data": [data], "reporters": [], "baseline": False}


def _campus() -> dict[str, Any]:
    """The example's equipment on twelve Cambridge buildings: planned on 2018, and checked on 2019."""
    keys = _example()
    data = pd.read_csv(measured("cambridge-campus/campus_2018_2019.csv"), index_col=0, parse_dates=True)
    series = {"works": 2.8e-3 * data.electricity_kw, "heat": 0.015 * data.gas_source_units}
    series |= {"temperature": data.temperature_c, "irradiance": data.ghi_w_m2}
    keys["components"]["heating"] = {"type": "demand", "bus": "heat", "profile": "heat", "unserved_cost": 3000}
    keys["scenario_generator"] |= {"steps": 500}
    return keys | {
        "data": [{"file": pd.DataFrame(series), "step_hours": 3}],
        "scenarios": {"by": "year", "test": [2019]},
    }


def _confidences(name: str, keys: dict[str, Any]) -> None:
    """The generator is trained once, so that every confidence is planned on the same years."""
    rows = []
    with TemporaryDirectory() as folder:
        trained: dict[str, str] = {}
        for beta in BETAS:
            overrides = {"formulations.0.beta": beta, **trained}
            result = hubplan.run(hubplan.Study(**keys), Path(folder, str(beta)), overrides=overrides)
            trained = trained or {"scenario_generator.model": str(Path(folder, str(beta), "generator.npz"))}
            plan, rates = result.solutions[0], result.section("chance").set_index("data")
            shares = [*rates.loc["test", ["promised", "measured", "measured in the worst group"]]]
            sizes = [plan.capacities[unit][0] for unit in ("cchp", "boiler")]
            rows.append([beta, *sizes, f"{plan.metrics['cost'] / 1e6:.1f}", *(f"{share:.2%}" for share in shares)])
    header = ["beta", "CCHP, MW", "Boiler, MW", "Planned cost, millions", "Promised", "Measured", "In the worst group"]
    table(f"The {name}, on its test years", header, rows)
    with picture(f"chance-{name}", 2) as (costs, shortages):
        costs.plot(BETAS, [float(row[3]) for row in rows], "o-")
        costs.set(xlabel="beta", ylabel="Planned cost, million CNY")
        for at, label in ((4, "promised"), (5, "measured"), (6, "measured in the worst month and hour")):
            shortages.plot(BETAS, [float(row[at].rstrip("%")) for row in rows], "o-", label=label)
        shortages.set(xlabel="beta", ylabel="Steps with unserved load, %")


def confidence() -> None:
    """Figure 9 and Table 3, on the example."""
    _confidences("example", _example())


def campus() -> None:
    _confidences("campus", _campus())


def sensitivity() -> None:
    """Tables 4 and 5, at a beta of 0.9. The example is planned on its training years, without a generator."""
    keys = _example() | {"scenario_generator": None}
    keys["formulations"][0]["beta"] = 0.9

    def costs(path: tuple[str, ...] = (), change: float = 0.0) -> np.ndarray:
        components = settings = copy.deepcopy(keys["components"])
        if path:
            for key in path[:-1]:
                settings = settings[key]
            settings[path[-1]] *= 1 + change
        plan = hubplan.open_problem(hubplan.Study(**keys | {"components": components})).minimise(hubplan.Goal())
        return np.array([plan.metrics[name] for name in ("investment", "operating_cost", "cost")])

    def rows() -> Iterator[list[str]]:
        usual = costs()
        engine = [(("cchp", line, term), 0.1) for line in ("fuel", "exhaust", "jacket") for term in ("slope", "offset")]
        for path, change in [*engine, *((("gas_grid", "buy_price"), change) for change in (0.1, 0.2))]:
            less, more = (100 * (costs(path, sign * change) / usual - 1) for sign in (-1, 1))
            yield [".".join(path), f"{change:.0%}", *(f"{a:+.2f} / {b:+.2f}" for a, b in zip(less, more, strict=True))]

    table("Changes in %, for less / more", ["Setting", "By", "Investment", "Operating cost", "Cost"], rows())


if __name__ == "__main__":
    main(generators, confidence, campus, sensitivity)
