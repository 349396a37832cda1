"""Zittel et al., "A Multi-Objective Optimization Strategy for District Heating Production Portfolio Planning"."""

from hubplan_e2b.algorithms import E1, E2A, E2B

__all__ = ["E1", "E2A", "E2B"]
