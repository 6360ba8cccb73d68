r"""The exact likelihood of failure times and marker readings, for many parameter sets at once.

With :math:`k = \rho\sigma_Y/\sigma_X`, the process :math:`Z = Y - kX` is independent of :math:`X`. A marker
reading is therefore :math:`k` times the degradation plus independent normal noise. The degradation is the
threshold at a failure, and the threshold less an unknown gap for a survivor.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array, Values
from degradlib.life.step_wiener import exposures, step_of
from degradlib.life.step_wiener_gap import NO_READING, Gap, KnownGap, Reading, log_normal

_CELLS = 16384  # rows times parameter sets worked on at a time, which bounds the memory


class MarkerParameters(NamedTuple):
    """Parameter sets, one a row. The drifts have a column a step, and the others one column."""

    drifts: Array
    variance: Array
    marker_drifts: Any = None
    marker_variance: Any = None
    correlation: Any = None

    def take(self, sets: slice) -> "MarkerParameters":
        """Some of the sets."""
        return MarkerParameters._make(None if field is None else field[sets] for field in self)

    def reading(self, marker: Values, time: Values, exposure: Array, threshold: float) -> Reading:
        """What marker values say about the gap that is left."""
        slope = self.correlation * np.sqrt(self.marker_variance / self.variance)
        at_failure = slope * threshold + (self.marker_drifts - slope * self.drifts) @ exposure
        return Reading(marker - at_failure, -slope, self.marker_variance * (1 - self.correlation**2) * time)


class _Group(NamedTuple):
    """Rows that share a step and an outcome, and that all have a marker or all lack one."""

    rows: Array
    step: int
    failed: bool
    time: Array
    exposure: Array
    marker: Array | None
    spread: (
        Array | slice
    )  # from the entries of ``time`` to the rows, since survivors with no marker share their entries


@lru_cache(maxsize=256)
def _later_gap(threshold: float, variance: float, steps: tuple[tuple[float, float], ...]) -> KnownGap | Gap:
    """The gap after some steps, each a length and a drift. Cached, since the marker's parameters leave it alone."""
    if not steps:
        return KnownGap(threshold, variance)
    return _later_gap(threshold, variance, steps[:-1]).advance(*steps[-1])


class MarkerLikelihood:
    """Outcomes of a test, sorted once so that their likelihood is quick to compute again and again."""

    def __init__(
        self, time: Array, failed: Array, marker: Array | None, changes: Sequence[float], threshold: float
    ) -> None:
        self.size = len(time)
        self.threshold = threshold
        self.lengths = np.diff([0.0, *changes]).tolist()
        # A row's kind is its step, followed by one bit for having failed and one for having a marker.
        kinds = 4 * step_of(time, changes) + np.where(failed, 2, 0)
        if marker is not None:
            kinds += np.where(np.isnan(marker), 0, 1)
        self.groups = []
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            members = np.flatnonzero(kinds == kind)
            for first in range(0, len(members), _CELLS):
                rows = members[first : first + _CELLS]
                read = marker[rows] if marker is not None and kind & 1 else None
                times, spread = (
                    np.unique(time[rows], return_inverse=True) if kind % 4 == 0 else (time[rows], slice(None))
                )
                exposure = exposures(times, changes)
                self.groups.append(_Group(rows, kind // 4, bool(kind & 2), times, exposure, read, spread))

    def by_row(self, batch: MarkerParameters) -> Array:
        """The log-likelihood of each row (across) under each parameter set (down)."""
        result = np.empty((len(batch.drifts), self.size))
        for group in self.groups:
            for sets in self._blocks(batch, group):
                result[sets, group.rows] = self._logs(batch.take(sets), group)
        return result

    def total(self, batch: MarkerParameters, weights: Array) -> Array:
        """The log-likelihood under each parameter set; minus infinity where it cannot be computed."""
        result = np.zeros(len(batch.drifts))
        with np.errstate(all="ignore"):
            for group in self.groups:
                for sets in self._blocks(batch, group):
                    result[sets] += self._logs(batch.take(sets), group) @ weights[group.rows]
        return np.where(np.isfinite(result), result, -np.inf)

    def _blocks(self, batch: MarkerParameters, group: _Group) -> list[slice]:
        size = 1 if group.step > 1 else _CELLS // len(group.rows)
        return [slice(first, first + size) for first in range(0, len(batch.drifts), size)]

    def _gap(self, batch: MarkerParameters, step: int) -> KnownGap | Gap | None:
        """The survivors' gap as a step begins; None for parameters so extreme that it cannot be tabulated."""
        if step <= 1:
            start = KnownGap(self.threshold, batch.variance)
            return start.advance(self.lengths[0], batch.drifts[:, :1]) if step else start
        steps = tuple(zip(self.lengths[:step], batch.drifts[0].tolist(), strict=False))
        try:
            return _later_gap(self.threshold, batch.variance[0, 0], steps)
        except ValueError:
            return None

    def _logs(self, batch: MarkerParameters, group: _Group) -> Array:
        gap = self._gap(batch, group.step)
        if gap is None:
            return np.full((1, len(group.rows)), -np.inf)
        elapsed = group.exposure[group.step]
        drift = batch.drifts[:, group.step, None]
        reading = NO_READING
        if group.marker is not None and batch.marker_drifts is not None:
            reading = batch.reading(group.marker, group.time, group.exposure, self.threshold)
        if group.failed:
            return gap.log_density(elapsed, drift) + log_normal(reading.value, 0.0, reading.noise)
        return gap.log_surviving(elapsed, drift, reading)[:, group.spread]
