"""A dispatch, followed step by step and row by row: its physics, and what each component amounts to in a year."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from replay.bills import Bill, monthly_bills
from replay.compare import equal
from replay.dispatch import Step, serve_by_medoids, serve_in_order
from replay.grids import GRIDS
from replay.inputs import Row, Stage, in_stage, probabilities
from replay.plant import PLANT
from replay.stores import STORES
from replay.tariffs import market_charges
from replay.unit import TRADE, Unit

EQUATIONS = {check.__name__: check for check in GRIDS + PLANT + STORES}


@dataclass(frozen=True)
class Year:
    """One scenario, as it is operated in each year of one stage."""

    scenario: str
    probability: float
    stage: Stage
    rows: list[Row]
    steps: list[Step]  # the one that serves each row
    bills: list[Bill]  # monthly
    amounts: dict[str, Counter]  # by component, then by metric

    def total(self, metric):
        return sum(amounts[metric] for amounts in self.amounts.values())


def check_operation(keys, totals, periods, rows_by_scenario, *, medoids=False):
    """The years that the periods stand for, once every step is seen to obey the equations."""
    likelihood = probabilities(keys, rows_by_scenario)
    bills = {scenario: monthly_bills(keys, rows) for scenario, rows in rows_by_scenario.items()}
    years = []
    for stage in dict.fromkeys(period[0].stage for period in periods):
        in_this_stage = [period for period in periods if period[0].stage is stage]
        if medoids:
            serving = serve_by_medoids(keys, in_this_stage, rows_by_scenario, likelihood)
        else:
            serving = {
                scenario: serve_in_order(keys, _of_scenario(keys, in_this_stage, scenario), rows)
                for scenario, rows in rows_by_scenario.items()
            }
        for scenario, rows in rows_by_scenario.items():
            amounts = defaultdict(Counter)
            years.append(Year(scenario, likelihood[scenario], stage, rows, serving[scenario], bills[scenario], amounts))

    per_hour = {}
    for period in periods:
        _check_balances(keys, period)
        for step in period:
            per_hour[step] = {name: _per_hour(Unit(name, keys, totals, step)) for name in keys["components"]}
    for year in years:
        _add_up(keys, totals, year, per_hour)
    return years


def net_flow(step, term):
    """The power that a term of a rule or a metric names, before its factor."""
    if "into" in term:
        return step.flows[term["component"], term["into"]]
    return -step.flows[term["component"], term["from"]]


def _of_scenario(keys, periods, scenario):
    return [period for period in periods if "scenarios" not in keys or period[0].scenario == scenario]


def _check_balances(keys, period):
    for bus in keys["buses"]:
        name, window = (bus, 0) if isinstance(bus, str) else (bus["name"], bus.get("balance_hours", 0))
        surplus = hours = 0.0
        for step in period:
            surplus += step.hours * sum(flow for (_, into), flow in step.flows.items() if into == name)
            hours += step.hours
            if hours >= window - 1e-9 or step is period[-1]:
                equal(f"the surplus of bus {name} in step {step.number}", surplus / hours, 0)
                surplus = hours = 0.0


def _per_hour(unit):
    amounts = EQUATIONS[unit.part["type"]](unit)
    for metric, definition in unit.keys.get("metrics", {}).items():
        for term in definition["flows"]:
            if term["component"] == unit.name:
                amounts[metric] += term.get("factor", 1) * net_flow(unit.step, term)
    for metric, price in unit.keys.get("prices", {}).items():
        amounts["operating_cost"] += in_stage(price, unit.step.stage) * amounts[metric]
    return amounts


def _add_up(keys, totals, year, per_hour):
    for row, step in zip(year.rows, year.steps, strict=True):
        for name, amounts in per_hour[step].items():
            for metric, amount in amounts.items():
                year.amounts[name][metric] += amount * row.hours * row.weight
    for name, part in keys["components"].items():
        if part["type"] == "market":
            year.amounts[name][TRADE] += market_charges([Unit(name, keys, totals, step) for step in year.steps], year)
