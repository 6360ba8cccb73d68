"""The linear Wiener family, with three sources of variation: a random drift, a Brownian term and measurement error."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution, warn
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_choice, check_finite, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, with_both_clocks
from degradlib.life.base import Life, PowerClock, Remaining, Surviving
from degradlib.life.wiener import BlurredPassage, WienerPassage
from degradlib.models.clock import Clocked, Exposure, FreeClock, Stress, StressEffect, acceleration
from degradlib.models.linear.likelihood import Tridiagonal, information_by_unit, own_lines, search
from degradlib.models.links import Links

VARIANTS: dict[str, tuple[str, ...]] = {
    "M0": ("drift_sd", "diffusion", "noise_sd"),
    "M1": ("drift_sd", "noise_sd"),
    "M2": ("diffusion",),
    "M3": ("drift_sd", "diffusion"),
    "M4": ("noise_sd",),
    "M5": ("diffusion", "noise_sd"),
}
_NO_DRIFT = Caution(
    "drift-not-positive",
    "The mean drift is not above zero, so many units never reach a threshold. "
    "If the signal falls as units wear, read the paths with falling=True.",
)


class _Posteriors(NamedTuple):
    """The normal posterior of each unit's drift and true level."""

    drift: Array
    drift_variance: Array
    level: Array
    level_variance: Array
    covariance: Array


