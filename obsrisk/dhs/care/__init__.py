"""Indicators of care and nutrition."""
