"""The reports on a tower's receiver."""
