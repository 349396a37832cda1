"""Watching a search: its progress, and its best plans so far, which Ctrl-C must not lose."""

from collections.abc import Callable

from hubplan.search.answer import Answer
from hubplan.search.front import nondominated, scores
from hubplan.solving.plan import Plan
from hubplan.study.study import Study

_MOST_SEEN = 500  # plans; then only half as many of their front are kept


class Watch:
    def __init__(self, study: Study, advance: Callable[[], None] = lambda: None) -> None:
        metrics = study.all_metrics()
        self._signs = {name: metrics[name].sign for name in study.objectives}
        self._study, self._advance = study, advance
        self._seen: list[Plan] = []
        self._kept: Answer | None = None

    def progress_only(self) -> "Watch":
        """For a problem on other data, whose plans are no answer to this one."""
        return Watch(self._study, self._advance)

    def see(self, plan: Plan) -> None:
        self._advance()
        self._seen.append(plan)
        if len(self._seen) >= _MOST_SEEN:
            front = self._front()
            self._seen = front[:: 1 + 2 * len(front) // _MOST_SEEN]

    def keep(self, answer: Answer) -> None:
        self._kept = answer

    def best(self) -> Answer:
        return self._kept or Answer(self._front())

    def _front(self) -> list[Plan]:
        return [self._seen[at] for at in nondominated(scores(self._seen, self._signs), 1e-9)]
