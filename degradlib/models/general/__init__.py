"""Curved paths with random coefficients."""
