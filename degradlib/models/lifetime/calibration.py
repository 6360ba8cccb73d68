r"""The calibration of likelihood-ratio confidence limits for few failures, by the modified signed root :math:`r^*`.

A profile limit is where the signed root :math:`r` of the likelihood-ratio statistic equals a normal quantile. With few
failures :math:`r` is far from normal, chiefly because sigma is estimated too low. A calibrated limit uses

.. math:: r^* = r + \frac{1}{r} \log\frac{q}{r}, \qquad
          q = \ell_u \sqrt{\frac{|J_{\lambda\lambda}|}{|\hat J|}} \, \frac{\hat w}{w}

in its place. Here :math:`u` is the coordinate that the hypothesis fixes and :math:`\lambda` the others, among the
coefficients and the log of sigma. The score :math:`\ell_u`, the observed information :math:`J` and the weight :math:`w`
are taken at the maximum under the hypothesis, and with a hat at the overall maximum.

:math:`\Phi(r^*)` approximates the tail area of the likelihood times :math:`w`. For a complete test, or one that stops
at a failure, that area with :math:`w = 1` is an exact confidence level. In a test that stops at a fixed time the number
of failures is random, and :math:`w` is the root of the expected number, which counts the observed one as half in each
tail. It is divided by a power of sigma that makes the area a confidence level for sigma too: the power is 1 if few
items fail, since the end of the test then fixes the location and costs no degree of freedom, and 0 if all do.

Under a stress schedule log life is no location-scale model, and that tail area is far from a confidence level. There
:math:`q` comes from sample covariances over the items (Severini's approximation). With :math:`U` an item's score and
:math:`d` the fall in its log-likelihood from the overall maximum to that under the hypothesis,

.. math:: q = \frac{|\sum \hat U \, (d, U_\lambda^T)|}{|\sum \hat U \hat U^T|}
          \sqrt{\frac{|\hat J|}{|J_{\lambda\lambda}|}}.

No simulation is involved, so the limits are the same on every run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.optimize import jacobian
from degradlib.models.lifetime.base import Scheme
from degradlib.models.lifetime.likelihood import Likelihood

MANY_FAILURES = 200  # from here on, calibration would move a limit by under 3% of the interval's width

_HAZARDS = (1e-6, 50.0)  # outside these cumulative hazards `_pinning` is 1 or 0, and its formula loses its digits
_SINGULAR = 1e10  # the condition number at which the items' scores no longer span the parameters


def applies(lives: Lifetimes) -> bool:
    """Whether the failures are few enough for calibration to matter, and some are known to be after an age.

    If every failure was found at its item's first inspection, the likelihood does not vanish as sigma grows, so it has
    no tail area. The plain profile limits of such data miss about as often as they should.
    """
    return lives.n_failures < MANY_FAILURES and bool(np.any(lives.failed & (lives.lower > lives.entry)))


class Constrained(NamedTuple):
    """A maximum of the likelihood, as a ``point`` in coordinates of its own that ``whole`` turns into the likelihood's.

    ``hessian`` is in the coordinates that were free, and ``score`` is towards higher values of the quantity.
    """

    point: Array
    whole: Callable[[Array], Array]
    hessian: Array
    score: float

    @property
    def log_root_determinant(self) -> float:
        """Half the log determinant of the information; NaN on a ridge, as coarse inspections can make."""
        sign, log_determinant = np.linalg.slogdet(-self.hessian)
        return float(log_determinant / 2) if sign > 0 else np.nan


def _pinning(cumulative_hazard: Array) -> Array:
    """How far a fixed end of the test, and not the failures, pins the location: 0 if all fail, and near 1 if few do.

    It is the derivative, in the standardised end, of the information between the location and sigma over that in the
    location. The closed form is the Weibull's, and is near enough for the lognormal at the same fraction failing.
    """
    hazard = np.clip(cumulative_hazard, *_HAZARDS)
    integral_of_cdf = np.euler_gamma + np.log(hazard) + special.exp1(hazard)
    return hazard * np.exp(-hazard) * integral_of_cdf / np.expm1(-hazard) ** 2


class _Weight:
    """The log of the weight: half the log determinant of the expected failures, each over a power of sigma.

    It is a density in ``a`` and ``b``, and so includes the Jacobian of the coefficients and log sigma in those.
    """

    def __init__(self, likelihood: Likelihood, best: Array) -> None:
        lives = likelihood.lives
        scheme = Scheme(lives)
        self._likelihood = likelihood
        self._constant = scheme.stops_at_failures
        if self._constant:
            return
        rows = np.arange(len(lives.time))
        self._entries = likelihood.ages(lives.entry, rows, lives.count)
        self._ends = likelihood.ages(scheme.ends(rows, 0.5), rows, lives.count)
        self._design = likelihood.layout.design[likelihood.condition]
        self._best_b = best[-2]
        self._powers = _pinning(self._cumulative_hazards(best))

    def _cumulative_hazards(self, point: Array) -> Array:
        """For each row, from its entry to the end of its test."""
        logsf = self._likelihood.standard.logsf
        with np.errstate(all="ignore"):
            return logsf(self._entries.z(point)) - logsf(self._ends.z(point))

    def __call__(self, point: Array) -> float:
        log_jacobian = -self._likelihood.free * float(np.log(point[-2]))
        if self._constant:
            return log_jacobian
        expected = self._ends.count * -np.expm1(-self._cumulative_hazards(point))
        information = expected * (point[-2] / self._best_b) ** (2 * self._powers)
        return log_jacobian + float(np.linalg.slogdet(self._design.T @ (information[:, None] * self._design))[1] / 2)


class TailArea:
    """The log of the size of q at constant stress."""

    def __init__(self, likelihood: Likelihood, best: Constrained) -> None:
        self._weight = _Weight(likelihood, best.point)
        self._at_best = self._log_volume(best)

    def _log_volume(self, found: Constrained) -> float:
        return found.log_root_determinant - self._weight(found.whole(found.point))

    def __call__(self, found: Constrained) -> float:
        return float(np.log(abs(found.score))) + self._log_volume(found) - self._at_best


class SampleCovariances:
    """The same under a stress schedule. ``row_logliks`` gives the log-likelihood of an item of each row at a point."""

    def __init__(self, row_logliks: Callable[[Array], Array], count: Array, best: Constrained) -> None:
        self._row_logliks = row_logliks
        self._best_logliks = row_logliks(best.point)
        scores = self._scores(best)
        self._weighted = scores.T * count
        products = self._weighted @ scores
        self._at_best = np.nan
        if np.linalg.cond(products) < _SINGULAR:
            self._at_best = best.log_root_determinant - np.linalg.slogdet(products)[1]

    def _scores(self, found: Constrained) -> Array:
        """By row, the gradient in the free coordinates."""
        free = len(found.hessian)
        if not free:
            return np.empty((len(self._best_logliks), 0))
        units = np.append(np.ones(len(found.point) - 2), found.point[-2])[:free]
        basis = np.eye(len(found.point), free) * units
        return jacobian(lambda point: self._row_logliks(found.whole(point)), found.point, basis) / units

    def __call__(self, found: Constrained) -> float:
        fall = self._best_logliks - self._row_logliks(found.whole(found.point))
        covariances = self._weighted @ np.column_stack([fall, self._scores(found)])
        return float(np.linalg.slogdet(covariances)[1] + self._at_best - found.log_root_determinant)
