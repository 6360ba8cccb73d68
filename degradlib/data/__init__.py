"""Observations: degradation paths, lifetimes, file reading and data sets."""
