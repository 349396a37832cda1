# For programs
# For plugins
from .data.periods import Candidates, Period, Periods
from .data.scenarios import Scenarios
from .errors import Fault, HubplanError, InfeasibleError, StudyError
from .examples import write_example
from .files.reader import inspect
from .model.model import Model
from .model.space import Space
from .model.timeline import take
from .model.units import Units
from .pipeline import check, evaluate, open_problem, run
from .plugins.hooks import hookimpl
from .progress import track
from .results.result import Result, Solution
from .search.problem import Answer, Operation, Problem
from .section import Section
from .solving.plan import Goal, Plan
from .study.capacity import Capacity, Size
from .study.fields import BusName, Column, ColumnName, ComponentName, MetricName, Series, setting
from .study.load import load
from .study.metrics import Metric
from .study.study import Study

__all__ = [
    "Answer", "BusName", "Candidates", "Capacity", "Column", "ColumnName", "ComponentName", "Fault", "Goal", "HubplanError",
    "InfeasibleError", "Metric", "MetricName", "Model", "Operation", "Period", "Periods", "Plan", "Problem", "Result",
    "Scenarios", "Section", "Series", "Size", "Solution", "Space", "Study", "StudyError", "Units", "check", "evaluate",
    "hookimpl", "inspect", "load", "open_problem", "run", "setting", "take", "track", "write_example",
]  # fmt: skip
