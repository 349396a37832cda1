"""The events, as a study states them."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import frozen

from hubplan import Capacity, ComponentName, Fault, Space, Study, setting


@frozen(kw_only=True)
class Event:
    """Some components fail for a time, which may begin with any step."""

    out: tuple[ComponentName, ...] = setting((), doc="The components that carry nothing.")
    any_one_of: tuple[ComponentName, ...] = setting(
        (), doc="One event for each of these, on top of `out`. A component in whole units loses one of them."
    )
    hours: float = setting(above=0, unit="hours", doc="How long it lasts. It may end inside a step.")
    serve: dict[ComponentName, float] | None = setting(
        None,
        min=0,
        max=1,
        unit="share",
        doc="The share of each demand that must be met. Those left out need nothing. Default: all of every demand.",
    )

    def faults(self) -> Iterator[Fault]:
        if not self.out and not self.any_one_of:
            yield Fault("names nothing that fails. Give out, any_one_of or both.")
        if self.serve is not None and not self.serve:
            yield Fault("names no demand, so nothing would be needed. Name some, or remove it.", ("serve",))
        for name in (name for name in self.any_one_of if name in self.out):
            yield Fault(f"names {name}, which is out already. Name it once.", ("any_one_of",))
        for name in (name for name in self.serve or () if name in self.out):
            yield Fault("is out, so it cannot be served. Remove it here, or from out.", ("serve", name))


class Failure(NamedTuple):
    """One way in which an event can come. `diminished` is a component that loses one of its units, or empty."""

    name: str
    listed_as: str
    event: Event
    out: frozenset[str]
    diminished: str = ""


def failures_of(name: str, event: Event, study: Study) -> Iterator[Failure]:
    if not event.any_one_of:
        yield Failure(name, name, event, frozenset(event.out))
    for component in dict.fromkeys(event.any_one_of):
        if _may_have_several_units(component, study):
            yield Failure(f"{name}: {component}", name, event, frozenset(event.out), component)
        else:
            yield Failure(f"{name}: {component}", name, event, frozenset((*event.out, component)))


def _may_have_several_units(component: str, study: Study) -> bool:
    space = Space(study)
    size: Capacity | None = space.decided.get(component)
    if size is None or not size.unit_size:
        return False
    most = space.upper.reshape(len(space.decided), -1)[list(space.decided).index(component)]
    return bool(most.max() > size.unit_size * (1 + 1e-9))
