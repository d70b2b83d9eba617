"""One folder for each kind of equipment."""
