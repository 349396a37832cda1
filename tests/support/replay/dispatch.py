"""A stored dispatch as plain steps, and which of them serves each row of the data."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

import xarray as xr

from replay.compare import equal, require
from replay.inputs import Stage, clock_of


@dataclass(eq=False)
class Step:
    number: int
    stage: Stage
    scenario: str
    origin: str
    time: object  # on the local clock
    hours: float
    weight: float
    flows: dict  # by component and bus
    recorded: dict  # by component and series
    columns: dict = field(default_factory=dict)  # the data in this step
    period: list = field(default_factory=list, repr=False)  # all the steps of its period
    in_all_stages: list = field(default_factory=list, repr=False)  # that period, as each stage operates it
    place: int = 0  # in that period
    wraps: bool = False  # the period repeats, so its end leads to its start

    def shifted(self, steps):
        """The step so many later, or None beyond the ends of a period that happens once."""
        place = self.place + steps
        if self.wraps or 0 <= place < len(self.period):
            return self.period[place % len(self.period)]
        return None


def read_periods(file, solution, stages):
    """The periods of one plan, each a list of steps."""
    dataset = xr.load_dataset(file).sel(solution=solution)
    ports = list(zip(dataset.component.values.tolist(), dataset.bus.values.tolist(), strict=True))
    flows = dict(zip(ports, dataset.flow.values.tolist(), strict=True))
    recorded = {}
    for series in set(dataset.data_vars) - {"flow", "price"}:
        for component, values in zip(dataset[f"{series}_of"].values.tolist(), dataset[series].values, strict=True):
            recorded[component, series] = values.tolist()

    def labels(name):
        return dataset[name].values.tolist() if name in dataset.coords else [""] * dataset.sizes["step"]

    by_name = {stage.name: stage for stage in stages}
    stage_names, scenarios, origins, hours, weights = map(labels, ("stage", "scenario", "origin", "hours", "weight"))
    times = dataset.time.values.astype("datetime64[s]").tolist()
    periods = defaultdict(list)
    for number, period in enumerate(labels("period")):
        step = Step(
            number=number,
            stage=by_name[stage_names[number]] if len(stages) > 1 else stages[0],
            scenario=scenarios[number],
            origin=origins[number],
            time=times[number],
            hours=hours[number],
            weight=weights[number],
            flows={port: values[number] for port, values in flows.items()},
            recorded={name: values[number] for name, values in recorded.items()},
            period=periods[period],
            place=len(periods[period]),
        )
        periods[period].append(step)
    _link_stages(periods.values())
    return list(periods.values())


def _link_stages(periods):
    alike = defaultdict(list)
    for period in periods:
        in_all_stages = alike[period[0].scenario, period[0].origin, period[0].time]
        in_all_stages.append(period)
        for step in period:
            step.in_all_stages = in_all_stages


def serve_in_order(keys, periods, rows):
    """The step of each row, where the steps follow the rows. One step may hold several rows, and has their mean."""
    waiting, serving = list(reversed(rows)), []
    for period in periods:
        for step in period:
            merged = []
            while waiting and sum(row.hours for row in merged) < step.hours - 1e-9:
                merged.append(waiting.pop())
            equal(f"the length of step {step.number}", step.hours, sum(row.hours for row in merged))
            equal(f"the weight of step {step.number}", step.weight, merged[0].weight)
            if "hours" not in keys.get("steps", {}):
                start = _local_start(keys, merged[0])
                require(step.time == start, f"step {step.number} starts at {step.time}, not at {start}")
            step.columns = {name: fmean(row.columns[name] for row in merged) for name in merged[0].columns}
            step.wraps = merged[0].day is not None
            serving += [step] * len(merged)
    require(not waiting, f"the dispatch leaves out {len(waiting)} rows")
    return serving


def serve_by_medoids(keys, periods, rows_by_scenario, likelihood):
    """The step of each row in each scenario, where the periods are real ones that stand for those nearest to them.

    A result does not say which those are. So the data must fall into groups that every distance tells apart.
    """
    for period in periods:
        rows = rows_by_scenario[period[0].origin if "scenarios" in keys else ""]
        by_time = {_local_start(keys, row): row for row in rows}
        for step in period:
            step.columns, step.wraps = by_time[step.time].columns, True

    serving, occurs = defaultdict(list), defaultdict(float)
    length = len(periods[0])
    for scenario, rows in rows_by_scenario.items():
        for first in range(0, len(rows), length):
            real = rows[first : first + length]
            nearest = min(periods, key=lambda period: _distance(period, real))
            serving[scenario] += nearest
            occurs[nearest[0]] += real[0].weight * likelihood[scenario]
    for first_step, weight in occurs.items():
        equal(f"the weight of the period at {first_step.time}", first_step.weight, weight)
    return serving


def _local_start(keys, row):
    return row.start.astimezone(clock_of(keys)).replace(tzinfo=None)


def _distance(period, rows):
    pairs = zip(period, rows, strict=True)
    return sum(math.dist(step.columns.values(), row.columns.values()) ** 2 for step, row in pairs)
