"""Simulated data. Each table says so in its notes, and keeps its truth in ``attrs["truth"]``."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
