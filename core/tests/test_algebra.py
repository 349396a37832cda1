"""The short way through linopy's arithmetic gives what linopy itself does."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hubplan.model.algebra import Expression, Variable

UNITS, STEPS = pd.Index(["a", "b"], name="component", dtype=object), pd.RangeIndex(3, name="step")
BY_UNIT, BY_STEP = xr.DataArray([2.0, -3.0], [UNITS]), xr.DataArray([1, 0, 5], [STEPS])
FORMULAS = {
    "scaled": lambda flow, size, some: BY_STEP * (flow * BY_UNIT) / 4,
    "over more axes": lambda flow, size, some: BY_STEP * size - flow + BY_UNIT,
    "from a constant": lambda flow, size, some: 7 - (-flow) / BY_UNIT,
    "absent entries": lambda flow, size, some: 2 * some + flow - 1,
    "filled": lambda flow, size, some: (some * BY_UNIT).fillna(0) + size,
    "summed": lambda flow, size, some: (flow * BY_STEP + 1).sum("step") - size,
    "with a scalar coordinate": lambda flow, size, some: (1 * flow).sel(component="a") + BY_STEP,
    "at most": lambda flow, size, some: flow - 2 <= BY_STEP * size,
    "at least": lambda flow, size, some: size >= flow + BY_STEP,
    "equal": lambda flow, size, some: some.fillna(0) == BY_UNIT,
}


@pytest.fixture
def variables():
    """The same three, as linopy's and as ours."""
    with linopy.options as options:
        options.set_value(semantics="v1")
        model = linopy.Model()
        shapes = [([UNITS, STEPS], None), ([UNITS], None), ([UNITS, STEPS], BY_STEP > 0)]
        plain = [model.add_variables(coords=coords, mask=mask) for coords, mask in shapes]
        yield plain, [Variable(variable.data, model, variable.name) for variable in plain]


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_it_gives_the_same(formula, variables):
    expected, found = (formula(*operands).data for operands in variables)
    xr.testing.assert_equal(found, expected.transpose(*found.coeffs.dims))


def test_it_refuses_the_same(variables):
    flow = variables[1][0]
    assert isinstance(2 * flow, Expression)
    for wrong in (BY_UNIT[::-1], BY_UNIT.where(BY_UNIT > 0), np.nan):
        with pytest.raises(ValueError):
            (1 * flow) * wrong
