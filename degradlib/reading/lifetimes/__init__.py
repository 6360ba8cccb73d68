"""Reading: lifetimes."""
