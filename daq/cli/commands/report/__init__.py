"""Analyse a history, and give the result as a table, JSON, CSV or a page with plots."""
