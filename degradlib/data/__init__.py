"""Observations: degradation paths, lifetimes, specimens, their units of measurement, and data sets."""

import lazy_loader

# Loaded on first use, so that `display` can ask `units` without loading the classes that print through it.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["datasets"])
