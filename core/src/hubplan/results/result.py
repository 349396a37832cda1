"""The result of a run."""

import json
import numbers
import os
from html import escape
from pathlib import Path
from typing import Any

import cattrs
import pandas as pd
import xarray as xr
from attrs import Factory, define, evolve, field, frozen
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from hubplan.messages.errors import Fault, HubplanError, StudyError, listing
from hubplan.messages.section import Section
from hubplan.model.rules import Rule
from hubplan.plugins.discovery import load_plugin, usable_names
from hubplan.plugins.hooks import call
from hubplan.results.flows import flows_into
from hubplan.results.stated import stated_settings
from hubplan.results.swap import settled
from hubplan.solving.plan import Shortfall, Status
from hubplan.study.metrics import Metric

FORMAT = 1
RESULT, DISPATCH, FULL_DISPATCH = "result.json", "dispatch.nc", "dispatch-full.nc"
BASELINE_DISPATCH = "dispatch-baseline.nc"


@frozen(kw_only=True)
class Solution:
    """One plan.

    `metrics` were simulated on the periods planned on, and `components` splits them up. `full` has the same
    metrics on each split's full data, or the `shortfall` and its `causes` where the plan cannot run there;
    `scenarios` has that for each scenario. `stands` is false where it cannot run on the full training data, or
    another plan of the front beats it there. `method` says how the solver found it.

    `business` compares it with the baseline, and `cash_flows` are the yearly columns behind that. With a loan,
    `business["equity"]` has the owner's own figures. `changes` has, for each decided capacity, what is `existing`,
    `added`, `closed` and `ended` by age in each stage, and where it is `at_max` or `may_close`. `break_even` has, for
    each capacity that is not built, the `capex` below which some would be. `statement` itemises its own money by
    component: its `running` costs, its `cost`, its `outlays` and its `payments` by year.
    """

    status: Status
    metrics: dict[str, float]
    capacities: dict[str, Any]
    full: dict[str, dict[str, Any]]
    scenarios: dict[str, dict[str, dict[str, Any]]] = Factory(dict)
    stands: bool | None = None
    bound: float | None = None
    gap: float | None = None
    method: str = ""
    violation: float | None = None
    shortfalls: tuple[Shortfall, ...] = ()
    components: dict[str, dict[str, float]] = Factory(dict)
    business: dict[str, Any] | None = None
    cash_flows: dict[str, list[float]] = Factory(dict)
    statement: dict[str, Any] = Factory(dict)
    changes: dict[str, dict[str, list[Any]]] = Factory(dict)
    shadow_prices: dict[str, float] = Factory(dict)
    break_even: dict[str, float] = Factory(dict)
    extra: dict[str, float] = Factory(dict)
    warnings: tuple[str, ...] = ()


@frozen(kw_only=True)
class RunRecord:
    """How the result came about. `solves` were made in this run, and `reused` were read from the journal."""

    optimizer: str
    evaluations: int
    solves: int
    reused: int
    seconds: float
    interrupted: bool
    seed: int
    versions: dict[str, str]
    inputs: dict[str, str]  # SHA-256 of the resolved study, and of what it uses of each data file


