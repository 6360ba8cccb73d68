"""First passage of a Wiener process whose drift may differ from unit to unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.cautions import Caution, warn
from degradlib.errors import DataError, check_finite, check_nonnegative, check_positive
from degradlib.life.barrier import interval
from degradlib.life.base import Life
from degradlib.life.tails import log_crossed, log_normal_density, log_not_crossed


def _score(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> tuple[Array, Array]:
    """How far the mean path is past the threshold, in standard deviations; and that deviation."""
    sd = np.sqrt(t) * np.hypot(diffusion, drift_sd * np.sqrt(t))
    return (drift * t - threshold) / sd, sd


def _arguments(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> tuple[Array, Array]:
    a, sd = _score(t, threshold, drift, diffusion, drift_sd)
    return a, 2 * threshold * (sd / diffusion / t) / diffusion if diffusion else np.full_like(a, np.inf)


def _logpdf(t: Array, threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> Array:
    a, sd = _score(t, threshold, drift, diffusion, drift_sd)
    return np.log(threshold) - np.log(t) - np.log(sd) + log_normal_density(a)


def _never(threshold: Values, drift: Values, diffusion: float, drift_sd: float) -> Array:
    if drift_sd == 0:
        return np.abs(np.expm1(2 * np.minimum(drift, 0) * threshold / diffusion**2))
    gap = 2 * drift_sd * threshold / diffusion**2 if diffusion else np.inf
    return np.exp(log_not_crossed(drift / drift_sd, gap))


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

    def _logcdf(self, t: Array) -> Array:
        return log_crossed(*_arguments(t, self.threshold, self.drift, self.diffusion, self.drift_sd))

    def _logsf(self, t: Array) -> Array:
        return log_not_crossed(*_arguments(t, self.threshold, self.drift, self.diffusion, self.drift_sd))

    def _logpdf(self, t: Array) -> Array:
        return _logpdf(t, self.threshold, self.drift, self.diffusion, self.drift_sd)

    def _typical(self) -> float:
        return self.threshold / (abs(self.drift) + self.drift_sd + self.diffusion**2 / self.threshold)

    @cached_property
    def never_fails(self) -> float:
        """The probability that a unit drifts away from the threshold for ever."""
        return float(_never(self.threshold, self.drift, self.diffusion, self.drift_sd))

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
            message = (
                "More than 5% of units drift away from the threshold, so the mean life is only a principal "
                "value and describes them poorly. Use a quantile."
            )
            warn(Caution("principal-value", message))
        z = self.drift / (np.sqrt(2) * self.drift_sd)
        return float(2 * z * special.dawsn(z) * self.threshold / self.drift)


class BlurredPassage(Life):
    """`WienerPassage` for a unit whose distance to the threshold is known only through a noisy gauge.

    Distance and drift are jointly normal with the given ``mean`` and ``covariance``, and the distance is taken to
    be above zero. The result is averaged over the distance by Gauss-Legendre quadrature.
    """

    def __init__(self, mean: Array, covariance: Array, diffusion: float) -> None:
        sd = np.sqrt(covariance[0, 0])
        zero = -mean[0] / sd
        z, weights = interval(max(zero, -6.0), np.hypot(max(zero, 0.0), 6.0), 64)
        self._log_weights = special.log_softmax(np.log(weights) - z**2 / 2)
        drift_sd = np.sqrt(max(covariance[1, 1] - (covariance[0, 1] / sd) ** 2, 0.0))
        self._law = (mean[0] + sd * z, mean[1] + covariance[0, 1] / sd * z, diffusion, drift_sd)

    def _average(self, logs: Array) -> Array:
        return np.logaddexp.reduce(logs + self._log_weights, axis=-1)

    def _logcdf(self, t: Array) -> Array:
        return self._average(log_crossed(*_arguments(t[:, None], *self._law)))

    def _logsf(self, t: Array) -> Array:
        return self._average(log_not_crossed(*_arguments(t[:, None], *self._law)))

    def _logpdf(self, t: Array) -> Array:
        return self._average(_logpdf(t[:, None], *self._law))

    def _typical(self) -> float:
        distances, drifts, diffusion, drift_sd = self._law
        likeliest = np.argmax(self._log_weights)
        return WienerPassage(distances[likeliest], drifts[likeliest], diffusion, drift_sd)._typical()

    @cached_property
    def never_fails(self) -> float:
        """The probability that the unit drifts away from the threshold for ever."""
        return float(np.exp(self._log_weights) @ _never(*self._law))
