"""Reading: paths."""
