"""Nominal capacities, with their costs and the periods in which they stand."""

import math
from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft
from hubplan_pypsa.network import Asset, Values

NOMINAL = {"Store": "e_nom", "Line": "s_nom", "Transformer": "s_nom"}
_HOURS_A_YEAR = 8760


def nominal(asset: Asset) -> str:
    return NOMINAL.get(asset.kind, "p_nom")


def is_extendable(asset: Asset) -> bool:
    return bool(asset.single(f"{nominal(asset)}_extendable"))


def capacity(draft: Draft, asset: Asset, scale: float = 1.0) -> Any:
    """The study's `capacity`, which is `scale` times the nominal one."""
    draft.scales[asset] = scale
    name, active = nominal(asset), draft.network.active(asset)
    asset.skip("build_year", "lifetime")
    if is_extendable(asset):
        asset.skip(name)  # it only moves cost between PyPSA's objective and its constant
        return _extendable(draft, asset, scale) | _life(draft, active)
    asset.skip("capital_cost", "overnight_cost", "discount_rate", "fom_cost")  # PyPSA charges none of them here
    asset.skip(f"{name}_min", f"{name}_max", f"{name}_mod")
    size = scale * asset.single(name)
    if size < 0:
        asset.refuse(name, "is below 0. Correct it.")
    if size == math.inf:  # as much as is needed, at no cost
        return {"max": math.inf} | _life(draft, active)
    if active.all():
        return size
    stages = [stage for stage, there in zip(draft.stages, active, strict=True) if there]
    return {"existing": size, "existing_stages": stages, "build_stages": []}


def _life(draft: Draft, active: np.ndarray) -> dict[str, Any]:
    """In PyPSA an asset has one size, from its first period to its last."""
    if len(active) == 1:
        return {}
    keys: dict[str, Any] = {"build_stages": [draft.stages[active.argmax()]]}
    return keys if active[-1] else keys | {"lifetime": int(np.dot(draft.years, active))}


def size_range(asset: Asset) -> tuple[float, float]:
    """Of an extendable asset. All scenarios share its size, so the tightest bounds hold."""
    name = nominal(asset)
    least, most = float(np.max(asset[f"{name}_min"])), float(np.min(asset[f"{name}_max"]))
    if not math.isnan(chosen := asset.single(f"{name}_set")):
        least, most = max(least, chosen), min(most, chosen)
    if not 0 <= least <= most:
        asset.refuse(f"{name}_min", f"must lie between 0 and {name}_max, and allow {name}_set. Correct it.")
    return least, most


def largest_size(asset: Asset) -> float:
    return size_range(asset)[1] if is_extendable(asset) else asset.single(nominal(asset))


def _extendable(draft: Draft, asset: Asset, scale: float) -> dict[str, Any]:
    least, most = size_range(asset)
    active, keys = draft.network.active(asset), dict[str, Any]()
    if least:
        keys["min"] = scale * least if active.all() else (scale * least * active).tolist()
    if most < math.inf:
        keys["max"] = scale * most
    if module := asset.single(f"{nominal(asset)}_mod"):
        keys["unit_size"] = scale * module
    cost = annuity_of(draft, asset) + asset.within("fom_cost")
    if isinstance(cost, np.ndarray):  # it is paid in every scenario, so its mean counts
        cost = float(np.dot(cost.ravel(), list(draft.network.scenarios.values())))
    if not 0 <= cost < math.inf:
        asset.refuse("capital_cost", f"comes to {cost:g}, but must be at least 0. Correct it.")
    return keys | {"fixed_cost": float(cost) / scale}


def annuity_of(draft: Draft, asset: Asset) -> Values:
    """`capital_cost`, or else `overnight_cost` spread over the life and cut to the time that the snapshots cover."""
    asset.skip("capital_cost", "discount_rate")
    if "overnight_cost" not in asset.given:
        return asset["capital_cost"]
    rate, life = asset.within("discount_rate", 0), asset["lifetime"]
    with np.errstate(all="ignore"):
        share = np.where(rate == 0, np.divide(1, life), np.divide(rate, 1 - np.power(1.0 + rate, -life)))
    years = np.broadcast_to(draft.counted, draft.network.shape)[0].sum(axis=1) / _HOURS_A_YEAR
    if not np.allclose(years, years[0]):
        asset.refuse("overnight_cost", "needs periods whose weightings sum to the same. Give capital_cost.")
    cost = np.where(
        np.isnan(asset["overnight_cost"]), asset["capital_cost"], asset["overnight_cost"] * share * years[0]
    )
    return cost if cost.size > 1 else cost.item()
