from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from hubplan import (
    Answer,
    BusName,
    Fault,
    InfeasibleError,
    Model,
    Problem,
    Scenarios,
    Section,
    Space,
    Study,
    StudyError,
    hookimpl,
    setting,
)
from hubplan_chance.cones import Cones, Moments
from hubplan_chance.supply import loaded_buses, margins


@frozen(kw_only=True)
class Chance:
    """Makes supply meet the load with a probability of at least beta, whatever the distribution.

    The margin of a bus is the most that can be fed into it, less its load. Its mean and its standard deviation are
    taken in each group of steps, over all scenarios that are planned on.

        cantelli:   mean >= sqrt(beta / (1 - beta)) x deviation
        chebyshev:  deviation^2 + (mean - room / 2)^2 <= (1 - beta) x (room / 2)^2

    The second also keeps the margin below `room`, the firm supply plus what can be sold.
    """

    beta: float = setting(0.9, min=0, max=1, unit="share", doc="The confidence.")
    method: Literal["cantelli", "chebyshev"] = setting("cantelli", doc="One-sided, or two-sided as in the paper.")
    buses: tuple[BusName, ...] | None = setting(None, doc="Default: each bus that has a demand and a limited supply.")
    group_by: tuple[Literal["month", "season", "day", "weekend", "hour"], ...] = setting(
        ("month", "hour"), doc="The steps that count as draws of one distribution."
    )
    _cones: Cones | None = field(default=None, eq=False, repr=False)

    def _groups(self, data: pd.DataFrame) -> dict[str, np.ndarray]:
        times = pd.DatetimeIndex(data.index.get_level_values("time"))
        known = {
            "month": times.month,
            "season": times.month % 12 // 3 + 1,
            "day": times.dayofyear,
            "weekend": times.dayofweek // 5,
            "hour": times.hour,
        }
        keys = {name: known[name] for name in self.group_by} | {
            name: data.index.get_level_values(name) for name in data.index.names[1:-1]
        }
        found = pd.DataFrame(keys).groupby(list(keys)).indices if keys else {(): np.arange(len(data))}
        return {
            "".join(f", {name} {value}" for name, value in zip(keys, np.atleast_1d(key), strict=True)): rows
            for key, rows in found.items()
        }

    def _margins(self, study: Study, data: pd.DataFrame) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        for bus in self.buses or loaded_buses(study):
            for at, stage in enumerate(study.timeline):
                margin, room = margins(study, Space(study), data, bus, at)
                if np.isfinite(margin).all() and (self.buses or (margin > 0).any() or room.any()):
                    yield f"bus {bus}{f' in stage {stage.name}' * bool(stage.name)}", margin, room
                elif self.buses:
                    raise StudyError(
                        Fault(
                            f"chance cannot bind on {bus}, which can buy without limit. Give its market a buy_limit.",
                            ("formulations",),
                        )
                    )

    @hookimpl
    def fit(self, study: Study, scenarios: Scenarios) -> "Chance":
        data, space = scenarios.pooled(), Space(study)
        groups = self._groups(data)
        moments = [
            Moments.of(subject + group, margin[rows], room)
            for subject, margin, room in self._margins(study, data)
            for group, rows in groups.items()
        ]
        if not moments:
            return self
        cones = Cones(moments, self.method, self.beta)
        if unmet := cones.unmet(space):
            low, high = 0.0, self.beta
            for _ in range(16):
                middle = (low + high) / 2
                low, high = (low, middle) if Cones(moments, self.method, middle).unmet(space) else (middle, high)
            best = f"The highest beta that can be met is {np.floor(low * 1e4) / 1e4:g}" if low else "No beta can be met"
            raise InfeasibleError(
                f"No capacities reach beta {self.beta:g}: {unmet} fails. {best}. Lower beta, or allow more supply."
            )
        return evolve(self, cones=cones)

    @hookimpl
    def formulate(self, model: Model) -> None:
        if self._cones:
            model.constrain_design(self._cones.cuts)

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        """How often each plan's margin really fails, on the real data of each split."""
        rows = []
        for split, scenarios in problem.splits.items():
            data = scenarios.pooled()
            groups = self._groups(data).values()
            for subject, margin, room in self._margins(problem.study, data):
                for at, plan in enumerate(answer.plans):
                    x = np.append(1, plan.design or ())
                    noise, top = (
                        1e-6 * (1 + np.abs(margin) @ x),
                        room @ x if self.method == "chebyshev" and np.isfinite(room).all() else np.inf,
                    )
                    fails = (margin @ x < -noise) | (margin @ x > top + noise)
                    rows.append(
                        (at, subject, split, 1 - self.beta, fails.mean(), max(fails[own].mean() for own in groups))
                    )
        names = ("plan", "where", "data", "promised", "measured", "measured in the worst group")
        text = (
            "The share of steps in which supply could not meet the load."
            if rows
            else "No bus has a demand and a limited supply, so the constraint decides nothing."
        )
        return {
            "chance": Section(
                title="Violations: promised and measured",
                text=text,
                columns=dict(zip(names, zip(*rows, strict=True), strict=False)),
            )
        }
