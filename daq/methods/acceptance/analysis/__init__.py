"""Acceptance tests after NREL/SR-5500-48895: a history and a plan in, runs, energies and a verdict out."""
