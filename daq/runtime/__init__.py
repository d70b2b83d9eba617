"""The scan loop, replay and reload: the only place that wires the rest together."""
