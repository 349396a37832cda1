"""Yang et al., "Adaptive Multi-Objective Bayesian Optimization for Capacity Planning of Hybrid Heat Sources in
Electric-Heat Coupling Systems of Cold Regions". Torch loads only once a search begins."""

from hubplan_ambo.optimizers import AMBO, NEHVI, ParEGO

__all__ = ["AMBO", "NEHVI", "ParEGO"]
