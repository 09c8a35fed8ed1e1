"""A result as one self-contained HTML page."""

from orecast.report._page import write_report

__all__ = ["write_report"]
