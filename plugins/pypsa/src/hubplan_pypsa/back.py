"""A plan into the network that its study came from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubplan import HubplanError, Result, listing
from hubplan_pypsa.draft import EQUIPMENT, Draft
from hubplan_pypsa.network import Asset
from hubplan_pypsa.ports import rates_of
from hubplan_pypsa.reading import from_network, labels
from hubplan_pypsa.sizes import is_extendable, nominal
from hubplan_pypsa.translation import translate

_OF_STORAGE_UNITS = {"state_of_charge": "level", "p_dispatch": "discharge", "p_store": "charge", "spill": "spill"}


class _Dispatch:
    """One plan's series, each over scenario, period and snapshot."""

    def __init__(self, draft: Draft, result: Result, solution: int) -> None:
        self._shape, scenarios = draft.network.shape, list(draft.network.scenarios)
        found = [
            candidate
            for candidate in (result.full_dispatch, result.dispatch)
            if candidate and _is_whole(draft, candidate, solution)
        ]
        if not found:
            raise HubplanError(
                f"The result has no dispatch of plan {solution} for every snapshot of the network. "
                "Evaluate its capacities on the study without a reducer, and apply that result."
            )
        series = found[0].sel(solution=solution)
        scenario = pd.Index(scenarios).get_indexer(pd.Index(series["origin"].values))
        stage = pd.Index(draft.stages).get_indexer(pd.Index(series["stage"].values))
        order = np.lexsort((stage, scenario))
        self._rows = {
            (str(quantity), label): row
            for quantity, values in series.data_vars.items()
            for label, row in zip(series.indexes[values.dims[0]], values.values[:, order], strict=True)
        }

    def get(self, quantity: str, label: Any) -> np.ndarray:
        row = self._rows.get((quantity, label))
        return np.zeros(self._shape) if row is None else row.reshape(self._shape)

    def has(self, quantity: str, label: Any) -> bool:
        return (quantity, label) in self._rows


def _is_whole(draft: Draft, series: xr.Dataset, solution: int) -> bool:
    """Whether it has this plan on every step, and not on periods that stand for others."""
    if solution not in series.indexes["solution"] or series.sizes["step"] != np.prod(draft.network.shape):
        return False
    is_in_order = len(np.unique(series["period"])) == np.prod(draft.network.shape[:2])
    return is_in_order and not series["flow"].sel(solution=solution).isnull().any()


def fill_network(target: Any, result: Result, solution: int) -> None:
    if not 0 <= solution < len(result.solutions):
        raise HubplanError(f"The result has no plan {solution}. Its plans are 0 to {len(result.solutions) - 1}.")
    draft, plan = translate(from_network(target)), result.solutions[solution]
    dispatch = _Dispatch(draft, result, solution)
    lacking = [asset for asset, port in draft.ports.items() if not dispatch.has("flow", (draft.names[asset], port.bus))]
    if lacking:
        names = listing([f"{asset.kind} {asset.name}" for asset in lacking])
        raise HubplanError(f"The plan has nothing for {names}. Apply it to the network that its study came from.")

    _clear_results(target)
    target.calculate_dependent_values()
    for kind in (kind for kind in EQUIPMENT if draft.network.of(kind)):
        series: dict[str, dict[str, np.ndarray]] = {}
        for asset in (asset for asset in draft.components if asset.kind == kind):
            for attribute, values in _outputs(draft, dispatch, asset):
                series.setdefault(attribute, {})[asset.name] = values
        for attribute, columns in series.items():
            _set_series(target, draft, kind, attribute, columns)
        if kind != "Load":
            sizes = {asset.name: _size(draft, asset, plan.capacities) for asset in draft.network.of(kind)}
            static = target.components[kind].static
            static[f"{nominal(draft.network.of(kind)[0])}_opt"] = static.index.get_level_values("name").map(sizes)
    _fill_buses(target, draft, dispatch)
    # The network has no public way to be told that it is solved. Its own importer sets these two as well.
    target._objective, target._objective_constant = plan.metrics["cost"], 0.0  # noqa: SLF001


