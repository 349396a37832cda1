"""From the equipment's rows to the blocks of one failure.

    sum of the flows into a bus + shortfall >= its demands' shares        0 <= shortfall <= those shares

What is over is spilt. The program minimises the energy that is short.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hubplan import LinearProgram, Rule, Study
from hubplan_outages.blocks import Blocks
from hubplan_outages.events import Failure
from hubplan_outages.normal import Normal, Remainder
from hubplan_outages.rows import EquipmentRows, any_in_row, refuse_component
from hubplan_outages.starts import Starts
from hubplan_standard import Demand

_LARGEST_FACTOR = 1e10  # beyond it, the rounding error of a row would be worth a real shortfall


class _Balances(NamedTuple):
    """A row for each bus and block: the flows that can vary, the power that is fixed, and the load in that."""

    buses: list[str]
    flows: sp.csr_array
    fixed: np.ndarray
    load: np.ndarray


class _States(NamedTuple):
    closing: np.ndarray  # by block and state: the equipment's column
    owners: list[str]
    is_store: np.ndarray
    normal_opening: sp.csr_array


def blocks_of(
    failure: Failure, study: Study, equipment: EquipmentRows, normal: Normal, starts: Starts, left: Remainder | None
) -> Blocks:
    """`study` is the one that the equipment was built from."""
    lp, equations, count = equipment.lp, equipment.equations, len(starts.block_hours)
    rows, balances = equipment.rows_without(failure.out), _balances(failure, study, equipment, count)
    is_read = np.isin(np.arange(len(lp.lower)), np.append(lp.matrix[rows].indices, balances.flows.indices))
    design, is_unknown = normal.design(equipment, is_read, failure.diminished, left)
    entries = lp.matrix[rows].tocoo()
    rows = rows[~any_in_row(entries, is_unknown[entries.col])]
    _refuse_huge_factors(equipment, rows)

    bus_blocks = np.tile(np.arange(count), len(balances.buses))
    row_block, whole = np.append(lp.row_step[rows], bus_blocks), sp.vstack([lp.matrix[rows], balances.flows]).tocoo()
    is_timed = lp.column_step[whole.col] >= 0
    is_earlier = is_timed & (lp.column_step[whole.col] != row_block[whole.row])
    states = _states(equipment, normal, np.unique(equations.column_variable[whole.col[is_earlier]]), count)

    # The columns: the equipment's own, then each state's opening, then each bus's shortfall.
    own = np.union1d(whole.col[is_timed], states.closing)
    opening = len(own) + np.arange(states.closing.size).reshape(states.closing.shape)
    state_of = np.zeros(len(lp.lower), int)
    state_of[states.closing] = np.arange(states.closing.shape[1])
    column = np.searchsorted(own, whole.col)
    column[is_earlier] = opening[row_block[whole.row[is_earlier]], state_of[whole.col[is_earlier]]]
    shape = (len(row_block), len(own) + opening.size)
    matrix = sp.csr_array((whole.data[is_timed], (whole.row[is_timed], column[is_timed])), shape)
    loaded = np.flatnonzero(balances.load > 0)
    shortfalls = sp.csr_array(
        (np.ones(len(loaded)), (len(rows) + loaded, np.arange(len(loaded)))), (shape[0], len(loaded))
    )
    program = LinearProgram(
        matrix=sp.hstack([matrix, shortfalls], format="csr"),
        row_lower=np.append(lp.row_lower[rows], -balances.fixed),
        row_upper=np.append(lp.row_upper[rows], np.full(len(bus_blocks), np.inf)),
        lower=np.r_[lp.lower[own], np.full(opening.size, -np.inf), np.zeros(len(loaded))],
        upper=np.r_[lp.upper[own], np.full(opening.size, np.inf), balances.load[loaded]],
        integer=np.zeros(shape[1] + len(loaded), bool),
        column_step=np.r_[lp.column_step[own], np.repeat(np.arange(count), len(states.is_store)), bus_blocks[loaded]],
        row_step=row_block,
    )
    bus_rules = len(equations.rules) + np.repeat(np.arange(len(balances.buses)), count)
    blocks = Blocks(
        lp=program,
        given=sp.csr_array(whole @ design),
        costs=np.append(np.zeros(shape[1]), starts.block_hours[bus_blocks[loaded]]),
        strain=np.ones(shape[1] + len(loaded)),
        opening=opening,
        closing=np.searchsorted(own, states.closing),
        is_store=states.is_store,
        normal_opening=states.normal_opening,
        rules=(*equations.rules, *(Rule(kind="balance", name=bus) for bus in balances.buses)),
        row_rule=np.append(equations.row_rule[rows], bus_rules),
        column_rule=np.append(np.full(shape[1], -1), bus_rules[loaded]),
        row_needs=np.append(equations.row_needs[rows], np.full(len(bus_blocks), -1)),
        due=starts.block_hours * balances.load.reshape(-1, count).sum(axis=0),
    )
    for state in np.flatnonzero(states.is_store & np.isin(states.owners, failure.diminished)).tolist():
        assert left is not None
        working = study.components[failure.diminished].capacity.steady_share(study.discount_rate)
        blocks = blocks.opening_within(
            state, working * normal.matrix(left.total)[starts.block_stage], failure.diminished
        )
    return blocks.in_order()


def _balances(failure: Failure, study: Study, equipment: EquipmentRows, count: int) -> _Balances:
    """A demand is what a component draws whatever the plan."""
    serve, width = failure.event.serve, len(equipment.lp.lower)
    flows: dict[str, sp.csr_array] = defaultdict(lambda: sp.csr_array((count, width)))
    fixed: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(count))
    load: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(count))
    can_vary = sp.diags_array(1.0 * (np.arange(width) > 0))
    for name, bus, power in equipment.flows_without(failure.out):
        constant, share = power[:, [0]].toarray()[:, 0], 1.0 if serve is None else serve.get(name, 0.0)
        demand = -constant if isinstance(study.components[name], Demand) else (-constant).clip(min=0)
        flows[bus] = flows[bus] + power @ can_vary
        fixed[bus] += constant + (1 - share) * demand
        load[bus] += share * demand.clip(min=0)
    stacked = sp.vstack([*flows.values(), sp.csr_array((0, width))], format="csr")
    stacked.eliminate_zeros()
    return _Balances(list(flows), stacked, *(np.concatenate([[], *part.values()]) for part in (fixed, load)))


def has_a_demand(name: str, study: Study, equipment: EquipmentRows) -> bool:
    draws = (power[:, [0]].min() < 0 for (owner, _), power in equipment.equations.flows.items() if owner == name)
    return isinstance(study.components[name], Demand) or any(draws)


def _states(equipment: EquipmentRows, normal: Normal, variables: np.ndarray, count: int) -> _States:
    equations, closings, owners, is_store, openings = equipment.equations, [], [], [], []
    for variable in variables:
        name, owner, _ = equations.variables.iloc[variable]
        columns = np.flatnonzero(equations.column_variable == variable)
        if not np.array_equal(equations.column_step[columns], np.arange(count)):
            refuse_component(owner, f"carries {name} from step to step, which is not one number in each step")
        level = equations.recorded.get((owner, "level"))
        is_level = level is not None and np.array_equal(level.indices, columns) and (level.data == 1).all()
        opening = normal.opening_level(owner) if is_level else None
        closings.append(columns)
        owners.append(owner)
        is_store.append(opening is not None)
        openings.append(normal.value_before(name, owner) if opening is None else opening)
    normal_opening = sp.vstack([*openings, sp.csr_array((0, normal.width))], format="csr")
    return _States(np.array(closings, int).reshape(-1, count).T, owners, np.array(is_store, bool), normal_opening)


def _refuse_huge_factors(equipment: EquipmentRows, rows: np.ndarray) -> None:
    entries = equipment.lp.matrix[rows].tocoo()
    for row in rows[any_in_row(entries, (np.abs(entries.data) > _LARGEST_FACTOR) & (entries.col > 0))][:1]:
        rule = equipment.equations.rules[equipment.equations.row_rule[row]]
        remedy = "Give the capacities that it depends on a max."
        refuse_component(rule.owner, f"has no bound for its {rule.name}", remedy)
