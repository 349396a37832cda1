"""Scenarios: spans of data, all with the same series and the same step."""

import pandas as pd
from attrs import Factory, evolve, frozen

from hubplan.messages.section import Section

DAY = "typical day"  # the index level that names each row's typical day, where the data is such days


@frozen(eq=False)
class Scenarios:
    """`frames` holds each scenario's series, indexed by the start of each step."""

    frames: dict[str, pd.DataFrame]
    step_hours: float
    sections: dict[str, Section] = Factory(dict)

    @property
    def columns(self) -> list[str]:
        """The names of the series."""
        return list(next(iter(self.frames.values())).columns)

    def only(self, *names: str) -> "Scenarios":
        """Some of the scenarios."""
        return evolve(self, frames={name: self.frames[name] for name in names})

    def pooled(self) -> pd.DataFrame:
        """All scenarios in one frame, with `scenario` as the first level of its index."""
        return pd.concat(self.frames, names=["scenario"])
