"""The business case of each plan. Its submodules are shared with Hubplan's own terminal and report, and are private."""

from hubplan_business.appraisal import Appraisal
from hubplan_business.baseline import baseline_plan
from hubplan_business.workbook import Workbook

__all__ = ["Appraisal", "Workbook", "baseline_plan"]
