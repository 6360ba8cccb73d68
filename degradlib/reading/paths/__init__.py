"""Reading degradation paths, in long or wide form."""
