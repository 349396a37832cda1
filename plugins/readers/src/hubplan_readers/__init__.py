"""Data files as people save them: delimited text, workbooks, Parquet, netCDF and EPW."""

from hubplan_readers.reader import Tables

__all__ = ["Tables"]
