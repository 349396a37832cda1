"""What a design promises, and finding the one that promises most."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from botorch.acquisition import GenericMCObjective, qLogNoisyExpectedImprovement
from botorch.acquisition.multi_objective import logei
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.scalarization import get_chebyshev_scalarization
from scipy.optimize import minimize

from hubplan_ambo.surrogate import Surrogate

Promise = Callable[[torch.Tensor], torch.Tensor]  # from points to the logarithm of their worth

_SAMPLES = 32  # of the posterior
_CANDIDATES, _STARTS, _CLIMB = 256, 6, 30


def _shared(surrogate: Surrogate, pending: np.ndarray) -> dict[str, Any]:
    sampler = SobolQMCNormalSampler(torch.Size([_SAMPLES]))
    waiting = torch.tensor(pending) if len(pending) else None
    return {"model": surrogate.model, "X_baseline": surrogate.points, "sampler": sampler, "X_pending": waiting}


def hypervolume_gain(surrogate: Surrogate, reference: np.ndarray, pending: np.ndarray) -> Promise:
    # BoTorch would first compile C++ for half a minute, and need a compiler for it. Its plain path is fast enough.
    with patch.object(logei, "_try_load_fused_kernel", lambda: None):
        gain = logei.qLogNoisyExpectedHypervolumeImprovement(
            ref_point=reference.tolist(), **_shared(surrogate, pending)
        )
    return lambda points: gain(points[:, None])


def scalarised_gain(surrogate: Surrogate, weights: np.ndarray, pending: np.ndarray) -> Promise:
    chebyshev = GenericMCObjective(get_chebyshev_scalarization(torch.tensor(weights), surrogate.values))
    gain = qLogNoisyExpectedImprovement(objective=chebyshev, prune_baseline=False, **_shared(surrogate, pending))
    return lambda points: gain(points[:, None])


def if_feasible(promise: Promise, feasibility: Surrogate) -> Promise:
    """Weigh a promise by the chance that a GP, which is positive on feasible designs, is positive."""
    zero = float(feasibility.standardised(np.zeros(1))[0])

    def weighed(points: torch.Tensor) -> torch.Tensor:
        belief = feasibility.model.posterior(points[:, None])
        return (
            promise(points)
            + torch.special.log_ndtr((belief.mean - zero) / belief.variance.clamp_min(1e-12).sqrt()).ravel()
        )

    return weighed


def candidates(
    promise: Promise, near: np.ndarray, snap: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Allowed points, the most promising first: random ones, some around the points `near`, and climbs from the
    best.
    """

    def ranked(points: np.ndarray) -> np.ndarray:
        points = np.unique(snap(points), axis=0)
        with torch.no_grad():
            worth = torch.cat([promise(part) for part in torch.tensor(points).split(64)])
        return points[np.argsort(-worth.numpy(), kind="stable")]

    def descent(flat: np.ndarray) -> tuple[float, np.ndarray]:
        points = torch.tensor(flat.reshape(-1, near.shape[1]), requires_grad=True)
        loss = -promise(points).sum()
        return loss.item(), torch.autograd.grad(loss, points)[0].nan_to_num().numpy().ravel()

    shape = (_CANDIDATES // 2, near.shape[1])
    first, second = near[rng.integers(len(near), size=(2, shape[0]))]
    between = first + rng.random((shape[0], 1)) * (second - first)
    shaken = between + rng.normal(0, 0.1, shape) * (rng.random(shape) < 0.5)
    drawn = ranked(np.vstack([rng.random(shape), shaken]).clip(0, 1))
    starts = drawn[:_STARTS].ravel()
    climbed = minimize(
        descent, starts, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(starts), options={"maxfun": _CLIMB}
    )
    return np.vstack([ranked(np.vstack([climbed.x.reshape(-1, shape[1]), drawn[:_STARTS]])), drawn])
