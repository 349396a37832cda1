"""What a component can do in one step, for methods that must know it before there is a model."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen


@frozen(kw_only=True, eq=False)
class Activity:
    """One thing that a component can do in a step, whatever it did before.

    It runs at a level of `share` times a capacity, in any mix of its `modes`. `capacity` is the name of the `Size`
    setting that holds that capacity. Without one, `share` is the level itself, which may be infinite.

    A mode gives the power into each bus, per level. What it draws is negative. The empty mode, `{}`, stands idle, so an
    activity without it must run. A tuple in place of a bus, such as `("steam",)`, names a balance inside the component.
    Shares and powers are numbers, or arrays with one value for each step.

    `is_load` marks a demand that must be served, which has one mode and no capacity. `is_firm` is false for supply that
    follows the weather. `is_polygon` says that the modes are a polygon's corners in order, which saves work.
    """

    modes: Sequence[Mapping[Any, Any]]
    share: Any = 1.0
    capacity: str | None = None
    is_load: bool = False
    is_firm: bool = True
    is_polygon: bool = False

    def __attrs_post_init__(self) -> None:
        if not self.modes:
            raise ValueError("An activity needs at least one mode.")
        if self.is_load and (self.capacity or len(self.modes) > 1):
            raise ValueError("A load has one mode and no capacity. State what can vary as another activity.")

    @property
    def load(self) -> dict[str, Any]:
        """The power that it must draw from each bus. Empty unless it `is_load`."""
        if not self.is_load:
            return {}
        return {bus: -self.share * power for bus, power in self.modes[0].items() if isinstance(bus, str)}
