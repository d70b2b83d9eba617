"""Uncertainty of a system's results: as live tags, over rows of history, and at an assumed operating point."""
