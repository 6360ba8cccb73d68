r"""The gap between a Wiener path and its threshold, carried through steps of constant drift.

Over a step of length :math:`r` with drift :math:`\mu` and variance rate :math:`\sigma^2`, a gap :math:`u`
becomes :math:`v > 0` without having closed with density

.. math:: N(v;\, u - \mu r,\, \sigma^2 r)\,\big(1 - e^{-2uv/(\sigma^2 r)}\big).

So the survivors' gap always has a normal density times the chance of not having touched the threshold on
the way. That product is log-concave, which is what `log_integral` needs.

A `KnownGap` and the `FirstGap` after it have closed forms, and their numbers may be arrays that hold many
models at once. Later gaps are tabulated, one model at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.life import barrier

_KNOTS = 200
_CANCELLATION = 1e4  # a closed form whose terms exceed their sum by more than this gives way to quadrature
_DEPTH = 32.0  # the integrand is dropped where its logarithm is this far below the peak
_PROBES = np.linspace(0.0, 1.0, 13)
_BLOCK = 2048  # integrals at a time, which bounds the memory


class Reading(NamedTuple):
    """Evidence on the gap ``v``: ``value`` is normal with mean ``slope * v`` and variance ``noise``."""

    value: Any
    slope: Any
    noise: Any


NO_READING = Reading(0.0, 0.0, 1 / (2 * np.pi))  # its density is one, whatever the gap


def log_normal(x: Values, mean: Values, variance: Values) -> Array:
    """The logarithm of a normal density."""
    return -0.5 * ((x - mean) ** 2 / variance + np.log(variance)) - barrier.LOG_ROOT_TWO_PI


def _update(mean: Values, variance: Values, reading: Reading) -> tuple[Any, Any, Any]:
    """The log density of a reading of a normal gap, and the gap's mean and variance given it."""
    value, slope, noise = reading
    total = noise + slope**2 * variance
    return (
        log_normal(value, slope * mean, total),
        (mean * noise + slope * variance * value) / total,
        variance * noise / total,
    )


def _log_unbroken(rate_times_gap: Values) -> Array:
    """The log chance that a Brownian bridge stays clear of the threshold."""
    return np.log(-np.expm1(-rate_times_gap))


@dataclass(frozen=True, eq=False)
class KnownGap:
    """A gap of known size. ``variance`` is the variance that the path gains in unit time."""

    size: Any
    variance: Any

    def log_density(self, time: Values, drift: Values) -> Array:
        """The log density of failing after a further ``time``."""
        return np.log(self.size / time) + log_normal(self.size, drift * time, self.variance * time)

    def log_failed(self, time: Values, drift: Values) -> Array:
        """The log probability of failing within a further ``time``."""
        sd = np.sqrt(self.variance * time)
        return barrier.log_crossed((drift * time - self.size) / sd, 2 * self.size / sd)

    def log_surviving(self, time: Values, drift: Values, reading: Reading = NO_READING) -> Array:
        """The log probability of lasting a further ``time``, times the density of the reading then."""
        spread = self.variance * time
        log_reading, mean, variance = _update(self.size - drift * time, spread, reading)
        sd = np.sqrt(variance)
        return log_reading + barrier.log_not_crossed(-mean / sd, 2 * self.size * sd / spread)

    def log_escaping(self, drift: float) -> Array:
        """The log probability of never failing under a negative drift."""
        return _log_unbroken(-2 * drift * self.size / self.variance)

    def advance(self, time: float, drift: Values) -> "Gap":
        """The survivors' gap after a further ``time``."""
        spread = self.variance * time
        rate = 2 * self.size / spread
        layer = np.minimum(1 / rate, np.sqrt(spread))
        return FirstGap(self.size - drift * time, spread, rate, layer, self.variance)


