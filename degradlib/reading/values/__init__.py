"""Reading: values."""
