"""The uncertainty of a system's results over rows of history, and at an assumed operating point."""
