"""How long a plan lasts from each start, and which start is its worst."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubplan_outages.operating import Operator, Stretches
from hubplan_outages.outage import Outage, is_short, worst_of
from hubplan_outages.starts import A_MOMENT

LONGEST = 2.0  # times the event's hours
MOST_FOLLOWED = 500  # of the starts that survive, beyond the event's hours
_RANKED_AT_A_TIME = 200
_LENIENCY = 10.0  # a plan's values are only as exact as its solver


class Worst(NamedTuple):
    """The most that is short. Among starts that survive: the one that lasts least, and then the one that needs most."""

    shortfall: float
    lasts: float
    due: float
    start: str
    bus: str | None

    @property
    def rank(self) -> tuple[float, float, float]:
        return -float(f"{self.shortfall:.7g}"), self.lasts, -float(f"{self.due:.7g}")


class Survival(NamedTuple):
    """For some starts: the hours that each `lasts`, and the `chance` of the starts that it stands for."""

    lasts: np.ndarray
    chance: np.ndarray
    worst: Worst
    is_sampled: bool


def survival(outage: Outage, values: np.ndarray, absent: Sequence[int], has_passed: bool) -> Survival:
    """`has_passed` says that all starts were operated already, and none failed."""
    starts, operator = outage.starts, outage.operator(values, absent)
    failing, short = (outage.possible[:0], np.zeros(0)) if has_passed else _failing(outage, operator)
    surviving = np.setdiff1d(outage.possible, failing)
    followed = _sample(surviving)

    lasts, chance = np.zeros(len(starts)), starts.chance.copy()
    lasts[failing] = starts.elapsed(failing, _steps_lasted(operator, failing, outage.counts - 1))
    steps = _steps_lasted(operator, followed, starts.counts(LONGEST * outage.hours))
    lasts[followed] = starts.elapsed(followed, steps).clip(outage.hours, LONGEST * outage.hours)
    chance[followed] *= chance[surviving].sum() / (chance[followed].sum() or 1.0)

    if len(failing):
        miss = outage.miss_at(operator, worst_of(short))
        rule = max(miss.by_rule, key=miss.by_rule.__getitem__)
        bus = rule.name if rule.kind == "balance" else None
        worst = Worst(miss.amount, lasts[miss.start], 0.0, starts.label(miss.start), bus)
    else:
        shortest = followed[lasts[followed] <= lasts[followed].min() + A_MOMENT]
        due = outage.due_from(shortest)
        start = shortest[worst_of(due)]
        worst = Worst(0.0, lasts[start], due.max(), starts.label(start), None)
    known = np.append(failing, followed)
    return Survival(lasts[known], chance[known], worst, len(followed) < len(surviving))


def _failing(outage: Outage, operator: Operator) -> tuple[np.ndarray, np.ndarray]:
    """The starts that fail, and each start's shortfall. That is left at 0 where it cannot be the largest."""
    longer = outage.possible[outage.counts[outage.possible] > 1]
    at_once = np.setdiff1d(longer, _lasting(operator, longer, np.ones_like(outage.counts)))
    short = outage.shortfall_by_start(operator, np.setdiff1d(outage.possible, at_once), _LENIENCY)
    failing, due = np.union1d(at_once, np.flatnonzero(short)), outage.due_from(at_once)
    order = np.argsort(-due, kind="stable")
    for first in range(0, len(order), _RANKED_AT_A_TIME):
        if due[order[first]] < short.max() * (1 - 1e-6):  # no more can be short than is due
            break
        short += outage.shortfall_by_start(operator, np.sort(at_once[order[first : first + _RANKED_AT_A_TIME]]))
    return failing, short


def _sample(starts: np.ndarray) -> np.ndarray:
    """Evenly spread, by a stride that no day and no week is a multiple of."""
    stride = -(-len(starts) // MOST_FOLLOWED)
    while stride > 1 and np.gcd(stride, 2 * 3 * 5 * 7) > 1:
        stride += 1
    return starts[:: max(stride, 1)]


def _steps_lasted(operator: Operator, starts: np.ndarray, most: np.ndarray) -> np.ndarray:
    """How many whole steps pass without a shortfall from each of the starts, up to its entry of `most`.

    Putting shortfalls off nearly always finds that. Each answer is then tried with one step more, until that fails.
    """
    lasted = np.zeros(len(most), int)
    going = _lasting(operator, starts[most[starts] > 0], np.ones_like(lasted))
    lasted[going] = 1
    for batch in operator.operate(_whole_steps(going, most), as_long_as_possible=True):
        is_served = ~is_short(batch.short, batch.by_stretch(batch.due)[batch.stretch], _LENIENCY)
        first_short = batch.stretches.steps.copy()
        np.minimum.at(first_short, batch.stretch[~is_served], batch.later[~is_served])
        lasted[batch.stretches.start] = first_short.clip(min=1)
    while len(going := going[lasted[going] < most[going]]):
        going = _lasting(operator, going, lasted + 1)
        lasted[going] += 1
    return lasted[starts]


def _whole_steps(starts: np.ndarray, counts: np.ndarray) -> Stretches:
    return Stretches(starts, counts[starts], np.ones_like(starts), np.full(len(starts), -1))


def _lasting(operator: Operator, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Those of the starts that last for their `counts` of steps."""
    found = [
        batch.stretches.start[~is_short(batch.by_stretch(batch.short), batch.by_stretch(batch.due), _LENIENCY)]
        for batch in operator.operate(_whole_steps(starts, counts))
    ]
    return np.concatenate([starts[:0], *found])
