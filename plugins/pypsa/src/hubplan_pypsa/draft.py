"""The study while it is being written: its components, its series and its rules."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hubplan_pypsa.network import Asset, Network, Values, simplest

EQUIPMENT = ("Load", "Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer")


class Port(NamedTuple):
    """Where an asset's own flow, `p`, shows in the study: `rate` times it goes into `bus`."""

    bus: str
    rate: float


class Draft:
    """`keys` are the study's own, and `components` and `rules` its parts. `columns` and `by_scenario` are its data.

    `scales` gives each asset's capacity in the study for one unit of its capacity in the network. `delays` has the
    keys of a `delay` for each asset and port that needs one. Its name is that of the bus which it draws from.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.keys: dict[str, Any] = {}
        self.components: dict[Asset, dict[str, Any]] = {}
        self.rules: dict[str, dict[str, Any]] = {}
        self.columns: dict[str, np.ndarray] = {}
        self.by_scenario: dict[str, list[float]] = {}
        self.notes: list[str] = []
        self.ports: dict[Asset, Port] = {}
        self.scales: dict[Asset, float] = {}
        self.delays: dict[tuple[Asset, str], dict[str, Any]] = {}
        self.names = _unique_names(network.of(*EQUIPMENT)) | _unique_names(network.of("Bus"))

        # A study counts each step's hours times its weight in all sums. PyPSA has a weighting for each purpose.
        self.stages = [str(period) for period in network.periods.index]
        self.years = [max(round(years), 1) for years in network.periods.get("years", [])] or [1]
        self.hours, self.counted = network.weighting("stores"), network.weighting("objective")
        self.weight = simplest(self.counted / self.hours)
        self.cost_weight, self.years_ratio = 1.0, 1.0
        if self.stages:
            self.cost_weight = network.by_period(network.periods["objective"])
            self.years_ratio = network.by_period(network.periods["years"] / self.years)
        # What turns the study's sums into those of PyPSA's global constraints.
        self.energy_ratio = simplest(network.weighting("generators") / self.counted * self.years_ratio)

    def bus(self, asset: Asset, attribute: str = "bus") -> str:
        name = asset.single(attribute)
        if bus := self.network.assets["Bus"].get(name):
            return self.names[bus]
        asset.refuse(attribute, f"is {name!r}, which is no bus of the network. Add that bus.")
        return name

    def add_delay(self, asset: Asset, port: str, keys: dict[str, Any]) -> str:
        """Returns the new bus that leads into it."""
        name, taken = f"{self.names[asset]} {port} delay", {delay["from"] for delay in self.delays.values()}
        while name in taken or name in self.names.values():
            name += "_"
        self.delays[asset, port] = {"type": "delay", "from": name, **keys}
        return name

    def is_there(self, asset: Asset) -> Values:
        """1 in the periods in which it is active, and else 0."""
        return self.network.by_period(self.network.active(asset))

    def series(self, values: Values, title: str) -> Any:
        """The shortest way to state these values: a number, a list by stage, or columns under this title."""
        values = simplest(values)
        if not isinstance(values, np.ndarray):
            return float(values) + 0.0
        if (values == values[:, :1]).all():
            return self.column(values[:, 0], title)
        return [
            self.column(of_stage, f"{title} {stage}") if np.ptp(of_stage) else float(of_stage.flat[0]) + 0.0
            for stage, of_stage in zip(self.stages, values.swapaxes(0, 1), strict=True)
        ]

    def column(self, values: np.ndarray, title: str) -> str:
        """Add values over scenario and snapshot to the data. Returns their name."""
        title = _tidy(title)
        while title in self.columns or title in self.by_scenario:
            title += "_"
        if self.network.scenarios and (values == values[:, :1]).all():
            self.by_scenario[title] = np.broadcast_to(values[:, 0], self.network.shape[0]).tolist()
        else:
            self.columns[title] = values + 0.0
        return title

    def stated(self, asset: Asset, **keys: Values | tuple[Values, float]) -> dict[str, Any]:
        """Keys that take a series, without those at their default. That is 0, or the second of a pair."""
        found = {}
        for key, given in keys.items():
            values, default = given if isinstance(given, tuple) else (given, 0.0)
            if (series := self.series(values, f"{self.names[asset]} {key}")) != default:
                found[key] = series
        return found

    def flow(self, asset: Asset, factor: Values, title: str) -> dict[str, Any]:
        """An asset's `p` times a factor, as a term of a rule."""
        bus, rate = self.ports[asset]
        return self.term(asset, {"into": bus}, factor / rate, title)

    def term(self, asset: Asset, what: dict[str, str], factor: Values, title: str) -> dict[str, Any]:
        series = self.series(factor, f"{title} factor")
        return {"component": self.names[asset], **what} | ({} if series == 1 else {"factor": series})

    def bound(self, asset: Asset, attribute: str, least: Values, most: Values, series: str | None = None) -> None:
        """Keep an asset's flow, or one of its series, between two values in the steps where they are not NaN."""
        applies = ~np.isnan(least + most) & self.network.active(asset).reshape(1, -1, 1)
        if not applies.any():
            return
        title, factor = f"{self.names[asset]} {attribute}", 1.0 * applies
        term = self.term(asset, {"series": series}, factor, title) if series else self.flow(asset, factor, title)
        lower = self.series(np.where(applies, least, 0), title)
        upper = lower if most is least else self.series(np.where(applies, most, 0), f"{title} max")
        self.rules[title] = {"flows": [term], "min": lower, "max": upper}

    def fix(self, asset: Asset, attribute: str, series: str | None = None) -> None:
        """Hold a flow or a series at an attribute such as `p_set`."""
        if attribute in asset.given:
            self.bound(asset, attribute, asset[attribute], asset[attribute], series)


def _tidy(name: str) -> str:
    """As the readers of a study take it."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _unique_names(assets: Iterable[Asset]) -> dict[Asset, str]:
    """The network's own names. A study has one list for all kinds, so a name that several share gets its kind."""
    plain = {asset: _tidy(asset.name) for asset in assets}
    counts = Counter(plain.values())
    names = {asset: name for asset, name in plain.items() if name and counts[name] == 1}
    taken = set(names.values())
    for asset in (asset for asset in plain if asset not in names):
        name = f"{asset.kind} {plain[asset]}".strip()
        while name in taken:
            name += "_"
        names[asset] = name
        taken.add(name)
    return names
