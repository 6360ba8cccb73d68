"""Maximum likelihood for the linear Wiener family, with no starting values.

The mean drift and the overall scale have closed forms, and the spread of drifts is a search in one dimension
over unit summaries. What is left is the share of measurement error, and the clock when it is estimated. Each edge of
the parameter space is tried on its own, so a variance whose best value is zero comes back as exactly zero.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.optimize import bfgs, newton
from degradlib.models.clock import Exposure, FreeClock, StressEffect
from degradlib.models.linear.covariance import OwnLines, own_lines

_GAIN = 1e-8  # the log-likelihood by which an inner point must beat an edge


class Candidate(NamedTuple):
    """A point of the parameter space and its log-likelihood."""

    loglik: float
    drift: float
    drift_sd: float
    diffusion: float
    noise_sd: float
    power: float
    stress_effect: Any


def _pooled(lines: OwnLines, ratio: float) -> tuple[Array, float, Array]:
    """Weights, mean drift and weighted squares when the drifts' variance is ``ratio`` times the scale."""
    weights = 1 / (1 / lines.precision + ratio)
    drift = float(weights @ lines.slope / weights.sum())
    return weights, drift, weights * (lines.slope - drift) ** 2


def _ratios_to_try(lines: OwnLines, readings: int) -> list[float]:
    """Zero, and every peak of the likelihood in the ratio of the drifts' variance to the scale."""
    scatter = lines.scatter.sum()
    units = len(lines.slope)
    if np.ptp(lines.precision) <= 1e-12 * lines.precision[0]:
        return [max(np.var(lines.slope) * (readings - units) / scatter - 1 / lines.precision[0], 0.0)]

    def score(ratio: float) -> float:
        weights, _, squares = _pooled(lines, ratio)
        return readings * (weights @ squares) / (scatter + squares.sum()) - weights.sum()

    low = 0.01 / lines.precision.max()
    high = max(2 * np.ptp(lines.slope) ** 2 * readings / scatter, 2 * low)  # the score is negative from here on
    grid = np.concatenate([[0.0], np.geomspace(low, high, 16)])
    signs = np.array([score(ratio) > 0 for ratio in grid])
    peaks = np.flatnonzero(signs[:-1] & ~signs[1:])
    return [0.0, *(optimize.brentq(score, grid[i], grid[i + 1], xtol=1e-14 * low) for i in peaks)]


class _LinearProfile:
    """The likelihood with everything but the noise share and the clock maximised out."""

    def __init__(self, paths: Paths, random_drift: bool, clock: FreeClock) -> None:
        self.paths = paths
        self.random_drift = random_drift
        self.clock = clock
        self.start = np.zeros(len(clock.free))
        self._exposure = Exposure.of(paths, clock.link)
        self._steps = lru_cache(maxsize=1)(self._scaled_steps)

    def _scaled_steps(self, stress_effect: StressEffect, power: float) -> tuple[Array, float]:
        """The clock's increments in units of their mean, and that mean."""
        steps = self.paths.increments(self._exposure.at_readings(stress_effect, power))
        mean_step = steps.mean()
        steps /= mean_step
        return steps, mean_step

    def at(self, noise_share: float, point: Array) -> Candidate:
        """``point`` holds the free part of the clock."""
        paths = self.paths
        readings = self.paths.n_readings
        stress_effect, power = self.clock.shape(point)
        steps, mean_step = self._steps(stress_effect, power)
        lines = own_lines(paths, steps, 1 - noise_share, noise_share)
        scatter = lines.scatter.sum()
        tiny = 1e-24 * (lines.precision @ lines.slope**2)
        if not scatter + (0 if self.random_drift else _pooled(lines, 0.0)[2].sum()) > tiny:
            raise FitError(
                "The readings lie exactly on the mean path, so the likelihood has no maximum. "
                "Check that the values are measurements, and that there are more of them than parameters."
            )

        def candidate(ratio: float) -> Candidate:
            _, drift, squares = _pooled(lines, ratio)
            scale = (scatter + squares.sum()) / readings
            log_determinant = lines.log_determinant.sum() + np.log1p(ratio * lines.precision).sum()
            loglik = -0.5 * (readings * (np.log(2 * np.pi * scale) + 1) + log_determinant)
            with np.errstate(over="ignore"):  # on a clock that has run away, which the model then refuses
                variances = scale * np.array([ratio, (1 - noise_share) / mean_step, noise_share])
                drift_sd, diffusion, noise_sd = np.sqrt(variances)
                values = (loglik, drift / mean_step, drift_sd / mean_step, diffusion, noise_sd, power)
            return Candidate._make([*map(float, values), stress_effect])

        return max(map(candidate, _ratios_to_try(lines, readings) if self.random_drift else [0.0]))

    def loglik(self, noise_share: float, point: Array) -> float:
        """The log-likelihood; minus infinity where it cannot be computed."""
        try:
            with np.errstate(all="ignore"):
                value = self.at(noise_share, point).loglik
        except (DataError, FitError, ValueError, ZeroDivisionError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    def best_clock(self, noise_share: float) -> Array:
        """The best clock at a fixed noise share."""
        if not len(self.start):
            return self.start
        self.at(noise_share, self.start)  # data with no maximum are refused here, with the reason
        return self._ascend(lambda point: self.loglik(noise_share, point), self.start)

    def best_share(self, point: Array) -> tuple[float, Array]:
        """The best noise share strictly between 0 and 1, and its clock, from the clock ``point``."""
        grid = np.array([-30, -12, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 12, 30])
        peak = 1 + int(np.argmax([self.loglik(special.expit(x), point) for x in grid[1:-1]]))
        logit = optimize.minimize_scalar(
            lambda x: -self.loglik(special.expit(x), point),
            bounds=(grid[peak - 1], grid[peak + 1]),
            method="bounded",
            options={"xatol": 1e-7},
        ).x
        if not len(point):
            return special.expit(logit), point
        # The squared sine reaches both ends of the range smoothly, so the search can settle on either.
        angle = np.arcsin(np.sqrt(np.clip(special.expit(logit), 1e-3, 1 - 1e-3)))
        joint = self._ascend(lambda x: self.loglik(np.sin(x[0]) ** 2, x[1:]), np.append(angle, point))
        return np.sin(joint[0]) ** 2, joint[1:]

    def _ascend(self, loglik: Callable[[Array], float], start: Array) -> Array:
        return bfgs(loglik, start, np.full(len(start), self.paths.n_readings**-0.5))


def search(paths: Paths, sources: tuple[str, ...], clock: FreeClock) -> Candidate:
    """The maximum of the likelihood when only ``sources`` of variation may be above zero."""
    profile = _LinearProfile(paths, "drift_sd" in sources, clock)
    shares = [share for share, source in ((0.0, "diffusion"), (1.0, "noise_sd")) if source in sources]
    edges = [(share, profile.best_clock(share)) for share in shares]
    share, point = edges[0]
    if len(edges) == 2:
        share, point = max(edges, key=lambda edge: profile.at(*edge).loglik)
        edge = profile.loglik(share, point)
        clocks = [point for _, point in edges] if len(point) else [point]
        inner = max(map(profile.best_share, clocks), key=lambda found: profile.loglik(*found))
        if profile.loglik(*inner) > edge + _GAIN + 1e-13 * abs(edge):
            share, point = inner
    if len(point):
        point = newton(lambda x: profile.loglik(share, x), point).point
    return profile.at(share, point)
