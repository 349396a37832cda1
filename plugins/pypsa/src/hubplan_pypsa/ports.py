"""The ports of links and processes, with their rates and delays."""

from typing import Any

import numpy as np

from hubplan_pypsa.draft import Draft
from hubplan_pypsa.network import Asset, Network, Values, simplest


def _suffix(asset: Asset, port: str) -> str:
    """What the attributes of a port such as `bus2` end in."""
    return "" if (asset.kind, port) == ("Link", "bus1") else port.removeprefix("bus")


def rates_of(asset: Asset) -> dict[str, Values]:
    """For each port, such as `bus1`: what goes into its bus for one unit of `p`."""
    numbers = sorted(int(name[3:]) for name in asset.given if name.startswith("bus") and name[3:].isdecimal())

    def rate(port: str) -> Values:
        if asset.kind == "Process":
            return asset.within(f"rate{_suffix(asset, port)}")
        return -asset.within("sign") if port == "bus0" else asset.within(f"efficiency{_suffix(asset, port)}")

    return {f"bus{number}": rate(f"bus{number}") for number in numbers}


def rates_by_bus(draft: Draft, asset: Asset) -> dict[str, Values]:
    """The same for each bus of the study. A port with a delay gets a bus of its own, from which a `delay` leads on."""
    rates = dict[str, Values]()
    for port, rate in rates_of(asset).items():
        bus = draft.bus(asset, port)
        if (keys := _delay(draft, asset, port)) and np.any(rate):
            if np.ndim(rate):  # PyPSA takes the rate at the time of arrival
                keys, rate = keys | {"efficiency": draft.series(rate, f"{draft.names[asset]} {bus}")}, 1.0
            if rate < 0 or np.any(asset["p_min_pu"] < 0):
                keys["two_way"] = True
            bus = draft.add_delay(asset, port, {"to": bus, **keys})
        rates[bus] = simplest(rates.get(bus, 0.0) + rate)
    for given in asset.given:  # the settings of a port without a bus have no effect
        number = given.removeprefix(given.rstrip("0123456789"))
        if number and f"bus{number}" not in asset.given:
            asset.skip(given)
    return rates


def _delay(draft: Draft, asset: Asset, port: str) -> dict[str, Any]:
    """The keys of a port's `delay`, or none if it has no delay."""
    if (asset.kind, port) == ("Link", "bus0"):
        return {}
    attribute = f"delay{_suffix(asset, port)}"
    asset.within(attribute, 0)
    delay, is_cyclic = asset.single(attribute), asset.single(f"cyclic_{attribute}")
    if delay < 1:
        return {}
    if delay >= draft.network.snapshots["generators"].to_numpy().reshape(draft.network.shape[1:]).sum(axis=1).min():
        asset.refuse(attribute, "is not below the sum of the `generators` weightings, as PyPSA demands. Lower it.")
        return {}
    back = simplest(_snapshots_back(draft.network, int(delay), is_cyclic))
    keys: dict[str, Any] = {} if is_cyclic else {"cyclic": False}
    if not (np.ndim(back) or np.ndim(draft.hours)):
        return {"hours": back * draft.hours} | keys if back else {}
    note = "The weightings are uneven, so a delay counts snapshots as PyPSA does, which can gain or lose energy."
    if note not in draft.notes:
        draft.notes.append(note)
    return {"steps": draft.series(back, f"{draft.names[asset]} {attribute}")} | keys


def _snapshots_back(network: Network, delay: int, is_cyclic: bool) -> np.ndarray:
    """How many snapshots earlier the flow was that arrives in each.

    PyPSA measures a delay in `generators` weightings, and takes the snapshot in which the departure falls.
    """
    _, periods, count = network.shape
    back = np.zeros((1, periods, count))
    for period, weights in enumerate(network.snapshots["generators"].to_numpy().reshape(periods, count)):
        starts = np.append(0, weights[:-1].cumsum())
        departure = starts - delay
        origin = np.searchsorted(starts, departure % weights.sum(), side="right") - 1
        # A departure before the first snapshot lies in the round before.
        back[0, period] = np.arange(count) - origin + count * (departure < 0)
    return back % count if is_cyclic else back
