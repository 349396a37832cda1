"""The parts of a tariff, as a study states them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from attrs import frozen

from hubplan import Fault, setting


@frozen(kw_only=True)
class Tier:
    """A price band. It holds for the energy of a month or a year beyond `above`, up to the next band."""

    above: float = setting(above=0, unit="energy", doc="Where it begins.")
    surcharge: float = setting(unit="currency/energy", doc="On top of `buy_price`. Below 0 it is a discount.")


@frozen(kw_only=True)
class DemandTier:
    """A band of a demand charge. It holds for the billed power beyond `above`, up to the next band."""

    above: float = setting(above=0, unit="power", doc="Where it begins.")
    surcharge: float = setting(unit="currency/power", doc="On top of the `rate`. Below 0 it is a discount.")


@frozen(kw_only=True)
class Ratchet:
    """No bill is below a share of the highest peak of some other months. The year wraps."""

    share: float = setting(above=0, max=1, unit="share", doc="Of that peak, as measured within the charge's window.")
    months: tuple[int, ...] = setting((), min=1, max=12, doc="The months whose peaks count, with January as 1.")
    previous: int | None = setting(None, min=1, doc="Or how many months before each bill count.")

    def faults(self) -> Iterator[Fault]:
        if bool(self.months) == bool(self.previous):
            yield Fault("needs either months or previous. Give one of the two.")


@frozen(kw_only=True)
class DemandCharge:
    """A charge on the highest power bought within a window of the local clock.

    billed power = max(peak in the window, minimum, ratchet)        charge = rate x billed power + tiers
    """

    rate: float | tuple[float, ...] = setting(min=0, unit="currency/power", doc="On each bill. One number, or twelve.")
    hours: tuple[float, ...] = setting(
        (), min=0, max=24, doc="From and until on the clock, as `[12, 18]`, `[22, 6]` or `[8, 12, 18, 23]`."
    )
    weekdays: tuple[int, ...] = setting((), min=1, max=7, doc="Days of the week, with Monday as 1.")
    months: tuple[int, ...] = setting((), min=1, max=12, doc="Months, with January as 1. Others pay nothing.")
    per: Literal["month", "year"] = setting("month", doc="The bills that it is on.")
    minimum: float = setting(0.0, min=0, unit="power", doc="The least power that is billed in the charge's months.")
    tiers: tuple[DemandTier, ...] = setting((), doc="Other rates for billed power beyond given amounts.")
    ratchet: Ratchet | None = setting(None, doc="Holds the billed power to the peaks of other months.")

    def faults(self) -> Iterator[Fault]:
        yield from tier_faults(self.tiers)
        if len(self.hours) % 2 or any(np.equal(self.hours[::2], self.hours[1::2])):
            yield Fault("must be pairs of from and until, such as [12, 18].", ("hours",))
        if self.per == "year" and isinstance(self.rate, tuple):
            yield Fault("is a list, but a yearly bill has one rate. Give one number.", ("rate",))
        elif faults := list(rate_faults(self.rate, "rate")):
            yield from faults
        elif self._lowest_rate() + min((tier.surcharge for tier in self.tiers), default=0) < 0:
            yield Fault("has a discount above the rate, so a higher peak would pay. Make it smaller.", ("tiers",))
        if self.ratchet and self.per == "year":
            yield Fault("holds one month's bill to others, but this charge is per year. Remove it.", ("ratchet",))
        elif self.ratchet and self.ratchet.months and self.months and not set(self.months) & set(self.ratchet.months):
            message = (
                "names none of the charge's months, and only those have a peak. Remove months from the charge, and "
                "give twelve rates with 0 where nothing is billed."
            )
            yield Fault(message, ("ratchet", "months"))

    def _lowest_rate(self) -> float:
        return float(np.broadcast_to(self.rate, 12)[np.array(self.months or range(1, 13)) - 1].min())


def tier_faults(tiers: Sequence[Tier | DemandTier]) -> Iterator[Fault]:
    if any(later.above <= earlier.above for earlier, later in pairwise(tiers)):
        yield Fault("must rise in above. Sort them.", ("tiers",))


def rate_faults(rate: float | tuple[float, ...], key: str) -> Iterator[Fault]:
    if isinstance(rate, tuple) and len(rate) != 12:
        yield Fault(f"has {len(rate)} numbers. Give one, or one for each month.", (key,))
