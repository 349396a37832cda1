from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import evolve, frozen
from scipy.stats import qmc

from hubplan import (
    Answer,
    ColumnName,
    Fault,
    Goal,
    Operation,
    Plan,
    Problem,
    Section,
    Study,
    hookimpl,
    setting,
    tuning_ranges,
)
from hubplan_bo_aggregation.line_search import next_on_axis
from hubplan_bo_aggregation.tuning import MARGIN, Tuning, inferred_groups
from hubplan_standard import KMedoids

# The candidates of one step: this many anywhere, and as many around the best few points, at this standard deviation.
_CANDIDATES, _LEADERS, _NEAR = 1000, 3, 0.15
_CLOSING_SHARE = 1 / 8  # of the evaluations, which keep the best periods and move only the margin


class _Trial(NamedTuple):
    method: str
    point: np.ndarray
    problem: Problem
    plan: Plan
    validation: Operation | None
    score: float  # the objective on the validation data; less is better


@frozen(kw_only=True)
class TunedAggregation:
    """Tunes the reducer's settings, by how the plan that they lead to does on the full validation data.

    It tunes the study's reducer, or `kmedoids` where there is none, in the ranges that the reducer declares.
    Where there is a margin, the last eighth of the evaluations keep the best periods and tune the margin alone.
    """

    evaluations: int = setting(40, min=1, doc="How many settings are tried.")
    initial: int = setting(10, min=2, doc="How many of them are spread evenly first.")
    beta: float = setting(2.0, min=0, doc="The bound is the mean less sqrt(beta) standard deviations.")
    ranges: dict[str, tuple[float, ...]] = setting(
        {}, doc="Other ranges for the reducer's numbers, as `periods: [5, 40]`."
    )
    groups: dict[str, tuple[ColumnName, ...]] = setting(
        {}, doc="Series that share a weight. Default: those whose names begin alike."
    )
    margin: float = setting(
        0.3, min=0, max=1, unit="share", doc="Also tune how far inside its limits a plan is made, up to this share."
    )
    compare: tuple[Literal["baselines", "random"], ...] = setting(
        (), doc="Also try the untuned baselines, or a random search with the same start and budget."
    )

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if not (study.scenarios and study.scenarios.validation):
            yield Fault(
                "bo_aggregation steers by validation data. List some under scenarios.validation.", ("optimizer",)
            )
        if len(study.objectives) > 1:
            yield Fault("are several, but bo_aggregation takes one. Make the others limits.", ("objectives",))
        if study.typical_days:
            yield Fault("leave bo_aggregation nothing to reduce. Use exact.", ("typical_days",))
        reducer = study.reducer or KMedoids()
        if not (declared := tuning_ranges(type(reducer))):
            yield Fault(
                "declares no ranges for bo_aggregation to tune. Use one that does, such as kmedoids.", ("reducer",)
            )
        numbers = {name: limits for name, limits in declared.items() if not isinstance(getattr(reducer, name), dict)}
        for name, limits in self.ranges.items():
            if name not in numbers:
                yield Fault(
                    f"is no number that the reducer lets be tuned. Choose from: {', '.join(numbers)}.",
                    ("optimizer", "ranges", name),
                )
            elif len(limits) != 2 or not min(numbers[name][0], 1) <= limits[0] <= limits[1]:
                yield Fault(
                    f"must be [least, most], from {min(numbers[name][0], 1):g} up.", ("optimizer", "ranges", name)
                )

    @hookimpl
    def optimize(self, problem: Problem, seed: int) -> Answer:
        reducer = problem.study.reducer or KMedoids()
        ranges: dict[str, Any] = tuning_ranges(type(reducer)) | self.ranges
        groups = self.groups or inferred_groups(problem.scenarios.columns)
        tuning = Tuning(reducer, ranges, groups, self.margin if _tightened(problem.study, 1) else 0)
        rng = np.random.default_rng(seed)
        spread = qmc.Sobol(max(tuning.size, 1), rng=seed).random_base2(11)[:, : tuning.size]

        trials: list[_Trial] = []
        while len(trials) < self.evaluations:
            points = self._candidates(trials, tuning, rng) if self._can_steer(trials) else spread
            known = [tuning.settings(trial.point) for trial in trials]
            if (point := next((point for point in points if tuning.settings(point) not in known), None)) is None:
                break
            trials.append(_try("tuned", point, tuning, problem))
            problem.keep(_answer(trials, tuning))

        return _answer(trials + list(self._rivals(trials, tuning, problem, rng)), tuning)

    def _can_steer(self, trials: list[_Trial]) -> bool:
        return len(trials) >= self.initial and sum(np.isfinite(trial.score) for trial in trials) > 1

    def _candidates(self, trials: list[_Trial], tuning: Tuning, rng: np.random.Generator) -> np.ndarray:
        """The points to try next, the most promising first."""
        from hubplan_bo_aggregation.acquisition import lower_bounds

        tried, scores = np.array([trial.point for trial in trials]), np.array([trial.score for trial in trials])
        leaders = tried[np.argsort(scores)[rng.integers(min(_LEADERS, len(tried)), size=_CANDIDATES)]]
        near = leaders + rng.normal(0, _NEAR, leaders.shape)
        points = np.vstack([rng.random(near.shape), near]).clip(0, 1)
        points = points[np.argsort(lower_bounds(tuning.features(tried), scores, tuning.features(points), self.beta))]
        is_closing = len(trials) >= self.evaluations - int(_CLOSING_SHARE * self.evaluations)
        if is_closing and tuning.margin_axis is not None:
            return np.vstack([next_on_axis(tried, scores, tuning.margin_axis), points])
        return points

    def _rivals(
        self, tuned: list[_Trial], tuning: Tuning, problem: Problem, rng: np.random.Generator
    ) -> Iterator[_Trial]:
        if "baselines" in self.compare:
            best = min(tuned, key=lambda trial: trial.score)
            yield from (_try(name, point, tuning, problem) for name, point in tuning.baselines(best.point).items())
        if "random" in self.compare:  # from the same first settings, so that only the steering differs
            first = tuned[: self.initial]
            yield from (trial._replace(method="random") for trial in first)
            for point in rng.random((len(tuned) - len(first), tuning.size)):
                yield _try("random", point, tuning, problem)

    @hookimpl
    def assess(self, problem: Problem, answer: Answer) -> dict[str, Section]:
        """The winners of each method on the held-out data, which the search itself never saw."""
        winners, rows = answer.notes, []
        for split in (split for split in ("validation", "test") if split in problem.splits):
            for trial in (trial for trial in winners if trial.plan.feasible):
                run = trial.validation if split == "validation" else problem.operate([trial.plan], split)[0]
                rows += [
                    (trial.method, split, name, plan.metrics.get(problem.objectives[0]))
                    for name, plan in run.scenarios.items()
                ]
        objective, sign = problem.objectives[0], problem.signs[problem.objectives[0]]
        by_year = dict(zip(("method", "split", "scenario", objective), zip(*rows, strict=True), strict=True))
        summary = []
        for method, split in dict.fromkeys(row[:2] for row in rows):
            by_scenario = {row[2]: row[3] for row in rows if row[:2] == (method, split)}
            values = np.array(list(by_scenario.values()), float)
            expected = problem.study.probabilities(by_scenario) @ values
            summary.append((method, split, expected, sign * (sign * values).max()))
        return {
            "comparison": Section(
                title=f"Mean and worst {objective} on held-out data",
                columns=dict(zip(("method", "split", "mean", "worst"), zip(*summary, strict=True), strict=True)),
            ),
            "by_scenario": Section(
                title=f"The {objective} in each held-out scenario",
                columns=by_year,
                chart="bar",
                x="scenario",
                y=(objective,),
                group="method",
            ),
        }


