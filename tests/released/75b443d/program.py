"""A user's program, with plugins of its own, as written for this release. It must never need a change."""

import numpy as np
import pandas as pd
from attrs import frozen

import hubplan
from hubplan import Answer, BusName, Candidates, Goal, Series, hookimpl, setting, take
from hubplan_standard import Demand, Dispatchable, Market, Storage, book_square, rate


@frozen(kw_only=True)
class Engine(Dispatchable):
    bus: BusName = setting(doc="Where it feeds.")
    standby: Series = setting(0.0, doc="Per hour on.")

    @staticmethod
    @hookimpl
    def build(units, model):
        rating = rate(units, model)
        model.feed(units, "bus", rating.flow)
        model.book("operating_cost", units.get("standby") * rating.on)
        model.book("co2", 0.5 * rating.flow)
        model.record(units, "output", rating.flow)
        model.record(units, "earlier", model.time.before(rating.flow))
        model.warn_of_overlap(units, "output", "earlier", "runs on in {steps} steps.")
        history = model.time.history(1)
        model.constrain("fuel", take(rating.flow, step=history.step).sum("lag") <= 100)
        least, most = model.capacity_range(units)
        factor = 0 * units.get("marginal_cost")
        book_square(units, model, rating.flow, factor, lower=0 * least, upper=most, slope=factor)


@frozen
class CarbonTax:
    @hookimpl(trylast=True)
    def formulate(self, model):
        model.book_total("operating_cost", 2 * model.totals("co2").sum())


@frozen
class EveryDay:
    @hookimpl
    def reduce(self, scenarios):
        days = Candidates(scenarios, 2)
        return days.represent(range(len(days)), range(len(days)))


@frozen
class TwoPlans:
    @hookimpl
    def optimize(self, problem):
        cheap = problem.minimise(Goal())
        (again,) = problem.evaluate([cheap.design])
        clean = problem.minimise(Goal(order=("co2", "cost"), enough={"co2": 0}, start=cheap))
        problem.operate([again], "train")
        return Answer(problem.front([again, clean]))


def main(folder):
    """Returns figures that are worked out in the test."""
    data = pd.DataFrame({"load": [4.0, 4, 6, 6]}, pd.date_range("2030-01-01", periods=4, freq="h"))
    study = hubplan.Study(
        data=[data],
        repeats_per_year=1,
        buses=["power"],
        components={
            "town": Demand(bus="power", profile="load"),
            "grid": Market(bus="power", buy_price=10.0, emissions=1.0),
            "engine": Engine(bus="power", capacity=2.0, marginal_cost=1.0, standby=3.0),
            "store": Storage(bus="power", capacity=0.0),
            "sun": {"type": "generator", "bus": "power", "capacity": hubplan.Capacity(max=9.0, fixed_cost=100.0)},
        },
        formulations=[CarbonTax()],
        reducer=EveryDay(),
        objectives=["cost", "co2"],
        optimizer=TwoPlans(),
        reporters=[],
    )
    assert hubplan.check(study) == []
    result = hubplan.run(study, folder / "run")
    stored = hubplan.Result.load(folder / "run")
    given = hubplan.evaluate(study, pd.DataFrame({"sun": [4.0]}))
    swept = hubplan.sweep(study, {"components.grid.buy_price": "+-50%"}, validate=False)
    data.to_csv(folder / "data.csv")
    return {
        "costs": stored.table()["cost"].tolist(),
        "full": result.solutions[0].full["train"]["cost"],
        "engine": float(stored.dispatch.flow.sel(solution=0, component="engine", bus="power").sum()),
        "warning": result.solutions[0].warnings[0],
        "given": given.solutions[0].metrics["cost"],
        "swept": swept[swept.solution == 0]["cost"].tolist(),
        "rows": hubplan.inspect(folder / "data.csv")["rows"],
        "designs": hubplan.open_problem(study).space.designs(np.array([[0.5]])).tolist(),
    }
