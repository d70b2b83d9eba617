"""The report on a power block."""
