"""The ratio from a census, with its deaths and births corrected."""
