"""Where and when: trends across surveys, estimates for small areas, and maps."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
