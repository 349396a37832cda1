import math
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from hubplan import Activity, BusName, Fault, Model, Series, Study, Units, hookimpl, setting, take


@frozen(kw_only=True)
class HeatNetwork:
    """Pipes from the sources to the consumers. They lose heat, store some, and take time. For a step of h hours:

        stored = stored before + h x ((1 - loss) x fed - sent)        0 <= stored <= inertia
        delivered now = sent delay_hours ago

    Like a cyclic storage, it ends each period as it began, heat on its way included.
    """

    source: BusName = setting(key="from", doc="The sources' bus.")
    to: BusName = setting(doc="The consumers' bus.")
    loss: Series = setting(0.0, min=0, max=1, unit="share", doc="Share of the heat fed in that is lost.")
    inertia: Series = setting(
        0.0, min=0, unit="energy", doc="The heat between the coolest and the warmest that the water may be."
    )
    delay_hours: float = setting(0.0, min=0, max=168, unit="hours", doc="Transport time. It need not be whole steps.")
    limit: Series = setting(math.inf, min=0, endless=True, unit="power", doc="Most that can be fed in.")

    def faults(self) -> Iterator[Fault]:
        if self.source == self.to:
            yield Fault("is the bus that the network comes from. Give the consumers their own.", ("to",))

    @hookimpl
    def delays(self, study: Study) -> set[float]:
        """The delay of each network, and of each chain of them."""
        networks = [unit for unit in study.components.values() if isinstance(unit, HeatNetwork)]

        def onward(bus: str, visited: set[str]) -> Iterator[float]:
            for network in networks:
                if network.source == bus and network.to not in visited:
                    yield network.delay_hours
                    yield from (network.delay_hours + rest for rest in onward(network.to, visited | {network.to}))

        return {hours for network in networks for hours in onward(network.source, {network.source})}

    def in_an_outage(self) -> Self:
        """Without its delay."""
        return evolve(self, delay_hours=0.0)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        carrying = {self.source: -1.0, self.to: 1 - series(self.loss)}
        yield Activity(modes=[{}, carrying], share=series(self.limit))

    @staticmethod
    @hookimpl
    def build(units: Units["HeatNetwork"], model: Model) -> None:
        time, delay = model.time, units.get("delay_hours")
        fed, delivered = model.variable(units, "fed", 0, units.get("limit")), model.variable(units, "delivered")
        stored = model.variable(units, "stored", 0, units.get("inertia"))

        # What an earlier step sends arrives from `first` hours into this one, for as long as that step lasted.
        history = time.history(float(delay.max()), wrap=True)
        first = delay - history.age
        last = first + take(time.hours, step=history.step)
        overlap = (np.minimum(last, time.hours) - first.clip(min=0)).clip(min=0)
        sent = history.at_earlier_step(overlap * delivered).sum("lag")  # as energy

        model.constrain("inertia", stored == time.before(stored) + time.hours * (1 - units.get("loss")) * fed - sent)
        model.feed(units, "source", -fed)
        model.feed(units, "to", delivered)
        model.record(units, "level", stored, at_end=True)
        model.record(units, "opening level", time.before(stored), stored=False)
