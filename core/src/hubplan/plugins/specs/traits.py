"""Traits: what the core and other plugins may ask of a plugin's settings.

A class has a trait if it has the members, as settings, properties or methods. It need not import or derive from it.
Whoever asks does so with `isinstance`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    from hubplan.messages.errors import Fault
    from hubplan.study.activity import Activity


@runtime_checkable
class ChecksItself(Protocol):
    """Settings of any kind, also nested ones, with rules between their fields."""

    def faults(self) -> Iterable[Fault]:
        """What is wrong, with keys from these settings on. It is asked once each field is sound on its own."""


@runtime_checkable
class StatesUnits(Protocol):
    """Settings with a series whose unit depends on the others, as the bound of a rule does."""

    def unit_of(self, field: str) -> str:
        """The unit of a field that declares none, into which its column is converted. Empty where it has none."""


@runtime_checkable
class Budgeted(Protocol):
    """An optimizer with a budget. Progress is shown against it, and a finished search goes on if it is raised."""

    @property
    def evaluations(self) -> int:
        """The most designs that it tries."""


@runtime_checkable
class Escalating(Protocol):
    """Equipment whose operating cost grows from year to year. The cash flows then show it growing.

    Its `build` must multiply all that it books in `operating_cost` by `study.levelised(escalation)`.
    """

    @property
    def escalation(self) -> float:
        """The yearly growth, as a share."""


@runtime_checkable
class Capable(Protocol):
    """Equipment that says what it can do in one step. It then counts under a chance constraint."""

    def step_activities(self, series: Callable[[Any], Any]) -> Iterable[Activity]:
        """All that it can surely do, and all that it must. `series` turns a setting into a number or an array."""


@runtime_checkable
class Renewable(Protocol):
    """Equipment that may run on wind, sun or water, so that its supply is not firm.

    It is asked of equipment that does not write its activities itself, and so cannot set their `is_firm`.
    """

    @property
    def renewable(self) -> bool:
        """Whether it does."""
