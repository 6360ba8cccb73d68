"""From what a user typed to what the models take."""

from typing import Any

import numpy as np

from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError

QUANTILES = (0.01, 0.1, 0.5)


def stress_levels(paths: Paths) -> list[Any]:
    """The distinct stresses in the data, or pairs of them, in rising order."""
    return [] if paths.stress is None else conditions(paths.segments.stress)[0].tolist()


def check_direction(paths: Paths) -> None:
    """Refuse paths whose first step is a jump from a start that they never had."""
    jump, later = np.median(paths.value[paths.first]), (paths.value[paths.last] - paths.value[paths.first])
    if paths.counts.max() > 1 and np.mean(later[paths.counts > 1] < 0) > 0.8 and jump > -np.median(later) / 10:
        raise DataError(
            f"The readings jump from a start of {np.mean(paths.starts):g} and then move the other way. Give 'start' "
            "as the true reading at time zero, and 'falling' if the signal falls as units wear."
        )
