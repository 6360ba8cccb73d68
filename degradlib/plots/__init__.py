"""Figures. Each function takes an optional ``ax`` and returns it. A chapter's own figures have a module each.

The names are listed in ``__init__.pyi`` and imported on first use, so that an analysis can name its figures without
loading matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
