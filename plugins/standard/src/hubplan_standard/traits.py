"""What the standard equipment and methods ask of any component. A class has a trait if it has the members."""

from typing import Any, Protocol, runtime_checkable

from hubplan import BusName, Series


@runtime_checkable
class HasStandardForm(Protocol):
    """Equipment that a standard type can say, once some of its series are worked out. It then counts as that type."""

    def as_standard(self) -> Any:
        """The standard component that says the same."""


@runtime_checkable
class Reversible(Protocol):
    """Equipment whose rated flow can run backward. Its ramps then bind over that wider range."""

    @property
    def reverse(self) -> Series:
        """The share of the capacity that can flow backward."""


@runtime_checkable
class OffersReserve(Protocol):
    """Equipment that may offer reserve. Its other buses then carry energy, and none of them can be a reserve bus."""

    @property
    def reserve(self) -> BusName | None:
        """The bus to which it offers."""


def as_standard(component: Any) -> Any:
    """The standard component that says the same, for one that has an `as_standard` method. Any other is itself."""
    return component.as_standard() if isinstance(component, HasStandardForm) else component
