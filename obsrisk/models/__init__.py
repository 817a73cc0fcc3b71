"""Fitting: terms, the solver, distributions, and the Cox and AFT models."""
