"""One market while its bill is written: what it buys and sells, and how much that can be."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import xarray as xr

from hubplan import HEADROOM, NO_LIMIT, Fault, Model, StudyError, Units, Window
from hubplan_standard.tariffs.tariff import Key

_NOISE = 1e-9  # of the peak load


class Meter:
    """`units` is that one market. `sold` is None where it cannot sell."""

    def __init__(self, units: Units[Any], model: Model, bought: Any, sold: Any) -> None:
        self.units, self.model, self.bought, self.sold = units, model, bought, sold
        self.billing, self.time, self.name = model.billing, model.time, str(units.names[0])
        self._is_bounded = False

    # What the rest of the bus allows

    @cached_property
    def _others(self) -> tuple[np.ndarray, np.ndarray]:
        """[component, step]: the least and the most that each of the others on the bus can feed into it."""
        (bus,) = self.units.each("bus")
        if any(balance.name == bus and balance.balance_hours for balance in self.model.study.balances):
            endless = np.full((1, len(self.time.steps)), np.inf)
            return -endless, endless
        least, most = self.model.reach(self.model.flows(bus))
        is_other = least.indexes["component"] != self.name
        return least.values[is_other], most.values[is_other]

    @cached_property
    def _noise(self) -> float:
        return _NOISE * self.model.peak_load()

    @cached_property
    def known_load(self) -> np.ndarray | None:
        """What is bought less what is sold in each step, if no plan can change that."""
        least, most = (-side.sum(axis=0) for side in reversed(self._others))
        return most if np.isfinite([least, most]).all() and (most - least <= self._noise).all() else None

    @property
    def has_generation(self) -> bool:
        return bool((self._others[1] > self._noise).any())

    @cached_property
    def most_bought(self) -> np.ndarray:
        return self._most(-self._others[0].sum(axis=0), "buy_limit")

    def _most(self, allowed: np.ndarray, limit: str) -> np.ndarray:
        headroom = HEADROOM if self.known_load is None else 1.0
        return np.minimum(headroom * allowed.clip(min=0), self.units.get(limit).values[0])

    def bound_the_trade(self) -> None:
        """A yes-or-no choice needs a bound on what is traded. Buying in order to sell would leave it without one."""
        if self.sold is None or self._is_bounded:
            return
        self._is_bounded, most_sold = True, self._most(self._others[1].sum(axis=0), "sell_limit")
        for flow, most in ((self.bought, self.most_bought), (self.sold, most_sold)):
            bound = xr.DataArray(most.clip(max=NO_LIMIT), [self.time.steps])
            self.model.constrain("one meter", flow <= bound, mask=bound < NO_LIMIT)

    # Amounts beyond a threshold

    def beyond(self, name: str, amount: Any, threshold: Any, is_cheaper: np.ndarray, most: Any = None) -> Any:
        """max(0, amount - threshold) for each line. Both are at least 0, and the threshold is an array or a sum.

        Where more of it `is_cheaper`, a binary holds it down. `most` is a bound on it that is below the amount.
        """
        by_line, count = self.billing.by_line, len(is_cheaper)
        is_constant = isinstance(threshold, np.ndarray)
        threshold = by_line(threshold) if is_constant else threshold
        beyond = self.billing.highest(name, amount - threshold, np.arange(count), np.zeros(count))
        if not is_cheaper.any():
            return beyond
        mask = by_line(is_cheaper)
        lines = [mask.indexes["bill"]]
        reached = self.model.variable(self.units, "reached", 0, 1, integer=True, over=lines, mask=mask).fillna(0)
        self.model.constrain(name, beyond <= NO_LIMIT * reached, mask=mask)
        if is_constant:
            self.model.constrain(name, beyond <= amount - threshold * reached, mask=mask)
        else:
            self.model.constrain(name, beyond <= (amount if most is None else most), mask=mask)
            # With 1 - reached, NO_LIMIT would stand in the row's bound, and drown what a bill holds already.
            short = self.model.variable(self.units, "short", 0, 1, integer=True, over=lines, mask=mask).fillna(0)
            self.model.constrain(name, reached + short == 1, mask=mask)
            self.model.constrain(name, beyond - amount + threshold <= NO_LIMIT * short, mask=mask)
        return beyond

    # Messages

    def key(self, key: Key) -> tuple[str, ...]:
        return ("components", self.name, *key)

    def note(self, message: str, key: Key) -> None:
        self.model.note(Fault(message, self.key(key)))

    def refuse(self, message: str, key: Key) -> NoReturn:
        raise StudyError(Fault(message, self.key(key)))

    def need_weekdays(self, window: Window | None, key: Key) -> None:
        """Days that stand for others are billed as the weekday that they have."""
        time = self.time
        if window is None or time.orders or not (time.weight > 1).any():
            return
        kinds = np.unique(window.is_open.swapaxes(0, 1).reshape(7, -1), axis=0, return_inverse=True)[1].ravel()
        is_charged = window.is_open[time.bills("month").month - 1].any(axis=(1, 2))
        for kind in np.unique(kinds) if kinds.any() else ():
            weekdays = Window.of(weekdays=(np.flatnonzero(kinds == kind) + 1).tolist())
            if (time.bills("month", window=weekdays).hours.sum(axis=1) == 0)[is_charged].any():
                message = (
                    "goes by the weekday, but on some bills the data's days are all of one kind. They stand for the "
                    "others too. Give each month days of both kinds."
                )
                self.note(message, key)
