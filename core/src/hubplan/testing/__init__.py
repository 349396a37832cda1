"""The contract of each kind of plugin, as checks for pytest. Derive a test class, and name a plugin to try:

class TestMine(ReducerChecks):
    plugin = Mine(periods=3)
"""

from hubplan.testing.data import ReducerChecks, ScenarioGeneratorChecks
from hubplan.testing.model import EquipmentChecks, FormulationChecks
from hubplan.testing.search import OptimizerChecks, ReporterChecks
from hubplan.testing.tools import CommandChecks, ReaderChecks, SolverChecks

__all__ = [
    "CommandChecks",
    "EquipmentChecks",
    "FormulationChecks",
    "OptimizerChecks",
    "ReaderChecks",
    "ReducerChecks",
    "ReporterChecks",
    "ScenarioGeneratorChecks",
    "SolverChecks",
]
