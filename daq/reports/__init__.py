"""Results as tables, JSON, CSV and pages. A module here that has a `REPORT` is a kind of report; see `frame`."""
