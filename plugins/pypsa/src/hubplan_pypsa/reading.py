"""From a `pypsa.Network`, or from its file, to plain tables.

A netCDF file is read directly, because importing PyPSA takes longer than planning a small network.
"""

import re
from pathlib import Path
from typing import Any, NoReturn

import netCDF4
import numpy as np
import pandas as pd

from hubplan import Fault, StudyError
from hubplan_pypsa.network import Network, default_of, list_names, pypsa_data

_WEIGHTINGS = ["objective", "stores", "generators"]
_WITHOUT_EFFECT = ("Shape", "SubNetwork")
_PIECEWISE = (
    "is piecewise, which is not carried over. Give a number, and add `part_load` or `capex_curve` to the study."
)


def from_file(path: Path) -> Network:
    if not path.exists():
        _refuse("does not exist. Name a PyPSA network: a netCDF file, or a folder of CSV files.", str(path))
    if path.is_dir() or path.suffix in (".h5", ".xlsx"):
        return _through_pypsa(path)
    try:  # through memory, since netCDF cannot open every path on Windows
        dataset = netCDF4.Dataset("network", memory=path.read_bytes())
    except (OSError, ValueError):
        _refuse("is no netCDF file. Write one with PyPSA's export_to_netcdf.", str(path))
    with dataset:
        dataset.set_auto_mask(False)
        if "buses_i" not in dataset.variables:
            _refuse("has no buses, so it is no PyPSA network. Write one with export_to_netcdf.", str(path))
        if "snapshots_objective" not in dataset.variables:  # an older layout
            return _through_pypsa(path)
        return _from_netcdf(dataset.variables, str(getattr(dataset, "network_name", "")), str(path))


def _refuse(message: str, file: str | None) -> NoReturn:
    raise StudyError(Fault(message if file else f"The network {message}", file=file))


def _through_pypsa(path: Path) -> Network:
    if path.is_dir() and not (path / "buses.csv").exists():
        _refuse("has no buses.csv, so it is no PyPSA network. Write one with export_to_csv_folder.", str(path))
    import pypsa

    try:
        with pypsa.option_context("general.allow_network_requests", False):  # it would look for a newer PyPSA
            network = pypsa.Network(path)
    except (ValueError, LookupError, TypeError, ImportError) as error:
        _refuse(f"cannot be read by PyPSA ({error}). Export the network again.", str(path))
    return from_network(network, str(path))


def from_network(source: Any, file: str | None = None) -> Network:
    if source.has_risk_preference:
        _refuse("has a risk_preference, which is not carried over. Remove it, and add the formulation `risk`.", file)
    scenarios = source.scenario_weightings["weight"].to_dict() if source.has_scenarios else {}
    network = _empty(source.name, file, source.snapshot_weightings, source.investment_period_weightings, scenarios)
    for kind in (kind for kind in list_names() if kind not in _WITHOUT_EFFECT):
        component = source.components[kind]
        if component.static.empty:
            continue
        names = list(component.static.index.unique("name"))
        static = component.static.reindex(labels(network, names))
        shape = network.shape[0], len(names)
        fixed = {str(attribute): static[attribute].to_numpy(object).reshape(shape) for attribute in static}
        network.add_table(kind, names, fixed)
        for attribute, frame in component.dynamic.items():
            if frame.size and default_of(kind, attribute) is not None:
                having = list(frame.columns.unique(-1))
                columns = labels(network, having)
                values = frame.reindex(source.snapshots, columns=columns).to_numpy(float)
                values = values.reshape(len(values), -1, len(having)).swapaxes(0, 1)
                given = columns.isin(frame.columns).reshape(-1, len(having))
                network.add_series(kind, attribute, having, values, given)
        for attribute, frame in component.piecewise.items():
            for name in frame.columns.unique("name") if frame.size else ():
                network.assets[kind][name].refuse(attribute, _PIECEWISE)
    return network


def labels(network: Network, names: list[str]) -> "pd.Index[Any]":
    """What PyPSA calls these components in its tables."""
    if network.scenarios:
        return pd.MultiIndex.from_product([list(network.scenarios), names], names=["scenario", "name"])
    return pd.Index(names, name="name")


