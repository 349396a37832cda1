"""PyPSA networks as Hubplan studies, and plans back into the networks."""

from hubplan_pypsa.api import Import, apply_plan, write_study

__all__ = ["Import", "apply_plan", "write_study"]
