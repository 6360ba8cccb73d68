"""What a forecast takes from the paths: the readings to fit, without transient outliers, and ages and crossings."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.forecast.settings import SETTINGS, ForecastSettings
from degradlib.analysis.stress.lack_of_fit import acceleration_factors
from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf
from degradlib.models.censoring import kaplan_meier
from degradlib.models.clock import Exposure
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.rising import RisingProcess, check_rising

_NO_WEAR = 1e-9  # of the largest reading: stands for a rise of zero, which a rising process cannot make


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


def _neighbours(paths: Paths, offsets: Array) -> Array:
    """The median of the readings at these offsets from each one. Beyond its ends a path is taken to stay level."""
    rows = np.arange(paths.n_readings)[:, None] + offsets
    before_first = rows < paths.first[paths.index, None]
    values = paths.value[np.minimum(rows, paths.last[paths.index, None]).clip(0)]
    return np.median(np.where(before_first, 0.0, values), axis=1)


def _usual_step(paths: Paths) -> Array:
    """The median change between readings, in each reading's unit or over all units, whichever is greater."""
    steps = np.abs(paths.dy)
    own = pd.Series(steps).groupby(paths.index).median().to_numpy()
    moved = steps[steps > 0]  # a coarse gauge makes most steps zero
    return np.maximum(own, np.median(moved) if len(moved) else 1.0)[paths.index]


def find_outliers(paths: Paths, settings: ForecastSettings = SETTINGS) -> Array:
    """Which readings leave their path and come back. A step that stays does not, nor yet has a unit's last reading."""
    offsets = np.arange(1, settings.outlier_window + 1)
    before = _neighbours(paths, -offsets)
    after = _neighbours(paths, offsets)
    beyond = np.maximum(paths.value - np.maximum(before, after), np.minimum(before, after) - paths.value)
    return beyond / _usual_step(paths) > settings.outlier_steps


def thinned_out(paths: Paths, most: int) -> Array:
    """Which readings to drop, so that each unit keeps at most so many, evenly spaced and ending on its last."""
    counts = paths.counts[paths.index]
    position = np.arange(paths.n_readings) - paths.first[paths.index]
    return (position + 1) * most // counts == position * most // counts


def rising_part(paths: Paths, model: PathModel) -> Paths:
    """The readings that a model can take. If its paths always rise, a tie or a dip joins two increments into one."""
    if not isinstance(model, RisingProcess | InverseGaussianMixture):
        return paths
    with suppress(DataError):
        check_rising(paths, model.resolution)
        return paths
    least = model.resolution or _NO_WEAR * (np.abs(paths.value).max() or 1.0)
    value = np.maximum(paths.value, least * np.isin(np.arange(paths.n_readings), paths.last))
    lowest_later = pd.Series(value[::-1]).groupby(paths.index[::-1]).cummin().groupby(paths.index[::-1]).shift()[::-1]
    return paths.with_values(value).without((value < least) | (value + least > lowest_later.to_numpy()))


class Prepared(NamedTuple):
    """Which readings are outliers and which are fitted; the paths without the first; and those of the second."""

    is_outlier: Array
    is_fitted: Array
    clean: Paths
    fitted: Paths


@lru_cache(maxsize=2)  # the same objects come back, so that their fits are found again
def prepared(paths: Paths, settings: ForecastSettings) -> Prepared:
    """The paths as a forecast uses them. Every unit keeps its last reading."""
    is_outlier = find_outliers(paths, settings)
    clean = paths.without(is_outlier) if is_outlier.any() else paths
    dropped = thinned_out(clean, settings.most_readings)
    is_fitted = ~is_outlier
    is_fitted[is_fitted] = ~dropped
    return Prepared(is_outlier, is_fitted, clean, clean.without(dropped) if dropped.any() else clean)
