"""Deaths that were missed, or were put down to another cause."""
