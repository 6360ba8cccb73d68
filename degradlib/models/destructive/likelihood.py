"""The likelihood of a destructive test, its information, and its maximum, found with no starting values.

Levels are normal, some of them censored, with an error that a batch shares.
A straight mean is linear in its baseline and rate, so a grid of clocks gives a start and the direction of wear.
Least squares takes each model on from there, and the likelihood finishes. The coordinates have no units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import conditions
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, FitError
from degradlib.inference.optimize import add_spread, guarded, maximize
from degradlib.life.barrier import LOG_ROOT_TWO_PI, log_mills, log_normal_density
from degradlib.models.censoring import censoring_law
from degradlib.models.destructive.curve import MeanCurve, Transform
from degradlib.models.links import Links, each_link, standardise

# The trapezium rule under x = sinh(u): fine about a peak, and long enough for the slow side of a lopsided one.
_STEPS = np.linspace(-4, 4, 81)
_NODES = np.sinh(_STEPS)
_LOG_WEIGHTS = np.log(0.1 * np.cosh(_STEPS))
_MOST_LIMITS = 40  # more censoring limits than this are stood for by evenly spaced quantiles
_DEEPEST = 100.0  # a plateau this many times further than the readings moved is no plateau
_BLOCK = 16384  # groups worked on at a time, so that they stay in the processor's cache
_NO_PLATEAU = "The readings show no sign of levelling off, so the plateau cannot be estimated. Use shape='line'."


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


class DestructiveSearch:
    """A point holds the baseline, the log dose in the typical cell, the stress effects and the log power.

    The log depth follows for a saturating mean, and then the log noise, the Box-Cox power and the batches' spread.
    """

    def __init__(self, data: Specimens, transform: Transform, power: float | None, link: Links, shape: str) -> None:
        self.data = data
        self.transform = transform
        self.power = power
        self.shape = shape
        self.groups = pool(data, transform)
        cells = data.cells
        self.aged = cells.time > 0
        stress = standardise(link, cells.stress) if each_link(link) else np.empty((len(cells.time), 0))
        stress = stress.reshape(len(cells.time), -1 if stress.size else 0)
        self.middle = stress[self.aged].mean(axis=0)
        self.width = np.ptp(stress[self.aged], axis=0)
        self.stress = (stress - self.middle) / self.width
        self.log_age = np.log(cells.time[self.aged]).mean()
        self.log_time = np.log(cells.time, where=self.aged, out=np.full(len(self.aged), -np.inf)) - self.log_age
        self.stress = self.stress[self.groups.cell]
        self.log_time = self.log_time[self.groups.cell]
        edges = np.unique(np.searchsorted(self.groups.batch, self.groups.batch[::_BLOCK])).tolist()
        self.blocks = list(map(slice, edges, [*edges[1:], None]))
        self.centre = np.average(self.groups.level, weights=self.groups.count)
        squares = self.groups.count @ (self.groups.level - self.centre) ** 2 + self.groups.scatter.sum()
        self.unit = np.sqrt(squares / data.n_units)
        if not self.unit > 1e-12 * abs(self.centre):
            raise FitError("Every specimen has the same reading, so there is nothing to estimate.")
        self.clock_size = len(self.middle) + 1 if power is None else len(self.middle)
        self.size = self.clock_size + (3 if shape == "saturating" else 2)

    def _power(self, clock: Array) -> float:
        return float(np.exp(clock[-1])) if self.power is None else self.power

    def _doses(self, clock: Array, log_dose: float = 0.0, rows: slice = slice(None)) -> Array:
        return np.exp(
            log_dose + self.stress[rows] @ clock[: len(self.middle)] + self._power(clock) * self.log_time[rows]
        )

    def _curve(self, point: Array, sign: int, transform: Transform) -> tuple[MeanCurve, float, Array]:
        """The curve, the log dose in the typical cell, and the clock's coordinates."""
        depth = self.unit * np.exp(point[self.size - 1]) if self.shape == "saturating" else None
        # A saturating mean is searched by its first slope, which stays put as the plateau recedes.
        log_dose = point[1] + (0.0 if self.shape == "log-logistic" else np.log(self.unit / (depth or 1.0)))
        curve = MeanCurve(self.shape, transform, self.centre + self.unit * point[0], sign, depth)
        return curve, log_dose, point[2 : 2 + self.clock_size]

    def _means(self, point: Array, sign: int, transform: Transform, rows: slice = slice(None)) -> Array:
        curve, log_dose, clock = self._curve(point, sign, transform)
        return curve.level(self._doses(clock, log_dose, rows))

    def straight(self, sign: int | None) -> tuple[int, float, float, Array]:
        """The direction, and the baseline, slope and clock of the best straight mean on a grid of clocks."""
        axes = [np.array([0.3, 1.0, 2.0, 3.5, 6.0]) for _ in self.middle]
        if self.power is None:
            axes.append(np.log([0.3, 0.6, 1.0, 2.0]))
        count = self.groups.count
        levels = (self.groups.level - self.centre) / self.unit
        found = []
        for clock in map(np.array, product(*axes)):
            doses = self._doses(clock)
            mean = np.average(doses, weights=count)
            slope = count @ ((doses - mean) * levels) / (count @ (doses - mean) ** 2)
            if np.isfinite(slope) and slope * (sign or slope) > 0:
                found.append((slope * (count @ (doses * levels)), -slope * mean, slope, clock))
        if not found:
            raise FitError(f"The readings do not {'rise' if sign == 1 else 'fall'} with time. Check 'falling'.")
        _, baseline, slope, clock = max(found, key=lambda entry: entry[0])
        return int(np.sign(slope)), baseline, abs(slope), clock

    def _starts(self, sign: int, baseline: float, slope: float, clock: Array) -> list[Array]:
        if self.shape == "line":
            return [np.array([baseline, np.log(slope), *clock])]
        if self.shape == "saturating":
            return [np.array([baseline, np.log(slope * k), *clock, np.log(d)]) for k, d in ((1.2, 8.0), (4.0, 2.5))]
        tops = baseline, sign * min(sign * baseline, np.min(sign * (self.groups.level - self.centre) / self.unit))
        return [np.array([top, np.log(dose / self._doses(clock).max()), *clock]) for top in tops for dose in (0.5, 10)]

    def least_squares(self, sign: int | None) -> tuple[int, list[Array]]:
        """The direction, and starts up to the log noise: with censored readings as exact, and as mere floors."""
        sign, baseline, slope, clock = self.straight(sign)
        starts = self._starts(sign, baseline, slope, clock)
        weights = np.sqrt(self.groups.count / self.data.n_units) / self.unit

        def gaps(point: Array, floors: bool) -> Array:
            gap = self.groups.level - self._means(point, sign, self.transform)
            gap[floors & self.groups.censored & (gap < 0)] = 0.0
            return np.nan_to_num(weights * gap, nan=1e6).clip(-1e6, 1e6)

        def solve(floors: bool) -> Array:
            with np.errstate(all="ignore"):
                tries = [optimize.least_squares(gaps, x, method="lm", max_nfev=600, args=(floors,)) for x in starts]
            best = min(tries, key=lambda found: found.cost)
            variance = 2 * best.cost + self.groups.scatter.sum() / self.unit**2 / self.data.n_units
            if variance < 1e-14:
                raise FitError("The readings lie exactly on the mean, so their scatter cannot be estimated.")
            return np.append(best.x, np.log(variance) / 2)

        return sign, [solve(floors) for floors in {False, bool(self.groups.censored.any())}]

    def best(self, sign: int | None, box_cox: bool, batch: bool) -> dict[str, Any]:
        """The model's fields at the verified maximum."""
        sign, starts = self.least_squares(sign)

        def rest(point: Array) -> tuple[Transform, float, float | None]:
            noise_sd = self.unit * np.exp(point[self.size])
            extra = point[self.size + 1 :].tolist()
            transform = self.transform._replace(box_cox=extra.pop(0)) if box_cox else self.transform
            return transform, float(noise_sd), float(abs(extra[0]) * noise_sd) if extra else None

        def loglik(point: Array) -> float:
            transform, noise_sd, batch_sd = rest(point)
            groups = pool(self.data, transform)
            return sum(
                logliks(groups.part(rows), self._means(point, sign, transform, rows), noise_sd, batch_sd).sum()
                for rows in self.blocks
            )

        objective = guarded(loglik)
        if box_cox:
            starts = [np.append(start, self.transform.exponent) for start in starts]
        first, *others = sorted(starts, key=objective)[::-1]
        try:
            point = self._verified(objective, first, batch)
        except FitError:
            if not others:
                raise
            point = self._verified(objective, others[0], batch)
        transform, noise_sd, batch_sd = rest(point)
        curve, log_dose, clock = self._curve(point, sign, transform)
        effects = clock[: len(self.middle)] / self.width
        power = self._power(clock)
        return {
            "baseline": float(curve.baseline),
            "log_rate": float(log_dose - effects @ self.middle - power * self.log_age),
            "noise_sd": noise_sd,
            "stress_effect": effects.tolist() or 0.0,
            "power": power,
            "depth": curve.depth and float(curve.depth),
            "batch_sd": (batch_sd or 0.0) if batch else None,
            "box_cox": transform.box_cox,
            "falling": sign < 0,
        }

    def _verified(self, objective: Callable[[Array], float], start: Array, batch: bool) -> Array:
        if self.shape == "saturating" and start[self.size - 1] > np.log(_DEEPEST):
            if not self.groups.censored.any():
                raise FitError(_NO_PLATEAU)
            start[self.size - 1] = np.log(_DEEPEST / 5)  # the censored readings may yet show one
        try:
            point = maximize(objective, start, good_start=True)
        except FitError as error:
            raise FitError(f"{error} {_hint(self.shape, self.power)}") from None
        if self.shape == "saturating" and point[self.size - 1] > np.log(_DEEPEST):
            raise FitError(_NO_PLATEAU)
        no_peak = "The likelihood has no clear peak once batches may differ. Leave out the batch effect."
        return add_spread(objective, point, no_peak) if batch else point


def _hint(shape: str, power: float | None) -> str:
    if shape != "line" or power is None:
        return "Try shape='line' with a fixed power of time."
    return "The readings may show no change with time, or change at one stress alone."
