"""Keep the logbook: remarks, status codes, outages and hand-taken readings.

With --data it also works on a history on which no daemon runs.
"""
