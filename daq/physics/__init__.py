"""Sun, fluids, sensor curves, heat loss and uncertainty, as pure functions of arrays."""
