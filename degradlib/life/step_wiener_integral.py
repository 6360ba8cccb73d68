"""Integrals over the positive half line of functions with one peak, in log space.

`barrier.carry` moves masses between fixed grids. A likelihood needs more: an item may fail a moment after a
change of stress, or survive against odds too small for a float. So here each integral finds its own nodes.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from degradlib.aliases import Array, Values
from degradlib.life import barrier

_DEPTH = 32.0  # the integrand is dropped where its logarithm is this far below the peak
_PROBES = np.linspace(0.0, 1.0, 13)
_BLOCK = 2048  # integrals at a time, which bounds the memory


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
