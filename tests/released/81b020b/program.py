"""A user's program, with plugins of its own, as written for this release. It must never need a change."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import optimize

import hubplan
from hubplan import Answer, BusName, DataFile, Engine, Goal, Reading, Run, Size, Table, hookimpl, setting
from hubplan_standard import Demand, Market

PLUGIN_FILE = """
from attrs import frozen
from hubplan import hookimpl, setting

@frozen
class ReleasedFee:
    amount: float = setting(doc="Per bill.")

    @hookimpl
    def formulate(self, model):
        model.book_monthly("operating_cost", self.amount + 0 * model.monthly(model.flows("power", ["grid"])).sum("component"))
"""


@frozen
class Lists:
    """A reader of JSON with a list of hourly values for each column."""

    @hookimpl
    def read(self, file, columns, name):
        text, _ = hubplan.decode_text(hubplan.read_bytes(Path(file), 10_000), name)
        frame = pd.DataFrame(json.loads(text), dtype=float)
        frame.index = pd.date_range("2030-01-31 22:00", periods=len(frame), freq="h")
        table = Table(name, frame[[column for column in columns if column in frame]], 3600)
        return Reading(file=name, titles=list(frame), tables={(): table})


@frozen(kw_only=True)
class Well:
    bus: BusName = setting(doc="Where it feeds.")
    capacity: Size = setting(doc="Most flow.")

    @hookimpl
    def warn(self, study):
        return [hubplan.Fault("The well may run dry.")]

    @staticmethod
    @hookimpl
    def build(units, model):
        flow = model.variable(units, "flow")
        model.constrain("capacity", flow <= model.capacity(units))
        model.feed(units, "bus", flow)
        model.record(units, "lifted", flow)
        model.book("operating_cost", 1.0 * flow)
        model.warn(units.named(["well"]), "runs in {steps} steps.", flow)


@frozen
class RoundedUp:
    """The cheapest plan, with its capacity rounded up to a whole number."""

    @hookimpl
    def optimize(self, problem):
        cheapest = problem.minimise(Goal(explained=True))
        return Answer(problem.best(problem.evaluate(np.ceil([cheapest.design]), explained=True)))


class Scipy(Engine):
    def __init__(self, program):
        self.program = program

    def run(self, task):
        rows = optimize.LinearConstraint(self.program.matrix, task.bounds.row_lower, task.bounds.row_upper)
        found = optimize.milp(task.costs, constraints=rows, bounds=(task.bounds.lower, task.bounds.upper))
        return Run("optimal", found.x, task.value(found.x), task.value(found.x))


def main(folder):
    """Returns figures that are worked out in the test."""
    seen = {}

    def rules(model):
        time = model.time
        seen["months"] = time.calendar["month"].values.tolist()
        seen["in_february"] = time.in_month.sel(month=2).values.tolist()
        seen["real_hours"] = float(time.real_months["hours"].sum())
        model.constrain(
            "water right", model.yearly(model.recorded("lifted", ["well"]).sum("component")) <= 10, limit=True
        )
        model.constrain("land", model.capacities(["well"]).sum("component") <= 8)
        model.defer(lambda: seen.update(peak=float(model.peak_load())))

    hubplan.write_new({folder / "load.json": '{"load": [4, 4, 6, 6]}', folder / "mine.py": PLUGIN_FILE})
    names = hubplan.use_plugins(folder / "mine.py")
    study = hubplan.Study(
        data=[DataFile(file=str(folder / "load.json"), reader=Lists())],
        repeats_per_year=1,
        buses=["power"],
        components={
            "town": Demand(bus="power", profile="load"),
            "grid": Market(bus="power", buy_price=10.0, emissions=1.0),
            "well": Well(bus="power", capacity=hubplan.Capacity(max=9.0, capex=10.0, lifetime=2, grant=0.2)),
        },
        formulations=[{"type": "released_fee", "amount": 7.0}, rules],
        prices={"co2": 2.0},
        reporters=[],
    )
    result = hubplan.run(study, folder / "run")
    (plan,) = hubplan.Result.load(folder / "run").solutions
    problem = hubplan.open_problem(study)
    named = problem.program()
    solved = Scipy(named.lp).run(hubplan.Task(named.costs, 0.0, hubplan.Bounds.of(named.lp)))
    hubplan.write_table(result.table(), folder / "table.csv")
    return seen | {
        "plugins": list(names),
        "cost": plan.metrics["cost"],
        "baseline": result.baseline["cost"],
        "outlay": plan.business["outlay"],
        "added": plan.changes["well"]["added"],
        "water_price": plan.shadow_prices["water right"],
        "warnings": [any("may run dry" in warning for warning in result.warnings), *plan.warnings],
        "exported": solved.objective,
        "rounded": problem.optimized(RoundedUp(), 0).plans[0].metrics["cost"],
        "reported": hubplan.write_reports(result, folder / "run", []),
        "value": hubplan.parse_value("[1, 2]"),
        "has_highs": "highs" in hubplan.installed_plugins()["solver"],
    }
