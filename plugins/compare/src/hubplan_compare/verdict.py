"""Who won: a sign test on the seeds that two pipelines share.

It asks only who was better on each seed. So it assumes nothing about how results spread, and a run without a plan is
simply a loss.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from hubplan import listing
from hubplan_compare.judging import TIE

LEVEL = 0.05
FEWEST_SEEDS = 6  # 2 / 2**6 is the first two-sided p below the level

Scores = Mapping[str, np.ndarray]  # for each pipeline one a seed. Less is better, and a run without a plan is infinite


class Duel(NamedTuple):
    """`decided_by` is `test`, `proof` or `repetition` where the pipeline beats its rival, and else empty."""

    pipeline: str
    rival: str
    wins: int
    losses: int
    ties: int
    p: float
    decided_by: str


def _equal(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.isclose(first, second, rtol=TIE, atol=1e-9) | np.isclose(second, first, rtol=TIE, atol=1e-9)


def _ignores_the_seed(scores: np.ndarray) -> bool:
    return len(scores) > 1 and bool(np.isclose(scores, scores[0], rtol=1e-9, atol=1e-12).all())


def duels(scores: Scores, proved: Collection[tuple[str, str]] = ()) -> Iterator[Duel]:
    """Each pipeline against each other. In the pairs `proved`, the rival cannot be better on any seed at all."""
    for name, rival in permutations(scores, 2):
        ours, theirs = scores[name], scores[rival]
        ties = _equal(ours, theirs)
        wins, losses = int((~ties & (ours < theirs)).sum()), int((~ties & (ours > theirs)).sum())
        p = float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
        decided_by = ""
        if wins > losses:
            if (name, rival) in proved:
                decided_by = "proof"
            elif _ignores_the_seed(ours) and _ignores_the_seed(theirs):
                decided_by = "repetition"
            elif p < LEVEL:
                decided_by = "test"
        yield Duel(name, rival, wins, losses, int(ties.sum()), p, decided_by)


def ranking(scores: Scores) -> list[str]:
    """By the median, then by the runs without a plan, then by the mean of the others."""

    def place(name: str) -> tuple[float, int, float]:
        finite = scores[name][np.isfinite(scores[name])]
        return float(np.median(scores[name])), -len(finite), float(finite.mean()) if len(finite) else np.inf

    return sorted(scores, key=place)


def verdict(scores: Scores, all_duels: Collection[Duel]) -> tuple[str | None, str]:
    """The winner if there is one, and the words. A winner beats every other pipeline that has a plan."""
    standing = [name for name in ranking(scores) if np.isfinite(scores[name]).any()]
    if not standing:
        return None, "no pipeline has a plan that runs."
    if len(standing) == 1:
        return None, f"only {standing[0]} has a plan that runs."
    of = {name: [duel for duel in all_duels if duel.pipeline == name and duel.rival in standing] for name in standing}
    for name in standing:
        if all(duel.decided_by for duel in of[name]):
            return name, f"{name} wins. It beats {_each(of[name])}."
    leader, seeds = standing[0], len(scores[standing[0]])
    tied = [duel.rival for duel in of[leader] if duel.ties == seeds]
    beaten = [duel for duel in of[leader] if duel.decided_by]
    undecided = [duel for duel in of[leader] if not duel.decided_by and duel.rival not in tied]
    words = [f"the seeds cannot tell who is best. {leader} has the best median."]
    if tied:
        words.append(f"It ties with {listing(tied)} on every seed.")
    if undecided:
        words.append(f"It is not shown to beat {_each(undecided)}.")
    if beaten:
        words.append(f"It beats {_each(beaten)}.")
    if undecided and seeds < FEWEST_SEEDS:
        words.append(f"It takes at least {FEWEST_SEEDS} seeds to tell.")
    return None, " ".join(words)


def _each(some: Collection[Duel]) -> str:
    rivals: dict[str, list[str]] = {}
    for duel in some:
        rivals.setdefault(_evidence(duel), []).append(duel.rival)
    return "; ".join(f"{', '.join(names)} ({evidence})" for evidence, names in rivals.items())


def _evidence(duel: Duel) -> str:
    if duel.decided_by == "proof":
        return "by a proved optimum"
    if duel.decided_by == "repetition":
        return "neither varies with the seed"
    return f"{duel.wins} to {duel.losses}, p = {duel.p:.2g}"
