"""Putting words, tables and figures on one page."""

import textwrap
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen
from jinja2 import Environment

from hubplan import Result, hookimpl, publish, setting
from hubplan_business import decision, tables
from hubplan_business.assumptions import assumptions, in_words
from hubplan_business.words import Wording, stage_name
from hubplan_report import figures, sections
from hubplan_report.packing import as_script
from hubplan_report.parts import part
from hubplan_report.views import Parts, Views

_MOST_BYTES = 9_500_000  # of the page's data; plotly takes 5 MB more
_ALL_VALUES, _YEAR_VALUES = 5_000_000, 450_000  # in all series, and in those of one year, which are drawn at once
_MOST_YEARS = 100  # beyond this many, only the leading plan has every stage and scenario
_A_CROWD, _SAMPLES = 200, 5  # of more plans than the first, only a few are worth their details
_PLAN_ROWS, _ASSUMPTIONS, _SIZES = 24, 60, 8  # the most that are shown
_SCRIPTS = ("series.js", "tables.js", "charts.js", "page.js")


@frozen(kw_only=True)
class HtmlReport:
    """Writes `report.html`: the decision in words, the front, and each plan's money and operation."""

    plans: int = setting(60, min=1, doc="Most plans whose details it holds. They are spread evenly over the result.")

    @hookimpl
    def draw(self, result: Result, solution: int) -> dict[str, Any]:
        from plotly.graph_objects import Figure

        views = Views(result)
        baseline = views.baseline(views.choices[0], _YEAR_VALUES)
        year = views.year(solution, views.choices[0], _YEAR_VALUES)
        parts = _of_all_plans(result, views.wording) | views.plan(solution)["parts"] | year["parts"]
        parts |= {f"{name} {bus}": shown for bus, of_bus in year["buses"] for name, shown in of_bus.items()}
        parts |= {f"baseline {name} {bus}": shown for bus, of_bus in baseline for name, shown in of_bus.items()}
        found = {name: shown["figure"] for name, shown in parts.items() if shown}
        found["costs"] = figures.costs(result.solutions[solution], views.wording)[1]
        for name, section in sections.told(result).items():
            found |= {f"{name} {at + 1}" if at else name: drawn for at, drawn in enumerate(sections.section(section))}
        return {name: Figure(drawn) for name, drawn in found.items() if drawn}

    @hookimpl
    def report(self, result: Result, folder: Path) -> None:
        views, leading = Views(result), decision.leading(result)
        shown = _spread(result, min(self.plans, _SAMPLES) if len(result.solutions) > _A_CROWD else self.plans)
        told = {name: sections.parts(section) for name, section in sections.told(result).items()}
        data: dict[str, Any] = {
            "name": result.name or "result",
            "leading": leading,
            "choices": views.choices,
            "parts": _of_all_plans(result, views.wording),
            "plans": {at: views.plan(at) for at in shown},
        }
        data["parts"] |= {
            f"section-{at}-{index}": drawn
            for at, parts in enumerate(told.values())
            for index, drawn in enumerate(parts)
        }
        package = files(__package__)
        template = Environment(autoescape=True).from_string(package.joinpath("page.html").read_text("utf-8"))
        page = template.render(
            result=result,
            summary=decision.summary(result),
            has_failed=leading is None,
            shown=shown,
            stages={stage: stage_name(result, stage) for stage in result.stages},
            scenarios=list(dict.fromkeys(when.scenario for when in views.choices)),
            is_checked=any("train" in plan.full for plan in result.solutions),
            assumptions=_assumptions(result),
            sections=[(result.sections[name], len(parts)) for name, parts in told.items()],
            data=_with_years(data, views, shown, leading),
            style=package.joinpath("page.css").read_text("utf-8"),
            script="\n".join(package.joinpath(name).read_text("utf-8") for name in _SCRIPTS),
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
        )
        publish(folder, {"report.html": lambda path: path.write_text(page, "utf-8")})


def _spread(result: Result, count: int) -> list[int]:
    """Plans from all over the result, and those that the text names."""
    named = {decision.leading(result), decision.knee(result), *decision.trade_off(result)[1][-1:]}
    evenly = np.linspace(0, len(result.solutions) - 1, count).round().astype(int).tolist()
    return sorted({*evenly, *(at for at in named if at is not None)})


def _of_all_plans(result: Result, wording: Wording) -> Parts:
    if len(result.solutions) == 1:
        return {}
    compared = _spread(result, _PLAN_ROWS)
    parts = {
        "plans": part("", tables.side_by_side(result, compared, wording)),
        "sizes": part("", tables.sizes_side_by_side(result, compared, _SIZES)),
    }
    if any(plan.metrics for plan in result.solutions):
        table = figures.points_of_the_front(result, wording)
        parts["front"] = part("", table, figures.front(result, wording), picks=[row[0] for row in table[1:]])
    return parts


def _with_years(data: dict[str, Any], views: Views, shown: list[int], leading: int | None) -> str:
    """The page's script of data. Series keep every step if that fits, and those that are shown first always do."""
    choices = views.choices
    has_all = len(shown) * len(choices) <= _MOST_YEARS
    kept = {at: choices if has_all or at == leading else choices[:1] for at in shown}
    budget = min(_ALL_VALUES // (sum(map(len, kept.values())) + len(choices)), _YEAR_VALUES)
    for _ in range(3):
        first = {when: _YEAR_VALUES if when == choices[0] else budget for when in choices}
        baseline = [views.baseline(when, first[when]) for when in choices]
        years = {
            at: [views.year(at, when, first[when] if at == leading else budget) for when in kept[at]] for at in shown
        }
        script = as_script(data | {"baseline": baseline, "years": years})
        if len(script) <= _MOST_BYTES:
            break
        budget = int(budget * 0.7 * (_MOST_BYTES / len(script)) ** 2)
    return script


def _assumptions(result: Result) -> dict[str, list[list[str]]]:
    """For each part of the study: its settings, each with its value and its meaning."""
    components = result.assumptions.get("components", {})
    if len(components) > _ASSUMPTIONS:
        others = {key: value for key, value in result.assumptions.items() if key != "components"}
        counts = Counter(component["type"].replace("_", " ") for component in components.values())
        rows = [[kind.capitalize(), f"{count:,} of them", "See result.xlsx."] for kind, count in counts.items()]
        return _assumptions(evolve(result, assumptions=others)) | {"Equipment": rows}
    parts: dict[str, list[list[str]]] = {}
    for of, name, value, unit, meaning, key in assumptions(result)[1:]:
        stated = textwrap.shorten(in_words(value), 200)
        if unit and unit != "share":
            stated = f"{stated}, in {unit}" if "the column" in stated else f"{stated} {unit}"
        if key not in ("name", "reporters") and name != "Name":
            parts.setdefault(of, []).append([name, stated, meaning])
    return parts
