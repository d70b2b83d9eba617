"""One module for each topic of the API, found by name. Each has a `routes`; see `daq.web.routing`."""
