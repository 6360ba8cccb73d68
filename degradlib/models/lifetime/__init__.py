"""Models of failure times alone."""
