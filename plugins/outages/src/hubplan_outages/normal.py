"""What an outage takes over from normal operation: the capacities, and each state as it is at the start."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import xarray as xr

from hubplan import NO_LIMIT, Equations, Model, Space
from hubplan_outages.rows import EquipmentRows, refuse_component
from hubplan_outages.starts import Starts


class Remainder(NamedTuple):
    """Of a component that has lost a unit, by stage: its total, and 1 where that is above 0."""

    total: Any
    exists: Any


def after_losing_a_unit(model: Model, name: str, existence_matters: bool) -> Remainder:
    """The total less one unit, or else 0. Telling the two apart takes a binary for each stage."""
    space, stages = Space(model.study), model.time.stages
    size, at = space.decided[name], list(space.decided).index(name)
    least, most = (side.reshape(len(space.decided), -1)[at] for side in (space.lower, space.upper))
    unit, total = size.unit_size or 0.0, model.capacities([name])
    if least.min() > unit or (least.min() == unit and not existence_matters):
        return Remainder(total - unit, 0 * total + 1)
    units = model.units(object).named([name])
    left = model.variable(units, "left after a failure", over=[stages])
    exists = model.variable(units, "has a second unit", 0, 1, integer=True, over=[stages])
    rest = math.remainder(size.existing, unit) % unit
    smallest = rest if rest > 1e-9 * unit else unit
    model.constrain("any_one_of", left - total >= -unit)
    model.constrain("any_one_of", left - total + unit * exists <= 0)
    model.constrain("any_one_of", left - xr.DataArray(most.clip(max=NO_LIMIT), [stages]) * exists <= 0)
    model.constrain("any_one_of", left - smallest * exists >= 0)
    return Remainder(left, exists)


class Normal:
    """The model of normal operation. All that it gives are matrices over its columns."""

    def __init__(self, equations: Equations, starts: Starts) -> None:
        self._equations, self._starts, self.width = equations, starts, len(equations.column_variable)
        table = equations.variables
        self._variables = {key: at for at, key in reversed(list(enumerate(zip(table.name, table.owner, strict=True))))}

    def matrix(self, expression: Any) -> sp.csr_array:
        return self._equations.matrix(expression)

    def _columns(self, name: str, owner: str) -> np.ndarray:
        return np.flatnonzero(self._equations.column_variable == self._variables.get((name, owner), -1))

    def _selection(self, columns: np.ndarray, factors: Any = 1.0) -> sp.csr_array:
        entries = np.broadcast_to(factors, len(columns)), (np.arange(len(columns)), columns)
        return sp.csr_array(entries, (len(columns), self.width))

    def design(
        self, equipment: EquipmentRows, read: np.ndarray, diminished: str, remainder: Remainder | None
    ) -> tuple[sp.csr_array, np.ndarray]:
        """For each of the equipment's columns that is `read` and of the design, its value. And those that have none.

        A variable is the one of normal operation with the same name and owner.
        """
        lp, variable_of = equipment.lp, equipment.equations.column_variable
        places, values, unknown = [], [], np.zeros(len(variable_of), bool)
        for variable in np.unique(variable_of[read & equipment.is_of_design]):
            name, owner, _ = equipment.equations.variables.iloc[variable]
            own = np.flatnonzero(variable_of == variable)
            if remainder and owner == diminished and (name == "capacity" or lp.integer[own].any()):
                value = self.matrix(remainder.total if name == "capacity" else remainder.exists)
            elif (lp.lower[own] == lp.upper[own]).all():
                value = self._selection(0 * own, lp.lower[own])
            elif len(same := self._columns(name, owner)) == len(own):
                value = self._selection(same)
            elif owner:
                refuse_component(owner, f"has its variable {name} only in an outage", "Give it both times.")
            else:
                unknown[own] = True
                continue
            places.append(own)
            values.append(value)
        entries = sp.vstack([*values, sp.csr_array((0, self.width))]).tocoo()
        rows = np.concatenate([np.zeros(0, int), *places])[entries.row]
        return sp.csr_array((entries.data, (rows, entries.col)), (len(variable_of), self.width)), unknown

    def opening_level(self, owner: str) -> sp.csr_array | None:
        """A store's level at each start. None for any other component."""
        level = self._equations.recorded.get((owner, "opening level"))
        return None if level is None else level[self._starts.model_step]

    def value_before(self, name: str, owner: str) -> sp.csr_array:
        """A variable in the step before each start."""
        columns = self._columns(name, owner)
        if len(columns) <= self._starts.model_step_before.max():
            refuse_component(owner, f"carries {name} from step to step only in an outage", "Give it both times.")
        return self._selection(columns[self._starts.model_step_before])
