"""Estimators of time to an event, one to a module."""
