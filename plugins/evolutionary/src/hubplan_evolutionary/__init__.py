"""Population methods and plain sampling, and the loop that runs any pymoo algorithm on a study."""

from hubplan_evolutionary.opening import opening_points
from hubplan_evolutionary.optimizers import GA, NSGA2, Sobol, one_objective
from hubplan_evolutionary.search import evolve_designs

__all__ = ["GA", "NSGA2", "Sobol", "evolve_designs", "one_objective", "opening_points"]
