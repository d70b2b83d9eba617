"""The performance report, and its short form in the daily and monthly reports."""
