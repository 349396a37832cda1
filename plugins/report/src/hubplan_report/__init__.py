"""A result as one HTML file that works offline."""

from hubplan_report.page import HtmlReport

__all__ = ["HtmlReport"]