def _empty(
    name: str, file: str | None, snapshots: pd.DataFrame, periods: pd.DataFrame, scenarios: dict[str, float]
) -> Network:
    if isinstance(snapshots.index, pd.MultiIndex):
        of_snapshots = snapshots.index.get_level_values(0)
        periods = periods.reindex(of_snapshots.unique(), columns=["objective", "years"]).fillna(1.0)
        if not of_snapshots.is_monotonic_increasing or of_snapshots.value_counts().nunique() > 1:
            _refuse("has periods that differ in their number of snapshots, or are out of order. Make them alike.", file)
    else:
        periods = periods.iloc[:0]
    snapshots = snapshots.reindex(columns=_WEIGHTINGS, fill_value=1.0)
    return Network(name, file, snapshots.astype(float), periods.astype(float), scenarios)


def _from_netcdf(variables: dict[str, Any], name: str, file: str) -> Network:
    def table(prefix: str, index: Any) -> pd.DataFrame:
        found = {column: variables.get(f"{prefix}_{column}") for column in (*_WEIGHTINGS, "years")}
        return pd.DataFrame({column: values[:] for column, values in found.items() if values is not None}, index)

    levels = [key for level in ("period", "timestep", "snapshot") if (key := f"snapshots_{level}") in variables]
    index = [_decoded(variables[level]) for level in levels or ["snapshots"]]
    snapshots = table("snapshots", pd.MultiIndex.from_arrays(index[:2]) if len(index) > 1 else index[0])
    periods = table(
        "investment_periods", variables["investment_periods"][:] if "investment_periods" in variables else []
    )
    scenarios = {}
    if "scenario_weight" in variables:
        scenarios = dict(zip(_names(variables["scenario"]), variables["scenario_weight"][:].tolist(), strict=True))
    network = _empty(name, file, snapshots, periods, scenarios)
    for kind in (kind for kind in list_names() if kind not in _WITHOUT_EFFECT):
        _add_standard_types(network, kind)
        if f"{list_names()[kind]}_i" in variables:
            _add_components(network, kind, variables)
    return network


def _add_standard_types(network: Network, kind: str) -> None:
    """A file leaves out the types of lines and transformers that PyPSA ships with."""
    if (file := pypsa_data() / "standard_types" / f"{list_names()[kind]}.csv").exists():
        types = pd.read_csv(file, index_col=0)
        columns = {attribute: types[attribute].to_numpy(object)[None] for attribute in types}
        network.add_table(kind, list(types.index), columns)


def _add_components(network: Network, kind: str, variables: dict[str, Any]) -> None:
    prefix = list_names()[kind]
    dimension = f"{prefix}_i"
    columns = {
        name.removeprefix(f"{prefix}_"): _over(variable, "scenario", dimension)
        for name, variable in variables.items()
        if dimension in variable.dimensions and name != dimension
    }
    network.add_table(kind, _names(variables[dimension]), columns)
    for name, variable in variables.items():
        found = re.fullmatch(rf"{prefix}_(t|pw)_(.+)", name)
        if not found or f"{name}_i" not in variable.dimensions:
            continue
        names, attribute = _names(variables[f"{name}_i"]), found[2]
        if found[1] == "pw":
            for asset_name in names:
                network.assets[kind][asset_name].refuse(attribute, _PIECEWISE)
        elif default_of(kind, attribute) is not None:
            values = _over(variable, "scenario", "snapshots", f"{name}_i")
            # A scenario that has no such series is filled with NaN.
            given = ~np.isnan(values).all(axis=1) | (not network.scenarios)
            network.add_series(kind, attribute, names, values, given)


def _names(variable: Any) -> list[str]:
    return [str(name) for name in variable[:]]


def _over(variable: Any, *dimensions: str) -> np.ndarray:
    """Its values over these dimensions. One that it lacks has length 1."""
    lacking = [dimension for dimension in dimensions if dimension not in variable.dimensions]
    values = np.asarray(variable[:]).reshape(*[1] * len(lacking), *variable.shape)
    return values.transpose([[*lacking, *variable.dimensions].index(dimension) for dimension in dimensions])


def _decoded(variable: Any) -> "pd.Index[Any]":
    unit, since, origin = getattr(variable, "units", "").partition(" since ")
    return pd.Timestamp(origin) + pd.to_timedelta(variable[:], unit) if since else pd.Index(variable[:])
