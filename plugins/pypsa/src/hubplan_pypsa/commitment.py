"""Committable assets."""

import math
from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft
from hubplan_pypsa.network import Asset, Values, simplest
from hubplan_pypsa.sizes import is_extendable, largest_size, size_range

_RAMPS = (("ramp_limit_up", "ramp_limit_start_up"), ("ramp_limit_down", "ramp_limit_shut_down"))
_RAMP_LIMITS = tuple(attribute for pair in _RAMPS for attribute in pair)
_FROM_STEP_TO_STEP = ("start_up_cost", "shut_down_cost", "min_up_time", "min_down_time", "down_time_before", "p_init")


def ramp_limits(asset: Asset) -> list[Values]:
    """Up and down, as shares a snapshot. They are NaN where there is none. A limit on switching alone sets one of 1."""
    limits = []
    for running, switching in _RAMPS:
        limit = asset[running]
        if running in asset.given or switching in asset.given:
            limit = np.where(np.isnan(limit) & ~np.isnan(asset[switching]), 1.0, limit)
            limit = simplest(np.where(limit == math.inf, np.nan, limit))
            if np.any(limit < 0):
                asset.refuse(running, "is below 0. Correct it.")
        limits.append(limit)
    return limits


def _starts_on(asset: Asset) -> bool:
    return bool(asset.single("up_time_before") > 0) & bool(asset.single("down_time_before") <= 0)


def fleet(draft: Draft, asset: Asset, capacity: Any) -> Any:
    """The capacity of a committable asset. With `p_nom_mod`, each module switches on its own."""
    module = asset.single("p_nom_mod") * draft.scales[asset]
    largest = largest_size(asset)
    if largest == math.inf and not (module and is_extendable(asset)):
        asset.refuse("committable", "needs a finite p_nom, or a finite p_nom_max where it is extendable. Give one.")
    if not module:
        return capacity
    for attribute in (name for name in (*_RAMP_LIMITS, "min_down_time") if name in asset.given):
        asset.refuse(attribute, "means something else for the modules of p_nom_mod in a study. Set it there instead.")
    if not draft.network.active(asset).all():
        asset.refuse("p_nom_mod", "needs a committable asset that is there in all periods. Remove it.")
    if is_extendable(asset):  # PyPSA counts one module as on before the first snapshot, and so must build that one
        return capacity | ({"existing": module} if _starts_on(asset) else {})
    size = largest * draft.scales[asset]
    if abs(math.remainder(size / module, 1)) > 1e-6:
        asset.refuse("p_nom_mod", "does not divide p_nom. Correct one of them.")
    return {"existing": size, "max": size, "unit_size": module}


def commitment(draft: Draft, asset: Asset) -> dict[str, Any]:
    # PyPSA weighs the cost of a start neither by its snapshot nor by its period.
    weight = draft.weight * draft.cost_weight
    keys = draft.stated(
        asset,
        start_cost=asset.within("start_up_cost", 0) / weight,
        stop_cost=asset.within("shut_down_cost", 0) / weight,
        running_cost=asset.within("stand_by_cost"),
    )
    for key, attribute in (("min_up_hours", "min_up_time"), ("min_down_hours", "min_down_time")):
        if (snapshots := asset.single(attribute)) > 1:
            if np.ndim(draft.hours):
                asset.refuse(attribute, "counts snapshots, but their `stores` weightings differ. Make those equal.")
            keys[key] = float(snapshots * np.max(draft.hours))
    if len(draft.stages) > 1:
        _refuse_across_periods(asset)
    return keys | _switching_flows(draft, asset) | {"initial": _initial(draft, asset)}


def _refuse_across_periods(asset: Asset) -> None:
    for attribute in (*_FROM_STEP_TO_STEP, *_RAMP_LIMITS):
        if attribute in asset.given:
            why = "ties one investment period to the next, but each stage of a study starts anew. Set it there instead."
            asset.refuse(attribute, why)


def _switching_flows(draft: Draft, asset: Asset) -> dict[str, Any]:
    """The limits on the flow at a start and at a stop.

    For a fixed size, PyPSA's ramp rows bound it from below too: it starts at no less than the limit on stopping minus
    the ramp down, and stops from no less than the limit on starting minus the ramp up.
    """
    rise, fall = ramp_limits(asset)
    start, stop = (float(np.nan_to_num(asset.single(switching), nan=1.0)) for _, switching in _RAMPS)
    keys = draft.stated(asset, start_limit=(min(start, 1), 1.0), stop_limit=(min(stop, 1), 1.0))
    if is_extendable(asset):
        return keys
    floors = {"start_floor": np.nan_to_num(stop - fall), "stop_floor": np.nan_to_num(start - rise)}
    least = np.min(asset["p_min_pu"])
    binding = {key: np.maximum(floor, 0) for key, floor in floors.items() if np.any(floor > least)}
    return keys | draft.stated(asset, **binding)


def _initial(draft: Draft, asset: Asset) -> dict[str, Any]:
    is_on, before = _starts_on(asset), asset.single("p_init")
    snapshots = asset.single("up_time_before" if is_on else "down_time_before")
    keys: dict[str, Any] = {"units": 1} if is_on and asset.single("p_nom_mod") else {"on": is_on}
    if snapshots > 0:
        keys["hours"] = float(snapshots * np.max(draft.hours))
    if is_on and not math.isnan(before) and any(limit in asset.given for limit in _RAMP_LIMITS):
        if is_extendable(asset) or not 0 <= before <= asset.single("p_nom"):
            asset.refuse("p_init", "must lie between 0 and a fixed p_nom. Correct it, or remove it.")
        elif asset.single("p_nom"):
            keys["load"] = before / asset.single("p_nom")

    may_be_absent = size_range(asset)[0] == 0 if is_extendable(asset) else asset.single("p_nom") == 0
    is_held_on = "shut_down_cost" in asset.given or asset.single("min_up_time") > snapshots
    pays_while_absent = np.any(asset["stand_by_cost"] < 0) or (is_on and is_held_on and np.any(asset["stand_by_cost"]))
    if may_be_absent and pays_while_absent and not asset.single("p_nom_mod"):
        why = "is paid in PyPSA even at a size of 0, but not in a study. Set up_time_before to 0, or give a least size."
        asset.refuse("stand_by_cost", why)
    return keys
