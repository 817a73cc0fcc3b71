"""The report of ``obsrisk cohort``."""
