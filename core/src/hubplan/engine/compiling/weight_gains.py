"""Warning of energy that seems to appear or vanish as it moves between steps of different weight.

Stores, delays and a bus's windows follow the steps once, while sums count each step by its weight.
"""

from collections.abc import Sequence

import numpy as np

from hubplan.messages.errors import Fault
from hubplan.model.draft import Draft, Warnings
from hubplan.model.splitting import delays_of
from hubplan.model.terms import Terms

_REMEDY = "Give the steps one weight, or use typical_days."


def watch_weights(draft: Draft) -> None:
    time = draft.time
    weight = time.weight.values
    rise = np.where(time.last, weight[time.window(np.inf)], np.roll(weight, -1)) - weight
    if not rise.any():
        return
    _watch_levels(draft, rise)
    _watch_windows(draft)
    if len(delays_of(draft.study)):
        message = f"differs between steps, so a delay gains or loses energy that no bus accounts for. {_REMEDY}"
        draft.notes.append(Fault(message, ("steps", "weight")))


def _watch_levels(draft: Draft, rise: np.ndarray) -> None:
    """A store gains its level times the `rise` from each step's weight to the next one's."""
    if levels := [trace for trace in draft.traces if trace[1:] == ("level", False)]:
        _warn(draft, [level.component for level in levels], draft.terms_of(levels), rise)


def _watch_windows(draft: Draft) -> None:
    """A bus gains what is taken from it in a window's heavier steps, and fed in its lighter ones."""
    time = draft.time
    for bus in draft.study.balances:
        flows = [trace for trace in draft.traces if trace.is_flow and trace.quantity == bus.name]
        if bus.balance_hours and flows:
            fed = draft.terms_of(flows)
            lighter_by = time.weight.values[time.window(bus.balance_hours)] - time.weight.values
            _warn(
                draft, [f"bus {bus.name}"], fed._replace(row=fed.row % len(time.steps)), lighter_by * time.hours.values
            )


def _warn(draft: Draft, names: Sequence[str], series: Terms, gain_per_unit: np.ndarray) -> None:
    """The rows of `series` count through the names and the steps."""
    time = draft.time
    name, step = np.divmod(series.row, len(time.steps))
    probability = draft.study.probabilities(time.scenarios)[time.scenario.values[step]]
    gain = series.coefficient * gain_per_unit[step] * probability
    for sign, verb in ((1, "gains"), (-1, "loses")):
        message = (
            f"{verb} {{amount}} {draft.study.units.of('energy')} a year that no bus accounts for, because it carries "
            f"energy between steps of different weight. {_REMEDY}"
        )
        condition = Terms(name * len(time.stages) + time.stage.values[step], series.label, sign * gain)
        draft.warnings.append(Warnings([f"{name} {message}" for name in names], [condition], len(time.stages)))
