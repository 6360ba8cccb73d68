"""The history of stress of units that are only planned, as `Plannable.unit_information` is given it."""

import numpy as np

from degradlib.aliases import Array
from degradlib.models.clock import Exposure
from degradlib.models.links import Link


def planned_exposure(stress: Array, time: Array, link: Link) -> Exposure:
    """A unit for each row. It is read at each ``time``, and has been at that ``stress`` since the reading before."""
    stress, time = np.broadcast_arrays(stress, np.atleast_2d(time).astype(float))
    rows = np.arange(time.size)
    return Exposure(time.ravel(), link(stress.ravel()), rows[:: time.shape[1]], rows)
