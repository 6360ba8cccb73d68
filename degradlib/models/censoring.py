"""Right censoring: applying a scheme, the Kaplan-Meier estimator, and inferring a scheme from data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_count


class KaplanMeier(NamedTuple):
    """At each distinct time, in rising order: the items at risk, the events, and the survival just after."""

    time: Array
    at_risk: Array
    events: Array
    survival: Array

    @property
    def survival_before(self) -> Array:
        """The survival just before each time."""
        return np.append(1.0, self.survival[:-1])


def kaplan_meier(time: Array, event: Array, count: Array | None = None, *, events_first: bool = True) -> KaplanMeier:
    """The Kaplan-Meier (product-limit) estimate from right-censored times. `turnbull` takes other censoring.

    An item censored at the time of an event is at risk of it, unless ``events_first`` is false.

    >>> kaplan_meier(np.array([1, 2, 3, 4]), np.array([True, False, True, False])).survival.tolist()
    [0.75, 0.75, 0.375, 0.375]
    """
    count = np.ones(len(time)) if count is None else count
    times, position = np.unique(time, return_inverse=True)
    leaving = np.bincount(position, count)
    events = np.bincount(position, np.where(event, count, 0))
    later = leaving.sum() - np.cumsum(leaving)
    at_risk = later + (leaving if events_first else events)
    return KaplanMeier(times, at_risk, events, np.cumprod(1 - events / np.maximum(at_risk, 1)))


def censor(lives: Array, end: ArrayLike, failures: int | None = None) -> Lifetimes:
    """What is seen of ``lives`` when each item is watched until ``end``, or until so many ``failures``."""
    end = np.asarray(end, dtype=float)
    if end.shape not in ((), lives.shape) or not np.all(end > 0):
        raise DataError(f"end must be a time above zero, or one for each of the {len(lives)} items.")
    if failures is not None:
        check_count(failures=failures)
        seen = np.sort(lives[(lives <= end) & np.isfinite(lives)])
        if failures <= len(seen):
            end = np.minimum(end, seen[int(failures) - 1])
    if np.isinf(np.minimum(lives, end)).any():
        raise DataError("Some items never fail, so this test would never stop. Give an end.")
    return Lifetimes(np.minimum(lives, end), lives <= end)


def censoring_law(lives: Lifetimes) -> tuple[Array, Array]:
    """The censoring distribution, as times and their probabilities, by the reverse Kaplan-Meier estimator.

    This assumes censoring that is independent of life. A test that ended at a fixed time gives that time, one
    that ended at a failure is treated as if that time had been fixed, and a complete sample gives infinity.
    """
    lives.require_plain("censoring_law")
    curve = kaplan_meier(lives.time, ~lives.failed, lives.count, events_first=False)
    stops = curve.events > 0
    chances = curve.survival_before[stops] * curve.events[stops] / curve.at_risk[stops]
    return np.append(curve.time[stops], np.inf), np.append(chances, curve.survival[-1])
