"""Keep the running daemon's logbook: remarks, status codes, outages and hand-taken readings."""
