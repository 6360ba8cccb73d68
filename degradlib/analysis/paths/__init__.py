"""The analysis of degradation paths."""
