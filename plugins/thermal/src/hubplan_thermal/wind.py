"""Wind turbines."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from attrs import frozen

from hubplan import BusName, Derived, Fault, Series, Study, hookimpl, setting
from hubplan_standard import Dispatchable, Generator
from hubplan_thermal.alias import Alias, of_own_type, operation

_CUT_IN, _RATED_SPEED, _CUT_OUT = 3.0, 12.0, 25.0
_SPECIFIC_POWERS = {"low_wind": 240, "medium_wind": 310, "high_wind": 400}  # W for each m² of the rotor
_AIR_DENSITY, _POWER_COEFFICIENT = 1.225, 0.43


@frozen(kw_only=True)
class WindTurbine(Alias, Dispatchable):
    """Wind turbines. They count as renewable. Each curve gives at most 1, from `cut_in` to `cut_out`.

    v = wind_speed x (hub_height / measured_height)^shear
    cubic = (v^3 - cut_in^3) / (rated_speed^3 - cut_in^3)
    low_wind, medium_wind, high_wind = 0.43 x 1.225 / 2 x v^3 / (240, 310 or 400 W for each m² of the rotor)
    output <= availability x capacity x power_curve x (1 - losses)
    """

    bus: BusName = setting(doc="Where it feeds.")
    wind_speed: Series = setting(min=0, max=120, unit="m/s", doc="As measured.")
    measured_height: float = setting(10.0, above=0, unit="m", doc="Of that measurement.")
    hub_height: float = setting(100.0, above=0, unit="m", doc="Of the rotor.")
    shear: float = setting(0.143, min=0, max=1, doc="How the wind rises with height. The default is for open land.")
    cut_in: float = setting(_CUT_IN, min=0, unit="m/s", doc="Where the output begins.")
    rated_speed: float = setting(_RATED_SPEED, above=0, unit="m/s", doc="Where the curve `cubic` reaches the capacity.")
    cut_out: float = setting(_CUT_OUT, above=0, unit="m/s", doc="Above this it stops.")
    power_curve: tuple[tuple[float, ...], ...] | Literal["low_wind", "medium_wind", "high_wind", "cubic"] = setting(
        (),
        min=0,
        doc="A name, or points of speed and share of the capacity in place of those three speeds. "
        "Default: `cubic`, with a warning if the speeds are the defaults too.",
    )
    losses: float = setting(0.0, min=0, max=1, unit="share", doc="To wakes, cables, icing and stops.")

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        curve = self.power_curve
        if curve in _SPECIFIC_POWERS:
            if self.rated_speed != _RATED_SPEED:
                yield Fault(f"is not read with the curve {curve}, which has its own. Remove one.", ("rated_speed",))
            if self.cut_in >= self.cut_out:
                yield Fault("must be below cut_out.", ("cut_in",))
        elif not self.cut_in < self.rated_speed <= self.cut_out:
            yield Fault("must lie between cut_in and cut_out.", ("rated_speed",))
        if isinstance(curve, str):
            return
        if any(len(point) != 2 or point[1] > 1.2 for point in curve) or any(b[0] <= a[0] for a, b in pairwise(curve)):
            yield Fault(
                "must be pairs of rising speed and share, such as [[3, 0], [12, 1], [25, 1]].", ("power_curve",)
            )

    @hookimpl
    def warn(self, study: Study) -> Iterator[Fault]:
        for name, turbine in of_own_type(self, study).items():
            speeds = turbine.cut_in, turbine.rated_speed, turbine.cut_out
            if not turbine.power_curve and speeds == (_CUT_IN, _RATED_SPEED, _CUT_OUT):
                yield Fault(
                    "has the default curve, a cubic from 3 to 12 m/s, and no losses. Current turbines yield more. "
                    "Set power_curve to low_wind, medium_wind, high_wind or your own points, or to cubic to "
                    "keep this one.",
                    ("components", name),
                )

    def as_standard(self) -> Generator:
        def share(available: np.ndarray, measured: np.ndarray) -> np.ndarray:
            at_hub = measured * (self.hub_height / self.measured_height) ** self.shear
            return available * self._curve(at_hub) * (1 - self.losses)

        availability: Any = Derived(share, self.availability, self.wind_speed)
        return Generator(bus=self.bus, renewable=True, **operation(self) | {"availability": availability})

    def _curve(self, speed: np.ndarray) -> np.ndarray:
        curve = self.power_curve or "cubic"
        if not isinstance(curve, str):
            speeds, shares = np.transpose(curve)
            return np.interp(speed, speeds, shares, left=0, right=0)
        if curve == "cubic":
            rising = (speed**3 - self.cut_in**3) / (self.rated_speed**3 - self.cut_in**3)
        else:
            rising = _POWER_COEFFICIENT * _AIR_DENSITY / 2 * speed**3 / _SPECIFIC_POWERS[curve]
        return np.where((self.cut_in <= speed) & (speed <= self.cut_out), rising.clip(max=1), 0)
