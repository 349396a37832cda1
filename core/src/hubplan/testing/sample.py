"""The small system that plugins are tried in. It has its own equipment and reader, and needs no other plugin."""

import json
import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from hubplan.data.reading import Reading, Table
from hubplan.messages.errors import HubplanError
from hubplan.model.model import Model
from hubplan.model.units import Units
from hubplan.plugins.hooks import hookimpl
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.solving.plan import Goal
from hubplan.study.capacity import Size
from hubplan.study.fields import BusName, Series, setting, settings_of
from hubplan.study.inputs import DataFile
from hubplan.study.structure import Walk, unstructure
from hubplan.study.study import Study

T = TypeVar("T")
_MADE: dict[tuple[int, type, str], tuple[Any, Any]] = {}


@frozen(kw_only=True)
class Site:
    """A load, with a source that emits and a free sink. A clean source of its own can be sized."""

    bus: BusName = setting(doc="Its bus.")
    load: Series = setting(doc="What it draws.")
    price: Series = setting(doc="Of the source.")
    capacity: Size = setting(0.0, doc="Of the clean source.")

    @staticmethod
    @hookimpl
    def build(units: Units["Site"], model: Model) -> None:
        bought, clean, spilt = (model.variable(units, name) for name in ("bought", "clean", "spilt"))
        model.constrain("capacity", clean <= model.capacity(units))
        model.feed(units, "bus", bought + clean - spilt - units.get("load"))
        model.book("operating_cost", units.get("price") * bought)
        model.book("co2", bought)


@frozen
class OneSolve:
    @hookimpl
    def optimize(self, problem: Problem) -> Answer:
        return Answer([problem.minimise(Goal())], proved=True)


@frozen
class Frames:
    """Reads the DataFrames of `series` and `years`."""

    @hookimpl
    def read(self, file: pd.DataFrame, columns: Sequence[str], by: Sequence[str]) -> Reading:
        keys, wanted = [name for name in by if name in file], [name for name in columns if name in file]
        step = round((file.index[1] - file.index[0]).total_seconds())
        groups: Any = file.groupby(keys, sort=False) if keys else [((), file)]
        tables = {tuple(map(str, group)): Table("sample", rows[wanted], step) for group, rows in groups}
        return Reading(file="sample", titles=list(file), tables=tables, by=tuple(keys))


def series(days: int = 1, step_hours: float = 6, seed: int = 0, start: str = "2024-01-01") -> pd.DataFrame:
    """`load` runs from 1 to 10, `price` from 10 to 100, and `share` from 0.1 to 1. No two rows are equal."""
    times = pd.date_range(
        start, periods=round(24 * days / step_hours), freq=pd.Timedelta(hours=step_hours), name="time"
    )
    return pd.DataFrame(
        np.random.default_rng(seed).uniform(0.1, 1, (len(times), 3)) * [10, 100, 1], times, ["load", "price", "share"]
    )


def years(count: int, days: int = 1, step_hours: float = 6) -> pd.DataFrame:
    return pd.concat(series(days, step_hours, seed=at).assign(weather=str(at)) for at in range(count))


def study(data: pd.DataFrame, **keys: Any) -> Study:
    site = Site(bus="here", load="load", price="price")
    usual = {
        "buses": ["here"],
        "components": {"site": site},
        "repeats_per_year": 1,
        "optimizer": OneSolve(),
        "reporters": [],
    }
    return Study(**{"data": [DataFile(file=data, reader=Frames())], **usual, **keys})


class Checks:
    """What holds for every kind."""

    plugin: Any

    def _once(self, make: Callable[[], T]) -> T:
        """What several checks look at is made once for each plugin."""
        key = id(self.plugin), type(self), make.__name__
        if key not in _MADE:
            _MADE[key] = self.plugin, make()  # holding the plugin keeps its id from being reused
        return _MADE[key][1]

    def test_every_setting_is_described(self) -> None:
        lacking = [found.name for found in settings_of(type(self.plugin)) if not found.spec.doc]
        assert not lacking, f"Declare {lacking} with setting(doc=...)."

    def test_settings_survive_a_study_file_and_a_worker(self) -> None:
        walk = Walk()
        sound = walk.settings(self.plugin, type(self.plugin), ())
        again = walk.settings(json.loads(json.dumps(unstructure(sound), default=repr)), type(sound), ())
        assert not walk.faults, "\n".join(map(str, walk.faults))
        assert pickle.loads(pickle.dumps(again)) == sound, "Settings must be plain values, which compare equal."


class Watched:
    """Stands in for an object, and notes which of its members are asked for."""

    def __init__(self, original: Any) -> None:
        self._original = original
        self.asked: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        self.asked.add(name)
        return getattr(self._original, name)


def other_numbers(plugin: Any, name: str) -> list[Any]:
    """Copies of a plugin with about half and twice a setting's value, as far as that is a number and may be so."""
    value = getattr(plugin, name, None)
    specs = [found.spec for found in settings_of(type(plugin)) if found.name == name]
    if not specs or isinstance(value, bool) or not isinstance(value, int | float):
        return []
    if value == 0 or not np.isfinite(value):
        others: list[float] = [1]
    else:
        others = [value // 2 if isinstance(value, int) else value / 2, 2 * value]
    return with_values(plugin, name, [other for other in others if specs[0].allows(other)])


def with_values(plugin: Any, name: str, values: Sequence[Any]) -> list[Any]:
    """Copies of a plugin with each of these values for a setting, but for those that its class refuses."""
    copies = []
    for value in values:
        with suppress(ValueError, TypeError, HubplanError):
            copies.append(evolve(plugin, **{name: value}))
    return copies


def close(found: Any, expected: Any, rule: str) -> None:
    assert np.allclose(found, expected, rtol=1e-5, atol=1e-6), f"{rule} Found {found}, but expected {expected}."
