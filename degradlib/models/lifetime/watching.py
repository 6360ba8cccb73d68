"""How items were watched, inferred from their lifetimes: when they entered, were inspected and were last seen."""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError
from degradlib.models.censoring import censor, censoring_law, censoring_times


class Watch:
    """The layout of a test, for simulating others like it and for its expected information.

    Each item keeps its entry age, and a survivor its end. How long a failed item would have been followed comes
    from the survivors that were followed at least as long. Inspections are at the ends of the observed intervals.
    """

    def __init__(self, lives: Lifetimes) -> None:
        self.lives = lives
        inspected = lives.inspected
        self.inspected_share = float(lives.count @ inspected) / max(lives.n_failures, 1)
        # Every failure was found at its item's first inspection, and the inspections were at several ages.
        firsts = bool(inspected.any() and np.all((lives.lower == lives.entry)[lives.failed]))
        found = np.unique(np.column_stack([lives.entry, lives.time])[inspected], axis=0)
        self.once = firsts and len(found) > len(np.unique(found[:, 0]))
        self.ages, self.chances = self._inspections()

    def _inspections(self) -> tuple[Array, Array]:
        """Ages of inspection, and the chance of one at each: the intervals that end there, of those that reach it."""
        rows = self.lives.inspected
        lower, upper, count = self.lives.lower[rows], self.lives.time[rows], self.lives.count[rows]
        ages, position = np.unique(np.concatenate([lower, upper]), return_inverse=True)
        opened, closed = (np.bincount(part, count, len(ages)) for part in np.split(position, 2))
        spanning = np.cumsum(opened - closed) - opened
        return ages, (opened + closed) / (opened + closed + spanning)

    def ends(self, rows: Array, luck: Array | float) -> Array:
        """The age at which watching would stop for an item of each row, at the quantile ``luck`` of its law."""
        lives = self.lives
        if self.once:
            return lives.time[rows]
        followed, seen = (lives.lower + lives.time) / 2 - lives.entry, lives.time > lives.entry
        spans, chances = censoring_law(Lifetimes(followed[seen], lives.failed[seen], lives.count[seen]))
        below = np.concatenate([[0.0], np.cumsum(chances)])
        first = np.searchsorted(spans, followed[rows])
        chosen = np.searchsorted(below[1:], below[first] + luck * (1 - below[first])).clip(first, len(spans) - 1)
        ends = np.maximum(lives.entry[rows] + spans[chosen], lives.time[rows])
        if self.inspected_share == 1:  # nothing is seen after the last inspection
            ends = np.minimum(ends, lives.time.max())
        return np.where(lives.failed[rows], ends, lives.time[rows])

    def observe(self, ages: Array, rng: np.random.Generator) -> Lifetimes:
        """What this test would record of items that fail at ``ages``, given in the order of the rows."""
        lives = self.lives
        rows = np.repeat(np.arange(len(lives.time)), lives.count)
        ends = censoring_times(lives, rng) if lives.plain else self.ends(rows, rng.random(len(rows)))
        ends = np.where(np.isinf(ages) & np.isinf(ends), lives.time.max(), ends)
        if lives.plain:
            return censor(ages, ends)
        entry = lives.entry[rows]
        ages = np.maximum(ages, np.nextafter(entry, np.inf))
        before, after = (entry, ends) if self.once else self._around(ages, rng)
        inspected, failed = rng.random(len(rows)) < self.inspected_share, ages <= ends
        after = np.minimum(after, ends)
        inspected &= np.isfinite(after)
        lower = np.where(failed, np.where(inspected, np.maximum(before, entry), ages), ends)
        upper = np.where(failed, np.where(inspected, after, ages), np.inf)
        distinct, count = np.unique(np.column_stack([lower, upper, entry]), axis=0, return_counts=True)
        return Lifetimes.between(distinct[:, 0], distinct[:, 1], count, distinct[:, 2])

    def _around(self, ages: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each item's last inspection before its age at failure, and its first from then on."""
        # An inspection is made when a Poisson process has an event in its stretch of this ruler.
        ruler = np.concatenate([[0.0], np.cumsum(-np.log(np.maximum(1 - self.chances, 1e-300)))])
        here, padded = ruler[np.searchsorted(self.ages, ages)], np.concatenate([[0.0], self.ages, [np.inf]])
        back, forth = rng.exponential(size=(2, len(ages)))
        return padded[np.searchsorted(ruler, here - back)], padded[np.searchsorted(ruler, here + forth)]

    def schedule(self) -> Array | None:
        """The ages at which every item is inspected; None when failures are seen as they happen."""
        if self.inspected_share == 0:
            return None
        if self.inspected_share < 1 or self.chances.min() < 1:
            raise DataError(
                "These items were not all inspected on one schedule, so they have no expected information. "
                "Use 'hessian', 'score' or 'robust'."
            )
        return self.ages
