"""Fitting: terms, the solver, distributions, and the models of risk factors."""
