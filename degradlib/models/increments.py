"""The check that paths only rise, which the gamma and inverse Gaussian models need."""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_positive

# Two readings one gauge step apart differ by that step only up to floating-point error.
_SLACK = 1e-6


def check_rising(paths: Paths, resolution: float | None = None) -> Array:
    """Refuse paths that a rising process cannot produce, and mark the increments too small to resolve.

    Parameters
    ----------
    resolution
        The gauge's smallest step, on the scale of degradation. An increment below it says only that the true
        one was small, so it enters a likelihood as ``P(increment <= resolution)``. A rise of one whole step
        counts as resolved, and a fall of one step is put down to the gauge. With None, every increment must
        be above zero.

    Returns
    -------
    numpy.ndarray
        One entry a reading, true where the increment is unresolved.

    Examples
    --------
    >>> check_rising(Paths([1, 1, 1], [1, 2, 3], [0.3, 0.3, 0.4]), resolution=0.1).tolist()
    [False, True, False]
    """
    dy = paths.dy
    if resolution is None:
        if dy.min() <= 0:
            raise DataError(
                f"{_describe(paths, dy <= 0)}, but this model's paths always rise. If the gauge is too "
                "coarse to show a small rise, state its step with resolution=. Otherwise fit a Wiener model."
            )
        return np.zeros(len(dy), dtype=bool)
    check_positive(resolution=resolution)
    falls = dy < -resolution * (1 + _SLACK)
    if falls.any():
        raise DataError(
            f"{_describe(paths, falls)}, which is more than the resolution {resolution:g} can explain. This "
            "model's paths always rise: check the reading and the resolution, or fit a Wiener model."
        )
    unresolved = dy < resolution * (1 - _SLACK)
    if unresolved.all():
        raise DataError(
            f"Every increment is below the resolution {resolution:g}, so the data show no wear. Check the "
            "resolution, or keep fewer readings, further apart."
        )
    return unresolved


def _describe(paths: Paths, wrong: Array) -> str:
    row = int(np.argmax(wrong))
    others = int(wrong.sum()) - 1
    change = "does not change" if paths.dy[row] == 0 else f"goes back by {-paths.dy[row]:g}"
    text = f"The degradation of unit {paths.labels[paths.index[row]]} {change} at time {paths.time[row]:g}"
    return f"{text} (and {others} more like it)" if others else text
