"""Distributions of the time to death, and fitting them."""
