"""The search for any `Plannable` model, whose information has no closed form that would bound it.

One unit's variance, with the readings shared as well as they can be, is a smooth surface over the interval and the
number of readings. The search works it out on a coarse grid of the sizes that the budget allows, interpolates it to
the rest, works out those that then look best, and repeats until they bring no gain. Unlike `search`, it proves nothing.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import interpolate, special

from degradlib.aliases import Array
from degradlib.planning.criterion import Estimated
from degradlib.planning.step_stress.costs import Sizes
from degradlib.planning.step_stress.search import Candidate, shares

_CELL = 0.7  # the grid's spacing in logarithms: about a doubling of the interval, or of the readings
_BATCH = 12  # sizes worked out in a round
_PATIENCE = 2  # rounds without a gain that end the search
_GAIN = 1e-3  # a smaller fall in the variance is of no use to a lab
_FIRST_SHARES = 12  # about so many ways to share the readings are compared before the best is refined
_NULL = 1e-11  # an eigenvalue below this fraction of the greatest is rounding error


@dataclass(frozen=True, eq=False)
class UnitPrecision:
    """The variance of a function of the model from one unit, as a function of the plan."""

    estimated: Estimated
    stresses: Array
    time_unit: float
    gradient: Array

    def variance(self, interval: float, readings: Array) -> Array:
        """For each row of ``readings``, all of one total; infinity where the parameters cannot be told apart."""
        total = readings[0].sum()
        stress = np.repeat(np.tile(self.stresses, len(readings)), readings.ravel()).reshape(-1, total)
        time = interval * self.time_unit * np.arange(1.0, total + 1)
        information = self.estimated.information(stress, time[None, :])
        diagonal = np.diagonal(information, axis1=1, axis2=2)
        # A test at the use condition alone says nothing of the stress effect, and needs to know nothing of it.
        unneeded = (diagonal == 0) & (self.gradient == 0)
        scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        scaled = information * scales[:, :, None] * scales[:, None, :] + unneeded[:, None] * np.eye(len(self.gradient))
        values, vectors = np.linalg.eigh(np.nan_to_num(scaled))
        along = np.einsum("ci,cij->cj", self.gradient * scales, vectors)
        singular = values[:, 0] <= _NULL * values[:, -1]
        return np.where(singular, np.inf, np.sum(along**2 / values.clip(_NULL), axis=1))


def _best_shares(precision: UnitPrecision, interval: int, total: int, fewest: int) -> dict[tuple[int, ...], float]:
    """The ways to share ``total`` readings that were tried on the way to the best, each with one unit's variance."""
    steps = len(precision.stresses)
    spare = total - steps * fewest
    parts = max(
        count
        for count in range(1, _FIRST_SHARES)
        if count == 1 or special.comb(count + steps - 1, count) <= _FIRST_SHARES
    )
    edges = np.round(np.cumsum(next(shares(parts, steps, 0, _FIRST_SHARES + steps)), axis=1) * spare / parts)
    trials = np.diff(edges.astype(int), prepend=0) + fewest
    moves = np.array([first - second for first, second in permutations(np.eye(steps, dtype=int), 2)])
    stride = max(spare // (2 * parts), 1)
    tried: dict[tuple[int, ...], float] = {}
    best: tuple[int, ...] = ()
    while stride:
        new = sorted({tuple(row) for row in trials.tolist() if min(row) >= fewest} - tried.keys())
        if new:
            tried.update(zip(new, precision.variance(interval, np.array(new)).tolist(), strict=True))
        previous, best = best, min(tried, key=tried.__getitem__)
        if best == previous:
            stride //= 2
        trials = best + stride * moves
    return tried


def surface_plans(precision: UnitPrecision, sizes: Sizes, fewest: int, keep: int) -> list[Candidate]:
    """The ``keep`` plans of least variance that the search finds among those of the given sizes."""
    points = np.log(np.column_stack([sizes.interval, sizes.total]).astype(float))
    surface = np.full(len(points), np.nan)
    plans: list[Candidate] = []

    def work_out(positions: Array) -> float:
        for position in positions:
            units, interval, total = (int(column[position]) for column in sizes)
            tried = _best_shares(precision, interval, total, fewest)
            surface[position] = np.log(min(tried.values()))
            plans.extend(Candidate(each / units, units, interval, row) for row, each in tried.items() if each < np.inf)
        return min(plans).variance if plans else np.inf

    least = work_out(np.unique(np.floor(points / _CELL), axis=0, return_index=True)[1])
    idle = 0
    while idle < _PATIENCE and np.isnan(surface).any():
        known = np.isfinite(surface)
        left = np.flatnonzero(np.isnan(surface))
        guess = -points[left, 1]  # until some plan can be fitted, those with the most readings are the likeliest
        if known.any():
            between = interpolate.RBFInterpolator(points[known], surface[known], kernel="linear", degree=0)
            guess = between(points[left]) - np.log(sizes.units[left])
        before, least = least, work_out(left[np.argsort(guess, kind="stable")[:_BATCH]])
        idle = 0 if least < before * (1 - _GAIN) else idle + 1
    return sorted(plans)[:keep]