def _tightened(study: Study, margin: float) -> dict[str, tuple[float, float]]:
    """The limits on amounts, moved inwards by a share of themselves. A metric with a limit on both sides keeps them."""
    bounds = {}
    for name, limit in study.limits.items():
        if not margin or limit.share_of or study.all_metrics()[name].is_risk or name == "cost":
            continue
        if limit.max and limit.min is None:
            bounds[name] = -np.inf, limit.max - margin * abs(limit.max)
        elif limit.min and limit.max is None:
            bounds[name] = limit.min + margin * abs(limit.min), np.inf
    return bounds


def _plan(problem: Problem, margin: float) -> Plan:
    """Size with room to spare, where that can be had, and operate within the study's own limits."""
    goal = Goal(order=tuple(dict.fromkeys([*problem.objectives, "cost"])))
    if (bounds := _tightened(problem.study, margin)) and (
        plan := problem.minimise(evolve(goal, bounds=bounds))
    ).feasible:
        goal = evolve(goal, design=plan.design)
    return problem.minimise(goal)


def _try(method: str, point: np.ndarray, tuning: Tuning, problem: Problem) -> _Trial:
    reduced = problem.reduced(tuning.reducer(point))
    plan = _plan(reduced, tuning.settings(point).get(MARGIN, 0))
    if not plan.feasible:
        return _Trial(method, point, reduced, plan, None, np.inf)
    (validation,) = problem.operate([plan], "validation")
    return _Trial(method, point, reduced, plan, validation, float(problem.scores([validation])[0, 0]))


def _answer(trials: list[_Trial], tuning: Tuning) -> Answer:
    def rank(trial: _Trial) -> tuple[float, float, float]:
        return trial.score, trial.plan.violation, trial.validation.violation if trial.validation else np.inf

    winners = [
        min((t for t in trials if t.method == method), key=rank) for method in dict.fromkeys(t.method for t in trials)
    ]
    best, objective = winners[0], trials[0].problem.objectives[0]
    settings = [tuning.settings(trial.point) for trial in trials]
    columns = {"evaluation": range(1, len(trials) + 1), "method": [trial.method for trial in trials]}
    columns |= {name: [tried[name] for tried in settings] for name in settings[0]}
    columns |= {"planned": [trial.plan.metrics.get(objective) for trial in trials]}
    columns |= {"validation": [trial.validation and trial.validation.metrics.get(objective) for trial in trials]}
    chosen = tuning.settings(best.point)
    sections = {
        "history": Section(
            title="The settings that were tried",
            columns=columns,
            chart="scatter",
            x="evaluation",
            y=("validation",),
            group="method",
        ),
        "settings": Section(
            title="The best settings", columns={"setting": list(chosen), "value": list(chosen.values())}
        ),
    }
    # Its bound is for the reduced problem, and says nothing about the real one.
    return Answer([evolve(best.plan, bound=None, gap=None)], sections=sections, problem=best.problem, notes=winners)
