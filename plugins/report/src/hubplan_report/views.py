"""All that the page can show of a plan: its money, and its operation in each stage and scenario."""

from typing import Any

from hubplan import Result, Solution
from hubplan_business import decision, tables
from hubplan_business.bill_tables import BillTables
from hubplan_business.limits import Limits
from hubplan_business.money import Money
from hubplan_business.words import (
    SPLITS,
    Wording,
    amount,
    baseline_name,
    joined,
    listed,
    name_of,
    number,
    percent,
    plan_name,
)
from hubplan_business.year import When, Years
from hubplan_report import figures, outages, system
from hubplan_report.operation import Operation
from hubplan_report.parts import Part, part

_TABLE_ROWS, _ITEM_ROWS, _LIMITS = 40, 8, 8  # the most that are shown
_MOST_SCENARIOS = 12

Parts = dict[str, Part | None]


class Views:
    """`choices` are the stages and scenarios that a reader can choose, with the one to show first in front."""

    def __init__(self, result: Result) -> None:
        self._result, self.wording, self._years = result, Wording(result), Years(result)
        self._limits, self._bills = Limits(result, self.wording), BillTables(result, self.wording)
        self._has_a_case, self._baselines = decision.has_a_case(result), dict[When, Operation | None]()
        with_series = [when.scenario for when in self._years.choices]
        scenarios = list(dict.fromkeys([*with_series, *filter(None, self._bills.scenarios)]))[:_MOST_SCENARIOS]
        stages = dict.fromkeys(when.stage for when in self._years.choices)
        self.choices = [When(stage, scenario) for scenario in scenarios for stage in stages]

    def plan(self, at: int) -> dict[str, Any]:
        result, plan, wording, name = (
            self._result,
            self._result.solutions[at],
            self.wording,
            plan_name(self._result, at),
        )
        capacities = tables.capacities(result, plan)
        if len(capacities) > _TABLE_ROWS:  # the largest, of those that are there at all
            total = -2 if capacities[0][-1] == "Remark" else -1
            built = sorted((row for row in capacities[1:] if row[total]), key=lambda row: -row[total])
            rest = [f"and {len(capacities) - 1 - len(built[:_TABLE_ROWS])} more, in result.xlsx"]
            capacities[1:] = [*built[:_TABLE_ROWS], rest + [""] * (len(capacities[0]) - 1)]
        parts = {
            "capacities": part(name, capacities),
            "metrics": part(name, tables.metrics(result, plan, wording)),
            "scenarios": part(name, tables.scenarios(plan, wording)),
            "foresight": part(name, tables.foresight(result, plan, wording), hint=_on_foresight(result)),
            "limits": part(name, self._limits.table(at)[: _LIMITS + 1], hint=self._limits.meaning(at)),
            "break-even": part(name, tables.break_even(result, plan, wording)[: _TABLE_ROWS + 1]),
            "outages": outages.events(result, at),
            "outage-costs": outages.added_costs(result, at, wording),
            "survival": outages.survival(result, at),
        }
        return {
            "name": name,
            "cards": self._cards(plan),
            "failed": not decision.runs(plan),
            "notes": _notes(result, plan),
            "parts": parts | self._money(at),
        }

    def _money(self, at: int) -> Parts:
        result, plan, wording, name = (
            self._result,
            self._result.solutions[at],
            self.wording,
            plan_name(self._result, at),
        )
        money, against = Money(result, at, wording, _ITEM_ROWS), baseline_name(result).lower()
        rate = f"{number(100.0 * result.assumptions.get('discount_rate', 0))} %"
        data = "on the full data" if "train" in plan.full else "on the data that was planned on"
        saving = f"The last figure is the saving{wording.tax}. Operation is {data}."
        start = "a stage starts at the end of the year before it" if result.stages else "year 0 is the start"
        timing = f"Each amount is at the end of its year, and {start}. Present values are at {rate}."
        cash = f"What {against} would pay, less what the plan pays. {timing} Their sum is the net present value."
        cash_flows, payments = money.cash_flows(), money.payments()
        cash_chart, bridge = figures.cash_flows(result, plan, wording), figures.bridge(result, money, wording)
        paid_chart = None if cash_chart and not result.stages else figures.payments(result, plan, wording)
        return {
            "outlay": part(name, money.outlay(), is_money=True),
            "saving": part(name, money.saving(), is_money=True, hint=saving),
            "bridge": part(name, money.cost(), bridge, is_money=True, open=True),
            "cash": part(name, cash_flows, cash_chart, is_money=True, hint=cash, open=True),
            "equity": part(name, tables.equity(plan, wording) if self._has_a_case else []),
            "loan": part(name, money.owners_cash_flows(), is_money=True),
            "payments": part(name, payments, paid_chart, is_money=True, hint=timing, open=not cash_flows),
            "costs": None if bridge else part(name, *figures.costs(plan, wording), is_money=True),
        }

    def _cards(self, plan: Solution) -> list[tuple[str, str]]:
        result, case, money, tax = self._result, plan.business, self.wording.currency, self.wording.tax
        if not case or not case["outlay"] or decision.why_no_case(result):
            return []
        reliefs = ", before tax reliefs" if plan.cash_flows.keys() & {"tax_credit", "depreciation"} else ""
        payback = "never" if case["payback_years"] is None else f"{case['payback_years']:.1f} years"
        return [
            (amount(case["outlay"], money), "one-off outlay"),
            (amount(case["saving"] or 0.0, money), f"saved a year{', on the mean' if result.stages else ''}{tax}"),
            (payback, f"to pay back{reliefs}"),
            (amount(case["npv"] or 0.0, money), f"net present value, {len(plan.cash_flows['year']) - 1} years{tax}"),
            (percent(case["irr"]), "return a year (IRR)"),
            (amount(case["co2_avoided"] or 0.0, result.metrics["co2"].unit), f"CO₂ avoided {self.wording.span}"),
        ]

    def year(self, at: int, when: When, budget: int) -> dict[str, Any]:
        """`budget` is the most values in its series."""
        name, bills = plan_name(self._result, at), self._bills
        whose, by_month = joined(name, self._years.describe(when)), bills.by_month(at, when)
        parts = {
            "bills": part(whose, bills.by_item(at, when), is_money=True),
            "months": part(whose, by_month, figures.bills(by_month, self.wording), is_money=True),
            "lines": part(whose, bills.lines(at, when), open=False),
        }
        year = self._years.of_plan(at, when)
        if year is None:
            return {"parts": parts, "buses": [], "remarks": self._why_no_series(at)}
        operation, baseline = Operation(self._result, year, name, budget), self._baselines.get(when)
        parts |= {
            "diagram": part(operation.whose, *system.diagram(operation.flows)),
            "sankey": part(operation.whose, *system.sankey(operation.flows, year)),
            "levels": operation.levels(),
        }
        buses = [
            (
                bus,
                _of_a_bus(operation, bus)
                | {"peaks": operation.peaks(bus, baseline), "duration": operation.duration(bus)}
                | {"price": self._price(at, operation.price(bus))},
            )
            for bus in operation.buses
        ]
        return {"parts": parts, "buses": buses, "remarks": _remarks(operation)}

    def baseline(self, when: When, budget: int) -> list[tuple[str, Parts]]:
        """Its buses. Once it has been asked for, the plans' peaks have the baseline's beside them."""
        year = self._years.of_baseline(when) if self._has_a_case else None
        if year is None:
            return []
        self._baselines[when] = operation = Operation(self._result, year, baseline_name(self._result), budget)
        return [(bus, _of_a_bus(operation, bus)) for bus in operation.buses]

    def _price(self, at: int, price: Part | None) -> Part | None:
        if not price or not self._limits.holds_other_figures(at):
            return price
        others = listed([name_of(name) for name in self._result.objectives if name != "cost"])
        hint = f"This is not the tariff. It includes what the plan pays to keep its {others} as it is."
        return price | {"hint": f"{hint} {self._limits.margin(at)} {price.get('hint', '')}"}

    def _why_no_series(self, at: int) -> str:
        if not decision.runs(self._result.solutions[at]):
            return ""
        first = self.choices[0]
        if self._years.of_plan(at, first):
            kept = f"scenario {first.scenario}" if first.scenario else "all scenarios together"
            return f"The result has no series of this scenario alone. Choose {kept} to see how the plan runs."
        return "The result does not keep this plan's series. Evaluate it on its own to see them."


