"""Destructive tests: each specimen gives one reading."""
