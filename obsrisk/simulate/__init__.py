"""Simulated data. Each table says so in its notes, and keeps its truth in ``attrs["truth"]``."""

from obsrisk.simulate.recode import survey
from obsrisk.simulate.tables import births, pairs, panel

__all__ = ["births", "pairs", "panel", "survey"]
