"""Checks for what finds plans, and for what reports them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from hubplan.jobs.problems import open_problem
from hubplan.jobs.run import run
from hubplan.jobs.trials import counting
from hubplan.plugins.hooks import call
from hubplan.plugins.specs.traits import Budgeted
from hubplan.results.result import Result
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.solving.plan import Goal
from hubplan.study.capacity import Capacity
from hubplan.testing.sample import Checks, Site, close, series, study, years


def _sites(first: str = "smooth") -> dict[str, Any]:
    sizes = {
        first: Capacity(max=10, capex=900, lifetime=1),
        "whole": Capacity(max=9, unit_size=3, capex=700, lifetime=1),
    }
    return {
        "buses": list(sizes),
        "components": {name: Site(bus=name, load="load", price="price", capacity=size) for name, size in sizes.items()},
    }


class OptimizerChecks(Checks):
    """Give `plugin` a small budget, and name the `objectives` that it takes, from `cost` and `co2`."""

    objectives: ClassVar[tuple[str, ...]] = ("cost",)
    keys: ClassVar[Mapping[str, Any]] = {}

    def _search(self) -> tuple[Problem, Answer, int]:
        keys = {
            "scenarios": {"by": "weather", "validation": ["2"]},
            "objectives": self.objectives,
            "optimizer": self.plugin,
        }
        problem = open_problem(study(years(3), **{**_sites(), **keys, **self.keys}))
        problem, evaluations = counting(problem)
        answer = call(problem.study.optimizer, "optimize", problem=problem, seed=3)
        assert answer.plans, "Return at least one plan."
        return answer.problem or problem, answer, evaluations()

    def test_designs_are_allowed(self) -> None:
        problem, answer, _ = self._once(self._search)
        assert not problem.space.distance([plan.design or () for plan in answer.plans]).any(), (
            "Get designs from space.designs."
        )

    def test_metrics_are_simulated(self) -> None:
        problem, answer, _ = self._once(self._search)
        for plan, again in zip(
            answer.plans, problem.evaluate([plan.design or () for plan in answer.plans]), strict=True
        ):
            close(
                plan.metrics["cost"],
                again.metrics.get("cost", np.nan),
                "Return plans as the problem gave them, never a surrogate's guess.",
            )

    def test_plans_are_sorted_and_none_is_dominated(self) -> None:
        problem, answer, _ = self._once(self._search)
        firsts = problem.scores(answer.plans)[:, 0]
        assert (np.diff(firsts) >= 0).all(), "Sort by the first objective, as problem.front does."
        assert len(self.objectives) == 1 or len(problem.front(answer.plans)) == len(firsts), (
            "Filter with problem.front."
        )

    def test_optimal_is_claimed_only_when_it_is_true(self) -> None:
        problem, answer, _ = self._once(self._search)
        if answer.proved and answer.plans[0].status == "optimal":
            best = problem.minimise(Goal()).metrics["cost"]
            assert answer.plans[0].metrics["cost"] <= best * (1 + 2e-4), (
                "A search that proves nothing must not set proved."
            )

    def test_the_budget_is_kept(self) -> None:
        budget = self.plugin.evaluations if isinstance(self.plugin, Budgeted) else np.inf
        assert self._once(self._search)[2] <= budget, "Stop at `evaluations`."

    def test_the_same_seed_gives_the_same(self) -> None:
        first, second = ([plan.design for plan in own[1].plans] for own in (self._once(self._search), self._search()))
        assert first == second, "Draw all that is random from `seed`: resuming a run relies on it."


class ReporterChecks(Checks):
    def _files(self, folder: Path, name: str = "smooth") -> tuple[dict[Path, bytes], dict[Path, bytes]]:
        """All files under `folder`, before and after reporting on a result that was loaded from there."""

        def read() -> dict[Path, bytes]:
            return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

        run(study(series(), name=name, **_sites(name)), folder / "result")
        before = read()
        call(self.plugin, "report", result=Result.load(folder / "result"), folder=folder / "result")
        return before, read()

    def test_it_writes_into_the_folder_and_nowhere_else(self, tmp_path: Path) -> None:
        before, after = self._files(tmp_path)
        new = after.keys() - before.keys()
        assert new and all(path.is_relative_to(tmp_path / "result") for path in new), (
            "Write files, and only into `folder`."
        )

    def test_the_result_is_left_as_it_is(self, tmp_path: Path) -> None:
        before, after = self._files(tmp_path)
        assert before.items() <= after.items(), "Use file names of your own."

    def test_names_stay_text(self, tmp_path: Path) -> None:
        _, after = self._files(tmp_path, "<img src=x>")
        pages = [content for path, content in after.items() if path.suffix in (".html", ".svg")]
        assert not any(b"<img src=x>" in page for page in pages), "Escape the user's names."
