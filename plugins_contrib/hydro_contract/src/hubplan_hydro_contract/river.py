from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from attrs import frozen

from hubplan import Activity, BusName, Derived, Model, Series, Size, Units, hookimpl, setting


@frozen(kw_only=True)
class RunOfRiver:
    """Turbines in a river, without a reservoir. Flows are shares of the flow at which they give their capacity.

    0 <= output <= min(flow - residual_flow, 1) x capacity
    """

    bus: BusName = setting(doc="Where it feeds.")
    capacity: Size = setting(min=0, unit="power", doc="The most output.")
    flow: Series = setting(min=0, unit="share", doc="The river's flow. What is above 1 goes over the weir.")
    residual_flow: float = setting(0.0, min=0, max=1, unit="share", doc="What must stay in the river bed.")

    @property
    def usable_flow(self) -> Derived:
        return Derived(lambda flow: np.clip(flow - self.residual_flow, 0, 1), self.flow)

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        yield Activity(modes=[{}, {self.bus: 1.0}], share=series(self.usable_flow), capacity="capacity", is_firm=False)

    @staticmethod
    @hookimpl
    def build(units: Units["RunOfRiver"], model: Model) -> None:
        output, available = model.variable(units, "output"), units.get("usable_flow") * model.capacity(units)
        model.constrain("flow", output <= available)
        model.feed(units, "bus", output)
        model.book("renewable_used", output)
        model.book("curtailed", available - output)
