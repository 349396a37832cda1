from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from hubplan import (
    Answer,
    BusName,
    Calendar,
    Fault,
    InfeasibleError,
    Model,
    Problem,
    Scenarios,
    Section,
    Space,
    Study,
    hookimpl,
    refuse,
    setting,
)
from hubplan_chance.cones import Cones, Moments
from hubplan_chance.groups import grouping_warnings, groups_of
from hubplan_chance.shortage import Shortage
from hubplan_chance.supply import margins

_HALVINGS = 16  # of the range in which the highest beta is sought, which settles four digits


@frozen(kw_only=True)
class Chance:
    """Makes supply meet the load with a probability of at least beta, whatever the distribution.

    That holds for each bottleneck: a bus, or buses that share their supply through lines and converters. Its margin is
    the most that can be supplied to it, less its load. The margin's mean and standard deviation are taken in each
    group of steps, over all scenarios that are planned on.

        cantelli:   mean >= sqrt(beta / (1 - beta)) x deviation
        chebyshev:  deviation^2 + (mean - room / 2)^2 <= (1 - beta) x (room / 2)^2

    The second also keeps the margin below `room`, the firm supply plus what can be sent away.
    """

    beta: float = setting(0.9, min=0, max=1, unit="share", doc="The confidence.")
    method: Literal["cantelli", "chebyshev"] = setting("cantelli", doc="One-sided, or two-sided as in the paper.")
    buses: tuple[BusName, ...] | None = setting(
        None, doc="Those that must not run short, whatever other buses draw from them. Default: all with a load."
    )
    group_by: tuple[Literal["month", "season", "day", "weekend", "hour"], ...] = setting(
        ("month", "hour"),
        doc="The steps that count as draws of one distribution. Typical days are pooled like any others.",
    )
    in_baseline: bool = setting(False, doc="It also binds the baseline.")
    _cones: Cones | None = field(default=None, eq=False, repr=False)
    _warnings: tuple[Fault, ...] = field(default=(), eq=False, repr=False)

    @hookimpl
    def fit(self, study: Study, scenarios: Scenarios) -> "Chance":
        data, calendar = scenarios.pooled(), Calendar.of(study, scenarios)
        groups = groups_of(data, calendar, self.group_by)
        weights = calendar.probability.reshape(len(study.timeline), -1)
        moments, covered = [], set()
        for margin in margins(study, data, self.buses):
            moments.append(Moments.of(margin, groups, weights[margin.stage]))
            covered |= margin.buses
        message = (
            "chance cannot bind on {}, which serves no load or can buy without limit. Give its market a buy_limit."
        )
        refuse(Fault(message.format(bus), ("formulations",)) for bus in self.buses or () if bus not in covered)
        if not moments:
            return self
        self._require_reachable(moments, Space(study))
        cones = Cones(moments, self.method, self.beta)
        return evolve(self, cones=cones, warnings=grouping_warnings(calendar, self.group_by))

    def _require_reachable(self, moments: list[Moments], space: Space) -> None:
        if not (breach := Cones(moments, self.method, self.beta).unmet(space)):
            return
        low, high = 0.0, self.beta
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if Cones(moments, self.method, middle).unmet(space) else (middle, high)
        best = f"The highest beta that can be met is {np.floor(low * 1e4) / 1e4:g}" if low else "No beta can be met"
        if breach.overflows:
            side, remedy = "upper side, where supply is left over", "allow more to be sold, or use method: cantelli"
        else:
            side, remedy = "lower side, where supply falls short", "or allow more supply; storage does not count"
        raise InfeasibleError(
            f"No capacities reach beta {self.beta:g}: {breach.place} fails on its {side}. {best}. Lower beta, {remedy}."
        )

    @hookimpl
    def formulate(self, model: Model) -> None:
        if self._cones:
            model.constrain_design(self._cones.cuts, in_baseline=self.in_baseline)
        for warning in self._warnings:
            model.note(warning)

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        """How often each plan cannot serve the load, on the real data of each split."""
        title = "Shortages: promised and measured"
        if not self._cones:
            text = "No load has a limited supply, so the constraint decides nothing."
            return {"chance": Section(title=title, text=text)}
        rates = pd.DataFrame(self._rates(problem, answer))
        text = "The share of steps in which the plan, operated to serve all that it can, leaves some load unserved."
        if (rates["measured"] > rates["promised"]).any():
            text += (
                " That is more than was promised. Those data may differ from what was planned on, several bottlenecks "
                "may fail at different times, or ramps, commitment or limits may hold supply back. Raise beta."
            )
        if rates["measured"].isna().any():
            text += " Where there is no figure, the plan cannot run even by shedding load."
        return {"chance": Section(title=title, text=text, columns=dict(rates.items()))}

    def _rates(self, problem: Problem, answer: Answer) -> Iterator[dict[str, Any]]:
        shortage = Shortage(problem, self.buses)
        place = f"{'buses' if len(shortage.buses) > 1 else 'bus'} {', '.join(shortage.buses)}"
        for split in problem.splits:
            calendar = Calendar.of(problem.study, problem.splits[split])
            groups = groups_of(problem.splits[split].pooled(), calendar, self.group_by)
            weights = calendar.probability.reshape(len(problem.study.timeline), -1)
            for at, fails in enumerate(shortage.failing_steps(answer.plans, split)):
                for position, stage in enumerate(problem.study.timeline):
                    overall, worst = (
                        (np.nan, np.nan) if fails is None else _rate(fails[position], weights[position], groups)
                    )
                    yield {
                        "plan": at,
                        "where": place + (f" in stage {stage.name}" if stage.name else ""),
                        "data": split,
                        "planned cost": answer.plans[at].metrics["cost"],
                        "promised": 1 - self.beta,
                        "measured": overall,
                        "measured in the worst group": worst,
                    }


def _rate(fails: np.ndarray, weights: np.ndarray, groups: dict[str, np.ndarray]) -> tuple[float, float]:
    """The share of the time that fails: over all steps, and in the worst group."""
    worst = max(np.average(fails[rows], weights=weights[rows]) for rows in groups.values() if weights[rows].any())
    return float(np.average(fails, weights=weights)), float(worst)
