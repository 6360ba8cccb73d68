"""The likelihood of normal levels, some of them censored, with an error that a batch shares; and its information."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import conditions
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError
from degradlib.life.tails import LOG_ROOT_TWO_PI, log_mills, log_normal_density
from degradlib.models.censoring import censoring_law
from degradlib.models.destructive.curve import Transform

# The trapezium rule under x = sinh(u): fine about a peak, and long enough for the slow side of a lopsided one.
_STEPS = np.linspace(-4, 4, 81)
_NODES = np.sinh(_STEPS)
_LOG_WEIGHTS = np.log(0.1 * np.cosh(_STEPS))
_MOST_LIMITS = 40  # more censoring limits than this are stood for by evenly spaced quantiles


@dataclass(frozen=True, eq=False)
class Pool:
    """Groups of specimens that share a cell and a batch, and if censored a reading too."""

    cell: Array
    batch: Array
    censored: Array
    count: Array
    level: Array  # the mean
    scatter: Array  # the sum of squares about it
    log_jacobian: Array  # the transform's, summed

    def part(self, rows: slice) -> "Pool":
        """Some whole batches of merged groups, numbered afresh."""
        return Pool(
            **{name: column[rows] for name, column in vars(self).items()}
            | {"batch": self.batch[rows] - self.batch[rows.start]}
        )


@lru_cache(maxsize=2)
def _groups(specimens: Specimens) -> Array:
    group = conditions(np.column_stack([specimens.batches, specimens.cells.index]))[1]
    return conditions(
        np.column_stack(
            [np.where(specimens.censored, 2 * group + 1, 2 * group), np.where(specimens.censored, specimens.value, 0.0)]
        )
    )[1]


@lru_cache(maxsize=4)
def pool(specimens: Specimens, transform: Transform, merged: bool = True) -> Pool:
    """The specimens' levels, in as few groups as will do; or, unless ``merged``, one specimen a group."""
    if transform.name is not None and specimens.value.min() <= 0:
        row = int(np.argmin(specimens.value))
        raise DataError(
            f"The {transform.name} transform needs readings above zero, and a specimen at time "
            f"{specimens.time[row]:g} reads {specimens.value[row]:g}. Check the reading, or use no transform."
        )
    group = _groups(specimens) if merged else np.arange(specimens.n_units)
    count = np.bincount(group)
    levels = transform.level(specimens.value)
    mean = np.bincount(group, levels) / count
    member = np.empty(len(count), dtype=int)
    member[group] = np.arange(len(group))
    sums = (np.bincount(group, x) for x in ((levels - mean[group]) ** 2, transform.log_jacobian(specimens.value)))
    return Pool(
        specimens.cells.index[member], specimens.batches[member], specimens.censored[member], count, mean, *sums
    )


def logliks(groups: Pool, means: Array, noise_sd: float, batch_sd: float | None) -> Array:
    """The log-likelihood of each group's readings given its mean level; with a ``batch_sd``, each batch's."""
    gap = (groups.level - means) / noise_sd
    censored = groups.censored
    logs = groups.log_jacobian - groups.scatter / (2 * noise_sd**2)
    logs -= groups.count * (gap**2 / 2 + np.log(noise_sd) + LOG_ROOT_TWO_PI)
    logs[censored] = 0.0 if batch_sd else groups.count[censored] * special.log_ndtr(-gap[censored])
    if not batch_sd:
        return logs if batch_sd is None else np.bincount(groups.batch, logs)
    # Given a batch's exact readings its shared error is normal, and the censored ones are averaged over that.
    exact = np.where(censored, 0, groups.count)
    ratio = (batch_sd / noise_sd) ** 2
    inflation = 1 + ratio * np.bincount(groups.batch, exact)
    total = np.bincount(groups.batch, exact * gap)
    shift = ratio * total / inflation
    logs = np.bincount(groups.batch, logs) + (shift * total - np.log(inflation)) / 2
    if censored.any():
        batch = groups.batch[censored]  # in rising order if merged, but not otherwise
        some, position = np.unique(batch, return_inverse=True)
        spread = np.sqrt(ratio / inflation)[batch]
        logs[some] += _log_mean_product(shift[batch] - gap[censored], spread, groups.count[censored], position)
    return logs


