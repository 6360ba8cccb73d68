"""Observations: degradation paths, lifetimes, file reading and data sets."""

from degradlib.data import datasets

__all__ = ["datasets"]
