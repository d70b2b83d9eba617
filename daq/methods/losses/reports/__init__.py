"""The report of lost electricity."""
