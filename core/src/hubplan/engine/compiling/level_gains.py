"""Warning of energy that a store seems to gain or lose from the steps' weights.

A level follows the steps once, while sums count each step by its weight. What does not add up is

    sum over steps of level x (the next step's weight - this step's weight)
"""

import numpy as np

from hubplan.model.draft import Draft, Warnings
from hubplan.model.terms import Terms


def watch_levels(draft: Draft) -> None:
    time, levels = draft.time, [trace for trace in draft.traces if trace[1:] == ("level", False)]
    weight, stage = time.weight.values, time.stage.values
    change = np.where(time.last, weight[time.window(np.inf)], np.roll(weight, -1)) - weight
    if not levels or not change.any():
        return
    found = draft.terms_of(levels)
    store, step = np.divmod(found.row, len(time.steps))
    gain = found.coefficient * change[step] * draft.study.probabilities(time.scenarios)[time.scenario.values[step]]
    for sign, verb in ((1, "gains"), (-1, "loses")):
        message = (
            f"{verb} {{amount}} {draft.study.units.of('energy')} a year that no bus accounts for, because it carries "
            "energy between steps of different weight. Give the steps one weight, or use typical_days."
        )
        condition = Terms(store * len(time.stages) + stage[step], found.label, sign * gain)
        draft.warnings.append(
            Warnings([f"{level.component} {message}" for level in levels], [condition], len(time.stages))
        )
