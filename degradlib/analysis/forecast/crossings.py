"""Observed failures: when each path first reached a level."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.models.censoring import kaplan_meier


def first_crossings(paths: Paths, levels: Array, times: Array | None = None) -> Array:
    """When each unit first reached its level, between readings by a straight line; infinity if it has not.

    ``times`` gives the readings another clock.
    """
    times = paths.time if times is None else times
    past = paths.value - levels[paths.index]
    rows = np.minimum.reduceat(np.where(past >= 0, np.arange(len(past)), len(past)), paths.first)
    found = rows < len(past)
    rows = np.minimum(rows, len(past) - 1)
    back = np.divide(past[rows], paths.dy[rows], out=np.ones(len(rows)), where=found & (paths.dy[rows] > past[rows]))
    return np.where(found, times[rows] - back * paths.increments(times)[rows], np.inf)


def some_units(paths: Paths, most: int) -> Paths:
    """At most so many units, evenly spaced."""
    if paths.n_units <= most:
        return paths
    return paths.select(paths.labels[np.linspace(0, paths.n_units - 1, most).round().astype(int)])


def failure_table(paths: Paths, distances: Array, in_use: Array) -> pd.DataFrame:
    """The units that have failed, in order of their time at the use condition, given that time at each reading.

    ``share failed`` is the middle of each step of the Kaplan-Meier curve, and ``effective units`` the size of a
    sample with no survivors that would fix it as well.
    """
    lives = first_crossings(paths, distances, in_use)
    failed = lives < np.inf
    ends = np.where(failed, lives, in_use[paths.last])
    curve = kaplan_meier(ends, failed)
    step = np.searchsorted(curve.time, ends)
    columns = {
        "time": first_crossings(paths, distances),
        "time in use": ends,
        "share failed": 1 - (curve.survival_before + curve.survival)[step] / 2,
        "effective units": (curve.at_risk / curve.survival_before)[step],
    }
    table = pd.DataFrame(columns, pd.Index(paths.labels, name="unit"))
    return table[failed & (ends > 0)].sort_values("time in use", kind="stable")
