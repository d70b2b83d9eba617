"""A receiver's walls and losses, as pure functions of arrays."""
