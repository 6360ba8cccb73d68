"""Burn-in: which units to release, which to reject, and when."""

from degradlib.planning.burn_in.plan import cost_by_escapes, cost_by_interval, plan_burn_in
from degradlib.planning.burn_in.policy import BurnInPolicy
from degradlib.planning.burn_in.rules import RULES, BurnInCosts
from degradlib.planning.burn_in.stress import stress_test_burn_in

__all__ = [
    "RULES",
    "BurnInCosts",
    "BurnInPolicy",
    "cost_by_escapes",
    "cost_by_interval",
    "plan_burn_in",
    "stress_test_burn_in",
]
