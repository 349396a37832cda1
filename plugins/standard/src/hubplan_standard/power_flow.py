"""DC power flow: around every loop of lines, the sum of reactance x flow is 0.

Where all lines are always there, that is stated for each loop. Where some come and go, the loops change, so it is
stated through an angle at each bus, which a solver takes longer for.
"""

from collections import deque
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.csgraph import breadth_first_order, connected_components

from hubplan import NO_LIMIT, Capacity, Model, Units, take
from hubplan_standard.existence import exists, may_vanish

_MODERATE = 1e3  # the widest angle over a line's own, up to which a linear form of its existence is safe
_Links = dict[int, list[tuple[int, int, int]]]  # for each bus: a neighbour, the line to it, and the way that it points


def _graph(lines: list[Any], buses: "pd.Index[Any]") -> sp.csr_array:
    ends = [
        buses.get_indexer(pd.Index([getattr(line, end) for line in lines], dtype=object)) for end in ("source", "to")
    ]
    return sp.csr_array((np.ones(len(lines)), ends), (len(buses), len(buses)))


def islands(lines: list[Any], buses: "pd.Index[Any]") -> np.ndarray:
    """For each bus, the number of the network that these lines put it in."""
    return connected_components(_graph(lines, buses), directed=False)[1]


def _is_switched(line: Any) -> bool:
    """Whether the model knows when it is not there."""
    size = line.capacity
    if line.always_tied or not isinstance(size, Capacity):
        return False
    return may_vanish(size) and bool(line.disconnects or size.unit_size or size.options)


def obey_power_flow(units: Units[Any], model: Model, flow: Any) -> None:
    buses = pd.Index(dict.fromkeys(units.each("source") + units.each("to")), name="bus", dtype=object)
    reactance = units.get("reactance") / units.get("reactance").median()
    most = model.capacity_range(units)[1]
    angle_across = reactance * flow
    if tied := units.where(lambda line: may_vanish(line.capacity) and not (_is_switched(line) or line.always_tied)):
        is_tied = xr.DataArray(units.names.isin(tied.names), [units.names])
        slip = model.variable(units, "slip", -np.inf, mask=is_tied).fillna(0)  # frees a line's ends where it is absent
        warning = (
            "has a capacity of 0, but its reactance still ties the angles at its ends, which can hold other lines "
            "back. Set disconnects: true for the exact form."
        )
        model.constrain_while_there(tied, "reactance", tied.pick(slip) == 0, warning)
        angle_across = angle_across + slip
    if (most > 0).all() and not any(map(_is_switched, units)):
        _around_loops(units, model, angle_across, buses)
    else:
        _through_angles(units, model, reactance, angle_across, buses)


def _loops(lines: list[Any], buses: "pd.Index[Any]") -> dict[int, dict[int, int]]:
    """For each line that closes a loop: the lines of that loop, and the way that each points.

    The lines are laid one by one, outward from a bus. One whose ends are joined already closes the shortest loop over
    those before it. So the loops are independent, and short, which keeps the program sparse.
    """
    ends = [(buses.get_loc(line.source), buses.get_loc(line.to)) for line in lines]
    graph, rank = _graph(lines, buses), np.zeros(len(buses), int)
    for root in np.unique(islands(lines, buses), return_index=True)[1]:
        order = breadth_first_order(graph, root, directed=False, return_predecessors=False)
        rank[order] = range(len(order))
    laid: _Links = {}
    loops = {}
    for at in sorted(range(len(lines)), key=lambda at: rank[list(ends[at])].max()):
        start, end = ends[at]
        if start in laid and end in laid:
            loops[at] = {at: 1} | _shortest_path(laid, end, start)
        laid.setdefault(start, []).append((end, at, 1))
        laid.setdefault(end, []).append((start, at, -1))
    return loops


def _shortest_path(links: _Links, start: int, end: int) -> dict[int, int]:
    """Its lines, each with 1 where it points along the path, and else -1."""
    paths, waiting = {start: dict[int, int]()}, deque([start])
    while end not in paths:
        here = waiting.popleft()
        for there, line, way in links[here]:
            if there not in paths:
                paths[there] = paths[here] | {line: way}
                waiting.append(there)
    return paths[end]


def _around_loops(units: Units[Any], model: Model, angle_across: Any, buses: "pd.Index[Any]") -> None:
    loops = _loops(list(units), buses)
    # Long loops are stated apart from short ones, which would be padded to their length.
    for size in {len(loop).bit_length() for loop in loops.values()}:
        alike = {at: loop for at, loop in loops.items() if len(loop).bit_length() == size}
        longest = max(map(len, alike.values()))
        padded = np.array([[*loop.items(), *[(at, 0)] * (longest - len(loop))] for at, loop in alike.items()])
        coords = [units.names[list(alike)], pd.RangeIndex(longest, name="member")]
        members, ways = (xr.DataArray(padded[..., part], coords) for part in (0, 1))
        model.constrain("reactance", (take(angle_across, component=members) * ways).sum("member") == 0)


def _through_angles(
    units: Units[Any], model: Model, reactance: xr.DataArray, angle_across: Any, buses: "pd.Index[Any]"
) -> None:
    is_reference = ~pd.Index(islands(list(units), buses)).duplicated()
    free = xr.DataArray(np.where(is_reference, 0, np.inf), [buses])
    angle = model.variable(None, "angle", -free, free, over=[buses, model.time.steps])
    source, to = (
        take(angle, bus=xr.DataArray(buses.get_indexer(pd.Index(units.each(end))), [units.names]))
        for end in ("source", "to")
    )
    mismatch, most = angle_across - (source - to), model.capacity_range(units)[1]
    model.constrain("reactance", mismatch == 0, mask=~units.get(_is_switched) & (most > 0))

    if switched := units.where(_is_switched):
        # No two angles need be further apart than along all lines in a row. That is stated for the capacities of
        # the plan too, so that the bound can be tightened where a max is generous.
        reach = reactance * units.get("availability").max().clip(min=1)
        widest = min(float((reach * most.max("step")).sum()), NO_LIMIT)
        planned = model.variable(None, "widest angle", over=[model.time.stages])
        model.constrain("reactance", planned == (reach * model.capacity(units, by_step=False)).sum("component"))
        apart = model.variable(switched, "apart", -np.inf)
        model.constrain("reactance", apart == switched.pick(mismatch))
        # With one size only, whether it exists is linear in its capacity. That is safe under a moderate factor.
        narrowest = switched.pick(reactance * most.max("step"))
        lifted = widest * (1 - exists(switched, model, "reactance", binary=widest > _MODERATE * narrowest))
        for sign in (1, -1):
            model.constrain("reactance", sign * apart <= lifted)
            model.constrain("reactance", sign * apart <= take(planned, stage=model.time.stage))
