"""Reading: specimens."""
