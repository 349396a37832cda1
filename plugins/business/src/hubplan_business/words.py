"""Names and numbers as a planner would write them."""

from typing import Any

from hubplan import Result

NOISE = 1e-6  # a figure below this is the solver's
SPLITS = {"train": "full data", "validation": "validation data", "test": "test data"}
SPLITS["rolling"] = "full data with limited foresight"
_NAMES = {
    "investment": "annuities and fixed costs",
    "capital": "outlay",
    "co2": "CO₂",
    "unserved": "unserved demand",
    "curtailed": "curtailed renewables",
    "renewable_used": "renewables used",
    "chp_heat": "heat from CHP",
    "cost_cvar": "cost in the worst cases (CVaR)",
}
_TAXED = ("cost", "investment", "operating_cost", "cost_cvar", "cost_quantile")
_LARGER = {"g": "kg", "kg": "t", "Wh": "kWh", "kWh": "MWh", "MWh": "GWh", "GWh": "TWh"}  # each a thousand times


def number(value: Any) -> str:
    if not isinstance(value, float):
        return "–" if value is None else {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 6) + 0.0:.4g}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.{0 if abs(share) >= 0.1 else 1}f} %"


def listed(items: list[str], most: int = 6) -> str:
    items = items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def capitalised(words: str) -> str:
    """Unlike `str.capitalize`, it leaves CO₂ as it is."""
    return words[:1].upper() + words[1:]


def baseline_name(result: Result) -> str:
    return "Baseline" if result.assumptions.get("baseline") else "Doing nothing"


def plan_name(result: Result, at: int) -> str:
    return f"Plan {at}" if len(result.solutions) > 1 else "The plan"


def stage_years(result: Result) -> dict[str, range]:
    """The years of each stage, counted from 1. A result of an early release does not have them."""
    years, first = {}, 1
    for stage in result.assumptions.get("stages", ()):
        years[stage["name"]] = range(first, first + stage["years"])
        first += stage["years"]
    return years


def stage_name(result: Result, stage: str) -> str:
    """With its years."""
    years = stage_years(result).get(stage)
    if not years:
        return stage
    return f"{stage} (years {years[0]} to {years[-1]})" if len(years) > 1 else f"{stage} (year {years[0]})"


def name_of(metric: str) -> str:
    return _NAMES.get(metric, metric.replace("_", " "))


def capacity_name(result: Result, label: str) -> str:
    """`battery.power` is the battery's power."""
    component, _, field = label.rpartition(".")
    known = result.assumptions.get("components") or result.solutions[0].capacities
    is_part = component in known and label not in result.assumptions.get("components", ())
    return f"{component} {field.replace('_', ' ')}" if is_part else label


def in_larger_units(size: float, unit: str) -> tuple[float, str]:
    """The factor and the unit in which an amount of this size reads best."""
    factor = 1.0
    while unit in _LARGER and abs(size) * factor >= (1000 if "g" in unit else 100_000):
        factor, unit = factor / 1000, _LARGER[unit]
    return factor, unit


def amount(value: float, unit: str) -> str:
    factor, unit = in_larger_units(value, unit)
    value *= factor
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{number(float(f'{value / size:.3g}'))} {word} {unit}"
    return f"{number(float(f'{value:.4g}'))} {unit}"


def price(value: float, currency: str, unit: str) -> str:
    """Money for each unit. Emissions are priced by the tonne."""
    factor = {"g": 1e6, "kg": 1e3, "t": 1.0}.get(unit)
    return f"{number(float(f'{value * (factor or 1):.3g}'))} {currency} {'a tonne' if factor else f'per {unit}'}"


class Wording:
    """One result's metrics, each in one unit throughout, and with the time that it covers."""

    def __init__(self, result: Result) -> None:
        self._result, self.currency, self.span = result, result.metrics["cost"].unit, _span(result)
        self.tax = ", after tax" if result.assumptions.get("finance", {}).get("tax_rate") else ""
        figures = [metrics for plan in result.solutions for metrics in (plan.metrics, *plan.full.values())]
        self._units = {
            name: in_larger_units(max(abs(metrics.get(name, 0)) for metrics in figures), metric.unit)
            for name, metric in result.metrics.items()
        }

    def span_of(self, metric: str) -> str:
        is_discounted = bool(self._result.stages) and self._result.metrics[metric].unit == self.currency
        if metric == "capital":
            return "one-off"
        span = f"{self.span}, discounted" if is_discounted else self.span
        return span + self.tax if metric in _TAXED else span

    def title(self, metric: str) -> str:
        name, unit = name_of(metric), self._units[metric][1]
        comma = "," if metric == "capital" else ""
        return f"{capitalised(name)} ({unit}{comma} {self.span_of(metric)})"

    def scaled(self, metric: str, value: Any) -> Any:
        """A figure in the unit of its title."""
        return value * self._units[metric][0] if isinstance(value, float) else value

    def amount(self, metric: str, value: float) -> str:
        return f"{amount(value, self._result.metrics[metric].unit)} {self.span_of(metric)}"


def _span(result: Result) -> str:
    if result.stages:
        years = sum(stage["years"] for stage in result.assumptions.get("stages", ()))
        return f"over {years} years" if years else "over all stages"
    steps = result.dispatch
    hours = float((steps.hours * steps.weight).sum()) / len(set(steps.get("scenario", steps.origin).values))
    if not result.decided and (steps.weight == 1).all() and hours < 0.9 * 8760:
        return f"over the {hours:,g} hours studied"
    return "a year"
