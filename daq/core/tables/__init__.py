"""The one reader of tabular files: small tables, and time series of any length."""

from daq.core.tables.table import Row, Table, read_table

__all__ = ["Row", "Table", "read_table"]