@dataclass(frozen=True)
class LinearWiener(Clocked):
    r"""A Wiener process with a random drift and measurement error.

    .. math:: Y(t) = \Theta\,\Lambda(t) + \sigma_B B(\Lambda(t)) + \sigma_\epsilon \epsilon, \qquad
              \Theta \sim N(\eta, \sigma_\eta^2)

    The time scale :math:`\Lambda(t) = e^{bs} t^\beta` is plain time unless ``power`` or ``link`` says otherwise. A unit
    fails when its true level, without measurement error, first reaches the threshold.

    Parameters
    ----------
    drift, drift_sd, diffusion, noise_sd
        :math:`\eta`, :math:`\sigma_\eta`, :math:`\sigma_B` and :math:`\sigma_\epsilon`.
    power, stress_effect
        :math:`\beta` and :math:`b`.
    link
        The acceleration model, which turns a stress into :math:`s`.

    Examples
    --------
    >>> laser = LinearWiener(drift=0.002, drift_sd=0.00042, diffusion=0.0108)
    >>> round(float(laser.life(threshold=10).sf(4000)), 4)
    0.8621
    >>> paths = laser.simulate([1000, 2000, 3000, 4000], units=500, rng=1)
    >>> round(LinearWiener.fit(paths, variant="M3").model.drift, 4)
    0.002
    """

    drift: float
    drift_sd: float = 0.0
    diffusion: float = 0.0
    noise_sd: float = 0.0
    power: float = 1.0
    stress_effect: StressEffect = 0.0
    link: Any = None

    domains: ClassVar = {
        "drift": "real",
        "drift_sd": "nonnegative",
        "diffusion": "nonnegative",
        "noise_sd": "nonnegative",
        "power": "positive",
        "stress_effect": "real",
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        check_finite(drift=self.drift)
        check_nonnegative(drift_sd=self.drift_sd, diffusion=self.diffusion, noise_sd=self.noise_sd)

    @classmethod
    def fit(
        cls, paths: Paths, variant: str = "M0", power: float | None = 1.0, link: Links = None
    ) -> Fit["LinearWiener"]:
        """Fit by maximum likelihood.

        Parameters
        ----------
        variant
            Which sources of variation to estimate. M0: all three. M1: ``drift_sd`` and ``noise_sd``.
            M2: ``diffusion``. M3: ``drift_sd`` and ``diffusion``. M4: ``noise_sd``. M5: ``diffusion`` and ``noise_sd``.
        power
            The power of time; None estimates it.
        link
            With a link, the stress effect is estimated. Two stresses take a list of two links.
        """
        check_choice("variant", variant, VARIANTS)
        clock = FreeClock(paths, power, link)
        sources = VARIANTS[variant]
        notes = clock.notes
        link = clock.link
        free = ("drift", *sources)
        if power is None:
            free += ("power",)
        free += clock.effects
        _check_enough(paths, variant, free)
        loglik, *values = search(paths, sources, clock)
        model = cls(**dict(zip(cls.domains, values, strict=True)), link=link)
        boundary = tuple(source for source in sources if getattr(model, source) == 0)
        if boundary:
            notes += (
                Caution("boundary", f"The maximum is on a boundary: {' and '.join(boundary)} estimated at zero."),
            )
        if model.drift <= 0:
            notes += (_NO_DRIFT,)
        return Fit(model, paths, loglik, free, {"variant": variant, "power": power, "link": link}, boundary, notes)

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """M0 to M5, for `analyze`."""
        return with_both_clocks({variant: partial(cls.fit, paths, variant, link=link) for variant in VARIANTS})

    @classmethod
    def fit_variants(
        cls, paths: Paths, power: float | None = 1.0, link: Links = None
    ) -> dict[str, Fit["LinearWiener"]]:
        """Fit M0 to M5, ready for `compare`. A variant that the data cannot support is left out with a warning."""
        fits = {"M2": cls.fit(paths, "M2", power, link)}  # what stops the simplest variant stops them all
        for variant in sorted(VARIANTS.keys() - fits):
            try:
                fits[variant] = cls.fit(paths, variant, power, link)
            except (DataError, FitError) as error:
                warn(Caution("model-excluded", f"{variant} is left out. {error}"))
        return dict(sorted(fits.items()))

    def mean_path(self, paths: Paths) -> Array:
        """The mean path at each reading, under that unit's history of stress."""
        return self.drift * self.clock(paths)

    def _covariance(self, paths: Paths) -> tuple[Array, Tridiagonal]:
        """The clock's increments, and the covariance of a unit's increments given its drift."""
        clock_times = self.clock(paths)
        steps = paths.increments(clock_times)
        return steps, Tridiagonal(paths.first, steps, self.diffusion**2, self.noise_sd**2)

    def unit_logliks(self, data: Paths) -> Array:
        clock_times = self.clock(data)
        lines = own_lines(data, data.increments(clock_times), self.diffusion**2, self.noise_sd**2)
        return lines.logliks(data.counts, self.drift, self.drift_sd)

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New paths for the same units, times and stresses."""
        rng = np.random.default_rng(rng)
        clock_times = self.clock(data)
        drifts = rng.normal(self.drift, self.drift_sd, data.n_units)
        brownian = data.accumulate(rng.normal(0, self.diffusion * np.sqrt(data.increments(clock_times))))
        return data.with_values(
            drifts[data.index] * clock_times + brownian + rng.normal(0, self.noise_sd, data.n_readings)
        )

    def _information(self, exposure: Exposure) -> Array:
        """The Fisher information in each unit, in the order of `parameters`."""
        steps = exposure.by_reading(exposure.steps(self.stress_effect, self.power))
        *of_effects, of_power = exposure.step_slopes(self.stress_effect, self.power)
        slopes = exposure.by_reading(np.column_stack([of_power, *of_effects]))
        values = np.array([self.drift, self.drift_sd, self.diffusion, self.noise_sd])
        return information_by_unit(values, steps, slopes, np.searchsorted(exposure.read, exposure.first))

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in a unit for each row of stresses and times of reading. See `Plannable`."""
        return self._information(Exposure.of_rows(stress, time, self.link))

    def expected_information(self, data: Paths) -> pd.DataFrame:
        """Fisher's information in a test laid out like ``data``, labelled by parameter.

        A standard deviation that is zero has no information, and zeros in its row.
        """
        names = list(self.parameters())
        return pd.DataFrame(self._information(self._exposure(data)).sum(axis=0), names, names)

    def fit_options(self) -> dict[str, Any]:
        """The arguments of `fit`, besides ``power`` and ``link``, that estimate this model's sources of variation."""
        sources = {source for source in VARIANTS["M0"] if getattr(self, source) > 0}
        holding = [variant for variant in VARIANTS if sources <= set(VARIANTS[variant])]
        return {"variant": min(holding, key=lambda variant: len(VARIANTS[variant]))}

    def life(self, threshold: float, stress: Stress = None) -> Life:
        """The life distribution: when degradation first reaches ``threshold``, at a stress (by default, use)."""
        passage = WienerPassage(threshold, self.drift, self.diffusion, self.drift_sd)
        rate = acceleration(stress, self.stress_effect, self.link)
        return passage if rate == 1 and self.power == 1 else PowerClock(passage, rate, self.power)

    def approximate_mttf(self, threshold: float, stress: Stress = None) -> float:
        """The time at which the mean path reaches ``threshold``; infinity if it never does."""
        check_positive(threshold=threshold)
        rate = self.drift * acceleration(stress, self.stress_effect, self.link)
        return (threshold / rate) ** (1 / self.power) if rate > 0 else np.inf

    def _learn_drift(self, precision: Array, weighted_slope: Array) -> tuple[Array, Array]:
        """The mean and variance of a unit's drift, given the evidence of its own path."""
        inflation = 1 + self.drift_sd**2 * precision
        return (self.drift + self.drift_sd**2 * weighted_slope) / inflation, self.drift_sd**2 / inflation

    def residuals(self, paths: Paths) -> Array:
        """Each reading's error, in standard deviations, as a forecast from its unit's earlier readings."""
        steps, matrix = self._covariance(paths)
        h, e = matrix.whiten(steps, paths.dy)
        mean, variance = self._learn_drift(paths.accumulate(h * h) - h * h, paths.accumulate(h * e) - h * e)
        return (e - h * mean) / np.sqrt(1 + h * h * variance)

    def _posteriors(self, paths: Paths) -> "_Posteriors":
        """What each unit's path says about its drift and its true level at the last reading."""
        steps, matrix = self._covariance(paths)
        h, e = matrix.whiten(steps, paths.dy)
        drift, variance = self._learn_drift(paths.unit_sums(h * h), paths.unit_sums(h * e))
        # The true level is the reading less the gauge's last error, which only the last increment reveals.
        last = paths.last
        gain = self.noise_sd**2 / np.sqrt(matrix.pivots[last])
        per_drift = gain * h[last]
        level = paths.value[last] - gain * e[last] + per_drift * drift
        level_variance = self.noise_sd**2 - gain**2 + per_drift**2 * variance
        return _Posteriors(drift, variance, level, level_variance, per_drift * variance)

    def remaining_life(self, paths: Paths, threshold: ArrayLike, stress: Stress = None) -> list[Life | None]:
        """Each unit's remaining useful life, given its own path; None if its last reading is past the threshold.

        ``threshold`` is degradation: one number, or one a unit. The unit runs on at a constant ``stress``.
        """
        known = self._posteriors(paths)
        rate = acceleration(stress, self.stress_effect, self.link)
        clock_times = self.clock(paths)[paths.last]
        thresholds = paths.per_unit(threshold)
        lives: list[Life | None] = []
        for unit, row in enumerate(paths.last):
            if thresholds[unit] <= paths.value[row]:
                lives.append(None)
                continue
            drift, variance, level, level_variance, covariance = (field[unit] for field in known)
            gap = thresholds[unit] - level
            if self.noise_sd == 0:
                left: Life = WienerPassage(gap, drift, self.diffusion, np.sqrt(variance))
            elif self.diffusion == 0:
                left = Surviving(WienerPassage(thresholds[unit], drift, 0.0, np.sqrt(variance)), clock_times[unit])
            else:
                matrix = np.array([[level_variance, -covariance], [-covariance, variance]])
                left = BlurredPassage(np.array([gap, drift]), matrix, self.diffusion)
            lives.append(Remaining(left, rate, self.power, (clock_times[unit] / rate) ** (1 / self.power)))
        return lives


def _check_enough(paths: Paths, variant: str, free: tuple[str, ...]) -> None:
    """Refuse data that cannot tell the variant's parameters apart."""
    if "drift_sd" in free and paths.n_units < 2:
        raise DataError(f"{variant} estimates how units differ, and there is only one unit. Use M2, M4 or M5.")
    if len(VARIANTS[variant]) > 1 and paths.counts.max() < 2:
        raise DataError(f"{variant} separates sources of variation, and no unit has two readings. Use M2 or M4.")
    if paths.n_readings < len(free):
        raise DataError(f"{variant} has {len(free)} parameters here, more than the {paths.n_readings} readings.")
