"""What `chance` asks of equipment besides `hubplan.Capable`. A class has a trait if it has the members."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from hubplan import BusName, Derived, Series


@runtime_checkable
class Load(Protocol):
    """Equipment that names one bus only, and has a load there. `chance` counts it as that fixed load."""

    @property
    def bus(self) -> BusName:
        """Where it draws."""

    @property
    def profile(self) -> Series | Derived:
        """The load."""


@runtime_checkable
class Offering(Protocol):
    """A plant that draws on no bus. `chance` counts it as supply that can be turned down."""

    def offers(self) -> Mapping[BusName, Series | Derived]:
        """What it can feed into each of its buses at once, per `capacity`."""


@runtime_checkable
class Sheddable(Protocol):
    """A load that can go unserved at a price. `chance` sets that to None while it measures shortages."""

    @property
    def unserved_cost(self) -> Series | None:
        """The price, which must be a setting. With None, all must be served."""
