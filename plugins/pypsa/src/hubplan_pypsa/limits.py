"""Global constraints, and the limits on a carrier's growth."""

import math
import re
from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft
from hubplan_pypsa.network import Asset, Values, simplest
from hubplan_pypsa.plants import carrier_value, primary_energy
from hubplan_pypsa.sizes import annuity_of, is_extendable
from hubplan_pypsa.stores import depletes, depletion

_SIDES = {"<=": ("max",), ">=": ("min",), "==": ("min", "max"), "=": ("min", "max")}


def global_constraint(draft: Draft, limit: Asset) -> None:
    kind, period = limit.single("type"), limit.single("investment_period")
    limit.skip("bus", "carrier_attribute")  # only some types read them
    limit.within("constant")
    if limit.single("sense") not in _SIDES:
        limit.refuse("sense", "must be <=, >= or ==. Correct it.")
        return
    periods = np.full(len(draft.years), True)
    if not math.isnan(period):
        periods = np.array([float(stage) == period for stage in draft.stages])
        if not periods.any():
            limit.refuse("investment_period", "is no period of the network. Correct it, or remove the constraint.")
            return
    if kind in ("primary_energy", "operational_limit"):
        has_terms = _limit_energy(draft, limit, periods)
    elif kind == "co2_atmosphere":
        has_terms = _limit_atmosphere(draft, limit)
    elif kind in _CAPACITY_FACTORS:
        has_terms = _limit_capacity(draft, limit, periods)
    else:
        remedy = "Remove it, and state it in the study's constraints."
        limit.refuse("type", f"is {kind!r}, which is neither PyPSA's own nor co2_atmosphere. {remedy}")
        return
    if not has_terms:
        draft.notes.append(f"GlobalConstraint {limit.name} applies to no component, and is left out, as in PyPSA.")


def _present(draft: Draft, periods: np.ndarray, *kinds: str) -> list[Asset]:
    """The assets of these kinds, or of all, that are there in any of the periods."""
    assets = [asset for asset in draft.components if asset.kind in kinds or (not kinds and asset.kind != "Load")]
    return [asset for asset in assets if (draft.network.active(asset) & periods).any()]


def _names_a_column(draft: Draft, limit: Asset) -> bool:
    """Whether its `carrier_attribute` is one that the carriers have. If not, it is refused."""
    attribute = limit.single("carrier_attribute")
    if attribute == "co2_emissions" or any(attribute in carrier.extra for carrier in draft.network.of("Carrier")):
        return True
    limit.refuse("carrier_attribute", f"is {attribute!r}, which the carriers do not have. Correct it.")
    return False


def _limit_atmosphere(draft: Draft, limit: Asset) -> bool:
    """PyPSA-Eur's type. It caps the last level of each store that is not cyclic, on a bus whose carrier emits."""
    network, attribute = draft.network, limit.single("carrier_attribute")
    if limit.single("sense") != "<=":
        limit.refuse("sense", "must be <=, which is all that PyPSA-Eur takes co2_atmosphere for. Correct it.")
    if "investment_period" in limit.given:
        limit.refuse("investment_period", "is not read for co2_atmosphere, which caps the very last level. Remove it.")
    if not _names_a_column(draft, limit):
        return True
    is_last = np.arange(len(draft.years)) == len(draft.years) - 1
    buses = {bus.name for bus in network.of("Bus") if np.any(carrier_value(draft, bus, attribute))}
    stores = [store for store in _present(draft, is_last, "Store") if store.single("bus") in buses]
    stores = [store for store in stores if not store.single("e_cyclic")]
    if not stores:
        return False
    draft.notes.append(f"GlobalConstraint {limit.name} is carried over as PyPSA-Eur states it. PyPSA alone ignores it.")
    if attribute == "co2_emissions" and not np.ndim(limit["constant"]) and _holds_all_co2(draft, stores):
        _limit_co2(draft, limit, is_last)
        return True
    at_the_end = network.by_period(is_last) * network.at_snapshot(-1)
    for store in stores:
        title = f"{limit.name} {draft.names[store]}"
        term = draft.term(store, {"series": "level"}, at_the_end, title)
        _add_rule(draft, title, {"flows": [term]}, ("max",), limit["constant"] * at_the_end, per="step")
    return True


def _holds_all_co2(draft: Draft, stores: list[Asset]) -> bool:
    """Whether the last level of these stores is the study's metric `co2`."""
    if draft.stages or [asset for asset, keys in draft.components.items() if "emissions" in keys] != stores[:1]:
        return False
    counts_fully = np.all(carrier_value(draft, stores[0], "co2_emissions") == -1)
    return bool(len(stores) == 1 and counts_fully and "e_initial" not in stores[0].given)


