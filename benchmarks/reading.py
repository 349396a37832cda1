"""How long it takes to read data files and component tables, in CPU seconds. Each figure is the best of three."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from common import cpu_timed, main, measured, one_core, table

one_core()

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import hubplan  # noqa: E402


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    return min(cpu_timed(lambda: work(*arguments))[0] for _ in range(3))


def columns() -> None:
    """Synthetic values such as 12.345, none of which tells whether its point marks decimals or thousands."""

    def rows(folder: Path) -> Iterator[tuple[object, ...]]:
        for hours in (168, 8760):
            seconds = []
            for count in (100, 1000):
                values = np.random.default_rng(0).uniform(1, 99, (hours, count))
                times = pd.date_range("2023-01-01", periods=hours, freq="h", name="time")
                pd.DataFrame(values, times).add_prefix("m").to_csv(folder / "wide.csv", float_format="%.3f")
                seconds.append(cpu_seconds(hubplan.inspect, folder / "wide.csv"))
            yield hours, *seconds, seconds[1] / seconds[0]

    with tempfile.TemporaryDirectory() as folder:
        table("Inspecting many columns", ("Rows", "100 columns", "1,000 columns", "Ratio"), rows(Path(folder)))


def components() -> None:
    """A synthetic table of generators."""
    with tempfile.TemporaryDirectory() as folder:
        file, rng, count = Path(folder) / "plants.csv", np.random.default_rng(0), 3000
        keys = {"type": "generator", "bus": rng.integers(0, 500, count), "marginal_cost": rng.uniform(9, 99, count)}
        keys |= {"capacity.max": rng.uniform(1, 900, count), "capacity.fixed_cost": rng.uniform(1e4, 1e5, count)}
        pd.DataFrame(keys).to_csv(file, index_label="name")
        data = pd.DataFrame({"load": 1.0}, pd.date_range("2023-01-01", periods=2, freq="h"))
        study = hubplan.Study(data=[data], buses=list(map(str, range(500))), component_tables=[str(file)])
        table(
            "Loading and checking a component table", ("Rows", "Seconds"), [(count, cpu_seconds(hubplan.load, study))]
        )


def large() -> None:
    """Each column is the load of one demand, so that all are read and checked."""

    def row(name: str, **keys: object) -> tuple[object, ...]:
        series = pd.read_csv(measured(name)).drop(columns="weather_year", errors="ignore").iloc[:, 1:]
        loads = {column: {"type": "demand", "bus": "b", "profile": column} for column in series}
        study = hubplan.Study(data=[str(measured(name))], buses=["b"], components=loads, **keys)
        return (
            Path(name).name,
            *series.shape,
            cpu_seconds(hubplan.load, study),
            cpu_seconds(pd.read_csv, measured(name)),
        )

    rows = (
        row("jpong-new-england/hourly_6zone_ME.csv.gz", scenarios={"by": "weather_year"}),
        row("bedford-weather/bedford_2000_2022.csv.gz"),
    )
    table("Loading and checking a study's data", ("File", "Rows", "Series", "Hubplan", "pandas.read_csv alone"), rows)


if __name__ == "__main__":
    main(columns, components, large)
