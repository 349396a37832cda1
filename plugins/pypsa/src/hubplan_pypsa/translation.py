"""From a network to the draft of its study, or to all the reasons why there is none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hubplan import Fault, listing, refuse
from hubplan_pypsa import limits, plants, stores
from hubplan_pypsa.draft import EQUIPMENT, Draft
from hubplan_pypsa.grid import Grid
from hubplan_pypsa.network import UNLISTED, Asset, Network

# What PyPSA's linear optimisation never reads: labels, places, and the inputs of its AC power flow.
_WITHOUT_EFFECT = {"type", "carrier", "control", "q_set", "weight", "length", "terrain_factor"}
_WITHOUT_EFFECT_BY_KIND = {
    "Bus": {"v_nom", "x", "y", "unit", "location", "v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max"},
    "Carrier": {"color", "nice_name", "co2_emissions"},  # the last is read for the assets that have the carrier
    "ShuntImpedance": {"bus", "g", "b", "sign", "active"},
}
_OF_MAINTENANCE = {"maintenance_duration", "maintenance_pu", "maintenance_events"}  # read only if `maintainable`


def translate(network: Network) -> Draft:
    refuse(Fault(message, file=network.file) for message in _time_faults(network))
    draft = Draft(network)
    if draft.stages:
        stages = zip(draft.stages, draft.years, network.periods["objective"], strict=True)
        draft.keys["stages"] = [{"name": name, "years": years, "cost_weight": weight} for name, years, weight in stages]

    present = [asset for asset in network.of(*EQUIPMENT) if network.active(asset).any()]
    absent = [asset for asset in network.of(*EQUIPMENT) if not network.active(asset).any()]
    if absent:
        draft.notes.append(f"These are never active, and are left out: {listing([_title(asset) for asset in absent])}.")
    grid = Grid(draft, [asset for asset in present if asset.kind in ("Line", "Transformer")])
    translators = {"Load": plants.load, "Generator": plants.generator, "Link": plants.converter}
    translators |= {"Process": plants.converter, "StorageUnit": stores.storage_unit, "Store": stores.store}
    for asset in present:
        _inherit_carrier(network, asset)
        draft.components[asset] = translators.get(asset.kind, grid.line)(draft, asset)
    for limit in network.of("GlobalConstraint"):
        limits.global_constraint(draft, limit)
    for carrier in network.of("Carrier"):
        limits.growth_limit(draft, carrier)

    for asset in absent:
        asset.skip(*asset.given)
    refuse(_refusals(network))
    return draft


def _title(asset: Asset) -> str:
    return f"{asset.kind} {asset.name}"


def _time_faults(network: Network) -> Iterator[str]:
    if not network.of("Bus") or not network.of(*EQUIPMENT):
        yield "The network has no buses, or nothing on them. Add some."
    for table, weightings in (("snapshot", network.snapshots), ("investment_period", network.periods)):
        for name, values in weightings.items():
            may_be_zero = name in ("generators", "years")
            if not (np.isfinite(values) & ((values >= 0) if may_be_zero else (values > 0))).all():
                yield f"{table}_weightings.{name} must be above 0 throughout. Correct it, or drop those {table}s."
    hours = network.weighting("stores")
    if np.ndim(hours) and (hours != hours[:, :1]).any():
        yield "snapshot_weightings.stores differs between periods, but all stages have the same steps. Make it alike."
    weights = np.array(list(network.scenarios.values()))
    if len(weights) and not ((weights > 0).all() and abs(weights.sum() - 1) < 1e-7):
        yield "scenario_weightings must be above 0, and sum to 1. Correct them."


def _inherit_carrier(network: Network, asset: Asset) -> None:
    """As in PyPSA, these kinds have their bus's carrier unless they have their own. A transformer may be given one."""
    if asset.kind == "Transformer" and isinstance(asset.extra.get("carrier"), str):
        asset.given["carrier"] = asset.extra["carrier"]
    if asset.kind not in ("Line", "Link", "Store") or "carrier" in asset.given:
        return
    if bus := network.assets["Bus"].get(asset.single("bus" if asset.kind == "Store" else "bus0")):
        asset.given["carrier"] = bus["carrier"]


def _refuse_limits_on(bus: Asset) -> None:
    """PyPSA still reads limits from these columns, which are in none of its tables."""
    for attribute, value in bus.extra.items():
        if attribute.startswith(("nom_min_", "nom_max_")) and np.any(value == value):
            bus.refuse(attribute, "is not carried over. State it as a tech_capacity_expansion_limit.")


def _refuse_blanks(network: Network, asset: Asset) -> None:
    """PyPSA fills in no default for a column beyond its lists, and then drops the load or the flow without a word."""
    is_read = ["sign", *(("build_year", "lifetime") if network.has_a_life(asset) else ())]
    for attribute, default in UNLISTED.get(asset.kind, {}).items():
        if attribute in is_read and np.any(pd.isna(asset.extra.get(attribute, default))):
            asset.refuse(attribute, f"is empty, which PyPSA does not take for its default. Give {default:g}.")


def _refusals(network: Network) -> Iterator[Fault]:
    """One fault for each kind, attribute and reason, with the components that it concerns."""
    found: dict[tuple[str, str, str], list[str]] = {}
    for asset in network.of(*network.assets):
        asset.skip(*_WITHOUT_EFFECT, *_OF_MAINTENANCE, *_WITHOUT_EFFECT_BY_KIND.get(asset.kind, ()))
        for attribute in () if asset.kind.endswith("Type") else asset.unused():
            asset.refuse(attribute, "would change the optimum, and is not carried over. Reset it to its default.")
        _refuse_blanks(network, asset)
        if asset.kind == "Bus":
            _refuse_limits_on(asset)
        for attribute, why in asset.refusals.items():
            found.setdefault((asset.kind, attribute, why), []).append(asset.name)
    for (kind, attribute, why), names in found.items():
        yield Fault(f"{kind} {listing(names)}: {attribute} {why}", file=network.file)