def _of_a_bus(operation: Operation, bus: str) -> Parts:
    """What is shown of the plan and of the baseline alike."""
    return {"monthly": operation.monthly(bus), "hours": operation.peak_hours(bus), "dispatch": operation.dispatch(bus)}


def _remarks(operation: Operation) -> str:
    year, hours = operation.year, operation.year.weights.sum()
    remarks = [f"Shown for {year.description}."] if year.description else []
    remarks.append(f"Sums are over {'a year' if abs(hours - 8760) < 50 else f'{hours:,.0f} hours'}.")
    if operation.flows is not year.flows:
        remarks.append("Like components, and buses that lines join, are shown together.")
    if operation.merged > 1:
        remarks.append(f"Series are means of {operation.merged} steps. The netCDF files have every step.")
    return " ".join(remarks)


def _on_foresight(result: Result) -> str:
    hours = result.assumptions.get("foresight", {}).get("hours")
    return (
        f"Here an operator sees {number(hours)} hours ahead, and runs at least cost without the year's limits. "
        "All other figures assume one who knows the whole year."
    )


def _notes(result: Result, plan: Solution) -> list[str]:
    notes = [f"It cannot run: {shortfall.message}" for shortfall in plan.shortfalls]
    for split, check in plan.full.items():
        notes += [f"It cannot run on the {SPLITS[split]}: {cause}" for cause in check.get("causes", ())[:3]]
    if plan.stands is False and decision.runs(plan):
        notes.append("On the full data, another plan of the front beats it.")
    if plan.business and not plan.statement and decision.has_a_case(result):
        notes.append("This result does not have its money item by item. Run the study again to get that.")
    return [*notes, *plan.warnings[:10]]
