"""A power block's energies, starts and part-load efficiency, from its history."""
