"""All calculation, on blocks of rows. It reads no clock and does no I/O."""
