"""The paper's example, and the formulas that regenerate its printed numbers. Not for planning a real test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array, Rng, Values
from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_choice
from degradlib.models.links import Arrhenius, Link
from degradlib.models.process.wiener import WienerProcess
from degradlib.planning.step_stress.costs import StepStressCosts, full_sizes
from degradlib.planning.step_stress.precision import Precision, gradient
from degradlib.planning.step_stress.search import best_plans

Plan = tuple[int, ...]  # (n, f, l1, ..., lm)


@dataclass(frozen=True)
class CelsiusArrhenius(Link):
    """One over the temperature in degrees Celsius, where the Arrhenius model has kelvin."""

    def _straighten(self, stress: Any) -> Array:
        if np.any(stress <= 0):
            raise DataError("The Celsius scale of the paper needs temperatures above zero.")
        return 1 / stress


THRESHOLD = float(np.log(2))
TIME_UNIT = 4.0
COSTS = StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85)
KELVIN = Arrhenius(use=20, top=105)
CELSIUS = CelsiusArrhenius(use=20, top=105)
PILOT = WienerProcess(-12.9156, 12764.23, stress_effect=1.3097, power=1.4906, volatility="proportional", link=CELSIUS)
DERIVATIVES = ("correct", "appendix", "tables")


def _root(model: WienerProcess, threshold: float, z: float) -> tuple[float, float]:
    """The square root in equation 13, and the bracket that holds it."""
    root = np.sqrt(z**2 * model.variance + 4 * threshold / model.rate())
    return root, (z * np.sqrt(model.variance) + root) / 2


def approximate_quantile(model: WienerProcess, threshold: float = THRESHOLD, quantile: float = 0.1) -> float:
    """Equation 13: the time at which a fraction ``quantile`` of paths is above the threshold.

    That leaves out the paths that have crossed and come back, so it is always later than the true quantile.
    """
    check_choice("volatility", model.volatility, ["proportional"])
    return float(_root(model, threshold, special.ndtri(quantile))[1] ** (2 / model.power))


def equation_9_variance(model: WienerProcess, paths: Paths) -> Array:
    """The variance of each reading by equation 9, which treats the whole path as run at the present stress."""
    rates = np.array([model.rate(stress) for stress in paths.segments.stress[paths.segments.read]])
    return model.variance * rates * model.mean_path(paths)


def differenced_in_place(paths: Paths) -> Paths:
    """Paths whose increments are each reading less the previous *increment*, not the previous reading."""
    sign = (-1.0) ** np.arange(paths.n_readings)
    return paths.with_values(paths.accumulate(sign * paths.accumulate(sign * paths.value)))


def simulated_leds(rng: Rng = None) -> Paths:
    """A stand-in for the LED data: 25 units at each of 25, 65 and 105 C, drawn with the paper's parameters."""
    model = replace(PILOT, link=KELVIN)
    drawn = model.simulate(100.0 * np.arange(1, 30), 75, stress=np.repeat([25, 65, 105], 25), rng=rng)
    return Paths(drawn.unit, drawn.time, np.exp(-drawn.value), drawn.stress, falling=True, transform="log")


class _Appendix(Precision):
    """The appendix multiplies the two terms of the slope of lambda in the power, which should be added."""

    def _power_slope(self, step: int, lag: Array, spacing: Values) -> tuple[Any, Any, Any]:
        factor = self.model.stress_effect / self.model.power**2 * lag * spacing
        return (factor - 1) * np.log(spacing), 0.0, factor


class _Tables(_Appendix):
    """The tables follow the appendix after the first step only."""

    def _power_slope(self, step: int, lag: Array, spacing: Values) -> tuple[Any, Any, Any]:
        return (_Appendix if step else Precision)._power_slope(self, step, lag, spacing)


def _precision(model: WienerProcess, stresses: Sequence[float], derivatives: str) -> Precision:
    check_choice("derivatives", derivatives, DERIVATIVES)
    slopes = gradient(approximate_quantile, model)
    if derivatives == "tables":
        # The slope in the variance is a factor times a bracket of two terms. The second misses the factor.
        z = special.ndtri(0.1)
        root, bracket = _root(model, THRESHOLD, z)
        slopes[3] += model.variance * z**2 / root * (1 - bracket ** (2 / model.power - 1) / (2 * model.power))
    kind = {"correct": Precision, "appendix": _Appendix, "tables": _Tables}[derivatives]
    return kind(model, (model.link or CELSIUS)(stresses), TIME_UNIT, slopes)


def std(plan: Plan, derivatives: str, stresses: Sequence[float] = (25, 65), model: WienerProcess = PILOT) -> float:
    """The large-sample standard deviation of equation 13's B10 life under a plan ``(n, f, l1, ..., lm)``.

    ``derivatives`` is ``"correct"``, ``"appendix"`` (as the paper prints them), or ``"tables"``: the reading,
    inferred from the printed values, that regenerates Tables 2 and 4 to 6.
    """
    units, interval, *readings = plan
    precision = _precision(model, stresses, derivatives)
    return float(precision.variance(np.array([units]), np.array([interval]), np.array([readings]))[0] ** 0.5)


@lru_cache(maxsize=256)
def optimum(
    budget: float, derivatives: str, stresses: tuple[float, ...] = (25, 65), model: WienerProcess = PILOT
) -> Plan:
    """The plan that minimises `std` at the paper's prices."""
    sizes = full_sizes(COSTS, budget, len(stresses))
    best = best_plans(_precision(model, stresses, derivatives), sizes)[0]
    return (best.units, best.interval, *best.readings)