@define(kw_only=True)
class Result:
    """One plan, or a front sorted by the first objective. `decided` gives the unit of each decided capacity.

    `baseline` has the metrics of doing nothing, and `no_baseline` says why it cannot run. `baseline_breaks` are the
    study's rules that it does not keep, and `baseline_statement` is its statement. `assumptions` are the keys of the
    study that are not at their defaults. `limits` says what each shadow price is the price of. `relaxed` are the
    components for which the cost is only a bound.
    """

    format: int
    name: str
    status: Status
    objectives: tuple[str, ...]
    metrics: dict[str, Metric]
    decided: dict[str, str]
    stages: tuple[str, ...]
    solutions: tuple[Solution, ...]
    sections: dict[str, Section]
    warnings: tuple[str, ...]
    run: RunRecord
    baseline: dict[str, float] | None = None
    no_baseline: str = ""
    baseline_breaks: tuple[str, ...] = ()
    baseline_statement: dict[str, Any] = Factory(dict)
    assumptions: dict[str, Any] = Factory(dict)
    limits: dict[str, Rule] = Factory(dict)
    relaxed: tuple[str, ...] = ()
    _dispatch: xr.Dataset | Path | None = field(default=None, eq=False, repr=False)
    _full_dispatch: xr.Dataset | Path | None = field(default=None, eq=False, repr=False)
    _baseline_dispatch: xr.Dataset | Path | None = field(default=None, eq=False, repr=False)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a result from its folder. This runs no code from it.

        If a kill fell while its files were being replaced, that is completed first.
        """
        path = settled(folder) / RESULT
        try:
            raw = json.loads(path.read_text("utf-8"))
            if raw["format"] > FORMAT:
                raise StudyError(
                    Fault(f"has format {raw['format']}, but this Hubplan reads {FORMAT}. Upgrade it.", file=str(path))
                )
            result = _converter.structure(raw, cls)
        except (OSError, ValueError, LookupError, TypeError, RecursionError, cattrs.BaseValidationError) as error:
            raise StudyError(
                Fault(f"is no readable result ({error}). Name the folder of a finished run.", file=str(path))
            ) from None
        planned, full, baseline = map(path.absolute().with_name, (DISPATCH, FULL_DISPATCH, BASELINE_DISPATCH))
        return evolve(
            result,
            dispatch=planned,
            full_dispatch=full if full.exists() else None,
            baseline_dispatch=baseline if baseline.exists() else None,
        )

    def to_json(self) -> str:
        """The text of `result.json`."""
        raw = _converter.unstructure(self)
        solutions = ",\n".join(
            f"  {json.dumps(solution, ensure_ascii=False, allow_nan=False)}" for solution in raw["solutions"]
        )
        parts = {
            name: json.dumps(value, ensure_ascii=False, allow_nan=False)
            for name, value in raw.items()
            if name != "solutions"
        }
        parts = dict.fromkeys(raw, "") | parts | {"solutions": f"[\n{solutions}\n ]"}
        return "{\n" + ",\n".join(f' "{name}": {text}' for name, text in parts.items()) + "\n}\n"

    @property
    def dispatch(self) -> xr.Dataset:
        """On the periods planned on: `flow[solution, port, step]`, where a port is a (component, bus), each bus's
        `price`, and each recorded series, such as `level`.
        """
        assert self._dispatch is not None
        self._dispatch = _loaded(self._dispatch)
        return self._dispatch.set_index(port=["component", "bus"])

    @property
    def full_dispatch(self) -> xr.Dataset | None:
        """The same on every step of the first training scenario, for the plans that were operated there and ran."""
        if self._full_dispatch is None:
            return None
        self._full_dispatch = _loaded(self._full_dispatch)
        return self._full_dispatch.set_index(port=["component", "bus"])

    @property
    def baseline_dispatch(self) -> xr.Dataset | None:
        """The same for the baseline, as solution 0, on the data that it is compared on."""
        if self._baseline_dispatch is None:
            return None
        self._baseline_dispatch = _loaded(self._baseline_dispatch)
        return self._baseline_dispatch.set_index(port=["component", "bus"])

    def table(self) -> pd.DataFrame:
        """One row for each solution: its metrics, its capacities, and its metrics on the full data."""
        rows = []
        for solution in self.solutions:
            row: dict[str, Any] = {"status": solution.status, **solution.metrics}
            for name, total in solution.capacities.items():
                if self.stages:
                    row |= {f"{name}@{stage}": value for stage, value in zip(self.stages, total, strict=True)}
                else:
                    row[f"{name}@" if name in self.metrics or name in OWN_COLUMNS else name] = total
            for name, changes in solution.changes.items():
                if any(changes.get("may_close", ())):  # then the totals do not settle the lots
                    titles = [f"added.{name}@{stage}" for stage in self.stages] or [f"added.{name}"]
                    row = row | dict(zip(titles, changes["added"], strict=True)) | row  # a capacity may have that name
            row |= {name: value for name in OWN_COLUMNS[2:] if (value := getattr(solution, name)) is not None}
            row |= _columns("business", solution.business or {}) | _columns("break_even", solution.break_even)
            row |= _columns("extra", solution.extra)
            for split, figures in solution.full.items():
                row |= {f"full.{split}.{name}": value for name, value in figures.items() if isinstance(value, float)}
            rows.append(row)
        return pd.DataFrame(rows, pd.RangeIndex(len(rows), name="solution"))

    def flows(self, bus: str, solution: int = 0) -> pd.DataFrame:
        """The power of each component into a bus, by time, on the periods planned on. What is drawn is negative.

        The index has the levels `stage`, `scenario` and `period` before `time`, each only where the study has those.
        """
        choices = range(len(self.solutions))
        if not isinstance(solution, numbers.Integral) or solution not in choices:
            listed = listing(choices) if len(choices) <= 10 else f"0 to {choices[-1]}"
            raise StudyError(Fault(f"{solution!r} is no solution of this result. Choose from: {listed}."))
        return flows_into(self.dispatch, str(bus), int(solution), has_named_days="typical_days" in self.assumptions)

    def section(self, name: str) -> pd.DataFrame:
        """One of `sections`, such as a search's history."""
        return pd.DataFrame(self.sections[name].columns)

    def settings(self) -> pd.DataFrame:
        """One row for each value in `assumptions`: its `key`, the part that it is `of`, the `setting` in words, and its
        `value`, `unit` and `meaning`. This imports the installed plugins that the study names.
        """
        return stated_settings(self.assumptions, self.metrics, self.decided)

    def figures(self, solution: int = 0) -> dict[str, Any]:
        """The figures of the installed reporters, by name."""
        found: dict[str, Any] = {}
        for name, _ in usable_names("reporter"):
            found |= call(load_plugin("reporter", name)(), "draw", result=self, solution=solution) or {}
        if not found:
            raise HubplanError('Figures need a reporter. In the Hubplan checkout, run: pip install ".[report]"')
        return found

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{escape(warning)}</li>" for warning in self.warnings)
        return (
            f"<h3>{escape(self.name or 'Result')}: "
            f"{self.status}</h3>{self.table().to_html(max_rows=30)}<ul>{warnings}</ul>"
        )


