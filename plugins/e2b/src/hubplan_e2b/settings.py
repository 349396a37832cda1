"""What the three algorithms share: the region that they search."""

import math
from collections.abc import Iterator

from attrs import frozen

from hubplan import Fault, MetricName, Result, Study, StudyError, hookimpl, setting


@frozen(kw_only=True)
class Range:
    """Where one objective is searched. An end that is left out is found by solving."""

    min: float | None = setting(None, doc="Least value.")
    max: float | None = setting(None, doc="Greatest value.")

    def faults(self) -> Iterator[Fault]:
        if self.min is not None and self.max is not None and self.min > self.max:
            yield Fault("is above max. Swap them.", ("min",))


@frozen(kw_only=True)
class Refine:
    """The region around some plans of an earlier front."""

    result: str = setting(is_path=True, doc="The earlier result's folder, relative to the study.")
    solutions: tuple[int, ...] = setting(min=0, doc="The plans, by their numbers there.")

    def ranges(self, study: Study) -> dict[str, Range]:
        """The smallest box that holds every cell which touches one of the plans."""
        result, key = Result.load(study.path(self.result)), ("optimizer", "refine")
        if "grid" not in result.sections or result.objectives != study.objectives:
            raise StudyError(Fault("must be a front of e1, e2a or e2b with the same objectives.", (*key, "result")))
        if not self.solutions or max(self.solutions) >= len(result.solutions):
            raise StudyError(Fault(f"must be numbers from 0 to {len(result.solutions) - 1}.", (*key, "solutions")))
        grid, found = result.section("grid"), {}
        for name in study.objectives[1:]:
            values = [result.solutions[at].metrics[name] for at in self.solutions]
            starts, ends = grid[f"{name} from"], grid[f"{name} to"]
            slack = 1e-4 * (ends.max() - starts.min())
            touching = (starts <= max(values) + slack) & (ends >= min(values) - slack)
            found[str(name)] = Range(min=min(*starts[touching], *values), max=max(*ends[touching], *values))
        return found


@frozen(kw_only=True)
class GridSearch:
    ranges: dict[MetricName, Range] = setting({}, doc="For objectives after the first.")
    refine: Refine | None = setting(None, doc="Takes the ranges from an earlier result.")
    max_cost: float = setting(math.inf, endless=True, unit="currency", doc="No plan costs more.")
    max_extra_cost: float = setting(
        math.inf,
        min=0,
        endless=True,
        unit="share",
        doc="No plan costs this much more than the first objective's best plan.",
    )

    def all_ranges(self, study: Study) -> dict[str, Range]:
        return (self.refine.ranges(study) if self.refine else {}) | {
            str(name): limits for name, limits in self.ranges.items()
        }

    def _named_objectives(self) -> dict[tuple[str, ...], str]:
        """The objectives that its settings name, by their keys."""
        return {("ranges", name): name for name in self.ranges}

    @hookimpl
    def check(self, study: Study) -> Iterator[Fault]:
        if not 2 <= len(study.objectives) <= 3:
            yield Fault("must be two or three for a front, such as [cost, co2]. For one, use exact.", ("objectives",))
            return
        for key, name in self._named_objectives().items():
            if name not in study.objectives[1:]:
                yield Fault(
                    f"must be for an objective after the first: {' or '.join(study.objectives[1:])}.",
                    ("optimizer", *key),
                )
        try:
            self.all_ranges(study)
        except StudyError as error:
            yield from error.faults
