"""Readings pooled by timetable."""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.models.clock import Exposure
from degradlib.models.links import Links


class Cells:
    """Readings pooled by timetable, so that a step of a fit costs no more for many units than for one.

    Time is counted in units of the longest test, which makes a fit blind to the user's unit of time.

    Attributes
    ----------
    exposure, cell
        The distinct timetables, and the position of each reading among their readings.
    rise, count
        The increments that were resolved, and how many of them each cell has.
    """

    def __init__(self, paths: Paths, link: Links, unresolved: Array | None = None) -> None:
        few, self.cell = Exposure.of(paths, link).pooled()
        self.span = float(few.end.max())
        self.exposure = Exposure(few.end / self.span, few.stress, few.first, few.read)
        rows = slice(None) if unresolved is None or not unresolved.any() else ~unresolved
        self.rise = paths.dy[rows]
        self._kept = self.cell[rows]
        self.count = np.bincount(self._kept, minlength=len(few.read)).astype(float)

    def average(self, column: Array) -> Array:
        """Each cell's mean of a column that is laid out like ``rise``; 1 for an empty cell."""
        sums = np.bincount(self._kept, column, len(self.count))
        return np.where(self.count > 0, sums / np.maximum(self.count, 1), 1.0)

    def spread_out(self, column: Array) -> Array:
        """A column of cells, laid out like ``rise``."""
        return column[self._kept]
