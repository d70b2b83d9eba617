"""The boiler and the oil loop, as pure functions of arrays."""
