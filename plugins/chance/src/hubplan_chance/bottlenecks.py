"""The places where supply can fall short of the load.

Give each bus a price. At those prices, the most that all equipment could earn in a step, less the worth of the load,
is a margin. By Farkas' lemma the load can be served exactly if no prices make that margin negative. It is enough to
try the prices at which as many activities as possible break even. Each such set of prices is a bottleneck:

    two towns at a price of 1, so that their tie earns nothing:   both plants - both loads
    power at 1 and heat at 1 / COP, so that the pump earns nothing:   plant - power load - heat load / COP

A negative price stands for a by-product with no outlet, such as the heat that holds back a CHP in summer.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations

import numpy as np

from hubplan import Activity, Fault, StudyError
from hubplan_chance.activities import Mode

ROUNDING = 1e-9
_MOST_TRIED = 50_000  # sets of prices; that many take some seconds, and they double with each further bus
Prices = Mode


def _feeds(mode: Mode) -> set[Hashable]:
    return {node for node, flow in mode.items() if np.any(flow > 0)}


def _draws(mode: Mode) -> set[Hashable]:
    return {node for node, flow in mode.items() if np.any(flow < 0)}


def _possible_signs(activities: Sequence[Activity]) -> tuple[set[Hashable], set[Hashable]]:
    """The nodes that can run short, and those that can be left with a surplus."""
    modes = [mode for activity in activities for mode in activity.modes]
    endless = [
        mode for activity in activities if np.isinf(activity.share).all() for mode in activity.modes if len(mode) == 1
    ]
    supplied, vented = (set().union(*map(side, endless)) for side in (_feeds, _draws))
    forced = [mode for activity in activities if all(activity.modes) for mode in activity.modes]
    joint = [mode for mode in modes if len(_feeds(mode)) > 1]
    surplus = set().union(*map(_feeds, forced + joint)) - vented
    while more := set().union(*(_feeds(mode) for mode in modes if _draws(mode) & surplus)) - vented - surplus:
        surplus |= more
    return {node for mode in modes for node in mode} - supplied, surplus


def _choices(activity: Activity) -> Iterator[tuple[Mode, Mode]]:
    """The pairs of modes between which prices can tip it."""
    modes = activity.modes
    if activity.is_polygon:
        return zip(modes, [*modes[1:], modes[0]], strict=True)
    return combinations(modes, 2)


def _ties(activities: Sequence[Activity], nodes: Sequence[Hashable]) -> list[np.ndarray]:
    """For each choice between two modes, their difference as `[row, node]`. Prices that make it worth 0 are a tie."""
    ties = []
    for first, second in (pair for activity in activities for pair in _choices(activity)):
        differences = [np.atleast_1d(first.get(node, 0.0) - second.get(node, 0.0)) for node in nodes]
        ties.append(np.column_stack(np.broadcast_arrays(*differences)))
    return _distinct(ties)


def _distinct(ties: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Those that join several nodes, once for each direction."""
    found = {}
    for tie in ties:
        joins = np.abs(tie).max(axis=0) > ROUNDING
        if joins.sum() > 1:
            tie = tie / np.abs(tie).max(axis=1, keepdims=True).clip(ROUNDING) * np.sign(tie[:, joins.argmax()].sum())
            found[_key(tie)] = tie[:1] if np.ptp(tie, axis=0).max() < ROUNDING else tie
    return list(found.values())


def _key(values: np.ndarray) -> bytes:
    return (values.round(8) + 0.0).tobytes()


def _connected_sets(ties: Sequence[np.ndarray], count: int) -> Iterator[list[int]]:
    links = [set(np.flatnonzero(np.abs(tie).max(axis=0) > ROUNDING).tolist()) for tie in ties]
    neighbours = [set().union(*(link for link in links if node in link)) for node in range(count)]
    level = {frozenset([node]) for node in range(count)}
    while level:
        yield from sorted(map(sorted, level))
        level = {members | {other} for members in level for node in members for other in neighbours[node] - members}


def _break_even(ties: Sequence[np.ndarray], count: int) -> np.ndarray | None:
    """The prices `[row, node]` at which all these ties hold, if none is 0. NaN in rows where they are not settled.

    The dearest node has a price of 1, so that a margin is in the power of that bus.
    """
    if not ties:
        return np.ones((1, 1))
    matrix = np.stack(np.broadcast_arrays(*ties), axis=1)
    settled = np.abs(np.linalg.det(matrix[:, :, 1:])) > ROUNDING
    if not settled.any():
        return None
    prices = np.full((len(matrix), count), np.nan)
    prices[settled, 0] = 1
    prices[settled, 1:] = np.linalg.solve(matrix[settled, :, 1:], -matrix[settled, :, :1])[:, :, 0]
    sizes = np.abs(prices[settled]).mean(axis=0)
    if sizes.min() < ROUNDING:
        return None
    dearest = prices[:, [sizes.argmax()]]
    return prices / np.where(np.abs(dearest) > ROUNDING, dearest, np.nan)


def bottlenecks(activities: Sequence[Activity], protected: set[str]) -> Iterator[Prices]:
    """The prices of each bottleneck in which a protected bus runs short."""
    short, surplus = _possible_signs(activities)
    nodes = sorted(short | surplus, key=str)
    if not nodes:
        return
    ties, tried = _ties(activities, nodes), 0
    for members in _connected_sets(ties, len(nodes)):
        own_nodes = [nodes[at] for at in members]
        own_ties = _distinct([tie[:, members] for tie in ties]) if protected & set(own_nodes) else []
        if (tried := tried + 1 + math.comb(len(own_ties), len(members) - 1)) > _MOST_TRIED:
            message = (
                f"chance cannot cover {len(nodes)} linked buses: they can run short in too many combinations. "
                "Merge buses whose links never bind, or give demands an unserved_cost and use risk."
            )
            raise StudyError(Fault(message, ("formulations",)))
        found = (_break_even(chosen, len(members)) for chosen in combinations(own_ties, len(members) - 1))
        for values in {_key(break_even): break_even for break_even in found if break_even is not None}.values():
            for sign in (1, -1):
                prices = dict(zip(own_nodes, sign * values.T, strict=True))
                is_possible = all(
                    (node in short and (price > 0).any()) or (node in surplus and (price < 0).any())
                    for node, price in prices.items()
                )
                if is_possible and protected & _feeds(prices):
                    yield prices
