"""Describing survival: the life table, Kaplan-Meier, incidence and tests."""
