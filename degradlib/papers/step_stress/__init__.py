"""He, Yue and He, "Step-stress accelerated degradation test planning based on Wiener process with correlation"."""

from degradlib.papers.step_stress.printed import COSTS as COSTS
from degradlib.papers.step_stress.printed import PILOT as PILOT
from degradlib.papers.step_stress.printed import THRESHOLD as THRESHOLD
from degradlib.papers.step_stress.printed import TIME_UNIT as TIME_UNIT
from degradlib.papers.step_stress.printed import approximate_quantile as approximate_quantile
from degradlib.papers.step_stress.printed import equation_9_variance as equation_9_variance
from degradlib.papers.step_stress.printed import led_fits as led_fits
from degradlib.papers.step_stress.printed import optimum as optimum
from degradlib.papers.step_stress.printed import plan_table as plan_table
from degradlib.papers.step_stress.printed import simulated_leds as simulated_leds
from degradlib.papers.step_stress.printed import std as std
from degradlib.papers.step_stress.rows import ledger as ledger
