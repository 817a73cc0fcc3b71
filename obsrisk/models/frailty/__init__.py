"""Random effects that a group shares."""
