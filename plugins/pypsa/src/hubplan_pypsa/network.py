"""A network's inputs, and a record of which of them the translation has used.

PyPSA's own attribute tables say what an input is and what its default is. Whatever is set and never used is refused, so
an attribute that a later PyPSA adds cannot be dropped in silence.
"""

import csv
import math
import re
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, define

# A number where it is the same throughout, or else an array over scenario, period and snapshot.
Values = Any

_OF_A_FURTHER_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)([2-9]|[1-9]\d+)")
_OF_PLANT = {"committable": False, "maintainable": False, "ramp_limit_up": math.nan, "ramp_limit_down": math.nan}
_OF_BRANCHES = _OF_PLANT | {"sign": 1.0, "s_set": math.nan}
# What PyPSA's optimisation reads wherever a table has such a column, though its lists for that kind do not name it.
UNLISTED: dict[str, dict[str, Any]] = {
    "Load": {"build_year": 0.0, "lifetime": math.inf},
    "Link": {"sign": 1.0},
    "StorageUnit": _OF_PLANT,
    "Store": _OF_PLANT,
    "Line": _OF_BRANCHES,
    "Transformer": _OF_BRANCHES,
}


def pypsa_data() -> Path:
    """The folder of PyPSA's tables. Finding it does not import PyPSA, which takes seconds."""
    spec = find_spec("pypsa")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "data"


def _rows(file: str) -> list[dict[str, str]]:
    return list(csv.DictReader((pypsa_data() / file).read_text("utf-8").splitlines(keepends=True)))


@cache
def list_names() -> dict[str, str]:
    """Each kind of component, such as `Bus`, and the name of its table, such as `buses`."""
    return {row["component"]: row["list_name"] for row in _rows("components.csv")}


@cache
def _inputs(kind: str) -> dict[str, Any]:
    def default(row: dict[str, str]) -> Any:
        is_absent = row["default"] in ("", "n/a", "None")
        if row["type"] in ("string", "geometry"):
            return "" if is_absent else row["default"]
        if row["type"] == "boolean":
            return row["default"] == "True"
        return math.nan if is_absent else float(row["default"])

    rows = _rows(f"component_attrs/{list_names()[kind]}.csv")
    listed = {row["attribute"]: default(row) for row in rows if row["status"].strip().startswith("Input")}
    return UNLISTED.get(kind, {}) | listed


@cache
def default_of(kind: str, attribute: str) -> Any:
    """None for what is no input of PyPSA's, such as a result or a column of the user's own."""
    inputs = _inputs(kind)
    if port := _OF_A_FURTHER_PORT.fullmatch(attribute):
        return inputs.get(f"{port[1]}1", inputs.get(port[1])) if kind in ("Link", "Process") else None
    return inputs.get(attribute)


