"""The report of ``obsrisk audit``."""
