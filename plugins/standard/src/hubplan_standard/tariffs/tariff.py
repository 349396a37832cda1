"""A tariff in the study's units, whether its keys or a record state it. This is what the bill is worked out from."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from attrs import frozen

from hubplan import Series, Window
from hubplan_standard.tariffs.settings import DemandCharge, DemandTier, Ratchet, Tier

Per = Literal["month", "year"]
Key = tuple[str, ...]  # within the market
ALL_MONTHS = tuple(range(1, 13))


class Band(NamedTuple):
    """All that lies beyond `above` pays `rise` more than the band before."""

    above: float
    rise: float


def bands_of(tiers: Sequence[Tier | DemandTier]) -> tuple[Band, ...]:
    rises = np.diff([tier.surcharge for tier in tiers], prepend=0)
    return tuple(Band(tier.above, float(rise)) for tier, rise in zip(tiers, rises, strict=True))


def deepest_discount(bands: Sequence[Band]) -> float:
    """The most by which any band is cheaper than the first price."""
    return -float(np.cumsum([band.rise for band in bands]).min(initial=0))


@frozen(kw_only=True, eq=False)
class Demand:
    """A demand charge. `rates` and `bands` have an entry for each month. `named` are the months that it tells apart."""

    item: str
    key: Key
    rates: tuple[float, ...]
    bands: tuple[tuple[Band, ...], ...] = ((),) * 12
    window: Window | None = None
    months: tuple[int, ...] = ALL_MONTHS
    named: tuple[int, ...] = ()
    per: Per = "month"
    minimum: float = 0.0
    ratchet: Ratchet | None = None
    sizes_blocks: bool = False  # its billed power is what energy blocks per unit of power go by

    @classmethod
    def of(cls, charge: DemandCharge, item: str, key: Key) -> "Demand":
        rates = tuple(np.broadcast_to(charge.rate, 12).tolist())
        has_window = charge.hours or charge.weekdays or charge.months
        named = charge.months or (charge.ratchet.months if charge.ratchet else ())
        return cls(
            item=item,
            key=key,
            rates=rates,
            bands=(bands_of(charge.tiers),) * 12,
            window=Window.of(charge.hours, charge.weekdays, charge.months) if has_window else None,
            months=charge.months or ALL_MONTHS,
            named=named or (ALL_MONTHS if len(set(rates)) > 1 else ()),
            per=charge.per,
            minimum=charge.minimum,
            ratchet=charge.ratchet,
        )


@frozen(kw_only=True, eq=False)
class PricePeriod:
    """Hours with one price of energy. Its bands may begin at so much `per_day`, or `per_power` that is billed."""

    item: str = "energy"
    window: Window | None = None
    buy_price: Series = 0.0
    sell_price: Series = 0.0
    bands: tuple[Band, ...] = ()
    per_day: bool = False
    per_power: bool = False

    def is_in(self, month: int) -> bool:
        return self.window is None or bool(self.window.is_open[month - 1].any())


@frozen(kw_only=True, eq=False)
class Tariff:
    """`adjustments` are added to each month's prices of energy. `fixed` and `minimum` are by month, day and year.

    `no_generation` are the fields of a record that can be left out only for a site that never feeds its bus.
    """

    periods: tuple[PricePeriod, ...]
    is_from_record: bool = False
    sells: bool = False
    adjustments: tuple[float, ...] = (0.0,) * 12
    tiers_per: Per = "month"
    demands: tuple[Demand, ...] = ()
    net_metering: Per | None = None
    assumes_monthly_netting: bool = False
    nets_by_the_hour: bool = False
    fixed: dict[str, float] | None = None
    minimum: dict[str, float] | None = None
    demand_minutes: float | None = None
    is_for_peaks: tuple[float, float] = (0.0, 0.0)  # the least and the most, or 0 for any
    no_generation: tuple[str, ...] = ()

    def key(self, own: str) -> Key:
        """Where the study states a part of it."""
        return ("urdb",) if self.is_from_record else (own,)

    @property
    def has_charges(self) -> bool:
        """Whether it has more than the prices that a study's keys give."""
        return bool(self.is_from_record or self.has_tiers or self.demands or self.net_metering or self.minimum)

    @property
    def has_tiers(self) -> bool:
        return any(band.rise for period in self.periods for band in period.bands)
