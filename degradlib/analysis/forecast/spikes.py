"""Readings that leave a path for a moment and come back, and thinning paths that are read very often."""

import warnings
from functools import lru_cache

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths

_CLEAR = 6.0  # a spike stands this many usual steps clear of the path on both sides
_MOST_READINGS = 25
_FEW = 0.1  # if more than this share of readings do, that is how the paths are


def _neighbours(paths: Paths, value: Array, side: int) -> Array:
    """The median of the few readings before (-1) or after (1) each one; NaN where there is none."""
    reach = np.where(paths.counts >= 30, 5, 3)[paths.index, None]
    offsets = np.arange(1, 6)
    rows = np.arange(paths.n_readings)[:, None] + side * offsets
    first, last = paths.first[paths.index, None], paths.last[paths.index, None]
    values = np.where((rows >= first) & (rows <= last), value[rows.clip(0, paths.n_readings - 1)], np.nan)
    # A start that was only assumed is trusted no further than the first readings allow.
    values[rows == first - 1] = min(np.median(paths.value[paths.first]), 0.0) * (paths.start_source == "assumed")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(np.where(offsets <= reach, values, np.nan), axis=1)


def _usual_step(paths: Paths) -> Array:
    """How much one step usually differs from the one before, in each reading's unit."""
    follows = np.flatnonzero(np.diff(paths.index) == 0) + 1
    if not len(follows):
        return np.full(paths.n_readings, np.inf)
    changes = np.abs(paths.dy[follows] - paths.dy[follows - 1])
    own = pd.Series(changes).groupby(paths.index[follows]).median().reindex(range(paths.n_units)).to_numpy()
    steps = np.abs(paths.dy[follows])
    gauge = np.min(steps, where=steps > 1e-9 * steps.max(), initial=np.inf)  # a coarse gauge makes most changes zero
    return np.fmax(np.where(paths.counts >= 10, own, 0.0), max(np.median(changes), gauge))[paths.index]


def find_spikes(paths: Paths) -> Array:
    """Which readings are brief dips or spikes. A step that stays is not one.

    A unit's last reading has not had the chance to come back. It counts only if others like it did.
    """
    clear, spikes = _CLEAR * _usual_step(paths), np.zeros(paths.n_readings, dtype=bool)
    for _ in range(2):  # the second time, no reading is judged by a neighbour that is itself a spike
        before, after = (_neighbours(paths, np.where(spikes, np.nan, paths.value), side) for side in (-1, 1))
        above, below = paths.value - np.maximum(before, after), np.minimum(before, after) - paths.value
        spikes = (above > clear) | (below > clear)
        if not spikes.any():
            return spikes
    last = paths.last[paths.counts >= 10]
    trend = np.where(paths.counts >= 30, 3, 2)[paths.index[last]] * np.median(
        paths.dy[last - np.arange(1, 8)[:, None]], axis=0
    )
    for sign, height in ((1, above), (-1, below)):
        if np.sum(height > clear) >= 3:
            spikes[last] |= sign * (paths.value[last] - before[last] - trend) > clear[last]
    return spikes & (spikes.sum() <= max(_FEW * paths.n_readings, 1))


def thinned(paths: Paths) -> Paths:
    """At most 25 readings of each unit, evenly spaced and ending on its last.

    Readings close together tell a model about brief disturbances, which it would then carry into the far future.
    """
    if paths.counts.max() <= _MOST_READINGS:
        return paths
    counts, position = paths.counts[paths.index], np.arange(paths.n_readings) - paths.first[paths.index]
    return paths.without((position + 1) * _MOST_READINGS // counts == position * _MOST_READINGS // counts)


@lru_cache(maxsize=2)  # the same objects come back, so that their fits are found again
def prepared(paths: Paths) -> tuple[Array, Paths, Paths]:
    """Which readings are spikes; the paths without them; and those thinned, for the forecast."""
    spikes = find_spikes(paths)
    clean = paths.without(spikes) if spikes.any() else paths
    return spikes, clean, thinned(clean)
