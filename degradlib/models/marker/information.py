"""Every outcome of a `MarkerWiener` test with its probability, and Fisher's information from them."""

from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import FitError
from degradlib.life import barrier
from degradlib.life.step_wiener import exposures
from degradlib.models.marker.likelihood import MarkerLikelihood

# At a failure the marker is normal and its scores are quadratic, so three nodes integrate their products exactly.
_MARKER_NODES = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
_MARKER_WEIGHTS = np.array([1, 4, 1]) / 6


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
