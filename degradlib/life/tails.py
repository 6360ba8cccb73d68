r"""The two tails of a Brownian first passage, in log space.

Every first-passage distribution here has the form

.. math:: F = \Phi(a) + e^{(b^2 - a^2)/2}\,\Phi(-b), \qquad b = a + \text{gap} > a.

The exponential overflows while the normal tail underflows. With Mills' ratio
:math:`R(x) = \Phi(-x)/\phi(x)` their product is :math:`\phi(a) R(b)`, which does neither.
"""

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_normal_density(z: Values) -> Array:
    """The logarithm of the standard normal density."""
    return -0.5 * np.square(z) - LOG_ROOT_TWO_PI


def log_mills(x: Values) -> Array:
    """The logarithm of Mills' ratio."""
    left = np.minimum(x, -5.0)
    with np.errstate(divide="ignore"):
        right = np.log(special.erfcx(np.maximum(x, -5.0) / np.sqrt(2)) * np.sqrt(np.pi / 2))
    return np.where(x < -5, special.log_ndtr(-left) - log_normal_density(left), right)


def mean_excess(x: Values) -> Array:
    """``E[Z - x | Z > x]`` for a standard normal ``Z``: one over Mills' ratio, less ``x``."""
    u = 1 / np.maximum(x, 100.0)
    series = u * (1 - u**2 * (2 - u**2 * (10 - 74 * u**2)))
    near = np.minimum(x, 100.0)
    return np.where(x > 100, series, np.exp(-log_mills(near)) - near)


def log_one_minus_exp(x: Values) -> Array:
    """``log(1 - exp(x))`` for ``x`` at or below zero."""
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_crossed(a: Values, gap: Values) -> Array:
    """``log F``: the barrier has been reached."""
    b = a + gap
    with np.errstate(invalid="ignore", over="ignore"):
        reflected = np.where(b > 0, log_normal_density(a) + log_mills(b), gap * (a + b) / 2 + special.log_ndtr(-b))
    return np.minimum(np.logaddexp(special.log_ndtr(a), reflected), 0.0)


def log_not_crossed(a: Values, gap: Values) -> Array:
    """``log(1 - F)``: the barrier has not been reached."""
    b = a + gap
    with np.errstate(invalid="ignore", over="ignore"):
        log_ratio = np.where(
            b < 0, gap * (a + b) / 2 + special.log_ndtr(-b) - special.log_ndtr(-a), log_mills(b) - log_mills(a)
        )
        # Across a tiny gap the difference of two logarithms is all rounding error; its derivative is not.
        tiny = gap * np.maximum(1.0, -a) < 1e-5 * np.maximum(1.0, a)
        log_ratio = np.where(tiny, -gap * mean_excess(a + gap / 2), log_ratio)
    return special.log_ndtr(-a) + log_one_minus_exp(log_ratio)
