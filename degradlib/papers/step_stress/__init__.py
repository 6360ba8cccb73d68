"""He, Yue and He, "Step-stress accelerated degradation test planning based on Wiener process with correlation"."""

from degradlib.papers.step_stress.printed import (
    COSTS,
    PILOT,
    THRESHOLD,
    TIME_UNIT,
    CelsiusArrhenius,
    approximate_quantile,
    differenced_in_place,
    equation_9_variance,
    optimum,
    simulated_leds,
    std,
)
from degradlib.papers.step_stress.rows import ledger
from degradlib.papers.step_stress.studies import led_fits, pilot_study, plan_table, stability_study

__all__ = [
    "COSTS",
    "PILOT",
    "THRESHOLD",
    "TIME_UNIT",
    "CelsiusArrhenius",
    "approximate_quantile",
    "differenced_in_place",
    "equation_9_variance",
    "led_fits",
    "ledger",
    "optimum",
    "pilot_study",
    "plan_table",
    "simulated_leds",
    "stability_study",
    "std",
]