@dataclass(frozen=True, eq=False)
class Gap:
    """The gap ``u`` of the survivors, with the methods of `KnownGap`.

    Its density is ``N(u; mean, spread) * (1 - exp(-rate * u)) * exp(log_scale + correction(u))``, and its
    total is the probability of having survived. ``layer`` is the width of its finest feature next to zero.
    """

    mean: Any
    spread: Any
    rate: Any
    layer: Any
    variance: Any
    log_scale: float = 0.0
    correction: Callable[[Array], Array] | None = None

    def _integral(self, log_factor: Callable[..., Array], near: Any, layer: Any, *columns: Any) -> Array:
        """The log integral of the density times a factor. ``near`` is a rough mean and variance of the product."""

        def log_integrand(u: Array, mean: Array, spread: Array, rate: Array, *rest: Array) -> Array:
            logs = log_normal(u, mean, spread) + _log_unbroken(rate * u) + log_factor(u, *rest)
            return logs if self.correction is None else logs + self.correction(u)

        layer = 8 * np.minimum(layer, self.layer)
        own = (self.mean, self.spread, self.rate)
        return self.log_scale + log_integral(log_integrand, near[0], np.sqrt(near[1]), layer, *own, *columns)

    def _ending_at(self, end: Values, time: Values, drift: Values) -> tuple[Any, Any]:
        """The mean and variance of the gap of a free path that has the gap ``end`` a further ``time`` on."""
        return _update(self.mean, self.spread, Reading(end + drift * time, 1.0, self.variance * time))[1:]

    def log_total(self) -> float:
        """The logarithm of the total."""
        return float(self._integral(np.zeros_like, (self.mean, self.spread), self.layer))

    def log_density(self, time: Values, drift: Values) -> Array:
        """The log density of failing after a further ``time``."""
        return self._integral(
            lambda u, variance, *step: KnownGap(u, variance).log_density(*step),
            self._ending_at(0.0, time, drift),
            np.sqrt(self.variance * time),
            *(self.variance, time, drift),
        )

    def log_failed(self, time: Values, drift: Values) -> Array:
        """The log probability of failing within a further ``time``."""
        mean, variance = self._ending_at(0.0, time, drift)
        return self._integral(
            lambda u, variance, *step: KnownGap(u, variance).log_failed(*step),
            (np.minimum(mean, self.mean), variance),
            np.sqrt(self.variance * time),
            *(self.variance, time, drift),
        )

    def log_surviving(self, time: Values, drift: Values, reading: Reading = NO_READING) -> Array:
        """The log probability of lasting a further ``time``, times the density of the reading then."""
        value, slope, noise = reading
        seen_from_here = Reading(value + slope * drift * time, slope, noise + slope**2 * self.variance * time)
        return self._integral(
            lambda u, variance, r, mu, *seen: KnownGap(u, variance).log_surviving(r, mu, Reading(*seen)),
            _update(self.mean, self.spread, seen_from_here)[1:],
            np.sqrt(self.variance * time),
            *(self.variance, time, drift, *reading),
        )

    def log_escaping(self, drift: float) -> Array:
        """The log probability of never failing under a negative drift."""
        return self._integral(
            lambda u: KnownGap(u, self.variance).log_escaping(drift), (self.mean, self.spread), -self.variance / drift
        )

    def advance(self, time: float, drift: float) -> "Gap":
        """The survivors' gap after a further ``time``."""
        from scipy.interpolate import make_interp_spline

        gained = self.variance * time
        mean = self.mean - drift * time
        spread = self.spread + gained
        rate = self.rate * self.spread / spread
        layer = min(1 / rate, gained / (np.sqrt(gained) + abs(drift) * time))
        reach = np.arcsinh((max(mean, 0.0) + 30 * np.sqrt(spread)) / layer)
        knots = np.linspace(1e-6, reach, _KNOTS)
        ends = layer * np.sinh(knots)
        logs = self._integral(
            lambda u, v: log_normal(v, u - drift * time, gained) + _log_unbroken(2 * u * v / gained),
            self._ending_at(ends, time, drift),
            np.sqrt(gained),
            ends,
        )
        # What is left after the known factors is smooth, and zero if the drift has never changed.
        rest = logs - log_normal(ends, mean, spread) - _log_unbroken(rate * ends)
        spline = make_interp_spline(knots, rest, k=7, check_finite=False)
        return Gap(
            *(mean, spread, rate, layer, self.variance),
            correction=lambda u: spline(np.minimum(np.arcsinh(u / layer), reach)),
        )

    def given(self, reading: Reading) -> "Gap":
        """The gap of one survivor with this reading. Its total is one."""
        _, mean, spread = _update(self.mean, self.spread, reading)
        layer = min(self.layer, np.sqrt(spread))
        gap = Gap(mean, spread, self.rate, layer, self.variance, correction=self.correction)
        return replace(gap, log_scale=-gap.log_total())


