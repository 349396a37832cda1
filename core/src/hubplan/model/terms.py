"""Expressions as flat lists of terms, from which sparse matrices are made."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

ONE = 0  # The model's first variable is fixed at 1. It carries every constant, so all maps are linear.


class Terms(NamedTuple):
    row: np.ndarray
    label: np.ndarray  # linopy's number for the variable
    coefficient: np.ndarray


def terms(expression: Any, *indexes: "pd.Index[Any]") -> Terms:
    """The terms of an expression, a variable or an array. Rows count through `indexes`; other dimensions are summed."""
    is_from_linopy = isinstance(expression, linopy.Variable | linopy.LinearExpression)
    data = expression.data if is_from_linopy else xr.Dataset({"const": expression})
    for index in indexes:
        if index.name in data.dims and not data.indexes[index.name].equals(index):
            raise ValueError(f"The expression does not run over the model's {index.name}.")
    sizes = {index.name: len(index) for index in indexes}

    def flat(name: str) -> np.ndarray:
        """Without its coordinates, which take far longer to handle than the numbers."""
        array = data.variables[name]
        ordered = array.set_dims(sizes | {dim: size for dim, size in data.sizes.items() if dim in array.dims})
        return ordered.values.reshape(math.prod(sizes.values()), -1)

    if isinstance(expression, linopy.Variable):
        labels = flat("labels")
        coefficients = np.where(labels >= 0, 1.0, np.nan)
        labels = labels.clip(min=ONE)  # an absent variable then fails as an absent constant does
    else:
        coefficients = flat("const").sum(axis=1, keepdims=True)
        labels = np.full(coefficients.shape, ONE)
    if isinstance(expression, linopy.LinearExpression):
        labels, coefficients = np.hstack([labels, flat("vars")]), np.hstack([coefficients, flat("coeffs")])
    row, column = np.nonzero((labels >= 0) & (coefficients != 0))
    found = Terms(row, labels[row, column], coefficients[row, column].astype(float))
    if not np.isfinite(found.coefficient).all():
        raise ValueError("The expression is absent or not finite in places. Use fillna(0) on masked terms.")
    return found


def joined(parts: Sequence[Terms]) -> Terms:
    empty = Terms(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    return Terms(*map(np.concatenate, zip(empty, *parts, strict=True)))


def matrix(parts: Sequence[Terms], rows: int, labels: np.ndarray) -> sp.csr_array:
    """The terms as a matrix whose columns are the variables `labels`."""
    found = joined(parts)
    built = sp.csr_array((found.coefficient, (found.row, np.searchsorted(labels, found.label))), (rows, len(labels)))
    built.eliminate_zeros()
    return compact(built)


def compact(rows: sp.csr_array) -> sp.csr_array:
    """The same with 32-bit indices, which saves a quarter of its memory."""
    return sp.csr_array((rows.data, *sp.safely_cast_index_arrays(rows)), rows.shape)
