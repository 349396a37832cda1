"""The exact two-stage plan over many scenarios, by cutting planes."""

from hubplan_benders.optimizer import Benders

__all__ = ["Benders"]
