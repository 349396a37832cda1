"""What a race gives back."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from hubplan import Metric, listing
from hubplan_compare.judging import TRAIN, WHERE, Judge, column
from hubplan_compare.pipelines import Pipeline
from hubplan_compare.runs import Outcome
from hubplan_compare.verdict import Duel, duels, ranking, verdict


@frozen(kw_only=True, eq=False, repr=False)
class Comparison:
    """`table` has one row for each pipeline and seed, and `curves` the same for each budget. `plans` has every plan.

    `measure` is the column that ranks, and `ranking` the pipelines by its median. `winners` has, for each split, the
    pipeline that beats all others, or None. `duels` has the tests behind that, and `verdict` says it in words.
    `references` are the hypervolumes' reference points, by split.
    """

    name: str
    pipelines: dict[str, Mapping[str, Any]]
    objectives: dict[str, Metric]
    measure: str
    table: pd.DataFrame
    curves: pd.DataFrame
    plans: pd.DataFrame
    duels: pd.DataFrame
    ranking: tuple[str, ...]
    winners: dict[str, str | None]
    references: dict[str, dict[str, float]]
    verdict: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([*self.verdict, *(f"Note: {note}" for note in self.notes)])


def compared(ranked: Sequence[Outcome], on_the_way: Sequence[Outcome], overrides: Mapping[str, Any]) -> Comparison:
    """`ranked` are the runs at their full budgets, by pipeline and then by seed. `on_the_way` had smaller ones."""
    judge = Judge(ranked)
    curves = judge.table([*ranked, *on_the_way])
    table = curves.iloc[: len(ranked)].copy()
    pipelines = list(dict.fromkeys(outcome.entry.pipeline for outcome in ranked))
    winners, sentences, tests = {}, [], []
    for split in judge.splits:
        scores = _scores(table, judge, split)
        fought = list(duels(scores, _proved(ranked, pipelines, judge) if split == TRAIN else ()))
        winners[split], words = verdict(scores, fought)
        sentences.append(f"By {'hypervolume' if judge.is_front else judge.first} {WHERE[split]}, {words}")
        tests += [(split, *duel) for duel in fought]
    signs = np.array(list(judge.signs.values()))
    return Comparison(
        name=next(pipeline.study.name for pipeline in pipelines if pipeline.study),
        pipelines={pipeline.name: pipeline.changes for pipeline in pipelines},
        objectives={name: judge.metrics.get(name, Metric(unit="")) for name in judge.signs},
        measure=judge.measure,
        table=table,
        curves=curves,
        plans=judge.plans(),
        duels=pd.DataFrame(tests, columns=["split", *Duel._fields]),
        ranking=tuple(ranking(_scores(table, judge, TRAIN))),
        winners=winners,
        references={
            split: dict(zip(judge.signs, (signs * point).tolist(), strict=True))
            for split, point in judge.references.items()
        },
        verdict=tuple(sentences),
        notes=(*_unequal_terms(ranked, pipelines), *_idle_overrides(pipelines, overrides), *_failures(table)),
    )


def _scores(table: pd.DataFrame, judge: Judge, split: str) -> dict[str, np.ndarray]:
    if judge.is_front:
        scores = -table[column("hypervolume", split)]
    else:
        scores = judge.signs[judge.first] * table[column("cost" if judge.first == "cost" else "objective", split)]
    by_pipeline = scores.fillna(np.inf).groupby(table["pipeline"], sort=False)
    return {str(name): by_seed.to_numpy() for name, by_seed in by_pipeline}


def _proved(ranked: Sequence[Outcome], pipelines: Sequence[Pipeline], judge: Judge) -> set[tuple[str, str]]:
    """A proof holds against the pipelines with the same rules."""
    unproved = {outcome.entry.pipeline for outcome in ranked if not judge.is_proved(outcome)}
    proved = [pipeline for pipeline in pipelines if pipeline not in unproved]
    return {(ours.name, rival.name) for ours in proved for rival in pipelines if rival.rules == ours.rules}


def _unequal_terms(ranked: Sequence[Outcome], pipelines: Sequence[Pipeline]) -> Iterator[str]:
    budgets = {outcome.entry.pipeline.name: outcome.entry.budget for outcome in ranked if outcome.entry.budget}
    if len(set(budgets.values())) > 1:
        each = listing(f"{name} has {budget}" for name, budget in budgets.items())
        yield f"the searches' budgets differ: {each}. --evaluations gives all the same."
    first, *others = (pipeline.rules for pipeline in pipelines if pipeline.study)
    if differing := [key for key in first if any(rules[key] != first[key] for rules in others)]:
        yield (
            f"the pipelines differ in {listing(differing)}, and each plan is operated under its own pipeline's. "
            "So a better figure may come from looser rules, and not from a better method."
        )
    if relaxed := dict.fromkeys(run.entry.pipeline.name for run in ranked if run.result and run.result.relaxed):
        yield f"commitment is relaxed in {listing(relaxed)}, where the cost is therefore only a lower bound."


def _idle_overrides(pipelines: Sequence[Pipeline], overrides: Mapping[str, Any]) -> Iterator[str]:
    for key in overrides:
        replacing = [
            pipeline.name
            for pipeline in pipelines
            if any(f"{key}.".startswith(f"{changed}.") for changed in pipeline.changes)
        ]
        if replacing:
            yield f"--set {key} has no effect where a pipeline replaces that key: {listing(replacing)}."


def _failures(table: pd.DataFrame) -> Iterator[str]:
    for name, rows in table[table["cause"] != ""].groupby("pipeline", sort=False):
        first, others = rows.iloc[0], f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        yield f"{name}, seed {first['seed']}{others}: {first['cause']}"
