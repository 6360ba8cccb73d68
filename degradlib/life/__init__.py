"""Lifetime distributions."""
