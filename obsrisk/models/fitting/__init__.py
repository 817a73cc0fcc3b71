"""Maximising a likelihood, and the covariance of its estimates."""