def _limit_energy(draft: Draft, limit: Asset, periods: np.ndarray) -> bool:
    attribute, is_primary = limit.single("carrier_attribute"), limit.single("type") == "primary_energy"
    if is_primary and not _names_a_column(draft, limit):
        return True

    def factor(asset: Asset) -> Values:
        return carrier_value(draft, asset, attribute) if is_primary else float(asset.single("carrier") == attribute)

    generators = [asset for asset in _present(draft, periods, "Generator") if np.any(factor(asset))]
    stores = _present(draft, periods, "StorageUnit", "Store")
    stores = [asset for asset in stores if np.any(factor(asset)) and depletes(draft, asset, periods)]
    if not generators and not stores:
        return False
    if is_primary and attribute == "co2_emissions" and not np.ndim(limit["constant"]):
        _limit_co2(draft, limit, periods)
        return True

    within, terms, bound = draft.network.by_period(periods), [], limit["constant"]
    for asset in generators:
        rate = primary_energy(draft, asset, attribute) if is_primary else draft.energy_ratio
        terms.append(draft.flow(asset, rate * within, f"{limit.name} {draft.names[asset]}"))
    for asset in stores:
        term, constant = depletion(draft, asset, factor(asset) * within, f"{limit.name} {draft.names[asset]}")
        terms.append(term)
        bound = bound - constant
    _add_rule(draft, limit.name, {"flows": terms}, _SIDES[limit.single("sense")], bound)
    return True


def _add_rule(
    draft: Draft, name: str, terms: dict[str, Any], sides: tuple[str, ...], bound: Values, per: str = "horizon"
) -> None:
    while name in draft.rules:
        name += "_"
    draft.rules[name] = terms | {"per": per} | dict.fromkeys(sides, draft.series(bound, f"{name} bound"))


def _limit_co2(draft: Draft, limit: Asset, periods: np.ndarray) -> None:
    """As a limit on the metric `co2`, which fronts and shadow prices then share. A stage's limit is on each year."""
    scope, bound = draft.keys, limit["constant"]
    if not periods.all():
        scope, bound = draft.keys["stages"][periods.argmax()], bound / draft.years[periods.argmax()]
    stated = scope.setdefault("limits", {}).setdefault("co2", {})
    for side in _SIDES[limit.single("sense")]:
        stated[side] = (min if side == "max" else max)(bound, stated.get(side, bound))


def _technology(draft: Draft, limit: Asset, asset: Asset) -> float:
    bus = asset.single("bus" if "bus" in asset.given else "bus0")
    is_named = asset.single("carrier") == limit.single("carrier_attribute")
    return 1.0 if is_named and limit.single("bus") in ("", bus) else math.nan


def _is_transmission(limit: Asset, asset: Asset) -> bool:
    carriers = [name.strip() for name in re.sub(r"[][()]", "", limit.single("carrier_attribute")).split(",")]
    return asset.kind in ("Line", "Link") and asset.single("carrier") in carriers


def _volume(draft: Draft, limit: Asset, asset: Asset) -> float:
    return asset.single("length") if _is_transmission(limit, asset) else math.nan


def _expansion_cost(draft: Draft, limit: Asset, asset: Asset) -> float:
    if not _is_transmission(limit, asset):
        return math.nan
    if np.ndim(cost := simplest(annuity_of(draft, asset))):
        asset.refuse("capital_cost", f"differs by scenario, and {limit.name} limits it. Give it one value.")
    if draft.stages and math.isnan(limit.single("investment_period")):
        cost = cost * draft.network.periods["objective"].to_numpy() @ draft.network.active(asset)
    return float(np.max(cost))


# What one unit of an asset's capacity counts in each type of constraint. NaN is for an asset outside it.
_CAPACITY_FACTORS = {
    "tech_capacity_expansion_limit": _technology,
    "transmission_volume_expansion_limit": _volume,
    "transmission_expansion_cost_limit": _expansion_cost,
}


def _limit_capacity(draft: Draft, limit: Asset, periods: np.ndarray) -> bool:
    factor = _CAPACITY_FACTORS[limit.single("type")]
    factors = {asset: factor(draft, limit, asset) for asset in _present(draft, periods) if is_extendable(asset)}
    factors = {asset: coefficient for asset, coefficient in factors.items() if not math.isnan(coefficient)}
    if not factors:
        return False
    sides = _SIDES[limit.single("sense")]
    if len(draft.stages) > 1 or np.ndim(limit["constant"]) or limit["constant"] < 0:
        _add_rule(draft, limit.name, _each_once(draft, factors), sides, limit["constant"])
    else:
        weights = {draft.names[asset]: coefficient / draft.scales[asset] for asset, coefficient in factors.items()}
        stated = {"components": weights} | dict.fromkeys(sides, limit["constant"])
        draft.keys.setdefault("capacity_limits", {})[limit.name] = stated
    return True


def _each_once(draft: Draft, factors: dict[Asset, float]) -> dict[str, Any]:
    """The terms of a rule that counts each capacity in the first stage that has it."""
    stages, terms = np.arange(len(draft.years)), {}
    for asset, factor in factors.items():
        is_first = stages == draft.network.active(asset).argmax()
        terms[draft.names[asset]] = (factor / draft.scales[asset] * is_first + 0.0).tolist()
    return {"capacities": terms}


def growth_limit(draft: Draft, carrier: Asset) -> None:
    """In each period, what is new is at most `max_growth` plus a share of what was new in the one before."""
    most, share = np.min(carrier["max_growth"]), max(np.min(carrier["max_relative_growth"]), 0)
    if not draft.stages or most == math.inf:
        return
    assets = [asset for asset in _present(draft, np.array(True)) if is_extendable(asset)]
    built = {asset: draft.network.active(asset).argmax() for asset in assets if asset.single("carrier") == carrier.name}
    for at, stage in enumerate(draft.stages):
        if at in built.values():
            factors = {asset: 1.0 if first == at else -share for asset, first in built.items() if first in (at - 1, at)}
            _add_rule(draft, f"{carrier.name} max_growth {stage}", _each_once(draft, factors), ("max",), most)
