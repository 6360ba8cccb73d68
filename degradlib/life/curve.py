r"""First passage of a curve with random coefficients, with or without a Brownian term.

The coefficients are a function of a standard normal vector :math:`z`. A unit has failed by :math:`t` if its curve
has reached the threshold, so :math:`F(t)` is the normal mass of a region of :math:`z`. That is integrated along
the direction in which the curve climbs fastest, with the region's edge located, and by Gauss-Hermite quadrature
across it, where the integrand is smooth.

With a Brownian term, the chance of having crossed and come back is that for a straight line which follows the curve
over the stretch in which such a crossing happens. It is exact for a straight path. Against simulation the fraction
failing is within 0.01 up to the median; later it can be 0.06 too high, where a large Brownian term meets a curve
that has flattened near the threshold.
"""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import product
from typing import ClassVar

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.life.barrier import log_crossed, panels
from degradlib.life.gamma import DifferencedLife

Excess = Callable[[Array, Array], Array]
"""How far past the threshold the curve is at times ``t``, for vectors ``z`` along the last axis of an array."""

_EDGES = np.array([-30, -12, -8, -6, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 6, 8, 12, 30.0])
# Further edges about that of the region: so many times the Brownian term's blur, or at fixed distances.
_WIDTHS = np.array([-12, -5, -2, 0, 2, 5, 12, 0, 0, 0, 0])
_BESIDE = np.array([0] * 7 + [-0.3, -0.06, 0.06, 0.3])
_FAR = 1e100
_NOISE = 1e-12  # a smaller probability is lost in the error of the quadrature
_BACKS = np.array([0.05, 0.22, 0.5, 0.85]) ** 2
_BACK_WEIGHTS = np.array([0.1, 0.24, 0.33, 0.33])  # even in the root


