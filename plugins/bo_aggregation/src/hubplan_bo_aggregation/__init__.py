"""Brenner et al., "Learning-assisted Stochastic Capacity Expansion Planning: A Bayesian Optimization Approach"."""

from hubplan_bo_aggregation.optimizer import TunedAggregation

__all__ = ["TunedAggregation"]