def _clear_results(target: Any) -> None:
    """Leave nothing of an earlier optimisation or power flow: no angles, no duals, and not its linopy model."""
    del target.model
    for kind in (*EQUIPMENT, "Bus", "ShuntImpedance", "GlobalConstraint"):
        component = target.components[kind]
        outputs = component.defaults[component.defaults["status"].str.strip() == "Output"]
        for attribute, frame in component.dynamic.items():
            if attribute in outputs.index or attribute.startswith("mu_"):  # `assign_all_duals` adds more of those
                component.dynamic[attribute] = frame.iloc[:, :0]
        for attribute, default in outputs["default"].items():
            if attribute in component.static and (attribute == "mu" or attribute.endswith("_opt")):
                component.static[attribute] = float(default)


def _size(draft: Draft, asset: Asset, capacities: dict[str, Any]) -> float:
    if asset not in draft.components:
        return 0.0 if is_extendable(asset) else asset.single(nominal(asset))
    if not is_extendable(asset) and asset.single(nominal(asset)) == np.inf:
        return np.inf
    return float(np.max(capacities[draft.names[asset]])) / draft.scales[asset]


def _outputs(draft: Draft, dispatch: _Dispatch, asset: Asset) -> Iterator[tuple[str, np.ndarray]]:
    name, (bus, rate) = draft.names[asset], draft.ports[asset]
    flow = dispatch.get("flow", (name, bus)) / (rate or 1.0)
    if asset.kind in ("Line", "Transformer"):
        yield from (("p0", flow), ("p1", -flow))
        return
    yield "p", flow
    if asset.kind in ("Link", "Process"):
        for port, rate in rates_of(asset).items():
            yield port.replace("bus", "p"), -_arriving(draft, dispatch, asset, port, rate * flow)
        if asset.kind == "Link":
            yield "p0", flow  # whatever its sign
    elif asset.kind == "Store":
        yield "e", dispatch.get("level", name)
    elif asset.kind == "StorageUnit":
        yield from ((attribute, dispatch.get(variable, name)) for attribute, variable in _OF_STORAGE_UNITS.items())
    if rules := draft.components[asset].get("commitment"):
        status = dispatch.get("on", name)
        before = float(rules["initial"].get("on", True))
        change = np.diff(status.reshape(len(status), -1), prepend=before).reshape(status.shape)
        yield from (("status", status), ("start_up", change.clip(0)), ("shut_down", (-change).clip(0)))


def _arriving(draft: Draft, dispatch: _Dispatch, asset: Asset, port: str, at_once: Any) -> np.ndarray:
    """What a port feeds into its bus: what its delay delivers, or else `at_once`."""
    delay = draft.delays.get((asset, port))
    return dispatch.get("flow", (delay["from"], delay["to"])) if delay else at_once


def _fill_buses(target: Any, draft: Draft, dispatch: _Dispatch) -> None:
    """A bus's `p` is what all but the lines and transformers feed into it. PyPSA weighs a price by its scenario."""
    network = draft.network
    chance = np.reshape(list(network.scenarios.values()) or [1.0], (-1, 1, 1))
    prices = {bus.name: chance * dispatch.get("price", draft.names[bus]) for bus in network.of("Bus")}
    fed = {bus.name: np.zeros(network.shape) for bus in network.of("Bus")}
    for asset in (asset for asset in draft.components if asset.kind not in ("Line", "Transformer")):
        for bus in {asset.single(port) for port in (["bus"] if "bus" in asset.given else rates_of(asset))}:
            fed[bus] += dispatch.get("flow", (draft.names[asset], draft.names[network.assets["Bus"][bus]]))
    for asset, port in draft.delays:
        fed[asset.single(port)] += _arriving(draft, dispatch, asset, port, 0.0)
    _set_series(target, draft, "Bus", "marginal_price", prices)
    _set_series(target, draft, "Bus", "p", fed)


def _set_series(target: Any, draft: Draft, kind: str, attribute: str, columns: dict[str, np.ndarray]) -> None:
    network = draft.network
    names = list(columns if attribute in ("status", "start_up", "shut_down") else network.assets[kind])
    values = np.stack([columns.get(name, np.zeros(network.shape)) for name in names], axis=-1)
    by_snapshot = values.transpose(1, 2, 0, 3).reshape(len(network.snapshots), -1) + 0.0
    frame = pd.DataFrame(by_snapshot, target.snapshots, labels(network, names))
    frame.index.name = "snapshot"  # also where it has levels
    target.components[kind].dynamic[attribute] = frame
