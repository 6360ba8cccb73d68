"""The exact integer optimum, for the Wiener, gamma and inverse Gaussian processes.

A plan is passed over only for one of these reasons, each of which holds for all three families.

1. Information is proportional to the number of units, so a plan with room for another unit is not the best.
2. A further reading in the last step changes no earlier increment, so nor is a plan with room for one.
3. `Precision.floor` for its size, or `Precision.screen` for the plan itself, is above the variance of plans
   already found.

A longer interval or a longer early step can make a plan worse, so nothing is assumed about those.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.planning.step_stress.costs import Sizes, too_large
from degradlib.planning.step_stress.precision import Precision, Screen

_MOST_WORK = 1e8  # in look-ups of one step's sums, each about a microsecond
_MARGIN = 1 + 1e-6  # a bound must clear the best variance by more than rounding error


class Candidate(NamedTuple):
    """A plan and its variance. Candidates sort from best to worst."""

    variance: float
    units: int
    interval: Any  # whole in a search, and any number in a plan of the user's own
    readings: tuple[int, ...]


def _count_shares(total: Array, steps: int, fewest: int) -> Array:
    """In how many ways ``total`` readings can be shared between the steps."""
    return special.comb(total - steps * fewest + steps - 1, steps - 1)


def shares(total: int, steps: int, fewest: int, block: int) -> Iterator[Array]:
    """Every way to share readings between the steps, one a row, in blocks."""
    slots = total - steps * fewest + steps - 1
    # A way to share is a choice of dividers among the slots. Choices are numbered, and found from their number.
    binomials = [np.arange(slots + 1)]
    for _ in range(steps - 2):
        binomials.append(np.append(0, np.cumsum(binomials[-1][:-1])))
    count = int(binomials[-1][slots])
    for begin in range(0, count, block):
        rank = np.arange(begin, min(begin + block, count))
        dividers = np.empty((len(rank), steps + 1), dtype=int)
        dividers[:, 0] = -1
        dividers[:, steps] = slots
        for k in range(steps - 1, 0, -1):
            dividers[:, k] = np.searchsorted(binomials[k - 1], rank, side="right") - 1
            rank = rank - binomials[k - 1][dividers[:, k]]
        yield np.diff(dividers) - 1 + fewest


def _groups(precision: Precision, sizes: Sizes, fewest: int) -> tuple[Array, list[Array]]:
    """Each size's band, and the sizes that share a band and a number of readings, cheapest to search first."""
    band = precision.bands(sizes.interval)
    steps = len(precision.stresses)
    order = np.lexsort((sizes.total, -band))
    opens = np.flatnonzero(np.append(True, (np.diff(band[order]) != 0) | (np.diff(sizes.total[order]) != 0)))
    ways = _count_shares(sizes.total, steps, fewest)
    if (steps - 1) * ways[order[opens]].sum() + ways.sum() / 20 + 1000 * len(opens) > _MOST_WORK:
        raise too_large(f"it has {ways.sum():,.0f} plans to compare, with up to {sizes.total.max():,} readings a unit")
    return band, np.split(order, opens[1:])


class _Leaders:
    """The best plans so far."""

    def __init__(self, precision: Precision, keep: int) -> None:
        self.precision = precision
        self.keep = keep
        self.plans: list[Candidate] = []
        self.bar = np.inf

    def offer(self, bounds: Array, units: Array, interval: Array, readings: Array) -> None:
        """Work out in full, most promising first, each plan whose lower bound does not rule it out."""
        size, row = np.nonzero(~(bounds > self.bar))
        order = np.argsort(bounds[size, row])
        batch = 2 * self.keep
        while len(order):
            i = size[order[:batch]]
            j = row[order[:batch]]
            order = order[batch:]
            variances = self.precision.variance(units[i], interval[i], readings[j])
            self.plans += [
                Candidate(float(variances[k]), int(units[i[k]]), int(interval[i[k]]), tuple(readings[j[k]].tolist()))
                for k in np.flatnonzero(variances < self.bar)
            ]
            self.plans = sorted(self.plans)[: self.keep]
            if len(self.plans) == self.keep:
                self.bar = self.plans[-1].variance * _MARGIN
            order = order[~(bounds[size[order], row[order]] > self.bar)]
            batch = max(1, min(4 * batch, 50_000 // int(readings[0].sum())))


def best_plans(precision: Precision, sizes: Sizes, fewest: int = 1, keep: int = 1) -> list[Candidate]:
    """The ``keep`` plans of least variance among those of the given sizes, with ``fewest`` readings a step."""
    band, groups = _groups(precision, sizes, fewest)
    floors = precision.floor(*sizes)
    leaders = _Leaders(precision, keep)
    screens: dict[int, Screen] = {}
    for group in groups:
        group = group[floors[group] <= leaders.bar]
        if not len(group):
            continue
        label = int(band[group[0]])
        total = int(sizes.total[group[0]])
        if label not in screens:
            alive = (band == label) & (floors <= leaders.bar)
            screens = {label: precision.screen(sizes.interval[alive].min(), sizes.total[alive].max())}
        units = sizes.units[group]
        interval = sizes.interval[group]
        for readings in shares(total, len(precision.stresses), fewest, min(2000, 200_000 // len(group) + 1)):
            leaders.offer(screens[label](units, interval, readings), units, interval, readings)
    return leaders.plans