def _columns(title: str, figures: Any) -> dict[str, Any]:
    """Nested figures under titles such as `business.equity.npv`."""
    if not isinstance(figures, dict):
        return {title: figures}
    columns: dict[str, Any] = {}
    for name, part in figures.items():
        columns |= _columns(f"{title}.{name}", part)
    return columns


def _loaded(series: xr.Dataset | Path) -> xr.Dataset:
    if not isinstance(series, Path):
        return series
    try:  # through memory, since netCDF cannot open every path on Windows
        return xr.load_dataset(series.read_bytes(), engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise StudyError(Fault(f"cannot be read ({error}). Run the study again.", file=str(series))) from None


OWN_COLUMNS = ("solution", "status", "stands", "bound", "gap", "violation")  # of the table

_converter = cattrs.Converter(unstruct_collection_overrides={tuple: list})
for _sparse in (Rule, Solution):
    _converter.register_unstructure_hook(
        _sparse, make_dict_unstructure_fn(_sparse, _converter, _cattrs_omit_if_default=True)
    )
for _cls, _private in ((Metric, ["_of_costs"]), (Result, ["_dispatch", "_full_dispatch", "_baseline_dispatch"])):
    _omitted: dict[str, Any] = dict.fromkeys(_private, override(omit=True))
    _converter.register_unstructure_hook(_cls, make_dict_unstructure_fn(_cls, _converter, **_omitted))
    _converter.register_structure_hook(_cls, make_dict_structure_fn(_cls, _converter, **_omitted))
