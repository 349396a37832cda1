"""How a plan comes through outages, beside the baseline, from the result's sections of them."""

from typing import Any

from hubplan import Result
from hubplan_business.tables import Table, Total
from hubplan_business.words import Wording, baseline_name, plan_name
from hubplan_report.parts import Part, part
from hubplan_report.style import COLOURS, figure, text

SECTIONS = EVENTS, CURVES = "outages", "outage survival"
_PER_CENT, _OF_ALL = "share survived", "added cost of all events"


def _rows(result: Result, name: str, at: int) -> list[dict[str, Any]]:
    """The plan's and the baseline's, each under its name in words."""
    columns = result.sections[name].columns if name in result.sections else {}
    names = {str(at): plan_name(result, at), "baseline": baseline_name(result)}
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return [
        row | {"plan": names[row["plan"]], _PER_CENT: None if row[_PER_CENT] is None else 100.0 * row[_PER_CENT]}
        for row in rows
        if row["plan"] in names
    ]


def events(result: Result, at: int) -> Part | None:
    rows = _rows(result, EVENTS, at)
    if not rows:
        return None
    titles = {
        "event": "Event",
        "plan": "Of",
        "hours": "Hours",
        _PER_CENT: "Starts survived (%)",
        "worst start": "Worst start",
        "lasts, h": "It then lasts (hours)",
        "bus": "Short at",
        "shortfall": f"Shortfall ({result.metrics['unserved'].unit})",
    }
    table: Table = [list(titles.values()), *([row[column] for column in titles] for row in rows)]
    return part(plan_name(result, at), table, hint=result.sections[EVENTS].text)


def added_costs(result: Result, at: int, wording: Wording) -> Part | None:
    rows = _rows(result, EVENTS, at)
    table: Table = [
        [row["event"], row["compared with"], row["added cost"]] for row in rows if row["added cost"] is not None
    ]
    of_all = next((row[_OF_ALL] for row in rows if row.get(_OF_ALL) is not None), None)
    if of_all is not None:
        table.append([Total("All events together"), "", of_all])
    header = ["Event", "Compared with", f"Added cost ({wording.currency} {wording.span_of('cost')})"]
    return part(plan_name(result, at), [header, *table] if table else [], is_money=True)


def survival(result: Result, at: int) -> Part | None:
    """Each event has its colour, and a line at its own hours. The baseline is dashed."""
    rows, curves = _rows(result, CURVES, at), dict[tuple[str, str], list[dict[str, Any]]]()
    for row in rows:
        curves.setdefault((row["event"], row["plan"]), []).append(row)
    if not curves:
        return None
    hours = {row["event"]: row["hours"] for row in _rows(result, EVENTS, at)}
    colours = {
        event: COLOURS[place % len(COLOURS)] for place, event in enumerate(dict.fromkeys(key[0] for key in curves))
    }
    traces = [
        {"type": "scatter", "mode": "lines", "name": text(f"{event}, {whose.lower()}")}
        | {"x": [row["hours"] for row in points], "y": [row[_PER_CENT] for row in points]}
        | {"line": {"color": colours[event], "dash": "dash" if whose == baseline_name(result) else "solid"}}
        for (event, whose), points in curves.items()
    ]
    marks = [
        {"type": "line", "x0": hours[event], "x1": hours[event], "y0": 0, "y1": 100}
        | {"line": {"color": colour, "width": 1, "dash": "dot"}}
        for event, colour in colours.items()
        if event in hours
    ]
    table: Table = [["Event", "Of", "Hours", "Starts survived (%)"]]
    table += [[row[column] for column in ("event", "plan", "hours", _PER_CENT)] for row in rows]
    look = {"yaxis": {"range": [-2, 102]}, "shapes": marks, "showlegend": True, "height": 360}
    return part(plan_name(result, at), table, figure(traces, "Hours of the outage", "Starts survived (%)", **look))
