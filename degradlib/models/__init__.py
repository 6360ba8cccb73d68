"""The models, one to a module."""
