"""The report of the power check."""
