"""Reading: table."""
