"""The most precise step-stress degradation test that a budget can buy."""

from degradlib.planning.step_stress.costs import StepStressCosts as StepStressCosts
from degradlib.planning.step_stress.plan import StepStressPlan as StepStressPlan
from degradlib.planning.step_stress.plan import StepStressSimulation as StepStressSimulation
from degradlib.planning.step_stress.planner import evaluate_step_stress as evaluate_step_stress
from degradlib.planning.step_stress.planner import plan_step_stress as plan_step_stress
from degradlib.planning.step_stress.planner import step_stress_curve as step_stress_curve
