"""What `outages` asks of equipment. A class has a trait if it has the members."""

from typing import Any, Protocol, runtime_checkable

from hubplan import BusName, Derived, Series


@runtime_checkable
class RunsInOutages(Protocol):
    """Equipment with rules that do not apply while other plant is out, such as a least load or a delay."""

    def in_an_outage(self) -> Any:
        """The component that it is then. It has the same capacities, and may be of another type."""


@runtime_checkable
class Load(Protocol):
    """Equipment without a capacity that has a load on one bus. In an outage it is that fixed load."""

    @property
    def bus(self) -> BusName:
        """Where it draws."""

    @property
    def profile(self) -> Series | Derived:
        """The load."""


@runtime_checkable
class Sheddable(Protocol):
    """A load that can go unserved at a price. In an outage that is None, and `serve` alone says what may be left."""

    @property
    def unserved_cost(self) -> Series | None:
        """The price, which must be a setting."""