@cache
def normal_rule(order: int, size: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes, one a row, and weights for a standard normal vector."""
    nodes, weights = special.roots_hermitenorm(order)
    picks = np.array(list(product(range(order), repeat=size)), dtype=int).reshape(order**size, size)
    return nodes[picks], np.prod(weights[picks] / weights.sum(), axis=1)


def crossing(excess: Callable[[Array], Array], scale: Array, steps: int = 24) -> Array:
    """The log of the time at which ``excess`` reaches zero: by growing strides from ``scale``, then by halving.

    NaN counts as reached. The result is infinite if that does not happen within a factor of about e^40.
    All the elements are bisected together: scipy's brentq on each was measured at 50 times the cost for 1,000 units.
    """
    trial = np.log(scale)
    low = np.full(trial.shape, -np.inf)
    high = np.full(trial.shape, np.inf)
    with np.errstate(all="ignore"):
        for step in range(steps):
            short = excess(np.exp(trial)) < 0
            stride = 0.5 * 1.5**step if step < 9 else 0.0
            low = np.where(short, trial, low)
            high = np.where(short, high, trial)
            trial = np.where(high == np.inf, low + stride, np.where(low == -np.inf, high - stride, (low + high) / 2))
    return np.where(high == np.inf, np.inf, trial)


class CurvePassage(DifferencedLife):
    """The first time that ``excess`` plus Brownian motion reaches zero.

    ``size`` is the length of ``z`` and ``scale`` a rough time. With ``working``, the unit is known not to have
    failed at time zero, and ``z`` is taken to be so well known that few nodes are needed across.
    """

    _least_tail: ClassVar[float] = 10 * _NOISE

    def __init__(self, excess: Excess, size: int, diffusion: float, scale: float, working: bool = False) -> None:
        self._given = excess
        self._size = size
        self._diffusion = diffusion
        self._working = working
        self._across = normal_rule(
            (7, 7, 5, 3)[min(size, 4) - 1] if working else (1, 21, 7, 5)[min(size, 4) - 1], size - 1
        )
        probes = np.vstack([np.zeros(size), *(reach * np.eye(size) for reach in (-1, 1, -3.5, 3.5))])
        times = crossing(lambda t: excess(t, probes), np.full(len(probes), scale), 18)
        found = times[np.isfinite(times) & (times > np.log(scale) - 29)]
        self._scale = float(np.exp(found[0])) if len(found) else scale
        self._width = float(np.clip(np.ptp(found) / 7 if len(found) else 1.0, 0.01, 1.0))
        self._peaks = np.empty(0)
        grid = self._scale * np.geomspace(1e-3, 1e3, 150)
        levels = self._excess(grid[:, None], probes)
        highest = np.maximum.accumulate(levels, axis=0)
        if np.any((levels < highest - 1e-9 * np.abs(levels[0]).max()) & (highest > levels[0] / 2)):
            self._peaks = grid  # the curve can turn back from near the threshold, so its past matters

    def _excess(self, t: Array, z: Array) -> Array:
        with np.errstate(all="ignore"):
            level = np.fmax(np.fmin(self._given(t, z), _FAR), -_FAR)
            for time in self._peaks[self._peaks < np.max(t)]:
                level = np.maximum(level, np.fmin(self._given(np.minimum(t, time), z), _FAR))
        return np.broadcast_to(level, np.broadcast_shapes(np.shape(t), z.shape[:-1]))

    def _axes(self, t: Array) -> Array:
        """For each time an orthogonal matrix whose first row is the direction in which the curve climbs fastest."""
        unit = np.eye(self._size)
        times = np.append(t, self._scale)[:, None]
        ahead = self._excess(times, unit / 4)
        behind = self._excess(times, -unit / 4)
        slope = ahead - behind
        usable = (np.abs([ahead, behind]).max(axis=(0, 2)) < _FAR) & (np.abs(slope).max(axis=1) > 0)
        slope = np.where(usable[:, None], slope, slope[-1] if slope[-1].any() else unit[0])[:-1]
        slope /= np.abs(slope).max(axis=1, keepdims=True)
        mirror = slope / np.linalg.norm(slope, axis=1, keepdims=True)
        mirror[:, 0] += np.where(mirror[:, 0] < 0, -1, 1)
        return unit - 2 * mirror[:, :, None] * mirror[:, None, :] / np.sum(mirror**2, axis=1)[:, None, None]

    def _block(self, t: Array) -> Array:
        axes = self._axes(t)
        t = t[:, None, None]
        feet = (self._across[0] @ axes[:, 1:])[:, :, None]

        def along(u: Array, at: Array = t) -> Array:
            return self._excess(at, feet + u[..., None] * axes[:, None, None, 0])

        u = np.broadcast_to(_EDGES, (*feet.shape[:2], len(_EDGES)))
        for _ in range(4):  # close in on the change of sign that lies nearest the centre
            levels = along(u)
            changes = np.diff(levels >= 0, axis=-1)
            nearest = np.argmin(np.where(changes, np.abs(u[..., 1:] + u[..., :-1]), np.inf), axis=-1)[..., None]
            low, high, below, above = (np.take_along_axis(x, nearest + k, -1) for x in (u, levels) for k in (0, 1))
            u = low + (high - low) * np.linspace(0, 1, 13)
        run = (high - low) / np.where(above == below, 1.0, above - below)
        root = np.clip(low - below * run, low, high)
        sd = self._diffusion * np.sqrt(t)
        edges = np.clip(root + (sd * run * _WIDTHS + _BESIDE if self._diffusion else 0.0), _EDGES[0], _EDGES[-1])
        edges = np.sort(np.concatenate([edges, np.broadcast_to(_EDGES, (*root.shape[:2], len(_EDGES)))], axis=-1))
        masses = np.where(edges[..., 1:] <= 0, np.diff(special.ndtr(edges)), -np.diff(special.ndtr(-edges)))
        if self._diffusion:
            nodes, weights = panels(edges, 4)
            weights = ((weights + 1e-30) * np.exp(-(nodes**2) / 2)).reshape(*masses.shape, -1)
            now = along(nodes)
            first = along(nodes, t * 1e-30)
            # The line's slope is an average of secants, weighted by the chance of a crossing that far back.
            risen = np.array([now - along(nodes, t * (1 - back)) for back in _BACKS])
            backs = _BACKS[:, None, None, None]
            touch = _BACK_WEIGHTS[:, None, None, None] * np.exp(-((risen / sd) ** 2) / (2 * backs))
            touch[0] += 1e-30
            rise = np.sum(touch * risen, axis=0) / np.sum(touch * backs, axis=0)
            gap = np.where(t > 1e6 * self._scale, -first, rise - now)  # that far out, the secant is all rounding error
            chance = np.exp(log_crossed(now / sd, 2 * np.maximum(gap, 0.0) / sd))
            chance = np.where(first >= 0, 1.0, np.where(now <= -_FAR, 0.0, chance)).reshape(weights.shape)
            failed = np.sum(chance * weights, axis=-1) / weights.sum(axis=-1)
        else:
            failed = along((edges[..., 1:] + edges[..., :-1]) / 2) >= 0
        return np.sum(masses * [failed, 1 - failed], axis=-1) @ self._across[1]

    def _tails(self, t: Array) -> Array:
        """The fractions failed and working."""
        flat = np.minimum(t.ravel(), 1e30 * self._scale).clip(1e-30 * self._scale)
        parts = np.array_split(flat, min(len(flat), 1 + len(flat) * len(self._across[1]) // 400))
        with np.errstate(over="ignore"):
            return np.hstack([self._block(part) for part in parts]).reshape(2, *t.shape)

    @cached_property
    def _at_zero(self) -> Array:
        return self._tails(np.zeros(1))[:, 0].clip([0, 1e-300]) if self._working else np.array([0.0, 1.0])

    def _logcdf(self, t: Array) -> Array:
        return np.log(np.clip((self._tails(t)[0] - self._at_zero[0]) / self._at_zero[1], 0.0, 1.0))

    def _logsf(self, t: Array) -> Array:
        return np.log(np.minimum(self._tails(t)[1] / self._at_zero[1], 1.0))

    def _ppf(self, q: Array) -> Array:
        if self._working:
            return super()._ppf(q)
        times = np.zeros(len(q))
        later = q > self._tails(np.zeros(1))[0]  # some may start past the threshold
        if later.any():
            times[later] = super()._ppf(q[later])
        return times

    def _typical(self) -> float:
        return self._scale

    def _relative_width(self) -> float:
        return self._width

    @cached_property
    def never_fails(self) -> float:
        """The probability that the curve stops short of the threshold, and no Brownian term carries it over."""
        fraction = float(self._tails(np.array([np.inf]))[1, 0] / self._at_zero[1])
        return min(fraction, 1.0) if fraction > _NOISE else 0.0

    def _tail_integral(self, order: float, earlier: float, last: float) -> float:
        """The reliability is carried on as a power of time, since far out its computed value is only noise."""
        log_earlier, log_last = self.logsf(np.exp([earlier, last]))
        if not last > earlier:  # every unit fails at one moment, or at once
            return 0.0
        power = (log_earlier - log_last) / (last - earlier)
        return float(np.exp(log_last) / (power - order)) if power > order else np.inf
