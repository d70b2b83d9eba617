"""The `logfile` driver: files that loggers and spreadsheets write, replayed or followed as they grow."""

from daq_logfile.plan import LogfileDriver

driver = LogfileDriver()

__all__ = ["driver"]
