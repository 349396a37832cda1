"""Storage units and stores."""

import math
from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft, Port
from hubplan_pypsa.network import Asset, Values
from hubplan_pypsa.plants import carrier_value
from hubplan_pypsa.sizes import capacity, largest_size

# For each kind: the attributes of its first level, and of being cyclic. Both have a twin that ends in `_per_period`.
_LEVELS = {"StorageUnit": ("state_of_charge_initial", "cyclic_state_of_charge"), "Store": ("e_initial", "e_cyclic")}


def storage_unit(draft: Draft, asset: Asset) -> dict[str, Any]:
    """PyPSA sizes its power, and a study its energy."""
    asset.within("max_hours", 0)
    hours = asset.single("max_hours")
    charging, stored = -asset.within("p_min_pu", most=0), asset.within("efficiency_store", 0, 1)
    discharging, delivered = asset.within("p_max_pu", 0), asset.within("efficiency_dispatch", 0, 1)
    if np.any((stored == 0) & (charging > 0)):
        asset.refuse("efficiency_store", "is 0, but the unit may charge. Set p_min_pu to 0.")
    if np.any(delivered == 0):
        asset.refuse("efficiency_dispatch", "must be above 0. Correct it.")
    keys = {"type": "storage", "bus": draft.bus(asset), "capacity": capacity(draft, asset, hours or 1.0)}
    keys |= {"hours": hours or 1.0} | draft.stated(
        asset,
        max_level=(1.0 if hours else 0.0, 1.0),
        charge_availability=(charging, 1.0),
        discharge_availability=(discharging, 1.0),
        charge_efficiency=(np.where(stored == 0, 1, stored), 1.0),
        discharge_efficiency=(delivered, 1.0),
        inflow=asset.within("inflow", 0) * draft.is_there(asset),
        spill_cost=asset.within("spill_cost"),
        marginal_cost=asset.within("marginal_cost"),
    )
    keys = _at_any_size(keys | _level(draft, asset))
    for attribute, series in (("state_of_charge", "level"), ("p_dispatch", "discharge"), ("p_store", "charge")):
        draft.fix(asset, f"{attribute}_set", series)
    return keys


def store(draft: Draft, asset: Asset) -> dict[str, Any]:
    """Its marginal cost is on the net flow, so charging earns it back."""
    lowest, highest = asset.within("e_min_pu", -1, 1), asset.within("e_max_pu", 0, 1)
    if np.any(lowest > highest):
        asset.refuse("e_min_pu", "is above e_max_pu, which nothing can meet. Lower it.")
    cost = asset.within("marginal_cost")
    keys = {"type": "storage", "bus": draft.bus(asset), "capacity": capacity(draft, asset)}
    keys |= draft.stated(asset, min_level=lowest, max_level=(highest, 1.0), marginal_cost=cost, charge_cost=-cost)
    keys = _at_any_size(keys | _level(draft, asset))
    draft.fix(asset, "e_set", "level")
    return keys


def _at_any_size(keys: dict[str, Any]) -> dict[str, Any]:
    """In PyPSA even a store of size 0 has its initial level, its inflow, and what the period before left."""
    may_be_absent = isinstance(keys["capacity"], dict) or not keys["capacity"]
    acts_by_itself = any(keys.get(key) for key in ("start_energy", "inflow", "across_stages"))
    return keys | {"always_there": True} if may_be_absent and acts_by_itself else keys


def _cycle(draft: Draft, asset: Asset) -> tuple[bool, bool]:
    """Whether it is cyclic, and whether each period stands alone."""
    initial, cyclic = _LEVELS[asset.kind]
    cycles, cycles_in_each = asset.single(cyclic), asset.single(f"{cyclic}_per_period")
    if (asset.single(f"{initial}_per_period") or cycles_in_each) and draft.stages:
        return cycles_in_each, True
    return cycles, len(draft.stages) <= 1


def _level(draft: Draft, asset: Asset) -> dict[str, Any]:
    draft.ports[asset] = Port(draft.bus(asset), 1.0)
    draft.fix(asset, "p_set")
    is_cyclic, stands_alone = _cycle(draft, asset)
    initial, loss = asset.within(_LEVELS[asset.kind][0]), asset.within("standing_loss", 0, 1)
    # A store of size 0 carries nothing from one period into the next, but still has its initial level only once.
    keys: dict[str, Any] = {} if stands_alone or largest_size(asset) == 0 else {"across_stages": True}
    if not is_cyclic:
        active = draft.network.active(asset)
        opens = draft.network.by_period(active if stands_alone else np.arange(len(active)) == active.argmax())
        start = initial if "across_stages" in keys else initial * opens
        keys |= draft.stated(asset, start_energy=(start, math.nan)) | {"free_end": True}
        if np.any(initial):  # PyPSA takes no standing loss off the initial level
            loss = loss * (1 - opens * draft.network.at_snapshot(0))
    emissions = carrier_value(draft, asset, "co2_emissions") * draft.years_ratio / draft.weight
    return keys | draft.stated(
        asset,
        loss_per_hour=loss,
        holding_cost=asset.within("marginal_cost_storage"),
        emissions=0.0 if asset.single(_LEVELS[asset.kind][1]) else emissions,
    )


def depletes(draft: Draft, asset: Asset, period: np.ndarray) -> bool:
    """Whether a global constraint on these periods counts how far its level falls."""
    cyclic = _LEVELS[asset.kind][1]
    if asset.single(cyclic):
        return False
    is_cyclic, stands_alone = _cycle(draft, asset)
    if is_cyclic or not draft.network.active(asset).all() or not (stands_alone or period.all()):
        why = "is off, so a global constraint counts its level, but across periods in a way that a study cannot state."
        asset.refuse(cyclic, f"{why} Set it, or give the store a carrier of its own.")
    return True


def depletion(draft: Draft, asset: Asset, factor: Values, title: str) -> tuple[dict[str, Any], Values]:
    """`factor` times its initial level less its last, in each year: as a term of a rule, and a constant."""
    network, stands_alone = draft.network, _cycle(draft, asset)[1]
    closes = np.arange(len(draft.years)) >= (0 if stands_alone else len(draft.years) - 1)
    factor = factor * closes.reshape(1, -1, 1) * draft.years_ratio
    term = draft.term(asset, {"series": "level"}, -factor * network.at_snapshot(-1) / draft.counted, title)
    return term, (factor * network.by_period(draft.years) * asset[_LEVELS[asset.kind][0]]).sum(axis=1, keepdims=True)
