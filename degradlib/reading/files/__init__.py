"""Reading: files."""
