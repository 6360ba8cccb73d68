"""Constant-stress test plans: which stresses to use, and how many units to put at each."""

from degradlib.planning.constant_stress.plan import ConstantStressPlan, ConstantStressSimulation
from degradlib.planning.constant_stress.planner import evaluate_constant_stress, plan_constant_stress

__all__ = ["ConstantStressPlan", "ConstantStressSimulation", "evaluate_constant_stress", "plan_constant_stress"]
