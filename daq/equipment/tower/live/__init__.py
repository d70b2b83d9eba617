"""The tags of the heliostat field and of the receiver."""
