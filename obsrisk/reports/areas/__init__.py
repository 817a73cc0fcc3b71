"""The reports of ``obsrisk areas``."""
