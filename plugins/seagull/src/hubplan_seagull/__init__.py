"""Ye et al.'s multi-stage planning by the seagull optimization algorithm."""

from hubplan_seagull.optimizer import Seagull

__all__ = ["Seagull"]
