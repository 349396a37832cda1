"""Hubplan's standard equipment and methods, and the parts that other equipment can build on."""

from hubplan_standard.dispatchable import Commitment, Dispatchable, Rating, rate
from hubplan_standard.equipment.converter import Converter
from hubplan_standard.equipment.demand import Demand
from hubplan_standard.equipment.generator import Generator
from hubplan_standard.equipment.line import Line
from hubplan_standard.equipment.market import Market
from hubplan_standard.equipment.storage import Storage, store
from hubplan_standard.exact import Exact
from hubplan_standard.formulations.constraints import Constraints
from hubplan_standard.formulations.economic_dispatch import EconomicDispatch
from hubplan_standard.formulations.unit_commitment import UnitCommitment
from hubplan_standard.quadratic import book_square
from hubplan_standard.reducers.kmedoids import KMedoids
from hubplan_standard.reducers.segments import Segments
from hubplan_standard.synthetic import as_csv, synthetic_series
from hubplan_standard.traits import as_standard

__all__ = [
    "Commitment",
    "Constraints",
    "Converter",
    "Demand",
    "Dispatchable",
    "EconomicDispatch",
    "Exact",
    "Generator",
    "KMedoids",
    "Line",
    "Market",
    "Rating",
    "Segments",
    "Storage",
    "UnitCommitment",
    "as_csv",
    "as_standard",
    "book_square",
    "rate",
    "store",
    "synthetic_series",
]
