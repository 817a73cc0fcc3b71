"""Mother and child together."""
