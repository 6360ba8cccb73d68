"""Reading: guess."""
