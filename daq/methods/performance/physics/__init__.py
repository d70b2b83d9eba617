"""What can be told from a series of daily values alone."""
