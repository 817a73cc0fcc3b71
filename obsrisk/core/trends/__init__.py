"""A rate over calendar years: how it moves, and the targets that it is held to."""
