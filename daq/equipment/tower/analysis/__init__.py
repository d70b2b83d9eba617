"""The analyses of a tower's receiver, after SAND88-8000 and SAND85-8250."""
