"""Decisions from a model: burn-in, step-stress plans, stress-change time and screen length."""