def is_default(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        return False
    return bool(value == default or (value != value and default != default))


def simplest(values: Values) -> Values:
    """An array that holds one value throughout, as that value."""
    if not isinstance(values, np.ndarray | np.generic):
        return values
    first = np.asarray(values).flat[0]
    if (values == first).all() or (first != first and (values != values).all()):
        return first.item() if isinstance(first, np.generic) else first
    return values


@define(eq=False)
class Asset:
    """One component. `given` has its inputs that are not at their defaults, and `extra` its unlisted columns."""

    kind: str
    name: str
    given: dict[str, Values] = Factory(dict)
    extra: dict[str, Values] = Factory(dict)
    used: set[str] = Factory(set)
    refusals: dict[str, str] = Factory(dict)

    def __getitem__(self, attribute: str) -> Values:
        self.used.add(attribute)
        return self.given.get(attribute, default_of(self.kind, attribute))

    def single(self, attribute: str) -> Any:
        """An attribute that must have one value."""
        value = self[attribute]
        if isinstance(value, np.ndarray):
            self.refuse(attribute, "differs by scenario or snapshot, which a study cannot state. Give it one value.")
            return value.flat[0]
        return value

    def within(self, attribute: str, least: float = -math.inf, most: float = math.inf) -> Values:
        """An attribute that must be a finite number in this range."""
        value = self[attribute]
        if not np.all(np.isfinite(value) & (value >= least) & (value <= most)):
            needs = ["a finite number"]
            if least > -math.inf:
                needs.append(f"at least {least:g}")
            if most < math.inf:
                needs.append(f"at most {most:g}")
            self.refuse(attribute, f"must be {' and '.join(needs)} throughout. Correct it.")
        return value

    def skip(self, *attributes: str) -> None:
        """Say that these cannot change the optimum."""
        self.used.update(attributes)

    def refuse(self, attribute: str, why: str) -> None:
        self.refusals.setdefault(attribute, why)

    def unused(self) -> Iterator[str]:
        return (attribute for attribute in self.given if attribute not in self.used)


@define(eq=False, slots=False)
class Network:
    """`snapshots` has the three weightings, by snapshot or by period and snapshot. `periods` has the periods' two."""

    name: str
    file: str | None
    snapshots: pd.DataFrame
    periods: pd.DataFrame
    scenarios: dict[str, float]  # with their weights; empty in a network without any
    assets: dict[str, dict[str, Asset]] = Factory(dict)  # by kind and name

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        periods = max(len(self.periods), 1)
        return max(len(self.scenarios), 1), periods, len(self.snapshots) // periods

    def of(self, *kinds: str) -> list[Asset]:
        return [asset for kind in kinds for asset in self.assets.get(kind, {}).values()]

    def weighting(self, name: str) -> Values:
        """One of `objective`, `stores` and `generators`."""
        return simplest(self.snapshots[name].to_numpy(float).reshape(1, *self.shape[1:]))

    def by_period(self, values: Any) -> Values:
        return simplest(np.asarray(values, float).reshape(1, -1, 1))

    def at_snapshot(self, position: int) -> Values:
        """1 at this position in each period, and else 0."""
        return simplest(1.0 * (np.arange(self.shape[2]) == position % self.shape[2]).reshape(1, 1, -1))

    def has_a_life(self, asset: Asset) -> bool:
        """Whether `build_year` and `lifetime` say in which periods it is there. A load needs both columns."""
        return len(self.periods) > 0 and (asset.kind != "Load" or {"build_year", "lifetime"} <= asset.extra.keys())

    def active(self, asset: Asset) -> np.ndarray:
        """For each period, whether the asset is there."""
        there = np.full(self.shape[1], bool(asset.single("active")))
        if self.has_a_life(asset):
            built, years = asset.single("build_year"), self.periods.index.to_numpy()
            there &= (built <= years) & (years < built + asset.single("lifetime"))
        return there

    def add_table(self, kind: str, names: list[str], columns: dict[str, np.ndarray]) -> None:
        """`columns` holds each static attribute over scenario and name."""
        assets = self.assets.setdefault(kind, {})
        assets |= {name: Asset(kind, name) for name in names}
        for attribute, column in columns.items():
            is_shared = ((column == column[0]) | (pd.isna(column) & pd.isna(column[0]))).all(axis=0)
            for name, values, first, shared in zip(names, column.T, column[0].tolist(), is_shared, strict=True):
                _set(assets[name], attribute, first if shared else values.reshape(-1, 1, 1))

    def add_series(self, kind: str, attribute: str, names: list[str], values: np.ndarray, given: np.ndarray) -> None:
        """`values` is over scenario, snapshot and name. `given` says which scenarios and names have a series."""
        if default_of(kind, attribute) is None:
            return
        values = values.reshape(*self.shape, len(names))
        for at, name in enumerate(names):
            if asset := self.assets.get(kind, {}).get(name):
                static = asset.given.pop(attribute, default_of(kind, attribute))
                series = simplest(np.where(given[:, at].reshape(-1, 1, 1), values[..., at], static))
                if not is_default(series, default_of(kind, attribute)):
                    asset.given[attribute] = series


def _set(asset: Asset, attribute: str, value: Values) -> None:
    default = default_of(asset.kind, attribute)
    if attribute in UNLISTED.get(asset.kind, ()):
        if isinstance(value, str):  # PyPSA has not seen to its type
            value = {"True": True, "False": False}.get(value, pd.to_numeric(value, errors="coerce"))
        asset.extra[attribute] = value
    elif default is None:
        asset.extra[attribute] = value
        return
    if isinstance(value, np.ndarray):
        value = simplest(np.where(pd.isna(value), default, value).astype(type(default)))
    else:
        value = default if pd.isna(value) else type(default)(value)
    if not is_default(value, default):
        asset.given[attribute] = value
