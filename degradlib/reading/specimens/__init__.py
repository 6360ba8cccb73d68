"""Reading a destructive degradation test: one row a specimen."""
