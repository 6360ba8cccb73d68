r"""The exact likelihood of failure times and marker readings, for many parameter sets at once, and its information.

With :math:`k = \rho\sigma_Y/\sigma_X`, the process :math:`Z = Y - kX` is independent of :math:`X`. A marker
reading is therefore :math:`k` times the degradation plus independent normal noise. The degradation is the
threshold at a failure, and the threshold less an unknown gap for a survivor.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array, Values
from degradlib.errors import FitError
from degradlib.life import barrier
from degradlib.life.step_wiener_gap import NO_READING, Gap, KnownGap, Reading, log_normal
from degradlib.life.wiener import exposures, step_of

_CELLS = 16384  # rows times parameter sets worked on at a time, which bounds the memory
# At a failure the marker is normal and its scores are quadratic, so three nodes integrate their products exactly.
_MARKER_NODES = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
_MARKER_WEIGHTS = np.array([1, 4, 1]) / 6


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


class Outcomes(NamedTuple):
    """Quadrature nodes over all that can happen to one item. The probabilities sum to one."""

    time: Array
    failed: Array
    marker: Array
    probability: Array


def _panels(low: float, high: float, count: int) -> barrier.Grid:
    return barrier.panels(np.linspace(low, high, count + 1), 12)


def _failures(model: Any, end: float, panels: int) -> Outcomes:
    life = model._passage
    parts = []
    edges = [0.0, *(change for change in model.changes if change < end), end]
    scale = min(life._typical(), *np.diff(edges)) / 4
    for start, stop in zip(edges, edges[1:], strict=False):
        # The density is smooth in the root of the time since a change, and its tail in the logarithm.
        x, weights = _panels(0.0, np.arcsinh(np.sqrt((stop - start) / scale)), panels)
        parts.append((start + scale * np.sinh(x) ** 2, weights * scale * np.sinh(2 * x)))
    time, weights = np.concatenate(parts, axis=1)
    probability = weights * life.pdf(time)
    if model.marker_drifts is None:
        return Outcomes(time, np.ones(len(time), bool), np.full(len(time), np.nan), probability)
    value, _, noise = model._batch().reading(0.0, time, exposures(time, model.changes), model.threshold)
    marker = (np.sqrt(noise.T) * _MARKER_NODES - value.T).ravel()
    return Outcomes(
        np.repeat(time, 3), np.ones(len(marker), bool), marker, np.outer(probability, _MARKER_WEIGHTS).ravel()
    )


def _survivors(model: Any, end: float, panels: int) -> Outcomes:
    marker = np.array([np.nan])
    weights = np.ones(1)
    if model.marker_drifts is not None:
        value, slope, noise = model._reading(end, 0.0)
        # The gap is widest for a path that starts afresh from the threshold at some change, or never nears it.
        travel = exposures(end, model.changes) * model.drifts
        free = model.threshold - travel.sum()
        sd = np.sqrt(model.variance * end)
        widest = max(free, *-np.cumsum(travel[::-1]), 0.0)
        reach = slope * np.array([max(free - 8 * sd, 0.0), widest + 8 * sd]) - value
        marker, weights = _panels(reach.min() - 8 * np.sqrt(noise), reach.max() + 8 * np.sqrt(noise), panels)
    time = np.full(len(marker), end)
    failed = np.zeros(len(marker), bool)
    logs = MarkerLikelihood(time, failed, marker, model.changes, model.threshold).by_row(model._batch())[0]
    return Outcomes(time, failed, marker, weights * np.exp(logs))


def outcomes(model: Any, end: float) -> Outcomes:
    """The outcomes for an item that is followed until ``end``, refined until their probabilities sum to one."""
    if np.isinf(end):
        end = model._passage.ppf((1 - model._passage.never_fails) * (1 - 1e-11))
    for panels in (8, 16, 32, 64, 128, 256, 512):
        parts = zip(_failures(model, end, panels), _survivors(model, end, panels), strict=True)
        found = Outcomes._make(np.concatenate(part) for part in parts)
        if abs(found.probability.sum() - 1) < 1e-9:
            return Outcomes._make(column[found.probability > 1e-16] for column in found)
    raise FitError("The expected information cannot be computed for this model. Use information='hessian'.")


def item_information(model: Any, end: float) -> Array:
    """Fisher's information in one item, as the mean product of the scores, in the order of ``parameters()``."""
    found = outcomes(model, end)
    values = model.parameters()
    span = float(found.probability @ found.time)
    scales = {"drifts": np.sqrt(model.variance / span), "variance": model.variance}
    if model.marker_variance is not None and model.correlation is not None:
        free = 1 - model.correlation**2
        scales = {name: scale * np.sqrt(free) for name, scale in scales.items()} | {
            "marker_drifts": np.sqrt(model.marker_variance * free / span),
            "marker_variance": model.marker_variance * np.sqrt(free),
            "correlation": free,
        }
    steps = 5e-5 * np.array([scales[name.partition("[")[0]] for name in values])
    points = np.array(list(values.values())) + np.vstack([np.diag(steps), -np.diag(steps)])
    likelihood = MarkerLikelihood(found.time, found.failed, found.marker, model.changes, model.threshold)
    forward, backward = np.split(likelihood.by_row(model._batch(dict(zip(values, points.T, strict=True)))), 2)
    scores = (forward - backward) / (2 * steps[:, None])
    return (scores * found.probability) @ scores.T
