"""An acceptance test's report, and the budget before it."""