class FirstGap(Gap):
    """The gap after one step. Its density is a normal density less its mirror image."""

    def log_density(self, time: Values, drift: Values) -> Array:
        gained = self.variance * time
        log_arrival, mean, variance = _update(self.mean, self.spread, Reading(drift * time, 1.0, gained))
        sd = np.sqrt(variance)
        a = np.stack([-mean / sd, self.rate * sd - mean / sd])  # for the density, and for its image
        log_excess = np.log(barrier.mean_excess(a))
        direct, image = barrier.log_mills(a) + log_excess
        return (
            log_arrival
            + np.log(sd / time)
            + special.log_ndtr(-a[0])
            + log_excess[0]
            + barrier.log_one_minus_exp(image - direct)
        )

    def log_surviving(self, time: Values, drift: Values, reading: Reading = NO_READING) -> Array:
        with np.errstate(all="ignore"):
            logs, sound = self._four_images(time, drift, reading)
        if not sound.all():
            own = (self.mean, self.spread, self.rate, self.layer, self.variance)
            picked = [np.broadcast_to(x, logs.shape)[~sound] for x in (*own, time, drift, *reading)]
            mean, spread, rate, layer, variance, time, drift, *seen = picked
            logs[~sound] = Gap(mean, spread, rate, layer, variance).log_surviving(time, drift, Reading(*seen))
        return logs

    def _four_images(self, time: Values, drift: Values, reading: Reading) -> tuple[Array, Array]:
        """`log_surviving` as four bivariate normal probabilities, and where rounding leaves that accurate."""
        value, slope, noise = reading
        before = self.spread
        gained = self.variance * time
        reflection = 2 * drift / self.variance
        axes = (4,) + (1,) * max(np.ndim(x) for x in (self.mean, gained, reflection, *reading))
        first = np.reshape([0.0, 1, 0, 1], axes)
        second = np.reshape([0.0, 0, 1, 1], axes)
        exponent = second * reflection - first * self.rate
        turn = 1 - 2 * second
        sign = 1 - 2 * abs(first - second)
        start = self.mean + exponent * before
        end = turn * start - drift * time
        total = noise + slope**2 * (before + gained)
        log_weights = exponent * (self.mean + exponent * before / 2) + log_normal(value, slope * end, total)
        surprise = slope * (value - slope * end) / total
        start_variance = before * (noise + slope**2 * gained) / total
        end_variance = (before + gained) * noise / total
        scale = np.sqrt(start_variance * end_variance)
        chances, sizes = _both_positive(
            (start + turn * before * surprise) / np.sqrt(start_variance),
            (end + (before + gained) * surprise) / np.sqrt(end_variance),
            turn * before * noise / total / scale,
            np.sqrt(before * gained * noise / total) / scale,
        )
        top = log_weights.max(axis=0)
        weights = np.exp(log_weights - top)
        result = np.sum(sign * weights * chances, axis=0)
        sound = (result * _CANCELLATION > np.sum(weights * sizes, axis=0)) & (result > 1e-250)
        return np.asarray(top + np.log(result)), np.asarray(sound)


def _both_positive(h: Array, k: Array, correlation: Values, root: Values) -> tuple[Array, Array]:
    """The chance that two correlated normals with unit variance and means ``h`` and ``k`` are both positive.

    ``root`` is the root of one less the squared correlation. Also returns the size of the terms that were
    summed, which sets the rounding error.
    """
    means = np.stack([h, k])
    means[means == 0] = 1e-150
    tails = special.ndtr(-np.abs(means))
    owen = special.owens_t(means, (means[::-1] - correlation * means) / (means * root))
    both = (means > 0).all(axis=0)
    return both - np.sum(np.sign(means) * tails / 2 + owen, axis=0), both + tails.sum(axis=0)


