"""Straight paths that vary between units, over time and in the gauge."""
