"""The analysis of a destructive degradation test."""
