"""What the outputs that offer the present state to the plant's controller share."""
