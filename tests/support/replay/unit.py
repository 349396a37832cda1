"""One component in one step of the dispatch: its settings there, and what it did."""

import math
from dataclasses import dataclass, replace

from replay import compare
from replay.dispatch import Step
from replay.inputs import series_value
from replay.tax import steady_share

# Beside the metrics, a component's amounts per hour may hold these two.
TRADE = "trade"  # a market's cost at the first year's prices, which escalates
LEEWAY = "leeway"  # how far the true cost may be from the one that the dispatch shows
UNKNOWN = math.inf
NOTHING = 1e-7  # a capacity below this is not built


@dataclass(frozen=True)
class Unit:
    name: str
    keys: dict  # of the study
    totals: dict  # by the name of a capacity: its total in each stage
    step: Step

    @property
    def part(self):
        return self.keys["components"][self.name]

    def at(self, step):
        return replace(self, step=step)

    def of(self, name):
        return replace(self, name=name)

    def read(self, setting):
        return series_value(setting, self.step.stage, self.step.columns)

    def setting(self, key, default=0.0):
        return self.read(self.part.get(key, default))

    def size(self, field="capacity"):
        """What works of it."""
        name = self.name if field == "capacity" else f"{self.name}.{field}"
        return self.totals[name][self.step.stage.index] * self.steady_share(field)

    def steady_share(self, field="capacity"):
        return steady_share(self.keys, self.part.get(field))

    def feeds(self, bus):
        return self.step.flows[self.name, bus]

    def gives(self, key="bus"):
        """The power into the bus that this key names."""
        return self.feeds(self.part[key])

    def takes(self, key="input"):
        return -self.gives(key)

    def recorded(self, series):
        return self.step.recorded.get((self.name, series), 0.0)

    def equal(self, what, stored, expected, scale=10.0):
        compare.equal(self._subject(what), stored, expected, scale)

    def within(self, what, stored, least=-math.inf, most=math.inf, scale=10.0):
        compare.within(self._subject(what), stored, least, most, scale)

    def _subject(self, what):
        return f"the {what} of {self.name} in step {self.step.number}"
