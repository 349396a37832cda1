"""Where to try next, by the lower confidence bound of a Gaussian process."""

import warnings

import numpy as np
import torch
from botorch.acquisition import UpperConfidenceBound
from botorch.models import SingleTaskGP
from botorch.models.utils.gpytorch_modules import get_covar_module_with_dim_scaled_prior
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.mlls import ExactMarginalLogLikelihood


def lower_bounds(tried: np.ndarray, costs: np.ndarray, candidates: np.ndarray, beta: float) -> np.ndarray:
    """Mean minus sqrt(beta) standard deviations at each candidate, in units that only keep the order.

    The GP sees the logarithm of each cost's excess over the best. A plan that sheds load costs a multiple of a good
    one, and on a plain scale those few would hide all differences between the good ones.
    """
    finite = costs[np.isfinite(costs)]
    excess = np.where(np.isfinite(costs), costs, finite.max() + np.ptp(finite) + abs(finite.max())) - finite.min()
    values = torch.tensor(np.log(excess + max(np.quantile(excess, 0.25), 1e-6 * abs(finite.min()), 1e-12)))[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # jitter, and fits that stop at their iteration limit
        matern = get_covar_module_with_dim_scaled_prior(tried.shape[1], use_rbf_kernel=False)
        model = SingleTaskGP(torch.tensor(tried), values, covar_module=matern)
        fit_gpytorch_mll_scipy(ExactMarginalLogLikelihood(model.likelihood, model).train(), options={"maxiter": 100})
        with torch.no_grad():
            return -UpperConfidenceBound(model.eval(), beta, maximize=False)(torch.tensor(candidates)[:, None]).numpy()
