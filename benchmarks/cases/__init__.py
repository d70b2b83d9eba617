"""One module a case: its docstring says what it measures, `SECONDS` its full length, and `run` does it."""
