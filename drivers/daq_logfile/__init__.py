"""The logfile driver."""
