"""The most precise step-stress degradation test that a budget can buy."""

from degradlib.planning.step_stress.costs import StepStressCosts
from degradlib.planning.step_stress.plan import StepStressPlan, StepStressSimulation
from degradlib.planning.step_stress.planner import evaluate_step_stress, plan_step_stress, step_stress_curve

__all__ = [
    "StepStressCosts",
    "StepStressPlan",
    "StepStressSimulation",
    "evaluate_step_stress",
    "plan_step_stress",
    "step_stress_curve",
]
