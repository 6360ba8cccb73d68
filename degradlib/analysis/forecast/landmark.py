"""Landmark regression: what the units that outlived a unit's present age say about its life.

Among the tested units that were still working at that age, log life is regressed on how far each then was from the
threshold and on how fast it had been wearing. Those that have not failed since are censored.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.analysis.forecast.averaging import Component
from degradlib.analysis.forecast.outliers import first_crossings, some_units
from degradlib.analysis.forecast.settings import ForecastSettings
from degradlib.data.paths import Paths
from degradlib.life.barrier import mean_excess

_MOST_REFERENCES = 256  # units regressed on: ample for four coefficients, and it keeps the cost linear in the units
_ITERATIONS = 30  # of the EM algorithm. It is slow only when few have failed, and then the regression has little weight
_SCORES = np.linspace(-3.5, 3.5, 29)  # normal scores at which the prediction is tabulated
_SMALL = 0.2  # of a feature's usual size: well below it, so that nearly every unit's feature is on the log scale
_ROUNDING = 1e-9  # relative differences below this are rounding error


class Lesson(NamedTuple):
    """For each unit, the weight of the regression and its Student's t for the log of failure age over present age."""

    weight: Array
    centre: Array
    scale: Array
    freedom: Array

    def pooled_with(self, log_ratios: Array, units: slice) -> Array:
        """The models' draws (across) for some units (down), each moved towards the same quantile of the regression."""
        taught = np.flatnonzero(self.weight[units] > 0)
        weight, centre, scale, freedom = (field[units][taught, None] for field in self)
        working = special.stdtr(freedom, centre / scale)  # the part of the t in which the unit has not failed yet
        table = np.maximum(centre - scale * special.stdtrit(freedom, working * special.ndtr(-_SCORES)), 0.0)
        scores = special.ndtri((np.arange(log_ratios.shape[1]) + 0.5) / log_ratios.shape[1])
        pooled = log_ratios.copy()
        for unit, share, row in zip(taught, weight, table, strict=True):
            order = np.argsort(log_ratios[unit], kind="stable")
            pooled[unit, order] = np.interp(scores, _SCORES, row) ** share * log_ratios[unit, order] ** (1 - share)
        return pooled


def _features(paths: Paths, clock: Array, ages: Array, levels: Array, split: float) -> Array:
    """By unit (down) and age (across): the gap to its level, and its earlier and later rise (last axis)."""
    wear = np.empty((2, *ages.shape))
    for unit, (first, last) in enumerate(zip(paths.first, paths.last + 1, strict=True)):
        times = np.append(0.0, clock[first:last])
        wear[:, unit] = np.interp([split * ages[unit], ages[unit]], times, np.append(0.0, paths.value[first:last]))
    return np.stack([levels - wear[1], wear[0], wear[1] - wear[0]], axis=-1)


def _censored_ridge(design: Array, logs: Array, censored: Array, penalty: Values) -> tuple[Array, Array, Array, Array]:
    """Many ridge regressions with right-censored normal errors, by the EM algorithm. The first column is 1 or 0.

    Returns the coefficients, the residual standard deviation, the inverse of the penalised Gram matrix, and the
    effective number of coefficients.
    """
    gram = design.swapaxes(1, 2) @ design
    inverse = np.linalg.inv(gram + np.multiply.outer(penalty, np.diag(np.arange(design.shape[2]) > 0)))
    spent = np.einsum("gij,gji->g", inverse, gram)
    used = design[..., 0]
    freedom = np.maximum(used.sum(axis=1) - spent, 1.0)
    solver = inverse @ design.swapaxes(1, 2)
    filled = logs.copy()
    unseen = np.zeros(logs.shape)
    groups = np.nonzero(censored)[0]
    for _ in range(_ITERATIONS if censored.any() else 1):
        coefficients = solver @ filled[..., None]
        fitted = (design @ coefficients)[..., 0]
        sd = np.sqrt(np.sum(used * (filled - fitted) ** 2 + unseen, axis=1) / freedom) + _ROUNDING
        score = (logs - fitted)[censored] / sd[groups]
        excess = mean_excess(score)
        filled[censored] = logs[censored] + sd[groups] * excess
        unseen[censored] = sd[groups] ** 2 * np.maximum(1 - (score + excess) * excess, 0.0)
    return coefficients[..., 0], sd, inverse, spent


