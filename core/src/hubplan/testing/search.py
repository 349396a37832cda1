"""Checks for what finds plans, and for what reports them."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import evolve

from hubplan.jobs.problems import open_problem
from hubplan.jobs.run import run
from hubplan.jobs.trials import Log, logged
from hubplan.messages.section import Section
from hubplan.plugins.hooks import call
from hubplan.plugins.specs.traits import Budgeted
from hubplan.results.result import Result
from hubplan.search.answer import Answer
from hubplan.search.problem import Problem
from hubplan.solving.plan import Goal
from hubplan.study.capacity import Capacity
from hubplan.study.study import Study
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


def _rich_study() -> Study:
    """It differs from the usual one in all that a reporter may be about."""
    keys = {
        "scenarios": {"by": "weather", "test": ["1"]},
        "stages": [{"name": "first", "years": 1}, {"name": "second", "years": 1}],
        "limits": {"co2": {"max": 10}},
    }
    return study(years(2), name="rich", **_sites("other"), **keys)


class OptimizerChecks(Checks):
    """Give `plugin` a small budget, and name the `objectives` that it takes, from `cost` and `co2`."""

    objectives: ClassVar[tuple[str, ...]] = ("cost",)
    keys: ClassVar[Mapping[str, Any]] = {}

    def _search(self, price_factor: float = 1, load_factor: float = 1) -> tuple[Problem, Answer, Log]:
        data = years(3)
        data = data.assign(price=price_factor * data["price"], load=load_factor * data["load"])
        keys = {
            "scenarios": {"by": "weather", "validation": ["2"]},
            "objectives": self.objectives,
            "optimizer": self.plugin,
        }
        problem = open_problem(study(data, **{**_sites(), **keys, **self.keys}))
        problem, log = logged(problem)
        answer = call(problem.study.optimizer, "optimize", problem=problem, seed=3)
        assert answer is not None and answer.plans, "Return an Answer with at least one plan."
        return answer.problem or problem, answer, log()

    def _follows_the_problem(self) -> bool:
        """Whether it finds other designs where the loads are smaller, and building pays much less or much more."""
        usual = [plan.design for plan in self._once(self._search)[1].plans]
        others = (self._search(price_factor, load_factor=0.5)[1] for price_factor in (0.01, 100))
        return any([plan.design for plan in other.plans] != usual for other in others)

    def test_it_searches(self) -> None:
        # A solve or a rule of thumb needs only one design, so trying few is no fault by itself.
        tried = {plan.design for plans in self._once(self._search)[2].plans.values() for plan in plans}
        least = min(self.plugin.evaluations, 3) if isinstance(self.plugin, Budgeted) else 2
        assert len(tried) >= least or self._follows_the_problem(), (
            f"It stops after {len(tried)} design(s), and gives the same whatever the prices and loads are. "
            "Compare designs with problem.evaluate, or solve with problem.minimise."
        )

    def test_it_chooses_by_what_it_finds(self) -> None:
        problem, answer, log = self._once(self._search)
        if len(log.plans) != 1:  # it also judges designs on other data, by which it may rightly choose
            return
        (plans,) = log.plans.values()
        given = {plan.design for plan in answer.plans}
        dropped = {plan.design: plan for plan in plans if plan.feasible and plan.design not in given}
        if not dropped:
            return
        scores, dropped_scores = problem.scores(answer.plans), problem.scores(list(dropped.values()))
        # By dropped plan and given plan: whether the first is clearly better in every objective.
        beats = (dropped_scores[:, None] < scores - 1e-3 * np.abs(scores)).all(axis=2)
        remedy = "Return problem.best(plans) of all that it tried."
        assert len(dropped) < 3 or not beats.all(), f"It returns the worst design that it tried. {remedy}"
        assert not beats.any(axis=0).all() or self._follows_the_problem(), (
            f"It passes over a better design, and gives the same whatever the prices and loads are. {remedy}"
        )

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
        assert self._once(self._search)[2].evaluations <= budget, "Stop at `evaluations`."

    def test_the_same_seed_gives_the_same(self) -> None:
        searches = self._once(self._search), self._search()
        first, second = ([plan.design for plan in search[1].plans] for search in searches)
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

    def test_what_it_writes_comes_from_the_result(self, tmp_path: Path) -> None:
        plain, rich = tmp_path / "plain", tmp_path / "rich"
        run(study(series(), name="smooth", **_sites()), plain)
        run(_rich_study(), rich)
        usual = self._written(Result.load(plain), plain)
        table = Section(title="A table", columns={"step": [1, 2], "value": [3.0, 4.0]})
        try:
            other = self._written(evolve(Result.load(rich), sections={"table": table}, warnings=("A warning.",)), rich)
        except Exception as error:  # it does read the result, and may be meant for other kinds
            warnings.warn(f"The reporter fails on a result with stages and scenarios: {error!r}.", stacklevel=1)
            return
        assert usual != other, "It writes the same for two different results. Report on `result`."

    def _written(self, result: Result, folder: Path) -> dict[Path, bytes]:
        before = set(folder.rglob("*"))
        call(self.plugin, "report", result=result, folder=folder)
        files = (path for path in folder.rglob("*") if path.is_file() and path not in before)
        return {path.relative_to(folder): path.read_bytes() for path in files}

    def test_the_result_is_left_as_it_is(self, tmp_path: Path) -> None:
        before, after = self._files(tmp_path)
        assert before.items() <= after.items(), "Use file names of your own."

    def test_names_stay_text(self, tmp_path: Path) -> None:
        _, after = self._files(tmp_path, "<img src=x>")
        pages = [content for path, content in after.items() if path.suffix in (".html", ".svg")]
        assert not any(b"<img src=x>" in page for page in pages), "Escape the user's names."
