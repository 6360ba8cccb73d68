"""Time on test as the equivalent time at the use condition."""

from functools import partial

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.stress.constants import acceleration_factors
from degradlib.data.paths import Paths
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf
from degradlib.life.base import Life
from degradlib.models.clock import Exposure, Stress


def _life(model: PathModel, distance: float, stress: Stress) -> Life:
    return LifeOf(distance, stress)(model)


def ages_in_use(model: PathModel, paths: Paths, distance: float) -> Array:
    """For each reading, the time at the use condition that would have aged its unit as much (cumulative exposure)."""
    if model.stress_link is None or paths.stress is None:
        return paths.time
    segments = paths.segments
    factor = partial(acceleration_factors, model, life_at=partial(_life, model, distance))
    return Exposure(segments.end, segments.stress, segments.first, segments.read).accumulated(factor)[segments.read]


def speeds_now(model: PathModel, paths: Paths, distance: float) -> Array:
    """Each unit's acceleration factor at its last reading."""
    if model.stress_link is None or paths.stress is None:
        return np.ones(paths.n_units)
    return acceleration_factors(model, paths.stress[paths.last], partial(_life, model, distance))
