"""Gaps between rich and poor, and between any two groups."""
