"""All components of one type, with their settings as arrays."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from hubplan.messages.errors import Fault, refuse
from hubplan.model.timeline import Timeline
from hubplan.study.fields import Column, Derived

T = TypeVar("T")
_Values = TypeVar("_Values")


class Units(Generic[T]):
    """Components along the dimension `component`. `names` is its index, and iterating gives their settings."""

    def __init__(self, components: Mapping[str, T], time: Timeline) -> None:
        self._components, self._time = dict(components), time
        self.names = pd.Index(list(components), name="component", dtype=object)

    def __len__(self) -> int:
        return len(self._components)

    def __iter__(self) -> Iterator[T]:
        return iter(self._components.values())

    def each(self, field: str | Callable[[T], Any]) -> list[Any]:
        """A field of each component, given by its dotted name or as a function."""
        return list(map(attrgetter(field) if isinstance(field, str) else field, self))

    def get(self, field: str | Callable[[T], Any], default: float = 0.0) -> xr.DataArray:
        """A number or series of each component, with `default` for None. It has `step` only if one varies."""
        values = [default if value is None else value for value in self.each(field)]
        if not any(isinstance(value, str | tuple | Column | Derived) for value in values):
            return xr.DataArray(np.array(values), [self.names])
        return xr.DataArray(np.array(list(map(self._time.values, values))), [self.names, self._time.steps])

    def where(self, test: Callable[[T], object]) -> "Units[T]":
        """Those whose settings pass a test."""
        return Units({name: unit for name, unit in self._components.items() if test(unit)}, self._time)

    def named(self, names: Iterable[str]) -> "Units[T]":
        """Those of these names."""
        return Units({name: self._components[name] for name in names}, self._time)

    def map(self, change: Callable[[T], Any]) -> "Units[Any]":
        """The same components with other settings, such as those of a type that says the same."""
        return Units({name: change(unit) for name, unit in self._components.items()}, self._time)

    def pick(self, values: _Values) -> _Values:
        """These components' part of an array or an expression over more of them."""
        whole: Any = values
        return values if whole.indexes["component"].equals(self.names) else whole.sel(component=self.names)

    def require(self, holds: Any, field: str, message: str) -> None:
        """Report a fault on `field` for each component where something does not always hold."""
        failed = ~holds.all([dim for dim in holds.dims if dim != "component"])
        refuse(Fault(message, ("components", name, *field.split("."))) for name in self.names[failed.values])
