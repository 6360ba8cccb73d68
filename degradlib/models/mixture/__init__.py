"""A batch of weak and normal units."""
