"""A study on some periods: all that a process needs to build the model."""

import hashlib
import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from hubplan.data.periods import Periods
from hubplan.study.fields import settings_of
from hubplan.study.structure import unstructure
from hubplan.study.study import Study


class Instance:
    """`warm` says that many designs will be tried on it, so that a loaded solver and a basis to start from pay off."""

    def __init__(self, study: Study, periods: Periods, warm: bool = True) -> None:
        self.study = evolve(study, data=(), scenario_generator=None, reducer=None, optimizer=None, reporters=None)
        self.periods, self.warm = evolve(periods, sections={}), warm

    @cached_property
    def key(self) -> str:
        return f"{self.model_key} {self.warm}"

    @cached_property
    def model_key(self) -> str:
        """Instances with the same one have the same program."""
        stated = unstructure(self.study, defaults=False) | {"data": []}  # stored journals have it in their keys
        in_order = {found.key: stated[found.key] for found in settings_of(Study) if found.key in stated}
        described: Any = [in_order, self.periods.order, self.periods.margins]
        digest = hashlib.sha256(json.dumps(described).encode())
        for period in self.periods.periods:
            described = (period.scenario, period.name, float(period.weight), period.repeats, list(period.series))
            digest.update(repr(described).encode())
            for values in (
                period.series.to_numpy(),
                period.hours,
                pd.DatetimeIndex(period.series.index).as_unit("s").values,
            ):
                digest.update(np.ascontiguousarray(values).tobytes())
        return digest.hexdigest()
