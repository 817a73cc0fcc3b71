"""The maternity audit: outcomes from a labour ward's register, or from routine counts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
