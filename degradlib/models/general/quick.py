"""Quantiles of life under many nearby models at once, roughly, for the forecast across models.

Each source of scatter is moved alone to the normal score asked for, and the shifts that they make in log time are
added in quadrature. That is exact for one source, and to first order for several. Times are on the clock, and
arrays run over parameter sets, then cases, then scores.
"""

from collections.abc import Callable

import numpy as np

from degradlib.aliases import Array
from degradlib.life.curve import crossing
from degradlib.models.general.likelihood import Batch, Curve, Posteriors

_STEPS = 20


def _moves(size: int, scores: Array) -> Array:
    """No move, then each source forwards and backwards to each size of score. The last source is the wander."""
    reaches = np.unique(np.abs(scores[scores != 0]))
    return np.vstack([np.zeros(size + 1), *(sign * reach * np.eye(size + 1) for reach in reaches for sign in (1, -1))])


def _coefficients(batch: Batch, z: Array) -> Array:
    return np.moveaxis(batch.mean[:, None, None] + z @ batch.root[:, None].swapaxes(-1, -2), -1, 0)


def _times(excess: Callable[[Array], Array], batch: Batch, moves: Array, scores: Array, scale: Array) -> Array:
    wander, scale = moves[:, -1] * batch.diffusion[:, None, None], scale[..., None] + 0 * moves[:, 0]
    logs = np.minimum(crossing(lambda t: excess(t) + wander * np.sqrt(t), scale, _STEPS) - np.log(scale), 90)
    shifts = (logs[..., 1:] - logs[..., :1]).reshape(*logs.shape[:2], -1, 2, moves.shape[1])
    found = np.repeat(logs[..., :1], len(scores), axis=-1)
    for sign in (1, -1):
        side = sign * scores > 0
        reach = np.searchsorted(np.unique(np.abs(scores[scores != 0])), np.abs(scores[side]))
        found[..., side] += sign * np.linalg.norm((sign * shifts).max(axis=3).clip(0), axis=-1)[..., reach]
    return scale[..., :1] * np.exp(np.where(found > 30, np.inf, found))


def lives(curve: Curve, batch: Batch, distances: Array, scores: Array, scale: Array) -> Array:
    """The life of a new unit, for each distance to the threshold. ``scale`` is a rough time for each set."""
    moves = _moves(batch.root.shape[2], scores)
    values = _coefficients(batch, moves[:, :-1])
    return _times(lambda t: curve(t, values) - distances[:, None], batch, moves, scores, scale[:, None] + 0 * distances)


def remaining(curve: Curve, batch: Batch, known: Posteriors, ages: Array, distances: Array, scores: Array) -> Array:
    """The time left to each unit."""
    moves = _moves(known.root.shape[-1], scores)
    moved = moves[:, :-1] @ known.root.swapaxes(-1, -2)
    values, ages = _coefficients(batch, known.z[:, :, None] + moved[..., :-1]), ages[..., None]
    with np.errstate(all="ignore"):
        gaps = (distances - known.level)[..., None] - moved[..., -1] + curve(ages, values)
    return _times(lambda t: curve(ages + t, values) - gaps, batch, moves, scores, ages[..., 0])
