r"""The numerics of first passage: a process that has stayed inside a sequence of intervals, and Brownian tails.

If :math:`f_j` is the density at step :math:`j` of the paths that have kept to the intervals
:math:`I_1, \dots, I_j`, and :math:`k_j(x, y)` is the density of a move from :math:`x` to :math:`y`, then

.. math:: f_j(y) = \int_{I_{j-1}} f_{j-1}(x)\,k_j(x, y)\,dx, \qquad y \in I_j.

Each integral is a Gauss-Legendre sum, so a sub-density is held as masses at nodes. The error falls
exponentially once the nodes lie closer together than the narrowest feature of :math:`k_j`.

The last axis of every array runs over nodes. Any axes before it hold separate problems, solved together.

Every first-passage distribution here has the form

.. math:: F = \Phi(a) + e^{(b^2 - a^2)/2}\,\Phi(-b), \qquad b = a + \text{gap} > a.

The exponential overflows while the normal tail underflows. With Mills' ratio
:math:`R(x) = \Phi(-x)/\phi(x)` their product is :math:`\phi(a) R(b)`, which does neither.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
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


class Grid(NamedTuple):
    """Nodes and weights: a quadrature rule, or a sub-density as the mass that each node stands for."""

    nodes: Array
    weights: Array

    def total(self, values: ArrayLike = 1.0) -> Any:
        """The weighted sum of values at the nodes; by default, the whole mass."""
        return np.sum(self.weights * values, axis=-1)


def point(at: float = 0.0) -> Grid:
    """All the mass at one place."""
    return Grid(np.array([float(at)]), np.ones(1))


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    nodes, weights = special.roots_legendre(order)
    return (nodes + 1) / 2, weights / 2


def panels(edges: ArrayLike, order: int = 16) -> Grid:
    """A Gauss-Legendre rule of ``order`` nodes between each pair of neighbouring edges."""
    edges = np.asarray(edges, dtype=float)
    nodes, weights = _legendre(order)
    widths = np.diff(edges)[..., None]
    shape = (*edges.shape[:-1], -1)
    return Grid((edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape))


def interval(lower: Values, upper: Values, nodes: int) -> Grid:
    """A rule of at least ``nodes`` nodes between finite ends. An empty interval gets zero weights."""
    count = -(-nodes // 64)
    return panels(np.linspace(lower, np.maximum(lower, upper), count + 1, axis=-1), -(-nodes // count))


def density(masses: Grid, at: Array, transition: Callable[[Array, Array], Array]) -> Array:
    """The density at the points ``at``, one move after ``masses``. ``transition(x, y)`` must broadcast."""
    return (masses.weights[..., None, :] @ transition(masses.nodes[..., :, None], at[..., None, :]))[..., 0, :]


def carry(start: Grid, grids: Iterable[Grid], transition: Callable[[int, Array, Array], Array]) -> Iterator[Grid]:
    """Yield the masses that survive on each grid in turn.

    ``transition(step, x, y)`` is the density of a move from ``x`` to ``y`` on the grid numbered ``step``.

    A random walk with symmetric steps stays below its start three times running with probability 5/16:

    >>> def normal(step, x, y):
    ...     return np.exp(-((y - x) ** 2) / 2) / np.sqrt(2 * np.pi)
    >>> *_, last = carry(point(0), [interval(-12, 0, 32)] * 3, normal)
    >>> round(float(last.total()), 10)
    0.3125
    """
    masses = start
    for step, grid in enumerate(grids):
        masses = Grid(grid.nodes, grid.weights * density(masses, grid.nodes, partial(transition, step)))
        yield masses
