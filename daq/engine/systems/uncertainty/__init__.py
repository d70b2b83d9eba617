"""Uncertainty of a system's results, as nodes of the graph."""
