"""linopy's variables and expressions, with a short way through the arithmetic that models use most.

linopy aligns its operands again in each of the several steps of one operation, which takes milliseconds whatever their
size. Here, operands that already agree on their coordinates are combined as plain arrays. All else goes linopy's way,
and both give the same. A term that is absent has the label -1, and an entry that is absent has a constant of NaN.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import linopy
import numpy as np
import xarray as xr

TERM = "_term"
_NUMBERS = (int, float, np.integer, np.floating)


class _Axis(NamedTuple):
    coordinate: xr.Variable
    index: Any  # xarray's


_Axes = Mapping[Hashable, _Axis]


class _Arrays(NamedTuple):
    """An operand. `const` runs over its axes, and the other two also over its terms. A constant has no terms."""

    axes: _Axes
    const: np.ndarray
    coeffs: Any = None
    labels: Any = None

    def over(self, axes: _Axes) -> "_Arrays":
        """Spread over more axes, in their order."""
        if list(self.axes) == list(axes):
            return self
        order = [list(self.axes).index(dim) for dim in axes if dim in self.axes]
        added = tuple(at for at, dim in enumerate(axes) if dim not in self.axes)
        shape = tuple(axis.coordinate.size for axis in axes.values())

        def spread(values: np.ndarray) -> np.ndarray:
            of_terms = range(len(order), values.ndim)
            moved = np.expand_dims(values.transpose(*order, *of_terms), added)
            return np.broadcast_to(moved, shape + values.shape[len(order) :])

        return _Arrays(axes, *(spread(values) for values in self[1:] if values is not None))


def _axes_of(data: xr.Dataset | xr.DataArray, dims: tuple[Hashable, ...]) -> _Axes | None:
    """None unless each dimension has its own index, and there are no other coordinates."""
    coordinates, indexes = data.coords.variables, data.xindexes
    if coordinates.keys() != set(dims) or len(indexes) != len(dims):
        return None
    return {dim: _Axis(coordinates[dim], indexes[dim]) for dim in dims}


def _arrays_of(operand: Any) -> _Arrays | None:
    """None for anything unusual, such as a constant with NaN, which linopy must refuse."""
    if isinstance(operand, _NUMBERS):
        return None if operand != operand else _Arrays({}, np.asarray(operand, float))
    if isinstance(operand, xr.DataArray):
        axes, values = _axes_of(operand, operand.dims), operand.values
        is_usual = axes is not None and values.dtype.kind in "iuf" and not np.isnan(values).any()
        return _Arrays(axes or {}, values) if is_usual else None
    if isinstance(operand, linopy.Variable):
        labels = operand.data.variables["labels"]
        if (axes := _axes_of(operand.data, labels.dims)) is None:
            return None
        present = np.where(labels.values == -1, np.nan, 1.0)
        return _Arrays(axes, 0 * present, present[..., None], labels.values[..., None])
    if isinstance(operand, linopy.LinearExpression):
        const, coeffs, labels = (operand.data.variables[name] for name in ("const", "coeffs", "vars"))
        axes = _axes_of(operand.data, const.dims)
        if axes is not None and coeffs.dims == labels.dims == (*const.dims, TERM):
            return _Arrays(axes, const.values, coeffs.values, labels.values)
    return None


def _together(first: Any, second: Any) -> tuple[_Arrays, _Arrays] | None:
    """Both operands over the axes of both, if they agree on those that they share."""
    left, right = _arrays_of(first), _arrays_of(second)
    if left is None or right is None:
        return None
    for dim in left.axes.keys() & right.axes.keys():
        if not left.axes[dim].index.equals(right.axes[dim].index):
            return None
    axes = {**left.axes, **right.axes}
    return left.over(axes), right.over(axes)


def _dataset(axes: _Axes, **arrays: np.ndarray) -> xr.Dataset:
    dims = (*axes, TERM)
    coordinates = {dim: axis.coordinate for dim, axis in axes.items()}
    coords = xr.Coordinates(coordinates, {dim: axis.index for dim, axis in axes.items()})
    return xr.Dataset({name: xr.Variable(dims[: np.ndim(values)], values) for name, values in arrays.items()}, coords)


def _sum(left: _Arrays, right: _Arrays) -> _Arrays:
    const = left.const + right.const
    if right.coeffs is None:
        return left._replace(const=const)
    coeffs, labels = (np.concatenate(terms, axis=-1) for terms in zip(left[2:], right[2:], strict=True))
    is_absent = np.isnan(const)
    coeffs[is_absent], labels[is_absent] = np.nan, -1
    return _Arrays(left.axes, const, coeffs, labels)


class Expression(linopy.LinearExpression):
    __slots__ = ()

    def __init__(self, data: Any, model: linopy.Model, is_in_shape: bool = False) -> None:
        """Data that `is_in_shape` has all three arrays over the same indexed dimensions, with the terms last."""
        if is_in_shape:
            self._data, self._model, self._csr = data, model, None
        else:
            super().__init__(data, model)

    def __add__(self, other: Any) -> Any:
        if (both := _together(self, other)) is None:
            return super().__add__(other)
        return _expression(_sum(*both), self.model)

    def __sub__(self, other: Any) -> Any:
        if (both := _together(self, other)) is None:
            return super().__sub__(other)
        return _expression(_sum(both[0], _negated(both[1])), self.model)

    def __neg__(self) -> "Expression":
        return self * -1

    def __mul__(self, other: Any) -> Any:
        product = self._scaled(other, np.multiply)
        return super().__mul__(other) if product is None else product

    def __div__(self, other: Any) -> Any:
        quotient = self._scaled(other, np.divide)
        return super().__div__(other) if quotient is None else quotient

    def _scaled(self, factor: Any, operation: Callable[..., np.ndarray]) -> "Expression | None":
        both = _together(self, factor)
        if both is None or both[1].coeffs is not None:
            return None
        arrays, by = both[0], both[1].const
        with np.errstate(all="ignore"):  # 0 times infinity is found where the expression is used
            scaled = arrays._replace(const=operation(arrays.const, by), coeffs=operation(arrays.coeffs, by[..., None]))
        return _expression(scaled, self.model)

    def fillna(self, value: Any) -> Any:
        if not isinstance(value, _NUMBERS) or (arrays := _arrays_of(self)) is None:
            return super().fillna(value)
        return _expression(arrays._replace(const=np.where(np.isnan(arrays.const), value, arrays.const)), self.model)

    def to_constraint(self, sign: Any, rhs: Any, join: Any = None) -> Any:
        both = _together(self, rhs) if join is None and isinstance(sign, str) else None
        if both is None or self.is_constant:
            return super().to_constraint(sign, rhs, join)
        rows = _sum(both[0], _negated(both[1]))
        signs, unscaled = np.full(rows.const.shape, sign), np.ones(rows.const.shape)
        data = _dataset(rows.axes, coeffs=rows.coeffs, vars=rows.labels, sign=signs, rhs=-rows.const, scaling=unscaled)
        return linopy.Constraint(data, self.model, skip_broadcast=True)


def expression_of(data: xr.Dataset, model: linopy.Model) -> Expression:
    """From `coeffs`, `vars` and `const`."""
    made = Expression(data, model, is_in_shape=True)
    return made if _arrays_of(made) else Expression(data, model)


def _expression(arrays: _Arrays, model: linopy.Model) -> Expression:
    data = _dataset(arrays.axes, coeffs=arrays.coeffs, vars=arrays.labels, const=arrays.const)
    return Expression(data, model, is_in_shape=True)


def _negated(arrays: _Arrays) -> _Arrays:
    return arrays._replace(const=-1.0 * arrays.const, coeffs=None if arrays.coeffs is None else -arrays.coeffs)


class Variable(linopy.Variable):
    __slots__ = ()

    def to_linexpr(self, coefficient: Any = 1, **options: Any) -> Any:
        both = _together(self, coefficient)
        if both is None or both[1].coeffs is not None:
            return super().to_linexpr(coefficient, **options)
        arrays, by = both[0], both[1].const
        return _expression(arrays._replace(coeffs=arrays.coeffs * by[..., None]), self.model)
