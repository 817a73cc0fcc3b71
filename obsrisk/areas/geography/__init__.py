"""Boundaries, neighbours and the names of areas."""
