"""The keys of a tower system, and the `receivers` section."""
