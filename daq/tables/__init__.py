"""The one reader of tabular files: small tables, and time series of any length."""

from daq.tables.options import SeriesOptions, TimeOptions
from daq.tables.series import read_series, stream_series
from daq.tables.spans import SpanRule
from daq.tables.table import Table, read_table

__all__ = ["SeriesOptions", "SpanRule", "Table", "TimeOptions", "read_series", "read_table", "stream_series"]
