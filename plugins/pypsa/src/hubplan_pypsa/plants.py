"""Loads, generators, links and processes."""

import math
from typing import Any

import numpy as np

from hubplan_pypsa.commitment import commitment, fleet, ramp_limits
from hubplan_pypsa.draft import Draft, Port
from hubplan_pypsa.network import Asset, Values, simplest
from hubplan_pypsa.ports import rates_by_bus
from hubplan_pypsa.sizes import capacity, is_extendable, largest_size

_MOST_AVAILABLE = 1.2  # what a study takes for overload, and not for a slip
_CURVE_TOLERANCE = 1e-6  # the finest that a study allows


def load(draft: Draft, asset: Asset) -> dict[str, Any]:
    asset.skip("build_year", "lifetime")
    profile = -asset["sign"] * asset.within("p_set") * draft.is_there(asset)
    draft.ports[asset] = Port(draft.bus(asset), asset.single("sign"))
    return {"type": "demand", "bus": draft.bus(asset), **draft.stated(asset, profile=(profile, math.nan))}


def generator(draft: Draft, asset: Asset) -> dict[str, Any]:
    if not (sign := asset.single("sign")):
        asset.refuse("sign", "is 0, so it feeds nothing. Remove the generator.")
    draft.ports[asset] = Port(draft.bus(asset), sign or 1.0)
    keys = {"type": "generator", "bus": draft.bus(asset), **_operation(draft, asset, sign or 1.0)}
    keys |= draft.stated(asset, emissions=primary_energy(draft, asset, "co2_emissions") / (sign or 1.0))
    if "marginal_cost_quadratic" in asset.given:
        keys["quadratic_cost"] = _quadratic_cost(draft, asset, keys) / (sign or 1.0) ** 2
    _limit_energy(draft, asset)
    return keys


def carrier_value(draft: Draft, asset: Asset, attribute: str) -> Values:
    """An attribute of the asset's carrier, such as `co2_emissions`."""
    carrier = draft.network.assets.get("Carrier", {}).get(asset.single("carrier"))
    if carrier is None:
        return 0.0
    carrier.skip(attribute)
    return simplest(np.nan_to_num(np.asarray((carrier.extra | carrier.given).get(attribute, 0.0), float)))


def primary_energy(draft: Draft, asset: Asset, attribute: str) -> Values:
    """What a generator's output counts in a limit on this attribute of its carrier."""
    asset.skip("efficiency")
    if not np.any(per_fuel := carrier_value(draft, asset, attribute)):
        return 0.0
    if not np.all(asset["efficiency"] > 0):
        asset.refuse("efficiency", f"must be above 0, since its carrier has {attribute}. Correct it.")
        return 0.0
    return per_fuel / asset["efficiency"] * draft.energy_ratio


def _quadratic_cost(draft: Draft, asset: Asset, keys: dict[str, Any]) -> float:
    attribute = "marginal_cost_quadratic"
    if "reverse" in keys or largest_size(asset) == math.inf:
        asset.refuse(
            attribute, "needs an output between 0 and a finite bound. Give p_nom_max, and no p_min_pu below 0."
        )
    if "solver" not in draft.keys:
        draft.keys["solver"] = {"curve_tolerance": _CURVE_TOLERANCE}
        draft.notes.append(
            f"{attribute} is cut into straight pieces, which overstate it by {_CURVE_TOLERANCE:g} at most."
        )
    asset.within(attribute, 0)
    return asset.single(attribute)


def _limit_energy(draft: Draft, asset: Asset) -> None:
    """These bounds count each period once, whatever its years."""
    for attribute, side in (("e_sum_min", "min"), ("e_sum_max", "max")):
        if attribute in asset.given:
            title = f"{draft.names[asset]} {attribute}"
            factor = draft.network.weighting("generators") / draft.counted / draft.network.by_period(draft.years)
            bound = draft.series(asset.within(attribute), title)
            draft.rules[title] = {"flows": [draft.flow(asset, factor, title)], "per": "horizon", side: bound}


def converter(draft: Draft, asset: Asset) -> dict[str, Any]:
    """It is rated on its first input with a steady rate, which for a link is bus0."""
    attribute = "rate1" if asset.kind == "Process" else "sign" if "sign" in asset.given else "efficiency"
    rates = rates_by_bus(draft, asset)
    source = next((bus for bus, rate in rates.items() if not np.ndim(rate) and rate < 0), "")
    scale = -rates.pop(source, -1.0)
    outputs = {bus: rate for bus, rate in rates.items() if np.all(rate >= 0)}
    inputs = {bus: -rate for bus, rate in rates.items() if bus not in outputs}
    if not source or not outputs or any(np.any(rate < 0) for rate in inputs.values()):
        asset.refuse(attribute, "must leave one steady input and one output, and no port may change sign. Split it up.")
    draft.ports[asset] = Port(source, -scale)
    keys: dict[str, Any] = {"type": "converter", "input": source}
    for key, ports in (("outputs", outputs), ("also_draws", inputs)):
        if ports:
            keys[key] = {bus: draft.series(rate / scale, f"{draft.names[asset]} {bus}") for bus, rate in ports.items()}
    return keys | {"rated_on": source} | _operation(draft, asset, scale)


