"""Cohorts, survey designs, results, curves and time units."""
