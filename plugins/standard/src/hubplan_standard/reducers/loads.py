"""What each network of buses and lines has to serve, as far as the study tells before any plan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hubplan import Candidates, Capacity, Column, ColumnName, Study
from hubplan_standard.equipment.demand import Demand
from hubplan_standard.equipment.generator import Generator
from hubplan_standard.equipment.line import Line
from hubplan_standard.power_flow import islands


def _networks(study: Study) -> dict[str, int]:
    buses = pd.Index([bus.name for bus in study.balances])
    lines = [line for line in study.components.values() if isinstance(line, Line)]
    return dict(zip(buses, islands(lines, buses), strict=True))


def _follows_data(series: Any) -> bool:
    return isinstance(series[-1] if isinstance(series, tuple) else series, str | Column)


def _column(series: Any) -> tuple[ColumnName, float]:
    series = series[-1] if isinstance(series, tuple) else series  # that of the last stage
    column = series if isinstance(series, Column) else Column(series)
    return column.column, float(np.mean(column.scale))


def network_loads(study: Study) -> dict[int, dict[ColumnName, float]]:
    """For each network: the columns of its demands, with their factors."""
    network = _networks(study)
    loads: dict[int, dict[ColumnName, float]] = {}
    for demand in study.components.values():
        if isinstance(demand, Demand) and _follows_data(demand.profile):
            scales, (column, scale) = loads.setdefault(network[demand.bus], {}), _column(demand.profile)
            scales[column] = scales.get(column, 0) + scale
    return loads


def net_loads(study: Study, candidates: Candidates) -> Iterator[np.ndarray]:
    """For each network with generators that follow a series: demand less their output, by period and step.

    Their sizes are not known yet. Each gets an equal part of the demand's energy, within the limits of its capacity.
    """
    network, loads = _networks(study), network_loads(study)
    series = dict(zip(candidates.columns, np.moveaxis(candidates.values, 2, 0), strict=True))
    plants: dict[int, list[tuple[np.ndarray, float, float]]] = {}
    for plant in study.components.values():
        if isinstance(plant, Generator) and _follows_data(plant.availability):
            (column, scale), size = _column(plant.availability), plant.capacity
            limits = (size.existing, np.max(size.max)) if isinstance(size, Capacity) else (size, size)
            plants.setdefault(network[plant.bus], []).append((scale * series[column], *limits))

    def mean(values: np.ndarray) -> float:
        return float(np.average(values, weights=np.broadcast_to(candidates.weights[:, None], values.shape)))

    for number, fleet in plants.items():
        load = sum((scale * series[name] for name, scale in loads.get(number, {}).items()), 0 * fleet[0][0])
        part = mean(load) / len(fleet) or 1.0
        yield load - sum(share * np.clip(part / (mean(share) or 1), least, most) for share, least, most in fleet)
