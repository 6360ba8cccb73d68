"""Approximate quantiles of life under many nearby models at once, for model averaging.

Each source of scatter is moved alone to the normal score asked for, and the shifts that they make in log time are
added in quadrature. That is exact for one source, and to first order for several. Times are effective times, and
arrays run over parameter sets, then cases, then scores.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.life.curve import crossing
from degradlib.life.tails import log_crossed
from degradlib.models.general.likelihood import PathCurve, PathParameters

_STEPS = 24


def _moves(size: int, scores: Array) -> Array:
    """No move, then each source forwards and backwards to each size of score. The last source is Brownian."""
    reaches = np.unique(np.abs(scores[scores != 0]))
    return np.vstack([np.zeros(size + 1), *(sign * reach * np.eye(size + 1) for reach in reaches for sign in (1, -1))])


def _coefficients(batch: PathParameters, z: Array) -> Array:
    return np.moveaxis(batch.mean[:, None, None] + z @ batch.root[:, None].swapaxes(-1, -2), -1, 0)


def _times(
    excess: Callable[[Array], Array], sd: Callable[[Array], Array], moves: Array, scores: Array, scale: Array
) -> Array:
    """``excess`` is how far the curve is past the threshold under each move, and ``sd`` is the Brownian term's."""
    gap = np.maximum(-excess(1e-30 * scale), 0.0)
    wanted = special.log_ndtr(moves[:, -1])

    def surplus(t: Array) -> Array:
        spread = sd(t) + 1e-12 * gap
        return log_crossed(excess(t) / spread, 2 * gap / spread) - wanted

    logs = np.minimum(crossing(surplus, scale + 0 * gap, _STEPS) - np.log(scale), 90)
    shifts = (logs[..., 1:] - logs[..., :1]).reshape(*logs.shape[:2], -1, 2, moves.shape[1])
    found = np.repeat(logs[..., :1], len(scores), axis=-1)
    for sign in (1, -1):
        side = sign * scores > 0
        reach = np.searchsorted(np.unique(np.abs(scores[scores != 0])), np.abs(scores[side]))
        found[..., side] += sign * np.linalg.norm((sign * shifts).max(axis=3).clip(0), axis=-1)[..., reach]
    return scale * np.exp(np.where(found > 40, np.inf, found))


def lives(curve: PathCurve, batch: PathParameters, distances: Array, scores: Array, scale: float) -> Array:
    """The life of a new unit, for each distance to the threshold. ``scale`` is a rough time."""
    moves = _moves(batch.root.shape[2], scores)
    diffusion = batch.diffusion[:, None, None]
    values = _coefficients(batch, moves[:, :-1])
    with np.errstate(all="ignore"):
        return _times(
            lambda t: curve(t, values) - distances[:, None],
            lambda t: diffusion * t ** (curve.wander_power / 2),
            *(moves, scores, np.full((len(diffusion), len(distances), 1), scale)),
        )
