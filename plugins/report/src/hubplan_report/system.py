"""The system as a whole: how it is wired, and where a year's energy goes."""

import re

import numpy as np
import pandas as pd

from hubplan import Result
from hubplan_business.tables import Table
from hubplan_business.words import NOISE, in_larger_units, number
from hubplan_business.year import Year
from hubplan_report.style import COLOURS, GREY, INK, Figure, figure, text

_BALANCED = 1e-3  # lines within one network sum to no more than this
_MOST_BUSES, _MOST_COMPONENTS = 10, 32  # that a page can show one by one


def overview(result: Result, year: Year) -> pd.DataFrame:
    """The year's flows by (component, bus). In a large system, buses that lines join are one, and so is like plant."""
    flows = year.flows
    names, buses = (list(flows.columns.get_level_values(level)) for level in (0, 1))
    is_wide = len(set(buses)) > _MOST_BUSES
    if not is_wide and len(set(names)) <= _MOST_COMPONENTS:
        return flows
    settings = result.assumptions.get("components", {})
    kinds = [settings.get(name, {}).get("type", "plant") for name in names]
    groups = [
        f"{kind}s" if kind in ("line", "demand") else like(name, bus) or kind
        for name, bus, kind in zip(names, buses, kinds, strict=True)
    ]
    sizes = (flows.abs().T @ year.weights).groupby(np.array(groups)).sum()
    kept = set(sizes.nlargest(_MOST_COMPONENTS - 8).index)
    groups = [group if group in kept else f"other {kind}s" for group, kind in zip(groups, kinds, strict=True)]
    joined = _networks(buses, [keys for keys in settings.values() if keys.get("type") == "line"]) if is_wide else buses
    summed = flows.T.groupby([np.array(groups), np.array(joined)], sort=False).sum().T
    return summed.loc[:, [name != "lines" or flow.abs().max() > _BALANCED for (name, _), flow in summed.items()]]


def like(name: str, bus: str = "") -> str:
    """What is left of a name without its place."""
    return re.sub(r"\S*\d\S*", "", name.replace(bus, "")).strip(" _-.")


def _networks(buses: list[str], lines: list[dict[str, str]]) -> list[str]:
    members = {bus: {bus} for bus in buses}
    for line in lines:
        small, large = sorted((members[line["from"]], members[line["to"]]), key=len)
        large |= small
        members |= dict.fromkeys(small, large)
    named = {bus: bus if len(network) == 1 else f"network of {len(network)} buses" for bus, network in members.items()}
    largest = sorted(set(named.values()), key=lambda name: (-list(named.values()).count(name), name))[: _MOST_BUSES - 1]
    return [named[bus] if named[bus] in largest else "other buses" for bus in buses]


def diagram(flows: pd.DataFrame) -> tuple[Table, Figure]:
    """Each bus is an upright bar, and each component a row that meets the buses that it is wired to."""
    names, buses = (list(dict.fromkeys(flows.columns.get_level_values(level))) for level in (0, 1))
    x, y = (np.array([order.index(port[part]) for port in flows]) for part, order in ((1, buses), (0, names)))
    gives, takes = flows.max().to_numpy() > NOISE, flows.min().to_numpy() < -NOISE
    wires: list[tuple[object, ...]] = [(-0.7, row, x[y == row].max(), row, "#b8c1c9", 1.5) for row in range(len(names))]
    wires += [(at, -0.7, at, len(names) - 0.3, COLOURS[at % len(COLOURS)], 6) for at in range(len(buses))]
    shapes = [
        {
            "type": "line",
            "layer": "below",
            "x0": x0,
            "y0": y0,
            "x1": x1,
            "y1": y1,
            "line": {"color": colour, "width": width},
        }
        for x0, y0, x1, y1, colour, width in np.array(wires, object).tolist()
    ]
    ways = {
        "feeds the bus": (gives & ~takes, "triangle-right", INK),
        "draws from it": (takes & ~gives, "triangle-left", INK),
        "does both": (gives & takes, "diamond", INK),
        "unused in this plan": (~gives & ~takes, "circle", "white"),
    }
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": x[is_joined].tolist(),
            "y": y[is_joined].tolist(),
            "hoverinfo": "name",
        }
        | {"marker": {"symbol": symbol, "size": 14, "color": colour, "line": {"color": GREY, "width": 1}}}
        for name, (is_joined, symbol, colour) in ways.items()
        if is_joined.any()
    ]

    def axis(labels: list[str], **more: object) -> Figure:
        ticks = {"tickvals": list(range(len(labels))), "ticktext": list(map(text, labels))}
        return {**ticks, "showgrid": False, "zeroline": False, "fixedrange": True, **more}

    axes = {
        "xaxis": axis(buses, side="top", range=[-0.7, len(buses) - 0.4]),
        "yaxis": axis(names, range=[len(names), -1]),
    }
    table: Table = [["Component", "Bus", "What it does there"]]
    table += [[*port, next(way for way in ways if ways[way][0][at])] for at, port in enumerate(flows)]
    look = {"height": 130 + 25 * len(names), "margin": {"t": 60, "r": 20, "b": 40, "l": 60}, "showlegend": True}
    return table, figure(traces, "", "", shapes=shapes, **look, **axes)


def sankey(flows: pd.DataFrame, year: Year) -> tuple[Table, Figure | None]:
    """A component that both feeds a bus and draws from it, such as a store, stands on both sides."""
    given, taken = (side.clip(lower=0).T @ year.weights for side in (flows, -flows))
    least = 2e-3 * max(given.max(), taken.max())
    links = []
    for (name, bus), into, out in zip(flows.columns, given, taken, strict=True):
        both = min(into, out) > least
        if into > least:
            links.append((("part", f"{name}, out" if both else name), ("bus", bus), into))
        if out > least:
            links.append((("bus", bus), ("part", f"{name}, in" if both else name), out))
    if not links:
        return [], None
    nodes = list(dict.fromkeys(node for link in links for node in link[:2]))
    through = {node: max(sum(link[2] for link in links if link[end] == node) for end in (0, 1)) for node in nodes}
    buses = list(dict.fromkeys(flows.columns.get_level_values(1)))
    colours = {node: COLOURS[buses.index(node[1]) % len(COLOURS)] if node[0] == "bus" else GREY for node in nodes}
    factor, unit = in_larger_units(max(through.values()), f"{year.unit}h")
    labels = [f"{text(node[1])}<br>{number(float(f'{factor * through[node]:.3g}'))} {text(unit)}" for node in nodes]
    sources, targets, values = zip(*links, strict=True)
    shades = [_pale(colours[source if source[0] == "bus" else target]) for source, target, _ in links]
    link = {"source": list(map(nodes.index, sources)), "target": list(map(nodes.index, targets)), "color": shades}
    node = {"label": labels, "color": list(colours.values()), "pad": 26, "thickness": 14}
    trace = {"type": "sankey", "node": node, "link": link | {"value": values}, "valuesuffix": f" {year.unit}h"}
    margin = {"t": 40, "r": 10, "b": 30, "l": 10}
    table: Table = [["Component", "Bus", f"Into the bus ({year.unit}h)", f"Out of it ({year.unit}h)"]]
    table += [[*port, into, out] for port, into, out in zip(flows, given, taken, strict=True) if max(into, out) > NOISE]
    return table, figure(
        [trace | {"arrangement": "fixed"}],
        "",
        "",
        height=min(260 + 18 * len(nodes), 700),
        margin=margin,
        font={"size": 12},
    )


def _pale(colour: str) -> str:
    return f"rgba({', '.join(str(part) for part in bytes.fromhex(colour[1:]))}, 0.3)"
