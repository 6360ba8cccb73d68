"""Constant-stress test plans: which stresses to use, and how many units to put at each."""