def _log_mean_product(centre: Array, spread: Array, count: Array, batch: Array) -> Array:
    """For each batch, the log of the mean over a standard normal w of the product of ``Phi(centre + spread w)``."""
    peak = np.zeros(batch.max() + 1)
    # The gradient is convex, so Newton's steps approach the mode from one side. Every batch steps at once:
    # scipy's minimize_scalar on each was measured at 7 times the cost of this whole function, for 1,000 batches.
    for _ in range(50):
        score = centre + spread * peak[batch]
        hazard = np.exp(-log_mills(-score))
        hessian = 1 + np.bincount(batch, count * spread**2 * hazard * (hazard + score))
        step = (np.bincount(batch, count * spread * hazard) - peak) / hessian
        peak += step
        if not np.abs(step).max() > 1e-9:
            break
    nodes = peak[:, None] + _NODES / np.sqrt(hessian[:, None])
    logs = _LOG_WEIGHTS + log_normal_density(nodes)
    np.add.at(logs, batch, count[:, None] * special.log_ndtr(centre[:, None] + spread[:, None] * nodes[batch]))
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]).sum(axis=1) / np.sqrt(hessian))


def limits(specimens: Specimens) -> tuple[Array, Array]:
    """The readings at which a test is cut short, infinity among them, and their probabilities: see `censoring_law`."""
    readings, rank = conditions(specimens.value)
    ranks, chances = censoring_law(Lifetimes(rank + 1, ~specimens.censored))
    return np.append(readings, np.inf)[np.minimum(ranks - 1, len(readings)).astype(int)], chances


def information(
    specimens: Specimens, transform: Transform, means: Array, slopes: Array, noise_sd: float, batch_sd: float | None
) -> Array:
    """Fisher's information about the parameters in which the cells' means have ``slopes``, and then the two sds."""
    cell = specimens.cells.index
    size = slopes.shape[1]
    count = np.bincount(cell)
    matrix = np.zeros((size + 2, size + 2))
    if specimens.censored.any():
        readings, chances = limits(specimens)
        if len(readings) > _MOST_LIMITS:
            readings = readings[np.searchsorted(np.cumsum(chances), (np.arange(_MOST_LIMITS) + 0.5) / _MOST_LIMITS)]
            chances = np.full(_MOST_LIMITS, 1 / _MOST_LIMITS)
        levels = np.where(np.isinf(readings), np.inf, transform.level(readings))
        z = np.clip((levels - means[:, None]) / noise_sd, -30, 30)
        density = np.exp(log_normal_density(z))
        excess = density * (np.exp(-log_mills(z)) - z)
        parts = special.ndtr(z) + excess, z * excess - density, 2 * special.ndtr(z) + z * (z * excess - density)
        level, both, scale = (count * (part @ chances) for part in parts)
    else:
        level = count
        both = 0.0 * count
        scale = 2.0 * count
    matrix[:size, :size] = (slopes.T * level) @ slopes
    matrix[size, size] = scale.sum()
    matrix[size, :size] = matrix[:size, size] = both @ slopes
    if batch_sd:
        members = np.bincount(specimens.batches)
        ratio = batch_sd / noise_sd
        sums = np.array([np.bincount(specimens.batches, slope[cell]) for slope in slopes.T])
        inflation = 1 + members * ratio**2
        matrix[:size, :size] -= (sums * ratio**2 / inflation) @ sums.T
        of_mean = np.array([1 / inflation, members * ratio / inflation])
        matrix[size:, size:] += 2 * of_mean @ of_mean.T - np.diag([2 * len(members), 0])
    return matrix / noise_sd**2
