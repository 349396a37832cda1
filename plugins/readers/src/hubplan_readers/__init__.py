"""Data files as people save them: delimited text, workbooks, Parquet, netCDF and EPW."""

from hubplan_readers.reader import Tables
from hubplan_readers.units import study_unit

__all__ = ["Tables", "study_unit"]
