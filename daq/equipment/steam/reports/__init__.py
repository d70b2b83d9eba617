"""The reports on a process-steam system."""
