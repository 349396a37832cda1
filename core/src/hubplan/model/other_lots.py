"""Finding lots for given totals, where that takes looking ahead.

A total may need a lot that only an earlier stage can add, which must then have closed something to make room.
"""

from itertools import product

import numpy as np

from hubplan.study.register import EXISTING, Register

# Against missing a total: the weight of missing what should be added, and that of adding anything.
_MISSED_ADDITION, _THRIFT = 1e-2, 1e-4


def nearest_lots(
    register: Register,
    at: int,
    totals: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    added: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray] | None:
    """For one size: `added[stage]` and `closed[lot, stage]` whose totals lie within bounds, and nearest to these.

    With `added`, they also come nearest to that. None if no lots keep the bounds.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    size, stages = list(register.decided.values())[at], len(totals)
    # One variable for each part of a lot: that which closes in a given stage, or never, and for each catalogue size.
    parts = [
        (lot, closes, unit)
        for lot, closes in product(range(stages + 1), repeat=2)
        if closes == stages or register.may_close[at, lot, closes]
        for unit in (size.options if lot != EXISTING and size.options else [size.unit_size or 1.0])
    ]
    lot, closes, unit = map(np.array, zip(*parts, strict=True))
    is_old, in_lot = lot == EXISTING, np.arange(stages + 1)[:, None] == lot
    is_whole = np.where(is_old, bool(size.unit_size) and closes < stages, bool(size.unit_size or size.options))
    in_total = unit * (register.stands[at, lot].T & (np.arange(stages)[:, None] < closes))
    sizes = unit * in_lot

    aims, wanted = (in_total, totals) if added is None else (np.vstack([in_total, sizes[1:]]), np.append(totals, added))
    aims, wanted = aims[~np.isnan(wanted)], wanted[~np.isnan(wanted)]
    misses = np.hstack([np.eye(len(wanted)), -np.eye(len(wanted))])

    def rows(matrix: np.ndarray, least: object, most: object) -> LinearConstraint:
        return LinearConstraint(np.pad(matrix, [(0, 0), (0, misses.shape[1])]), least, most)

    rules = [
        LinearConstraint(np.hstack([aims, misses]), wanted, wanted),
        rows(in_total, *bounds),
        rows(sizes, np.append(size.existing, np.zeros(stages)), np.append(size.existing, register.most_added[at])),
        rows(1.0 * in_lot[1:], 0, 1 if size.options else np.inf),
    ]
    weights = np.where(np.arange(len(wanted)) < stages, 1, _MISSED_ADDITION)
    costs = np.concatenate([_THRIFT * unit * ~is_old, weights, weights])
    whole = np.append(is_whole, np.zeros(misses.shape[1]))
    found = milp(costs, constraints=rules, integrality=whole, bounds=Bounds(0), options={"mip_rel_gap": 0})
    if found.x is None:
        return None
    amounts = np.zeros((stages + 1, stages + 1))
    np.add.at(amounts, (lot, closes), unit * np.where(whole, found.x.round(), found.x)[: len(parts)])
    return amounts[1:].sum(axis=1), amounts[:, :stages]
