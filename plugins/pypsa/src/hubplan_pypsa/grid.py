"""Lines and transformers, with the impedances of PyPSA's linear power flow."""

import math
from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft, Port
from hubplan_pypsa.network import Asset, Network
from hubplan_pypsa.sizes import capacity, is_extendable, largest_size

_MOST_AVAILABLE = 3  # what a study allows for a dynamic rating
_IMPEDANCE = ("x", "r", "g", "b", "num_parallel", "model", "tap_ratio", "tap_side", "tap_position")


def _type_of(network: Network, asset: Asset) -> Asset | None:
    name = asset.single("type")
    found = network.assets.get(f"{asset.kind}Type", {}).get(name)
    if name and found is None:
        asset.refuse("type", f"is {name!r}, which is no standard type. Add that type, or give the impedance.")
    return found


def _line_impedance(network: Network, asset: Asset) -> complex:
    """Per unit, on a base of 1 MVA."""
    ohms = complex(asset.single("r"), asset.single("x"))
    if standard := _type_of(network, asset):
        per_length = complex(standard.single("r_per_length"), standard.single("x_per_length"))
        ohms = per_length * asset.single("length") / (asset.single("num_parallel") or math.nan)
    bus = network.assets["Bus"].get(asset.single("bus0"))
    return ohms / ((bus.single("v_nom") or math.nan) if bus else 1.0) ** 2


def _transformer_impedance(network: Network, asset: Asset) -> complex:
    """Likewise. A standard type also sets the rating and the phase shift."""
    series, tap_ratio = complex(asset.single("r"), asset.single("x")), asset.single("tap_ratio")
    if standard := _type_of(network, asset):
        asset.given |= {attribute: standard[attribute] for attribute in ("s_nom", "phase_shift")}
        resistance, magnitude = standard.single("vscr") / 100, standard.single("vsc") / 100
        series = complex(resistance, np.sqrt(magnitude**2 - resistance**2)) / (asset.single("num_parallel") or math.nan)
        taps = asset.single("tap_position") - standard.single("tap_neutral")
        tap_ratio = 1 + taps * standard.single("tap_step") / 100
    return series * tap_ratio / (asset.single("s_nom") or math.nan)


class Grid:
    """The lines and transformers of a network."""

    def __init__(self, draft: Draft, branches: list[Asset]) -> None:
        self._draft, network = draft, draft.network
        impedance = {"Line": _line_impedance, "Transformer": _transformer_impedance}
        self._impedances = {asset: impedance[asset.kind](network, asset) for asset in branches}
        self._neighbours: dict[str, list[tuple[Asset, str]]] = {}
        for asset in branches:
            ends = asset.single("bus0"), asset.single("bus1")
            for here, there in (ends, ends[::-1]):
                self._neighbours.setdefault(here, []).append((asset, there))

    def _weight(self, asset: Asset) -> float:
        """What multiplies its flow around a loop: the reactance between AC buses, and else the resistance."""
        buses = self._draft.network.assets["Bus"]
        are_ac = {
            buses[bus].single("carrier") == "AC" for end in ("bus0", "bus1") if (bus := asset.single(end)) in buses
        }
        if len(are_ac) > 1:
            asset.refuse("bus1", "has another carrier than bus0, and one of them is AC. Join them with a link.")
        return self._impedances[asset].imag if True in are_ac else self._impedances[asset].real

    def _around(self, asset: Asset) -> tuple[bool, set[Asset]]:
        """Whether it lies in a loop, and the other branches that bus0 reaches."""
        waiting, reached, branches = [asset.single("bus0")], {asset.single("bus0")}, set()
        while waiting:
            for other, bus in self._neighbours[waiting.pop()]:
                if other is not asset:
                    branches.add(other)
                    if bus not in reached:
                        waiting.append(bus)
                        reached.add(bus)
        return asset.single("bus1") in reached, branches

    def line(self, draft: Draft, asset: Asset) -> dict[str, Any]:
        asset.skip(*_IMPEDANCE, "v_ang_min")  # PyPSA ignores the last
        source, to = draft.bus(asset, "bus0"), draft.bus(asset, "bus1")
        if source == to:
            asset.refuse("bus1", "is bus0 too. Remove the branch.")
        draft.ports[asset] = Port(source, -1.0)
        keys = {"type": "line", "from": source, "to": to, "capacity": capacity(draft, asset)}
        availability = asset.within("s_max_pu", 0, _MOST_AVAILABLE)
        if reactance := self._reactance(asset):
            keys["reactance"] = reactance
            if largest_size(asset) == 0:
                # In PyPSA it still ties the angles at its ends. A study leaves out a line of size 0.
                keys["capacity"], availability = self._placeholder(asset), 0.0
            elif is_extendable(asset) and asset.single("s_nom_mod"):
                keys["always_tied"] = True
        self._limit_angle(asset)
        return keys | draft.stated(asset, availability=(availability, 1.0))

    def _placeholder(self, asset: Asset) -> Any:
        self._draft.scales[asset] = math.inf  # so that it comes back as 0
        self._draft.notes.append(
            f"{asset.kind} {asset.name} has a size of 0, but ties the angles at its ends. "
            "It is written with a capacity of 1, none of which is available."
        )
        active = self._draft.network.active(asset)
        stages = [stage for stage, there in zip(self._draft.stages, active, strict=False) if there]
        return 1.0 if active.all() else {"existing": 1.0, "existing_stages": stages, "build_stages": []}

    def _reactance(self, asset: Asset) -> float | None:
        """Outside a loop, neither an impedance nor a phase shift has any effect on flows."""
        weight, shifts = self._weight(asset), []
        if asset.kind == "Transformer":
            if np.any(asset["phase_shift"]):
                shifts.append("phase_shift")
            if np.any(asset["phase_shift_min"] < asset["phase_shift_max"]):
                shifts.append("phase_shift_max")
        is_usable = 0 < weight < math.inf
        if is_usable and not shifts:
            return weight
        in_loop, others = self._around(asset)
        for attribute in shifts if in_loop or "v_ang_max" in asset.given else ():
            asset.refuse(attribute, "shifts the phase within a loop, which a study cannot state. Use a link instead.")
        if in_loop and not is_usable and (weight or any(map(self._weight, others))):
            attribute = "x" if weight == self._impedances[asset].imag or math.isnan(weight) else "r"
            asset.refuse(attribute, f"gives an impedance of {weight:g} within a loop. It must be above 0.")
        return weight if is_usable else None

    def _limit_angle(self, asset: Asset) -> None:
        degrees, reactance = asset["v_ang_max"], self._impedances[asset].imag
        if "v_ang_max" in asset.given and reactance and (asset.kind != "Line" or asset.single("carrier") == "AC"):
            most = np.radians(np.where(np.isinf(degrees), np.nan, degrees)) / reactance
            self._draft.bound(asset, "v_ang_max", -most, most)
