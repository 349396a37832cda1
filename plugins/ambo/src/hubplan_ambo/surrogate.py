"""Gaussian processes over the unit cube."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from botorch.models import SingleTaskGP
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.constraints import Interval
from gpytorch.kernels import MaternKernel, ScaleKernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import LinearMean
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.priors import LogNormalPrior


class _RootMatern(MaternKernel):  # type: ignore[misc]
    """Distances between square roots. A capacity's first units change the most, and its last ones the least."""

    def forward(self, x1: torch.Tensor, x2: torch.Tensor, **options: Any) -> Any:
        return super().forward((x1 + 0.02).sqrt(), (x2 + 0.02).sqrt(), **options)


class _MixedMatern(_RootMatern):
    """The same, with a smoothness for each GP of a batch."""

    def __init__(self, smoothness: Sequence[float], **options: Any) -> None:
        super().__init__(**options)
        self.register_buffer("smoothness", torch.tensor(smoothness)[:, None, None])

    def forward(self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **options: Any) -> Any:
        first, second = ((points + 0.02).sqrt() / self.lengthscale for points in (x1, x2))
        smoothness = self.smoothness[..., 0] if diag else self.smoothness
        distance = (2 * smoothness).sqrt() * self.covar_dist(first, second, diag=diag, **options)
        polynomial = 1 + torch.where(smoothness > 1, distance, 0) + torch.where(smoothness > 2, distance**2 / 3, 0)
        return polynomial * torch.exp(-distance)


def _model(points: torch.Tensor, values: torch.Tensor, noise: float | None, smoothness: Sequence[float]) -> Any:
    """One GP for each column of `values`, not yet fitted."""
    batch = torch.Size([values.shape[1]] if values.shape[1] > 1 else [])

    def within(least: float, most: float, start: float) -> Interval:
        return Interval(least, most, initial_value=start)

    shape = {
        "ard_num_dims": points.shape[1],
        "batch_shape": batch,
        "lengthscale_prior": LogNormalPrior(0.0, 0.75),
        "lengthscale_constraint": within(0.02, 2, 1),
    }
    matern = _RootMatern(nu=smoothness[0], **shape) if len(set(smoothness)) == 1 else _MixedMatern(smoothness, **shape)
    kernel = ScaleKernel(matern, batch_shape=batch, outputscale_constraint=within(0.01, 300, 2))
    likelihood = GaussianLikelihood(
        batch_shape=batch, noise_constraint=within(1e-7, 1.5, 1e-3 if noise is None else max(noise**2, 2e-7))
    )
    mean = LinearMean(points.shape[1], batch_shape=batch)  # investment is linear in the capacities
    for parameter in mean.parameters():
        parameter.data.zero_()
    likelihood.raw_noise.requires_grad_(noise is None)
    return SingleTaskGP(
        points, values, likelihood=likelihood, mean_module=mean, covar_module=kernel, outcome_transform=None
    )


def _fit(model: Any) -> np.ndarray:
    """Returns the marginal likelihood that each of its GPs reaches."""
    likelihood = ExactMarginalLogLikelihood(model.likelihood, model).train()
    fit_gpytorch_mll_scipy(likelihood, options={"maxiter": 80})
    with torch.no_grad():
        return likelihood(model(*model.train_inputs), model.train_targets).numpy().ravel()


class Surrogate:
    """One Matérn GP for each column of `values`, in standard deviations from that column's mean.

    Kernel and noise maximise the marginal likelihood, unless `noise` fixes the latter. Each GP takes the one of
    `smoothnesses` with which that is highest. A weak prior on the length scales keeps the first fits, on a handful of
    points, sane.
    """

    def __init__(
        self, points: np.ndarray, values: np.ndarray, noise: float | None = None, smoothnesses: Sequence[float] = (2.5,)
    ) -> None:
        self._centre, spread = values.mean(axis=0), values.std(axis=0)
        self._spread = np.where(spread > 1e-9 * np.abs(self._centre), spread, np.abs(self._centre) + 1)
        self.points, self.values = torch.tensor(points), torch.tensor(self.standardised(values))
        models = [_model(self.points, self.values, noise, [smoothness]) for smoothness in smoothnesses]
        best = np.argmax([_fit(model) for model in models], axis=0)
        self.smoothness = [smoothnesses[at] for at in best]
        if len(set(best)) == 1:
            self.model = models[best[0]]
        else:
            self.model = _model(self.points, self.values, noise, self.smoothness)
            for name, parameter in self.model.named_parameters():
                for column, at in enumerate(best):
                    parameter.data[column] = models[at].get_parameter(name).data[column]
        self.model.eval()

    def standardised(self, values: np.ndarray) -> np.ndarray:
        return (values - self._centre) / self._spread

    def unstandardised(self, values: np.ndarray) -> np.ndarray:
        return values * self._spread + self._centre

    @property
    def noise(self) -> np.ndarray:
        """Its standard deviation, in the values' own units."""
        return self.model.likelihood.noise.detach().numpy().ravel() ** 0.5 * self._spread

    def mean(self) -> np.ndarray:
        """The posterior mean at the points, in the values' own units."""
        with torch.no_grad():
            return self.unstandardised(self.model.posterior(self.points).mean.numpy())