def lesson(tested: Paths, leader: Component, paths: Paths, levels: Array, settings: ForecastSettings) -> Lesson:
    """Regress on the ``tested`` units, for each unit of ``paths`` and the level that it is to reach."""
    found = Lesson(*np.zeros((4, paths.n_units)))
    tested = some_units(tested, _MOST_REFERENCES)
    distances = tested.distances(leader.threshold)
    offsets = levels - paths.distances(leader.threshold)  # each is compared with the others at the same reading
    if settings.prior_units == np.inf or np.all(tested.value < distances[tested.index] + offsets.min()):
        return found
    clock = leader.ages(tested)
    own_clock = leader.ages(paths)
    ages = own_clock[paths.last]
    own = _features(paths, own_clock, ages[:, None], levels[:, None], settings.landmark_split)[:, 0]
    for offset in np.unique(offsets):
        lives = first_crossings(tested, distances + offset, clock)
        failed = lives < np.inf
        ends = np.where(failed, lives, clock[tested.last])
        outlived = ages * (1 + _ROUNDING) < lives[failed].max(initial=0.0)
        units = np.flatnonzero((offsets == offset) & (own[:, 0] > 0) & outlived)
        if len(units):
            landmarks, group = np.unique(ages[units], return_inverse=True)
            each = np.broadcast_to(landmarks, (tested.n_units, len(landmarks)))
            features = _features(tested, clock, each, distances[:, None] + offset, settings.landmark_split)
            ratios = ends / landmarks[:, None]
            fields = _regress(features.swapaxes(0, 1), ratios, failed, own[units], group, settings.prior_units)
            for whole, part in zip(found, fields, strict=True):
                whole[units] = part
    return found


def _standardised(features: Array, at_risk: Array, own: Array, group: Array) -> tuple[Array, Array]:
    """The features of the tested units and of the others, on a scale on which those at risk have a spread of 1.

    The inverse hyperbolic sine acts as a logarithm, in which log life is straight, and still takes a rise of zero.
    """
    used = at_risk[..., None]
    usual = np.ma.median(np.ma.masked_where(np.broadcast_to(~used, features.shape), np.abs(features)), axis=1).data
    usual = np.maximum(_SMALL * usual, _ROUNDING * np.abs(features).max())
    features = np.arcsinh(features / usual[:, None])
    mean = np.mean(features, axis=1, where=used)
    sd = np.std(features, axis=1, where=used)
    sd = np.where(sd > _ROUNDING, sd, np.inf)
    return (features - mean[:, None]) / sd[:, None], (np.arcsinh(own / usual[group]) - mean[group]) / sd[group]


def _regress(features: Array, ratios: Array, failed: Array, own: Array, group: Array, prior_units: float) -> Lesson:
    """One regression for each landmark age (down) on the tested units (across), applied to the units of its group."""
    at_risk = ratios > 1 + _ROUNDING
    features, own = _standardised(features, at_risk, own, group)
    design = at_risk[..., None] * np.insert(features, 0, 1.0, axis=2)
    logs = np.log(np.maximum(ratios, 1.0))
    # The penalty is in proportion to the variance that a first fit leaves unexplained. A fixed one would pull the
    # forecasts of fast and slow units towards the average even where the features fix life exactly.
    coefficients, residual_sd, _, _ = _censored_ridge(design, logs, at_risk & ~failed, prior_units)
    explained = np.var((design @ coefficients[..., None])[..., 0], axis=1, where=at_risk)
    penalty = prior_units * np.maximum(residual_sd**2 / (residual_sd**2 + explained), _ROUNDING)
    coefficients, residual_sd, inverse, spent = _censored_ridge(design, logs, at_risk & ~failed, penalty)

    point = np.insert(own, 0, 1.0, axis=1)
    leverage = np.einsum("ui,uij,uj->u", point, inverse[group], point)
    failures = np.sum(at_risk & failed, axis=1)
    spare = np.maximum(failures - spent, 0.0)
    # The weight grows with the failures. It is cut until half of those at risk have failed, since their median is a
    # guess before then, and it is cut for a unit that is unlike them.
    towards_median = np.minimum(failures / (at_risk.sum(axis=1) / 2), 1.0)
    weight = (spare / (spare + prior_units) * towards_median)[group] / (1 + leverage)
    centre = np.maximum(np.sum(point * coefficients[group], axis=1), 0.0)
    return Lesson(weight, centre, residual_sd[group] * np.sqrt(1 + leverage), failures[group])