def _operation(draft: Draft, asset: Asset, scale: float) -> dict[str, Any]:
    """What generators and converters share. The study's rated flow is `scale` times `p`."""
    is_committed = bool(asset.single("committable"))
    lower, upper = _range(draft, asset, is_committed)
    rise, fall = ramp_limits(asset)
    if not is_committed:
        _ramp_from_before(draft, asset, rise, fall)
    if scale < 0:
        lower, upper, rise, fall = -upper, -lower, fall, rise
    if is_committed and (np.any(lower < 0) or np.any(upper > 1) or scale < 0):
        asset.refuse("committable", "needs p_min_pu and p_max_pu from 0 to 1, and a sign above 0. Correct them.")
    if np.any(upper > _MOST_AVAILABLE) or np.any(lower > 1):
        asset.refuse("p_max_pu", f"is above {_MOST_AVAILABLE}, or p_min_pu is above 1. Raise p_nom, and lower these.")

    keys = {"capacity": capacity(draft, asset, abs(scale))}
    keys |= draft.stated(
        asset,
        availability=(np.maximum(upper, 0), 1.0),
        min_load=np.maximum(lower, 0),
        reverse=np.maximum(-lower, 0),
        marginal_cost=asset.within("marginal_cost") / scale,
    )
    if np.any(upper < 0):
        _force_backward(draft, asset, upper, scale)
    for key, limit in (("ramp_up", rise), ("ramp_down", fall)):
        if np.ndim(limit) or not math.isnan(limit):
            whole_range = max(np.max(upper), 1) - min(np.min(lower), 0)  # a limit that never binds
            keys |= draft.stated(asset, **{key: (np.nan_to_num(limit, nan=whole_range) / _ramp_hours(draft), math.nan)})
    if is_committed:
        keys["capacity"] = fleet(draft, asset, keys["capacity"])
        keys["commitment"] = rules = commitment(draft, asset)
        least = keys.get("min_load")
        if isinstance(least, float) and least > min(rules.get("start_limit", 1), rules.get("stop_limit", 1)):
            # It can never start, or never stop. As a plain number, a study would take that for a slip.
            keys["min_load"] = draft.column(np.full((1, 1), least), f"{draft.names[asset]} min_load")
    else:
        asset.skip("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time")
        asset.skip("up_time_before", "down_time_before")
    return keys


def _range(draft: Draft, asset: Asset, is_committed: bool) -> tuple[Values, Values]:
    """The least and the most `p`, as shares of the capacity."""
    lower, upper = asset.within("p_min_pu"), asset.within("p_max_pu")
    size = math.inf if is_extendable(asset) else asset.single("p_nom")
    if np.any(lower > upper) and not is_committed:
        asset.refuse("p_min_pu", "is above p_max_pu, which nothing can meet. Lower it.")
    if "p_set" not in asset.given:
        return lower, upper
    if not is_committed and 0 < size < math.inf:
        least, most = np.fmax(lower, asset["p_set"] / size), np.fmin(upper, asset["p_set"] / size)
        if np.all(least <= most):
            return least, most
    draft.fix(asset, "p_set")
    return lower, upper


def _force_backward(draft: Draft, asset: Asset, upper: Values, scale: float) -> None:
    """An availability cannot be below 0, so a rule holds the flow there."""
    if is_extendable(asset) or asset.single("p_nom") == math.inf:
        asset.refuse("p_max_pu", "is below 0, which needs a fixed, finite p_nom. Turn the asset around.")
        return
    size = np.where(upper < 0, asset.single("p_nom"), np.nan)
    edge = np.sign(scale) * upper * size
    sides = (asset["p_min_pu"] * size, edge) if scale > 0 else (edge, asset["p_max_pu"] * size)
    draft.bound(asset, "p_max_pu", *sides)


def _ramp_hours(draft: Draft) -> Values:
    """PyPSA's ramps are per snapshot. A study's are per hour, from one step's middle to the next one's."""
    if not np.ndim(draft.hours):
        return draft.hours
    return (draft.hours + np.concatenate([draft.hours[..., :1], draft.hours[..., :-1]], axis=-1)) / 2


def _ramp_from_before(draft: Draft, asset: Asset, rise: Values, fall: Values) -> None:
    if np.all(np.isnan(asset["p_init"])) or np.all(np.isnan(rise) & np.isnan(fall)):
        return
    if is_extendable(asset) or (size := asset.single("p_nom")) == math.inf:
        asset.refuse("p_init", "needs a fixed, finite p_nom. Remove it.")
        return
    is_first = np.arange(len(draft.network.snapshots)).reshape(1, *draft.network.shape[1:]) == 0
    before = np.where(is_first, asset["p_init"], np.nan)
    least = np.fmax(before - fall * size, asset["p_min_pu"] * size) + 0 * before
    draft.bound(asset, "p_init", least, np.fmin(before + rise * size, asset["p_max_pu"] * size))
