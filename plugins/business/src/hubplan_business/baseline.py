"""The baseline: adding and closing nothing, operated at least cost without the study's limits."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve, fields

from hubplan import Capacity, Fault, Goal, Operation, Plan, Problem, Space, Study


def baseline_design(study: Study) -> np.ndarray:
    space, stages = Space(study), len(study.timeline)
    totals = dict(zip(space.decided, space.existing.reshape(-1, stages), strict=True))
    totals |= {name: np.broadcast_to(total, stages) for name, total in (study.baseline or {}).items() if name in totals}
    return np.concatenate([[], *totals.values()])


def unlimited(study: Study) -> Study:
    """The study without its limits, and with capacities that allow the baseline."""
    design, space = baseline_design(study), Space(study)
    components = dict(study.components)
    is_outside = (design < space.lower) | (design > space.upper)
    for name, unit in components.items() if is_outside.any() else ():
        sizes = {own.name: getattr(unit, own.name) for own in fields(type(unit))}
        loose = {key: _loosened(size) for key, size in sizes.items() if isinstance(size, Capacity)}
        components[name] = evolve(unit, **loose)
    stages = tuple(evolve(stage, limits={}) for stage in study.stages)
    return evolve(study, components=components, stages=stages, limits={}, capacity_limits={})


def _loosened(size: Capacity) -> Capacity:
    most = np.maximum(size.max, size.existing).tolist()
    return evolve(size, min=0.0, max=tuple(most) if isinstance(most, list) else most)


def baseline_faults(study: Study) -> Iterator[Fault]:
    space = Space(unlimited(study))
    distances = space.distance(baseline_design(study)).reshape(len(space.decided), len(study.timeline))
    for name in study.baseline or ():
        if name in space.fixed:
            yield Fault("is not decided, so the baseline has it as it is. Remove it.", ("baseline", name))
        elif distances[list(space.decided).index(name)].any():
            yield Fault("is a total that its capacity does not allow. Correct one of the two.", ("baseline", name))


def operate_baseline(problem: Problem, full: bool) -> Operation:
    study = unlimited(problem.study)
    own = problem if study == problem.study else problem.variant(study)
    goal = Goal(design=baseline_design(study), dispatch=False, explained=True)
    if full:
        return own.operate([Plan(status="feasible", goal=goal, design=goal.design)], "train")[0]
    return own.by_scenario([goal])[0]
