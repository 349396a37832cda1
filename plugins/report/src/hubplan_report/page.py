"""Putting words, tables and figures on one page."""

import base64
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen
from jinja2 import Environment

from hubplan import Result, hookimpl, setting
from hubplan_report import figures, words

_VALUES = 1_100_000  # in all dispatch figures together; about 6 MB
_TABLE_ROWS = 200


@frozen(kw_only=True)
class HtmlReport:
    """Writes `report.html`: the answer in words, the front, each plan, and what the methods add."""

    plans: int = setting(60, min=1, doc="Most plans whose details it holds. They are spread evenly over the result.")

    @hookimpl
    def draw(self, result: Result, solution: int) -> dict[str, Any]:
        from plotly.graph_objects import Figure

        found = {"front": figures.front(result)} if len(result.solutions) > 1 else {}
        own = _plan(result, solution, figures.Dispatch(result.dispatch, 1, _VALUES))
        found |= {name: own[name] for name in ("costs", "stages", "levels") if own[name]}
        found |= {f"dispatch {bus}": figure for bus, figure in own["buses"]}
        for name, section in result.sections.items():
            found |= {f"{name} {at + 1}" if at else name: figure for at, figure in enumerate(figures.section(section))}
        return {name: Figure(figure) for name, figure in found.items()}

    @hookimpl
    def report(self, result: Result, folder: Path) -> None:
        shown = np.unique(np.linspace(0, len(result.solutions) - 1, self.plans).round().astype(int)).tolist()
        dispatch = figures.Dispatch(result.dispatch, len(shown), _VALUES)
        data = {
            "front": figures.front(result)
            if len(result.solutions) > 1 and any(plan.metrics for plan in result.solutions)
            else None,
            "plans": {at: _plan(result, at, dispatch) for at in shown},
            "sections": [figures.section(section) for section in result.sections.values()],
        }
        sections = [
            (section, [list(map(words.number, row)) for row in zip(*section.columns.values(), strict=True)])
            for section in result.sections.values()
        ]
        own = files(__package__)
        page = (
            Environment(autoescape=True)
            .from_string(own.joinpath("page.html").read_text("utf-8"))
            .render(
                result=result,
                summary=words.summary(result),
                shown=shown,
                merged=dispatch.merged,
                sections=sections,
                most_rows=_TABLE_ROWS,
                data=_as_script(data),
                script=own.joinpath("page.js").read_text("utf-8"),
                plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
            )
        )
        draft = folder / ".report.html.part"
        draft.write_text(page, "utf-8")
        draft.replace(folder / "report.html")


def _plan(result: Result, at: int, dispatch: figures.Dispatch) -> dict[str, Any]:
    plan, has_series = (
        result.solutions[at],
        at < result.dispatch.sizes["solution"] and bool(result.solutions[at].metrics),
    )
    capacities = [
        [name, *map(words.number, np.atleast_1d(plan.capacities[name]).tolist()), unit]
        for name, unit in result.decided.items()
    ]
    metrics = [
        name
        for name in plan.metrics
        if name in result.objectives or any(abs(own.get(name, 0)) > 1e-6 for own in (plan.metrics, *plan.full.values()))
    ]
    rows = [
        [
            words.title_of(result, name),
            *(words.number(own.get(name, "cannot run")) for own in (plan.metrics, *plan.full.values())),
        ]
        for name in metrics
    ]
    notes = [*plan.warnings, *(f"It cannot run: {shortfall.message}" for shortfall in plan.shortfalls)]
    notes += [
        f"On the {words.SPLITS[split]}: {cause}"
        for split, own in plan.full.items()
        for cause in own.get("causes", ())[:3]
    ]
    notes += ["On the full data, another plan of the front beats it."] * (
        plan.stands is False and "cost" in plan.full["train"]
    )
    return {
        "capacities": [["Decided capacity", *(result.stages or ["Total"]), ""], *capacities] if capacities else [],
        "metrics": [["", "As planned", *(f"On the {words.SPLITS[split]}" for split in plan.full)], *rows]
        if rows
        else [],
        "notes": notes,
        "costs": figures.costs(result, at) if plan.components else None,
        "stages": figures.stages(result, at) if len(result.stages) > 1 and result.decided else None,
        "buses": list(dispatch.buses(at).items()) if has_series else [],
        "levels": dispatch.levels(at) if has_series else None,
    }


def _as_script(data: dict[str, Any]) -> str:
    """JSON that cannot end its script tag. Each long array stands in it once, as bytes."""
    arrays: dict[str, int] = {}

    def packed(array: np.ndarray) -> dict[str, int]:
        return {"$array": arrays.setdefault(base64.b64encode(array.astype("<f4").tobytes()).decode(), len(arrays))}

    figures_text = json.dumps(data, default=packed)
    return f'{{"arrays": {json.dumps(list(arrays))}, "page": {figures_text}}}'.replace("<", "\\u003c")