@cache
def _rule(size: int) -> tuple[Array, Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1), and what gives an integrand's last Legendre coefficients."""
    nodes, weights = barrier.panels([0.0, 1.0], size)
    return nodes, weights, legendre.legvander(2 * nodes - 1, size - 1)[:, -3:]


def log_integral(
    log_integrand: Callable[..., Array], centre: Values, spread: Values, layer: Any, *columns: Any
) -> Array:
    """The logarithm of the integral over ``u > 0`` of ``exp(log_integrand(u, *columns))``.

    The integrand must be log-concave. All arguments broadcast, and there is one integral for each entry.
    ``centre`` and ``spread`` say roughly where the mass lies, and ``layer`` is the width of the narrowest
    feature next to zero.

    `barrier.carry` moves masses between fixed grids. A likelihood needs more: an item may fail a moment after a
    change of stress, or survive against odds too small for a float. So here each integral finds its own nodes.
    """
    arrays = np.broadcast_arrays(centre, spread, layer, *columns)
    flat = [np.asarray(array, dtype=float).reshape(-1, 1) for array in arrays]
    result = np.empty(len(flat[0]))
    with np.errstate(all="ignore"):
        for first in range(0, len(result), _BLOCK):
            mean, sd, width, *rest = (column[first : first + _BLOCK] for column in flat)
            low, high = _window(log_integrand, mean, sd, rest)
            result[first : first + _BLOCK] = _quadrature(log_integrand, low, high, width, rest)
    return result.reshape(arrays[0].shape)


def _window(log_integrand: Callable[..., Array], mean: Array, sd: Array, columns: list[Array]) -> Array:
    """The ends of a stretch that holds all the mass and is not much wider than it."""
    ends = np.array([np.maximum(mean - 9 * sd, 0.0), np.hypot(np.minimum(mean, 0.0), 9 * sd) + mean])
    ends[1] = np.maximum(ends[1], 1e-9 * sd)
    rows = np.arange(len(mean))
    last = len(_PROBES) - 1
    for _ in range(60):
        low, high = ends[:, rows, 0]
        width = high - low
        probes = np.maximum(low[:, None] + width[:, None] * _PROBES, 1e-9 * high[:, None])
        logs = log_integrand(probes, *(column[rows] for column in columns))
        inside = logs >= logs.max(axis=1, keepdims=True) - _DEPTH
        left = inside.argmax(axis=1)
        right = last - inside[:, ::-1].argmax(axis=1)
        open_left = (left == 0) & (low > 0)
        open_right = right == last
        ends[0, rows, 0] = np.maximum(low + width * np.where(open_left, -1.0, (left - 1) / last), 0.0)
        ends[1, rows, 0] = low + width * np.where(open_right, 2.0, (right + 1) / last)
        rows = rows[(open_left | open_right | (right - left < 4)) & np.isfinite(logs.max(axis=1))]
        if not len(rows):
            break
    return ends


def _quadrature(
    log_integrand: Callable[..., Array], low: Array, high: Array, layer: Array, columns: list[Array]
) -> Array:
    """Gauss-Legendre in ``arcsinh(u / layer)``, with twice the nodes wherever the integrand is not resolved."""
    start = np.arcsinh(low / layer)
    length = np.arcsinh(high / layer) - start
    result = np.empty(len(low))
    rows = np.arange(len(low))
    for size in (56, 112, 224, 448):
        nodes, weights, last_terms = _rule(size)
        x = start[rows] + length[rows] * nodes
        logs = log_integrand(layer[rows] * np.sinh(x), *(column[rows] for column in columns))
        peak = np.maximum(logs.max(axis=1, keepdims=True), -1e300)
        terms = np.exp(logs - peak) * np.cosh(x) * weights
        total = terms.sum(axis=1)
        result[rows] = peak[:, 0] + np.log(total * (layer * length)[rows, 0])
        # The rule is exact to twice the degree of these coefficients, so its error is near their square.
        rows = rows[np.abs(terms @ last_terms).max(axis=1) > 3e-7 * total]
        if not len(rows):
            break
    return result
