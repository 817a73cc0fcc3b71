"""Kaplan-Meier and cumulative incidence."""
