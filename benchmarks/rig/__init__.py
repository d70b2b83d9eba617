"""What the cases share: simulated instruments, a sink, plant files and the measured daemon."""
