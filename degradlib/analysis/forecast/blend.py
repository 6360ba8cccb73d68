"""Distributions held as their quantiles at a few normal scores, and mixtures of them.

Between and beyond those scores a distribution is taken as piecewise normal. The last axis runs over `SCORES`.
"""

from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array

SCORES = np.arange(-3.0, 4.0)
MIDDLE = 3

_BELOW, _ABOVE = np.array([-np.inf, 0, 0, 0, 0, 0]), np.array([1, 1, 1, 1, 1, np.inf])


def student(df: float) -> Array:
    """Student's t at the probabilities of `SCORES`."""
    return special.stdtrit(df, special.ndtr(SCORES))


def widened(quantiles: Array, *shifts: Any) -> Array:
    """The distribution with independent sources of scatter added, each given as its shift at every score."""
    middle = quantiles[..., MIDDLE, None]
    return middle + np.sign(SCORES) * np.sqrt((quantiles - middle) ** 2 + sum(shift**2 for shift in shifts))


def _rising(quantiles: Array) -> Array:
    return np.maximum.accumulate(quantiles, axis=-1) + 1e-9 * SCORES


def score_of(x: Any, quantiles: Array) -> Array:
    """The normal score of a value."""
    quantiles = _rising(quantiles)
    covered = (np.asarray(x)[..., None] - quantiles[..., :-1]) / np.diff(quantiles)
    return SCORES[0] + np.clip(covered, _BELOW, _ABOVE).sum(axis=-1)


def at_scores(quantiles: Array, scores: Any) -> Array:
    """The quantiles at other scores, which then take the last axis."""
    covered = np.clip(np.asarray(scores)[:, None] - SCORES[:-1], _BELOW, _ABOVE)
    return quantiles[..., :1] + np.diff(quantiles) @ covered.T


def mixed(members: Array, weights: Array, shares: Any) -> Array:
    """Quantiles of a mixture, from those of its members along the first axis. ``shares`` take the last axis."""
    shares = np.asarray(shares, dtype=float)
    each = at_scores(_rising(members), special.ndtri(shares))
    low, high = each.min(axis=0), each.max(axis=0)
    for _ in range(26):
        middle = (low + high) / 2
        short = np.tensordot(weights, special.ndtr(score_of(middle, members[..., None, :])), 1) < shares
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
