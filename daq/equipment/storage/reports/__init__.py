"""The report on a heat store."""
