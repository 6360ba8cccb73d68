"""The printed log-likelihood of many samples at once, each at its own parameters."""

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.papers.marker.examples import END


class Samples:
    """Tests that end at day 700, one a row of ``time`` and ``marker``, each with its own change time.

    Given the parameters, Q_j is a quadratic in an item's observations, so the failures enter through a few sums.
    """

    def __init__(self, time: Array, failed: Array, marker: Array, change: Array) -> None:
        first = np.minimum(time, change[:, None])
        weight = failed / time
        seen = np.array([marker, np.ones_like(time), first, time - first])
        self._products = np.einsum("ari,bri,ri->abr", seen, seen, weight)
        steps = np.array([time == first, time > first])
        powers = np.array([weight, weight * time, weight * time**2])
        self._moments = np.einsum("jri,pri->pjr", steps, powers)
        self._failures = failed.sum(axis=1)
        self._constant = -np.sum(failed * np.log(2 * np.pi * time**2), axis=1)
        self._owner = np.nonzero(~failed)[0]
        self._marker = marker[~failed]
        self._first = change

    def logliks(self, theta: Array) -> Array:
        """Equation (2.9) for each sample. The first axis of ``theta`` runs over the parameters."""
        x1, x2, y1, y2, var_x, var_y, rho = theta
        k = rho * np.sqrt(var_y / var_x)
        unexplained = 1 - rho * rho
        line = np.array([np.ones_like(k), -k, k * x1 - y1, k * x2 - y2])
        marker = np.einsum("ar,abr,br->r", line, self._products, line) / (var_y * unexplained)
        inverse, count, total = self._moments
        wear = (inverse + theta[:2] * (theta[:2] * total - 2 * count)).sum(axis=0) / var_x
        failures = self._constant - (self._failures * np.log(var_x * var_y * unexplained) + marker + wear) / 2

        second = END - self._first
        sd_x = np.sqrt(var_x * END)
        shared = [1 - x1 * self._first - x2 * second, y1 * self._first + y2 * second, sd_x, np.sqrt(var_y * END), rho]
        gap, mean, sd_x, sd_y, rho = np.array(shared)[:, self._owner]
        score = (self._marker - mean) / sd_y
        root = np.sqrt(1 - rho * rho)
        reach = 2 / sd_x
        below = (gap / sd_x - rho * score) / root
        image = np.exp(reach * ((1 - gap) / sd_x + rho * (score - rho * reach / 2))) * special.ndtr(
            below - reach * root
        )
        survivors = np.log((special.ndtr(below) - image) / sd_y) - (score * score + np.log(2 * np.pi)) / 2
        return failures + np.bincount(self._owner, survivors, len(failures))
