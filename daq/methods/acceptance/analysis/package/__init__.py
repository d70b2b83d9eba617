"""A sealed test: one archive from which the other party can compute everything again."""
