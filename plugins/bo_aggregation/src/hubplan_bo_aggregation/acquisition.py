"""Where to try next, by the lower confidence bound of a Gaussian process."""

import warnings

import numpy as np
import torch
from botorch.acquisition import UpperConfidenceBound
from botorch.models import SingleTaskGP
from botorch.models.utils.gpytorch_modules import get_covar_module_with_dim_scaled_prior
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.constraints import GreaterThan
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.priors import LogNormalPrior
from scipy.stats import norm, rankdata

# Near settings pick other days, so their costs scatter. The noise's prior has a median of 1/e of the scores' variance.
_LOG_NOISE_MEAN, _LOG_NOISE_DEVIATION = -1.0, 1.0


def normal_scores(costs: np.ndarray) -> np.ndarray:
    """Each cost's rank, as a quantile of the normal distribution. An infinite cost ranks last.

    A plan that sheds load costs a multiple of a good one. On a plain or a logarithmic scale, those few would hide the
    differences between the good ones.
    """
    return norm.ppf((rankdata(costs) - 0.5) / len(costs))


def lower_bounds(tried: np.ndarray, costs: np.ndarray, candidates: np.ndarray, beta: float) -> np.ndarray:
    """Mean minus sqrt(beta) standard deviations at each candidate, in normal scores of the costs."""
    scores = torch.tensor(normal_scores(costs))[:, None]
    matern = get_covar_module_with_dim_scaled_prior(tried.shape[1], use_rbf_kernel=False)
    noise = LogNormalPrior(_LOG_NOISE_MEAN, _LOG_NOISE_DEVIATION)
    likelihood = GaussianLikelihood(noise, GreaterThan(1e-4, transform=None, initial_value=noise.mode))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # jitter, and fits that stop at their iteration limit
        model = SingleTaskGP(torch.tensor(tried), scores, likelihood=likelihood, covar_module=matern)
        fit_gpytorch_mll_scipy(ExactMarginalLogLikelihood(model.likelihood, model).train(), options={"maxiter": 100})
        with torch.no_grad():
            return -UpperConfidenceBound(model.eval(), beta, maximize=False)(torch.tensor(candidates)[:, None]).numpy()
