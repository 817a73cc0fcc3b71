"""The report of ``obsrisk survey``."""
