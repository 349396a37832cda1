"""How like real weather the made scenarios are."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from hubplan import Scenarios, Section, Study
from hubplan_bgan import weighted
from hubplan_bgan.coverage import coverage
from hubplan_bgan.days import Days

_SHOWN = 250  # days of each kind in the map
_POINTS = 50  # of a curve
_SERIES_DRAWN = 3  # more distributions than this cannot be told apart in one chart


def _persistence(days: Days) -> np.ndarray:
    """Each series' correlation between the means of one day and the next."""
    means, pairs = days.values.mean(axis=1), days.stretches(2)
    weights = days.weights[pairs]
    today, tomorrow = (day - np.average(day, 0, weights) for day in (means[pairs], means[pairs + 1]))
    spreads = weighted.spread(today, weights) * weighted.spread(tomorrow, weights)
    return np.average(today * tomorrow, 0, weights) / (spreads + 1e-300)


def _steps(days: Days) -> tuple[np.ndarray, np.ndarray]:
    """`values[step, series]`, and each step's weight."""
    return days.values.reshape(-1, len(days.columns)), days.weights.repeat(days.steps)


def _some(days: Days, rng: np.random.Generator) -> np.ndarray:
    """The days that the map shows."""
    if weighted.are_equal(days.weights):
        return rng.permutation(len(days))[:_SHOWN]
    return weighted.draw(rng, np.arange(len(days)), days.weights, min(_SHOWN, len(days)))


def training(curves: np.ndarray) -> dict[str, Section]:
    """The critic's curves, as means over stretches of steps, since a single batch is mostly noise."""
    if not len(curves):
        return {}
    stretches = np.array_split(np.arange(len(curves)), min(_POINTS, len(curves)))
    names = ("loss", "score of real days", "score of made days")
    means = dict(zip(names, np.transpose([curves[stretch].mean(axis=0) for stretch in stretches]), strict=True))
    return {
        "training": Section(
            title="The critic in training",
            text="Where the two scores meet, the critic cannot tell made days from real ones.",
            columns={"step": [stretch[-1] + 1 for stretch in stretches], **means},
            chart="line",
            x="step",
            y=names,
        )
    }


def _distributions(names: list[str], made: np.ndarray, real: np.ndarray, real_weights: np.ndarray) -> Section:
    """From values `[step, series]` in standard deviations."""
    shares = (np.arange(_POINTS) + 0.5) / _POINTS
    curves = {
        f"{name}, {kind}": weighted.quantiles(values[:, at], weights, shares)
        for at, name in enumerate(names)
        for kind, values, weights in (("made", made, np.ones(len(made))), ("real", real, real_weights))
    }
    return Section(
        title="Made and real distributions",
        text="Of the series that differ most. Values are in standard deviations from the real mean.",
        columns={
            "series": np.repeat(list(curves), _POINTS),
            "value": np.concatenate(list(curves.values())),
            "share below": np.tile(shares, len(curves)),
        },
        chart="line",
        x="value",
        y=("share below",),
        group="series",
    )


def fidelity(
    generated: Scenarios, splits: Mapping[str, Scenarios], seed: int, study: Study | None = None
) -> dict[str, Section]:
    """Real days count with the weights that the study gives their scenarios."""
    from sklearn.manifold import TSNE

    held_out = {
        name: frame
        for split, scenarios in splits.items()
        if split != "train"
        for name, frame in scenarios.frames.items()
    }
    made, train = Days(generated), Days(splits["train"], study)
    real = Days(Scenarios(held_out, generated.step_hours), study) if held_out else train
    against = "held-out data" if held_out else "the training data, since no scenario is held out"
    (ours, _), (theirs, weights) = _steps(made), _steps(real)
    spread = weighted.spread(theirs, weights)
    spread = np.where(spread > 0, spread, 1)
    columns = {
        "series": made.columns,
        "distance": [wasserstein_distance(*pair, v_weights=weights) for pair in zip(ours.T, theirs.T, strict=True)]
        / spread,
    }
    for name, measure in (
        ("autocorrelation", _persistence),
        ("lowest 0.1 %", lambda days: weighted.quantiles(*_steps(days), 0.001)),
        ("highest 0.1 %", lambda days: weighted.quantiles(*_steps(days), 0.999)),
    ):
        columns |= {f"{name}, made": measure(made), f"{name}, real": measure(real)}
    text = (
        f"Against {against}. The distance is Wasserstein's, in standard deviations. "
        "The autocorrelation is from one day's mean to the next."
    )

    furthest = np.argsort(columns["distance"])[::-1][:_SERIES_DRAWN]
    standardised = [((sample - np.average(theirs, 0, weights)) / spread)[:, furthest] for sample in (ours, theirs)]

    rng = np.random.default_rng(seed)
    kinds = {"made": made, "real": real}
    shapes = {kind: (days.values / spread).reshape(len(days), -1) for kind, days in (kinds | {"train": train}).items()}
    nearest = {
        kind: np.concatenate(
            [
                cdist(part, shapes["train"]).min(axis=1)
                for part in np.array_split(shapes[kind], 1 + len(shapes[kind]) // 1000)
            ]
        )
        for kind in kinds
    }
    size = np.sqrt(shapes["train"].shape[1])
    copies = {
        "days": list(kinds),
        "least": [nearest[kind].min() / size for kind in kinds],
        "median": [weighted.quantiles(nearest[kind], days.weights, 0.5) / size for kind, days in kinds.items()],
    }
    shown = [shapes[kind][_some(days, rng)] for kind, days in kinds.items()]
    points = np.pad(np.vstack(shown), ((0, 0), (0, 1)))
    places = TSNE(perplexity=min(30, len(points) / 4), init="random", max_iter=400, random_state=seed).fit_transform(
        points
    )
    day_weights = {kind: days.weights for kind, days in (kinds | {"train": train}).items()}
    return {
        "fidelity": Section(title="How like the real data the scenarios are", text=text, columns=columns),
        "distributions": _distributions(
            [made.columns[at] for at in furthest], standardised[0], standardised[1], weights
        ),
        "copies": Section(
            title="Distance to the nearest training day",
            text="In standard deviations. A copied day has 0.",
            columns=copies,
        ),
        **(coverage(shapes, day_weights, seed) if held_out else {}),
        "map": Section(
            title="Made and real days, mapped by t-SNE",
            text="Similar days lie close together, so the two kinds should mix.",
            columns={"x": places[:, 0], "y": places[:, 1], "days": np.repeat(list(kinds), list(map(len, shown)))},
            chart="scatter",
            x="x",
            y=("y",),
            group="days",
        ),
    }
