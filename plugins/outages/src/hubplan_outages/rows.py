"""Which of the equipment's own rows hold in an outage, and what they read of normal operation.

| A row that | In an outage |
|---|---|
| lies within one step | holds |
| reads the step before, and is an equation or reads more than flows | holds: it carries a state, such as a level |
| is any other inequality between steps | does not apply: it is a ramp, or a least time |
| has no step, or reads a variable of a bill or a period | does not apply: it is a sum over time |
"""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np
import scipy.sparse as sp

from hubplan import Equations, Fault, StudyError
from hubplan_outages.starts import Starts

_OF_TIME = {"step", "period", "scenario", "month", "bill"}  # a variable without these dimensions is of the design
_REMEDY = "Give its class a method in_an_outage that returns it without that."


def refuse_component(name: str, what: str, remedy: str = _REMEDY) -> NoReturn:
    raise StudyError(Fault(f"{what}, so it cannot be operated in an outage. {remedy}", ("components", name)))


def any_in_row(entries: sp.coo_array, holds: np.ndarray) -> np.ndarray:
    return np.bincount(entries.row, holds, entries.shape[0]) > 0


class EquipmentRows:
    """The equipment as it is built for outages. `rows` are those that hold, and `states` the variables carried on."""

    def __init__(self, equations: Equations, starts: Starts) -> None:
        self.equations, self.lp, variables = equations, equations.lp, equations.variables
        if any(power.shape[0] > len(starts.block_hours) for power in equations.flows.values()):  # steps were split
            raise StudyError(
                Fault(f"has one with a delay, which does not apply in an outage. {_REMEDY}", ("components",))
            )
        self.column_owner = variables.owner.to_numpy()[equations.column_variable]
        self.row_owner = np.array([rule.owner for rule in equations.rules], object)[equations.row_rule]
        of_design = np.array([not dimensions & _OF_TIME for dimensions in variables.dimensions])
        self.is_of_design = of_design[equations.column_variable]

        lp, entries = self.lp, self.lp.matrix.tocoo()
        step, row_step = lp.column_step[entries.col], lp.row_step[entries.row]
        elsewhere = (step >= 0) & (step != row_step)
        just_before = elsewhere & (step == starts.block_before[row_step])
        is_equation, links = lp.row_lower == lp.row_upper, any_in_row(entries, elsewhere)
        reaches_far = any_in_row(entries, elsewhere & ~just_before)
        reads_more_than_flows = any_in_row(entries, (step >= 0) & ~self._feeds_a_bus()[entries.col])
        holds = ~links | is_equation | (reads_more_than_flows & ~reaches_far)
        holds &= (lp.row_step >= 0) & ~starts.is_spare[lp.row_step]
        holds &= ~any_in_row(entries, (step < 0) & ~self.is_of_design[entries.col])
        holds &= ~np.array([rule.is_choice for rule in equations.rules], bool)[equations.row_rule]
        self.rows, self._reaches_far = np.flatnonzero(holds), reaches_far

    def _feeds_a_bus(self) -> np.ndarray:
        feeds = np.zeros(len(self.lp.lower), bool)
        for power in self.equations.flows.values():
            feeds[power.indices] = True
        return feeds

    def ties_to_others(self, name: str) -> bool:
        """Whether a component shares a row with another, as the lines of a loop do. It cannot be left out then."""
        entries = self.lp.matrix[self.rows].tocoo()
        is_timed, is_its = self.lp.column_step[entries.col] >= 0, self.column_owner[entries.col] == name
        involves_it = (self.row_owner[self.rows] == name) | any_in_row(entries, is_its)
        return bool((involves_it & any_in_row(entries, is_timed & ~is_its)).any())

    def rows_without(self, out: frozenset[str]) -> np.ndarray:
        entries = self.lp.matrix[self.rows].tocoo()
        reads_them = any_in_row(entries, np.isin(self.column_owner, list(out))[entries.col])
        rows = self.rows[~reads_them & ~np.isin(self.row_owner[self.rows], list(out))]
        for row in rows[self._reaches_far[rows]][:1]:
            rule = self.equations.rules[self.equations.row_rule[row]]
            refuse_component(rule.owner, f"has the equation {rule.name}, which reads other steps than the one before")
        return rows

    def flows_without(self, out: frozenset[str]) -> Iterator[tuple[str, str, sp.csr_array]]:
        """Each component, a bus, and its power into that in each block."""
        for (name, bus), power in self.equations.flows.items():
            if name not in out:
                entries = power.tocoo()
                is_own = (self.lp.column_step[entries.col] == entries.row) | self.is_of_design[entries.col]
                if not is_own.all():
                    refuse_component(name, f"feeds {bus} with a delay")
                yield name, bus, power
