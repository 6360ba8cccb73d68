"""First passage of a Wiener process whose drift may differ from unit to unit."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.errors import DataError, DegradlibWarning, check_finite, check_nonnegative, check_positive
from degradlib.life.base import Life
from degradlib.life.tails import log_crossed, log_normal_density, log_not_crossed


@dataclass(frozen=True)
class WienerPassage(Life):
    r"""The first time that :math:`\Theta t + \sigma_B B(t)` reaches :math:`\omega`.

    The drift :math:`\Theta` is normal with mean :math:`\eta` and standard deviation :math:`\sigma_\eta`.
    With :math:`\sigma_\eta = 0` and :math:`\eta > 0` this is the inverse Gaussian distribution.

    Parameters
    ----------
    threshold, drift, diffusion, drift_sd
        :math:`\omega`, :math:`\eta`, :math:`\sigma_B` and :math:`\sigma_\eta`.
    """

    threshold: float
    drift: float
    diffusion: float
    drift_sd: float = 0.0

    def __post_init__(self) -> None:
        check_positive(threshold=self.threshold)
        check_finite(drift=self.drift)
        check_nonnegative(diffusion=self.diffusion, drift_sd=self.drift_sd)
        if self.diffusion == 0 and self.drift_sd == 0:
            raise DataError(
                "With no diffusion and no spread of drifts every unit fails at the same moment, so there is "
                "no life distribution. Choose a model with one of them."
            )

    def _score(self, t: Array) -> tuple[Array, Array]:
        """How far the mean path is past the threshold, in standard deviations; and that deviation."""
        sd = np.sqrt(t) * np.hypot(self.diffusion, self.drift_sd * np.sqrt(t))
        return (self.drift * t - self.threshold) / sd, sd

    def _arguments(self, t: Array) -> tuple[Array, Array]:
        a, sd = self._score(t)
        if self.diffusion == 0:
            return a, np.full_like(a, np.inf)
        return a, 2 * self.threshold * (sd / self.diffusion / t) / self.diffusion

    def _logcdf(self, t: Array) -> Array:
        return log_crossed(*self._arguments(t))

    def _logsf(self, t: Array) -> Array:
        return log_not_crossed(*self._arguments(t))

    def _logpdf(self, t: Array) -> Array:
        a, sd = self._score(t)
        return np.log(self.threshold) - np.log(t) - np.log(sd) + log_normal_density(a)

    def _typical(self) -> float:
        return self.threshold / (abs(self.drift) + self.drift_sd + self.diffusion**2 / self.threshold)

    @cached_property
    def never_fails(self) -> float:
        """The probability that a unit drifts away from the threshold for ever."""
        if self.drift_sd == 0:
            return abs(float(np.expm1(2 * min(self.drift, 0) * self.threshold / self.diffusion**2)))
        gap = 2 * self.drift_sd * self.threshold / self.diffusion**2 if self.diffusion else np.inf
        return float(np.exp(log_not_crossed(self.drift / self.drift_sd, gap)))

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power; infinite if a drift can be zero or less."""
        if self.drift <= 0 or self.drift_sd > 0:
            return np.inf
        phi = self.threshold * self.drift / self.diffusion**2
        bessel = np.sqrt(2 * phi / np.pi) * special.kve(order - 0.5, phi) if phi < 1e8 else 1.0
        return float((self.threshold / self.drift) ** order * bessel)

    def mean(self) -> float:
        r"""The mean time to failure, :math:`E[\omega/\Theta]`; infinity for a mean drift of zero or less.

        A normal drift can be arbitrarily close to zero, so with :math:`\sigma_\eta > 0` the ordinary mean
        does not exist and this is its Cauchy principal value. That describes the units well while
        negative drifts are rare, and comes with a warning when they are above 5%.
        """
        if self.drift <= 0:
            return np.inf
        if self.drift_sd < 1e-8 * self.drift:
            return self.threshold / self.drift
        if special.ndtr(-self.drift / self.drift_sd) > 0.05:
            warnings.warn(
                "More than 5% of units drift away from the threshold, so the mean life is only a principal "
                "value and describes them poorly. Use a quantile.",
                DegradlibWarning,
                stacklevel=2,
            )
        z = self.drift / (np.sqrt(2) * self.drift_sd)
        return float(2 * z * special.dawsn(z) * self.threshold / self.drift)
