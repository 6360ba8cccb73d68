"""When paths reached a level, and paths cut short so that a forecast of that can be checked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths


def first_crossings(paths: Paths, levels: Array, times: Array | None = None) -> Array:
    """When each unit first reached its level, between readings by a straight line; infinity if it has not.

    ``times`` gives the readings another clock.
    """
    times = paths.time if times is None else times
    past = paths.value - levels[paths.index]
    rows = np.minimum.reduceat(np.where(past >= 0, np.arange(len(past)), len(past)), paths.first)
    found, rows = rows < len(past), np.minimum(rows, len(past) - 1)
    back = np.divide(past[rows], paths.dy[rows], out=np.ones(len(rows)), where=found & (paths.dy[rows] > past[rows]))
    return np.where(found, times[rows] - back * paths.increments(times)[rows], np.inf)


def some_units(paths: Paths, most: int) -> Paths:
    """At most so many units, evenly spaced."""
    if paths.n_units <= most:
        return paths
    return paths.select(paths.labels[np.linspace(0, paths.n_units - 1, most).round().astype(int)])


def positions(paths: Paths, part: Paths) -> Array:
    """Where the units of ``part`` stand among those of ``paths``."""
    return np.flatnonzero(np.isin(paths.labels, part.labels))


class HeldBack(NamedTuple):
    """The first half of each path; and for its units, a later level and when that was reached (NaN if no test)."""

    seen: Paths
    levels: Array
    times: Array


def hold_back(paths: Paths, distances: Array) -> HeldBack | None:
    """Cut each path half way to its failure, or else to its last reading. None if nothing is left to forecast.

    A unit is no test if what it then rose by is within the scatter of single readings.
    """
    levels = np.minimum(distances, paths.value[paths.last])
    times = first_crossings(paths, levels)
    early = paths.time <= np.where(levels > 0, times, paths.time[paths.last])[paths.index] / 2
    early[paths.first] = True
    if early.all():
        return None
    seen, follows = paths.without(~early), np.flatnonzero(np.diff(paths.index) == 0) + 1
    scatter = np.quantile(np.maximum(-paths.dy[follows], 0.0), 0.95)
    tested = (levels - seen.value[seen.last] > 2 * scatter) & (times > seen.time[seen.last]) & (levels > 0)
    return HeldBack(seen, levels, np.where(tested, times, np.nan)) if tested.any() else None


def failure_table(paths: Paths, distances: Array, in_use: Array) -> pd.DataFrame:
    """The units that have failed, in order of their time in use, given that time at each reading.

    ``share failed`` is the middle of each step of Kaplan and Meier's curve, and ``effective units`` the size of a
    sample with no survivors that would fix it as well.
    """
    times, lives = first_crossings(paths, distances), first_crossings(paths, distances, in_use)
    ends = np.where(lives < np.inf, lives, in_use[paths.last])
    order = np.lexsort((lives == np.inf, ends))
    failed, at_risk = lives[order] < np.inf, np.arange(paths.n_units, 0, -1)
    working = np.cumprod(1 - failed / at_risk)
    before = np.append(1.0, working[:-1])
    columns = {"time": times[order], "time in use": ends[order], "share failed": 1 - (before + working) / 2}
    table = pd.DataFrame(columns | {"effective units": at_risk / before}, pd.Index(paths.labels[order], name="unit"))
    return table[failed & (ends[order] > 0)]
