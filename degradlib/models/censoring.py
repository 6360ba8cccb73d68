"""How a life test is cut short: applying a censoring scheme, and inferring one from data."""

from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_count


def censor(lives: Array, end: Any, failures: int | None = None) -> Lifetimes:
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
    """The times at which watching stops and their probabilities, by Kaplan-Meier with the roles reversed.

    This assumes censoring that is independent of life. A test that ended at a fixed time gives that time, one
    that ended at a failure is treated as if that time had been fixed, and a complete sample gives infinity.
    """
    lives.require_plain("censoring_law")
    times, position = np.unique(lives.time, return_inverse=True)
    stopped = np.bincount(position, lives.count * ~lives.failed)
    at_risk = lives.n_units - np.cumsum(np.bincount(position, lives.count)) + stopped
    times, share = times[stopped > 0], stopped[stopped > 0] / at_risk[stopped > 0]
    watching = np.concatenate([[1.0], np.cumprod(1 - share)])
    return np.append(times, np.inf), np.append(watching[:-1] * share, watching[-1])


def censoring_times(lives: Lifetimes, rng: np.random.Generator) -> Array:
    """One stopping time for each item, drawn from `censoring_law`."""
    times, chances = censoring_law(lives)
    return rng.choice(times, lives.n_units, p=chances)
