"""Degradation, burn-in and accelerated testing.

The public names are listed in ``__init__.pyi`` and imported on first use, so that the command line starts
without loading scipy or pandas.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
