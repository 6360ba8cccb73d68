"""Time on test as the equivalent time at the use condition."""

from functools import partial

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.stress.constants import acceleration_factors
from degradlib.data.paths import Paths
from degradlib.data.rows import running_sums
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf
from degradlib.life.base import Life
from degradlib.models.clock import Stress


def _life(model: PathModel, distance: float, stress: Stress) -> Life:
    return LifeOf(distance, stress)(model)


def ages_in_use(model: PathModel, paths: Paths, distance: float) -> Array:
    """For each reading, the time at the use condition that would have aged its unit as much (cumulative exposure)."""
    if model.stress_link is None or paths.stress is None:
        return paths.time
    segments = paths.segments
    aged = acceleration_factors(model, segments.stress, partial(_life, model, distance)) * segments.duration
    return running_sums(aged, segments.first)[segments.read]


def speeds_now(model: PathModel, paths: Paths, distance: float) -> Array:
    """Each unit's acceleration factor at its last reading."""
    if model.stress_link is None or paths.stress is None:
        return np.ones(paths.n_units)
    return acceleration_factors(model, paths.stress[paths.last], partial(_life, model, distance))
