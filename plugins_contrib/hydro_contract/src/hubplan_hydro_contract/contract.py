from collections.abc import Callable, Iterator
from typing import Any

import xarray as xr
from attrs import frozen

from hubplan import Activity, BusName, Fault, Model, Series, Study, Units, hookimpl, setting, take


@frozen(kw_only=True)
class SupplyContract:
    """Supply up to a contracted power, at a price that is indexed each year. A share is paid for even if not taken.

    0 <= taken <= power        paid for >= taken        paid for >= take_or_pay x power
    cost per hour = price x (1 + escalation)^year x paid for
    """

    bus: BusName = setting(doc="Where it delivers.")
    power: Series = setting(min=0, unit="power", doc="Most that can be taken.")
    price: Series = setting(min=0, unit="currency/energy", doc="In the first year.")
    take_or_pay: float = setting(0.0, min=0, max=1, unit="share", doc="Of the power, paid for in every step.")
    escalation: float = setting(0.0, min=-0.5, max=0.5, unit="share", doc="Yearly growth of the price.")

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if study.stages or study.appraisal_years:
            return
        for name, contract in study.components.items():
            if isinstance(contract, SupplyContract) and contract.escalation:
                message = "needs the years over which the price grows. Set appraisal_years, or give stages."
                yield Fault(message, ("components", name, "escalation"))

    def step_activities(self, series: Callable[[Any], Any]) -> Iterator[Activity]:
        yield Activity(modes=[{}, {self.bus: 1.0}], share=series(self.power))

    @staticmethod
    @hookimpl
    def build(units: Units["SupplyContract"], model: Model) -> None:
        time, power = model.time, units.get("power")
        taken = model.variable(units, "taken", 0, power)
        paid_for = model.variable(units, "paid_for", units.get("take_or_pay") * power)
        model.constrain("take_or_pay", paid_for >= taken)
        model.feed(units, "bus", taken)

        by_stage = [model.study.levelised(contract.escalation) for contract in units]
        growth = take(xr.DataArray(by_stage, [units.names, time.stages]), stage=time.stage)
        model.book("operating_cost", growth * units.get("price") * paid_for)
