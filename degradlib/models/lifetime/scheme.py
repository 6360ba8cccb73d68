"""The censoring and inspection scheme of a life test, inferred from its data."""

from typing import NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError
from degradlib.models.censoring import censoring_law, censoring_times


class Record(NamedTuple):
    """What a test records of each item: the ages between which it failed, and its entry age."""

    lower: Array
    upper: Array
    entry: Array


class Scheme:
    """When items entered, were inspected and were censored, for simulating a test and for its expected information.

    Each item keeps its entry age, and a survivor its censoring time. A failed item's censoring time comes from the
    survivors that were followed at least as long. Inspections are at the ends of the observed intervals.
    """

    def __init__(self, lives: Lifetimes) -> None:
        self.lives = lives
        inspected = lives.inspected
        self.inspected_fraction = float(lives.count @ inspected) / max(lives.n_failures, 1)
        # Current-status data: every failure was found at its item's first inspection, and those were at several ages.
        all_first = bool(inspected.any() and np.all((lives.lower == lives.entry)[lives.failed]))
        found = np.unique(np.column_stack([lives.entry, lives.time])[inspected], axis=0)
        self.current_status = all_first and len(found) > len(np.unique(found[:, 0]))
        self.ages, self.chances = self._inspections()

    def _inspections(self) -> tuple[Array, Array]:
        """Ages of inspection, and the chance of one at each: the intervals that end there, of those that reach it."""
        rows = self.lives.inspected
        ends = np.concatenate([self.lives.lower[rows], self.lives.time[rows]])
        ages, position = np.unique(ends, return_inverse=True)
        opened, closed = (np.bincount(part, self.lives.count[rows], len(ages)) for part in np.split(position, 2))
        spanning = np.cumsum(opened - closed) - opened
        return ages, (opened + closed) / (opened + closed + spanning)

    @property
    def stops_at_failures(self) -> bool:
        """Whether every survivor was taken off test at the moment of a failure, as in Type II censoring."""
        lives = self.lives
        return bool(np.isin(lives.time[~lives.failed], lives.time[lives.exact]).all())

    def ends(self, rows: Array, uniform: Array | float) -> Array:
        """The censoring time of an item of each row, at the quantile ``uniform`` of its distribution."""
        lives = self.lives
        if self.current_status:
            return lives.time[rows]
        followed = (lives.lower + lives.time) / 2 - lives.entry
        seen = lives.time > lives.entry
        spans, chances = censoring_law(Lifetimes(followed[seen], lives.failed[seen], lives.count[seen]))
        below = np.concatenate([[0.0], np.cumsum(chances)])
        first = np.searchsorted(spans, followed[rows])
        chosen = np.searchsorted(below[1:], below[first] + uniform * (1 - below[first])).clip(first, len(spans) - 1)
        ends = np.maximum(lives.entry[rows] + spans[chosen], lives.time[rows])
        if self.inspected_fraction == 1:  # nothing is seen after the last inspection
            ends = np.minimum(ends, lives.time.max())
        return np.where(lives.failed[rows], ends, lives.time[rows])

    def record(self, ages: Array, rng: np.random.Generator) -> Record:
        """What this test would record of each item, given their ages at failure in the order of the rows."""
        lives = self.lives
        rows = np.repeat(np.arange(len(lives.time)), lives.count)
        entry = lives.entry[rows]
        ends = censoring_times(lives, rng) if lives.plain else self.ends(rows, rng.random(len(rows)))
        ends = np.where(np.isinf(ages) & np.isinf(ends), lives.time.max(), ends)
        if lives.plain:
            return Record(np.minimum(ages, ends), np.where(ages <= ends, ages, np.inf), entry)
        ages = np.maximum(ages, np.nextafter(entry, np.inf))
        before, after = (entry, ends) if self.current_status else self._around(ages, rng)
        after = np.minimum(after, ends)
        inspected = (rng.random(len(rows)) < self.inspected_fraction) & np.isfinite(after)
        failed = ages <= ends
        lower = np.where(failed, np.where(inspected, np.maximum(before, entry), ages), ends)
        upper = np.where(failed, np.where(inspected, after, ages), np.inf)
        return Record(lower, upper, entry)

    def observe(self, ages: Array, rng: np.random.Generator) -> Lifetimes:
        """`record` as lifetime data. Inspected items that were recorded alike share a row."""
        record = self.record(ages, rng)
        if self.lives.plain:
            return Lifetimes(record.lower, np.isfinite(record.upper))
        distinct, count = np.unique(np.column_stack(record), axis=0, return_counts=True)
        return Lifetimes.between(distinct[:, 0], distinct[:, 1], count, distinct[:, 2])

    def _around(self, ages: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each item's last inspection before its age at failure, and its first from then on."""
        # An inspection is made when a Poisson process has an event in its stretch of this cumulative intensity.
        intensity = np.concatenate([[0.0], np.cumsum(-np.log(np.maximum(1 - self.chances, 1e-300)))])
        here = intensity[np.searchsorted(self.ages, ages)]
        padded = np.concatenate([[0.0], self.ages, [np.inf]])
        back, forth = rng.exponential(size=(2, len(ages)))
        return padded[np.searchsorted(intensity, here - back)], padded[np.searchsorted(intensity, here + forth)]

    def schedule(self) -> Array | None:
        """The ages at which every item is inspected; None when failures are seen as they happen."""
        if self.inspected_fraction == 0:
            return None
        if self.inspected_fraction < 1 or self.chances.min() < 1:
            raise DataError(
                "These items were not all inspected on one schedule, so they have no expected information. "
                "Use 'hessian', 'score' or 'robust'."
            )
        return self.ages
