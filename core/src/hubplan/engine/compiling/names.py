"""A name for each row and column, in the study's own words, for those who want to read the model."""

from typing import Any

import numpy as np
import xarray as xr

from hubplan.engine.compiling.program import Program
from hubplan.model.draft import Draft
from hubplan.model.rows import for_each_label


def column_names(draft: Draft) -> list[str]:
    return [name for key, variable in draft.linopy.variables.items() for name in _names(draft, key, variable.labels)]


def row_names(draft: Draft, program: Program) -> list[str]:
    rules = [name for key, rule in draft.linopy.constraints.items() for name in _names(draft, key, rule.labels)]
    words = list(map(str, program.rows.rules))
    others = zip(program.rows.rule[len(rules) :], program.lp.row_step[len(rules) :], strict=True)
    return rules + [f"{words[rule]}({step})" if step >= 0 else words[rule] for rule, step in others]


def _names(draft: Draft, key: str, labels: xr.DataArray) -> list[str]:
    """Such as `boiler.flow(12)`: the component, the variable or rule, and its place along the other dimensions."""
    family = key.rpartition(" ")[0]
    stages = np.array([stage.name for stage in draft.study.timeline])
    parts: dict[Any, np.ndarray] = {dim: for_each_label(labels, labels[dim]) for dim in labels.dims}
    parts |= {dim: stages[parts[dim]] for dim in ("stage", "built") if dim in parts}
    names = []
    for at in range(int((labels >= 0).sum())):
        place = ",".join(filter(None, (str(values[at]) for dim, values in parts.items() if dim != "component")))
        owner = f"{parts['component'][at]}." if "component" in parts else ""
        names.append(f"{owner}{family}({place})" if place else f"{owner}{family}")
    return names
