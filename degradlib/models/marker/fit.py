"""Maximum likelihood for the marker models: checks on the data, starting values and the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import number
from degradlib.errors import FitError
from degradlib.inference.optimize import Batched, batched_bfgs, differences, maximize
from degradlib.life.wiener import exposures, step_of
from degradlib.models.clock import POOLED
from degradlib.models.marker.likelihood import MarkerLikelihood, MarkerParameters

BAYES = "The Bayesian fit, AcceleratedMarkerWiener.posterior, gives an answer for such data."
_TIMES_ALONE = "Fit the failure times alone with marker=False."
_MANY_ROWS = 5000  # past this, a tenth of the rows leads the search
_MANY_ROWS_TOLERANCE = 1e-5  # of the log-likelihood, which puts each estimate within 0.005 standard errors


def has_marker(data: Lifetimes) -> bool:
    """Whether any row has a marker reading."""
    return data.marker is not None and not np.isnan(data.marker).all()


def step_name(step: int, changes: Sequence[float]) -> str:
    """A step as a message names it."""
    if not changes:
        return "the test"
    if step == len(changes):
        return f"step {step + 1} (after time {number(changes[-1])})"
    return f"step {step + 1} (time {number((0, *changes)[step])} to {number(changes[step])})"


def steps_without_failures(data: Lifetimes, changes: Sequence[float]) -> list[int]:
    """The steps in which nothing failed."""
    failures = np.bincount(step_of(data.time[data.failed], changes), minlength=len(changes) + 1)
    return np.flatnonzero(failures == 0).tolist()


def data_notes(data: Lifetimes, changes: Sequence[float], marker: bool) -> list[Caution]:
    """Cautions about what the data lack."""
    notes = [
        Caution(
            "step-without-failures",
            f"No item failed in {step_name(step, changes)}, so its drift rests on the other steps.",
        )
        for step in steps_without_failures(data, changes)
    ]
    if not data.stepped and data.tested_stress is not None and len(data.tested_stress) > 1:
        message = "The items were tested at different stresses, and this model takes them all to follow the same steps."
        notes.append(Caution(POOLED.code, message))
    if marker and data.marker is not None and (missing := int(data.count[np.isnan(data.marker)].sum())):
        message = (
            f"{missing} of {data.n_units} items have no marker reading and count by their times alone. "
            "That is right unless a reading was lost because of its value."
        )
        notes.append(Caution("markers-missing", message))
    return notes


class _Sample(NamedTuple):
    """The data in units that make the threshold, the mean time and the typical marker all one."""

    time: Array
    failed: Array
    marker: Array | None
    weights: Array
    changes: Array

    def thinned(self) -> "_Sample":
        """A tenth of the rows, spread evenly over the outcomes and weighted to stand for all of them."""
        rows = np.lexsort((self.time, self.failed))[5::10]
        weights = self.weights[rows] * self.weights.sum() / self.weights[rows].sum()
        marker = None if self.marker is None else self.marker[rows]
        return _Sample(self.time[rows], self.failed[rows], marker, weights, self.changes)


def _batch(points: Array, levels: Array | None, marker: bool) -> MarkerParameters:
    """The parameters at points of the search.

    A point holds the drifts and the log variance; then the drifts, the slope on X and the log variance of the
    part of the marker that is independent of X, in which the likelihood is nearly quadratic. With ``levels``
    of stress, each set of drifts is an intercept and a slope of log drift, and the second set is the marker's.
    """
    size = (points.shape[1] - 3) // 2 if marker else points.shape[1] - 1

    def drifts(block: Array) -> Array:
        return block if levels is None else np.exp(block[:, :1] + block[:, 1:] * levels)

    with np.errstate(all="ignore"):
        hidden = drifts(points[:, :size])
        variance = np.exp(points[:, size, None])
        if not marker:
            return MarkerParameters(hidden, variance)
        slope = points[:, -2, None]
        seen = drifts(points[:, size + 1 : -2])
        marker_variance = np.exp(points[:, -1, None]) + slope**2 * variance
        correlation = slope * np.sqrt(variance / marker_variance)
        if levels is None:
            seen = seen + slope * hidden
        return MarkerParameters(hidden, variance, seen, marker_variance, correlation)


def _start(sample: _Sample, levels: Array | None) -> Array:
    """One inverse Gaussian distribution for all the steps, and a regression of the marker on the time in each."""
    time, failed, marker, weights, changes = sample
    drift = weights[failed].sum() / (weights @ time)
    failure_rate = weights[failed].sum() / (weights[failed] @ time[failed])
    spread = np.average((1 - failure_rate * time[failed]) ** 2 / time[failed], weights=weights[failed])
    variance = spread + (failure_rate - drift) ** 2 / failure_rate
    if variance < 1e-12:
        raise FitError("Every item failed at the same time, so the variance cannot be estimated.")
    hidden = [drift] * (len(changes) + 1) if levels is None else [np.log(drift), 0.0]
    if marker is None:
        return np.array([*hidden, np.log(variance)])
    rows = failed & ~np.isnan(marker)
    columns = exposures(time[rows], changes.tolist()) if levels is None else time[None, rows]
    root = np.sqrt(weights[rows] / time[rows])
    design = (np.vstack([columns, np.ones(rows.sum())]) * root).T
    terms, _, rank, _ = np.linalg.lstsq(design, marker[rows] * root, rcond=1e-9)
    if rank < design.shape[1] or len(design) == rank:
        raise FitError(
            "Too few failures have a marker reading to tell the marker's drifts from its correlation: that needs "
            f"{design.shape[1] + 1} at different times, spread over the steps. {_TIMES_ALONE}"
        )
    noise = np.sum((marker[rows] * root - design @ terms) ** 2) / weights[rows].sum()
    if noise < 1e-14:
        raise FitError(f"The marker is an exact function of time, so it has no variance. {_TIMES_ALONE}")
    if levels is None:
        return np.array([*hidden, np.log(variance), *terms, np.log(noise)])
    read = ~np.isnan(marker)
    rise = weights[read] @ marker[read] / (weights[read] @ time[read])
    if rise <= 0:
        raise FitError("The marker falls, so its drift has no logarithm. Change the sign of the marker.")
    return np.array([*hidden, np.log(variance), np.log(rise), 0.0, terms[-1], np.log(noise)])


def _loglik(sample: _Sample, levels: Array | None) -> Batched:
    likelihood = MarkerLikelihood(sample.time, sample.failed, sample.marker, sample.changes.tolist(), 1.0)
    return Batched(lambda points: likelihood.total(_batch(points, levels, sample.marker is not None), sample.weights))


def _search(sample: _Sample, levels: Array | None) -> Array:
    loglik = _loglik(sample, levels)
    start = _start(sample, levels)
    scales = np.full(len(start), 0.3 / np.sqrt(sample.weights.sum()))
    if len(sample.time) <= _MANY_ROWS:
        return maximize(loglik, start, scales)
    part = sample.thinned()
    try:
        near = _search(part, levels)
    except FitError:  # a tenth of the rows may hold too few failures; all of them may still do
        return maximize(loglik, start, scales)
    # The tenth's Hessian is right to a few percent, and improves with the data, so more rows take no more steps.
    hessian = differences(_loglik(part, levels).many, near, scales)[2]
    return batched_bfgs(loglik, near, np.diag(hessian) ** -0.5, _MANY_ROWS_TOLERANCE, hessian).point


def best_parameters(
    data: Lifetimes, changes: Sequence[float], threshold: float, marker: bool, levels: Array | None = None
) -> MarkerParameters:
    """The parameters at the maximum: a free drift a step, or log drifts that are linear in ``levels``."""
    empty = steps_without_failures(data, changes)
    if not data.failed.any():
        raise FitError(f"No item failed, so the likelihood has no maximum. Test for longer. {BAYES}")
    if levels is None and len(changes) in empty:
        raise FitError(
            f"No item failed in {step_name(len(changes), changes)}, so its drift has no estimate. "
            f"Check the times of the changes, or leave that step out. {BAYES}"
        )
    unit = float(np.average(data.time, weights=data.count))
    readings = data.marker if marker else None
    size = 1.0 if readings is None else float(np.sqrt(np.nanmean(readings**2))) or 1.0
    sample = _Sample(
        data.time / unit,
        data.failed,
        None if readings is None else readings / size,
        data.count.astype(float),
        np.array(changes) / unit,
    )
    centred = None if levels is None else (levels - levels.mean()) / np.ptp(levels)
    try:
        best = _batch(_search(sample, centred)[None], centred, marker)
    except FitError as error:
        causes = "".join(f"No item failed in {step_name(step, changes)}. " for step in empty)
        raise FitError(f"{causes}{error} {BAYES}") from None
    hidden = MarkerParameters(best.drifts * threshold / unit, best.variance * threshold**2 / unit)
    if not marker:
        return hidden
    return hidden._replace(
        marker_drifts=best.marker_drifts * size / unit,
        marker_variance=best.marker_variance * size**2 / unit,
        correlation=best.correlation,
    )
