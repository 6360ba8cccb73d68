"""What the paths show: each unit's age at the use condition, and when it first reached a level."""

from functools import partial

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.stress.constants import acceleration_factors
from degradlib.data.paths import Paths
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf
from degradlib.models.censoring import kaplan_meier
from degradlib.models.clock import Exposure


def ages_in_use(model: PathModel, paths: Paths, distance: float) -> Array:
    """For each reading, the time at the use condition that would have aged its unit as much (cumulative exposure)."""
    if model.stress_link is None or paths.stress is None:
        return paths.time
    segments = paths.segments
    factor = partial(acceleration_factors, model, life_at=lambda stress: LifeOf(distance, stress)(model))
    return Exposure(segments.end, segments.stress, segments.first, segments.read).accumulated(factor)[segments.read]


def speeds_now(model: PathModel, paths: Paths, distance: float) -> Array:
    """Each unit's acceleration factor at its last reading."""
    if model.stress_link is None or paths.stress is None:
        return np.ones(paths.n_units)
    return acceleration_factors(model, paths.stress[paths.last], lambda stress: LifeOf(distance, stress)(model))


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


def outcome_table(paths: Paths, distances: Array, in_use: Array) -> pd.DataFrame:
    """The units in order of their time at the use condition, to failure or so far, given that time at each reading.

    ``time`` is that of failure as tested, and infinite for a survivor. ``share failed`` is the middle of each step of
    the Kaplan-Meier curve, and ``effective units`` the size of a sample with no survivors that would fix it as well.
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
    return table[ends > 0].sort_values("time in use", kind="stable")
