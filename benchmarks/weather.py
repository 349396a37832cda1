"""Generated years against years that training never saw, and a park planned on measured loads."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import main, measured, one_core, table, timed
from measured_systems import NEW_ENGLAND_FILE
from ruamel.yaml import YAML

import hubplan
from hubplan_bgan import BGAN, GAN, Bootstrap, Copula
from hubplan_bgan.examples import cchp_park
from hubplan_bgan.fidelity import fidelity


def _compare(title: str, data: pd.DataFrame, by: str, columns: list[str], train: range, test: range) -> None:
    parts = {name: {"type": "demand", "bus": "any", "profile": name} for name in columns}
    splits = {"by": by, "train": list(train), "test": list(test)}
    problem = hubplan.open_problem(hubplan.Study(data=[data], scenarios=splits, buses=["any"], components=parts))
    real = pd.concat(problem.splits["test"].frames)

    def rows() -> Iterator[list[Any]]:
        for kind in (BGAN, GAN, Copula, Bootstrap):
            more = {"folder": None} if issubclass(kind, GAN) else {}
            seconds, made = timed(lambda: kind(count=24).generate(problem.scenarios, problem.study, 0, **more))
            sections = fidelity(made, problem.splits, 0)
            found = pd.DataFrame(sections["fidelity"].columns)
            errors = (found["autocorrelation, made"] - found["autocorrelation, real"]).abs()
            links = float((made.pooled().corr() - real.corr()).abs().max(axis=None))
            figures = [" / ".join(f"{value:.3f}" for value in own) for own in (found["distance"], errors)]
            yield [f"`{kind.__name__.lower()}`", *figures, links, sections["copies"].columns["least"][0], seconds]

    header = [
        "Generator",
        "Wasserstein distance",
        "Error in autocorrelation",
        "Largest error in correlation",
        "Nearest training day",
        "Seconds",
    ]
    table(f"{title}: {' / '.join(columns)}", header, rows())


def bedford() -> None:
    data = pd.read_csv(measured("bedford-weather/bedford_2000_2022.csv.gz"), index_col=0, parse_dates=True)
    _compare(
        "Bedford", data, "year", ["temperature_c", "ghi_w_m2", "wind_speed_m_s"], range(2000, 2015), range(2015, 2023)
    )


def new_england() -> None:
    data = pd.read_csv(measured(NEW_ENGLAND_FILE), index_col="time", parse_dates=True)
    _compare(
        "New England", data, "weather_year", ["load_MA", "solar_MA", "onshore_ME"], range(2001, 2016), range(2016, 2021)
    )


def confidence() -> None:
    """The example as it is, with its training, and then on the same generated years at other confidences."""

    def rows(folder: Path) -> Iterator[list[Any]]:
        hubplan.write_example("cchp-park", folder)
        trained = {"scenario_generator.model": str(folder / "0/generator.npz")}
        for at, more in enumerate([{}, *(trained | {"formulations.0.beta": beta} for beta in (0.5, 0.9))]):
            seconds, result = timed(lambda: hubplan.run(folder / "study.yaml", folder / str(at), overrides=more))
            rates = result.section("chance").set_index("data").loc["test"]
            yield [1 - rates["promised"], result.solutions[0].metrics["cost"], f"{rates['measured']:.2%}", seconds]

    with tempfile.TemporaryDirectory() as folder:
        table("The example", ["beta", "Planned cost", "Violations in the test years", "Seconds"], rows(Path(folder)))


def campus() -> None:
    """The example's equipment on twelve Cambridge buildings: planned on 2018, and checked on 2019."""
    keys = YAML(typ="safe").load(cchp_park()["study.yaml"])
    data = pd.read_csv(measured("cambridge-campus/campus_2018_2019.csv"), index_col=0, parse_dates=True)
    series = {"works": 2.8e-3 * data.electricity_kw, "heat": 0.015 * data.gas_source_units}
    series |= {"temperature": data.temperature_c, "irradiance": data.ghi_w_m2}
    keys["components"]["heating"] = {"type": "demand", "bus": "heat", "profile": "heat", "unserved_cost": 1e5}
    keys |= {"data": [{"file": pd.DataFrame(series), "step_hours": 3}], "scenarios": {"by": "year", "test": [2019]}}
    keys["scenario_generator"] |= {"steps": 500}

    def row(beta: float) -> list[Any]:
        result = hubplan.run(hubplan.Study(**keys), overrides={"formulations.0.beta": beta})
        plan, rates = result.solutions[0], result.section("chance").set_index("data").loc["test"]
        return [
            beta,
            plan.capacities["cchp"][0],
            plan.metrics["cost"],
            plan.full["test"]["cost"],
            *(f"{np.float64(rates[name]):.2%}" for name in ("measured", "measured in the worst group")),
        ]

    table(
        "A park on measured loads",
        ["beta", "CCHP, MW", "Planned cost", "Cost in 2019", "Violations in 2019", "In the worst month and hour"],
        map(row, (0.5, 0.9, 0.95)),
    )


if __name__ == "__main__":
    one_core()
    main(bedford, new_england, confidence, campus)
