r"""The exact integer optimum, for the Wiener, gamma and inverse Gaussian processes.

A plan is passed over only for one of these reasons, each of which holds for all three families.

1. Information is proportional to the number of units, so a plan with room for another unit is not the best.
2. A further reading in the last step changes no earlier increment, so nor is a plan with room for one.
3. `Precision.floor` for its size, or `Precision.screen` for the plan itself, is above the variance of plans
   already found.

A longer interval or a longer early step can make a plan worse, so nothing is assumed about those.

An increment's information is :math:`A u u' + B v v'`, where :math:`u` and :math:`v` are the gradients of the
logarithms of its mean and of its second parameter. Eliminating the log rate and the scatter parameter leaves

.. math:: n \operatorname{Var} = \frac{c_a^2}{\sum A} + \frac{c_d^2}{\sum B} + r' S^{-1} r,

where :math:`c` is the gradient of the life. :math:`S` is two by two: the centred, weighted sums of squares of
the entries of :math:`u` and :math:`v` for the stress effect and the power. :math:`r` is the gradient in those
two, less :math:`c_a \bar u + c_d \bar v`.

Time is counted here in reading intervals. A reading that starts at equivalent age :math:`x` then enters only
through :math:`\lambda = \Delta x^\beta`, :math:`p = \Delta x^{\beta - 1}/\lambda` and
:math:`q = \Delta(x^\beta \log x)/\lambda`. A step's *moments* are the sums of :math:`1, p, q, p^2, pq, q^2`
with weights :math:`\lambda`, followed by the same with weights :math:`B`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.models.process.base import Process
from degradlib.planning.criterion import target_gradient
from degradlib.planning.step_stress.costs import Sizes, too_large

_NODES = 12
_SINGULAR = 1e-11  # information below this fraction of its raw sum of squares is rounding error
_RIDGE = 1e-8  # added to the information of a screen; well above the error of its interpolation
_BAND = 1.25  # how much an increment's mean may vary among intervals that share a screen

Screen = Callable[[Array, Array, Array], Array]
_MOST_WORK = 1e8  # in look-ups of one step's sums, each about a microsecond
_MARGIN = 1 + 1e-6  # a bound must clear the best variance by more than rounding error


@dataclass(frozen=True, eq=False)
class Precision:
    """The variance of a function of the model, as a function of the plan.

    Attributes
    ----------
    stresses
        Standardised, one a step.
    gradient
        Of the function, in the log rate, stress effect, power, and logarithm of the scatter parameter.
    """

    model: Process
    stresses: Array
    time_unit: float
    gradient: Array
    known_power: bool = False

    @cached_property
    def _rates(self) -> Array:
        return self.model.rate() * np.exp(self.model.stress_effect * self.stresses)

    @cached_property
    def _mean_weights(self) -> Array:
        """Each step's A for an increment in which ``t**power`` grows by 1."""
        return self.model.information_weights(self._rates, self._rates)[0]

    @cached_property
    def _leading(self) -> tuple[float, float]:
        """The gradient's entries for the log rate and for the scatter, once those two are orthogonal."""
        scatter = self.model.scatter
        c_d = self.gradient[3] / scatter.own
        return self.gradient[0] - (scatter.mean + scatter.rate) * c_d, c_d

    def _ages(self, readings: Array) -> Iterator[tuple[Array, Array]]:
        """For each step, the equivalent age at which it begins, and minus the power times its slope in b."""
        age = lag = np.zeros(len(readings))
        yield age, lag
        for step, rise in enumerate(np.diff(self.stresses)):
            shrink = np.exp(-self.model.stress_effect * rise / self.model.power)
            reached = age + readings[:, step]
            age = np.maximum(shrink * reached, 1e-200)
            lag = shrink * (lag + rise * reached)
            yield age, lag

    def _terms(self, step: int, start: Array, interval: Values) -> Array:
        """What readings that begin at the ages ``start`` add to the moments, along a new first axis."""
        power = self.model.power
        end = start + 1
        before = start**power
        after = end**power
        grown = after - before
        # In the first step p is multiplied by zero, and at age zero it may not exist.
        p = (after / end - before / start) / grown if step else np.zeros_like(grown)
        q = (after * np.log(end) - special.xlogy(before, start)) / grown
        mean = self._rates[step] * (interval * self.time_unit) ** power * grown
        second = self.model.information_weights(mean, self._rates[step])[1]
        features = np.array([np.ones_like(p), p, q, p * p, p * q, q * q])
        return np.concatenate([features * grown, features * second])

    def _power_slope(self, step: int, lag: Array, spacing: Values) -> tuple[Any, Any, Any]:
        """The slope of log lambda in the power, less ``log(spacing)``, as coefficients of 1, p and q."""
        return 0.0, self.model.stress_effect / self.model.power * lag, 1.0

    def _solve(self, moments: list[Array], lags: list[Array], interval: Any, ridge: float) -> Array:
        """The variance with one unit; infinity where the parameters cannot be told apart."""
        scatter = self.model.scatter
        spacing = interval * self.time_unit
        of_mean: Any = 0.0
        of_second: Any = 0.0
        for step, (sums, lag, stress) in enumerate(zip(moments, lags, self.stresses, strict=True)):
            slope = self._power_slope(step, lag, spacing)
            of_mean = _add(of_mean, _squares(self._mean_weights[step] * sums[:6], (stress, -lag), slope))
            effect = ((scatter.mean + scatter.rate) * stress, -scatter.mean * lag)
            of_second = _add(of_second, _squares(sums[6:], effect, [scatter.mean * x for x in slope]))
        a, ay, az, ayy, ayz, azz = of_mean
        b, by, bz, byy, byz, bzz = of_second
        c_a, c_d = self._leading
        stretch = spacing**self.model.power
        r_y = self.gradient[1] - c_a * ay / a - c_d * by / b
        r_z = self.gradient[2] - np.log(spacing) * (c_a + scatter.mean * c_d) - (c_a * az / a + c_d * bz / b)
        yy = stretch * (ayy * (1 + ridge) - ay * ay / a) + (byy * (1 + ridge) - by * by / b)
        singular = False if ridge else yy <= _SINGULAR * (stretch * ayy + byy)
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = c_a**2 / a / stretch + c_d**2 / b + r_y**2 / yy
            if not self.known_power:
                yz = stretch * (ayz - ay * az / a) + (byz - by * bz / b)
                zz = stretch * (azz * (1 + ridge) - az * az / a) + (bzz * (1 + ridge) - bz * bz / b)
                zz = zz - yz * yz / yy
                variance = variance + (r_z - r_y * yz / yy) ** 2 / zz
                singular = False if ridge else singular | (zz <= _SINGULAR * (stretch * azz + bzz))
        return variance if ridge else np.where(singular, np.inf, variance)

    def variance(self, units: Array, interval: Array, readings: Array) -> Array:
        """The variance of each plan, summed reading by reading. ``readings`` has one row a plan."""
        moments = []
        lags = []
        for step, (age, lag) in enumerate(self._ages(readings)):
            counts = readings[:, step]
            first = np.cumsum(counts) - counts
            start = np.repeat(age, counts) + (np.arange(counts.sum()) - np.repeat(first, counts))
            moments.append(np.add.reduceat(self._terms(step, start, np.repeat(interval, counts)), first, 1))
            lags.append(lag)
        return self._solve(moments, lags, interval, 0.0) / units

    def floor(self, units: Array, interval: Array, total: Array) -> Array:
        """A lower bound on the variance however ``total`` readings are shared: its first two terms, at best.

        The sum of A is that of lambda with weights that are constant, or else rise at least as fast as the
        rate. In the second case it is greatest with every reading at the top stress. In the first, a step
        begins at an age no greater than the time elapsed, so for a power above 1 convexity gives the same
        bound; below 1, a step adds at most its own length to that power, and equal lengths are the worst.
        """
        power = self.model.power
        weights = self._mean_weights
        level = self.model.scatter.rate == 1
        most = weights.max() * (interval * self.time_unit * total) ** power
        most = most * (max(1.0, len(weights) ** (1 - power)) if level else 1.0)
        c_a, c_d = self._leading
        return (c_a**2 / most + c_d**2 / (self.model.information_weights(0.0, 1.0)[1] * total)) / units

    def bands(self, interval: Array) -> Array:
        """Labels that group the intervals which may share a `screen`."""
        if np.ndim(self.model.information_weights(np.ones(2), 1.0)[1]) == 0:
            return np.zeros(len(interval), dtype=int)
        return (self.model.power * np.log(interval) / np.log(_BAND)).astype(int)

    def screen(self, shortest: int, most: int) -> Screen:
        """A lower bound on `variance` whose cost does not grow with the number of readings.

        It holds for intervals from ``shortest`` up and for ``most`` readings or fewer, with stress that rises.
        B is taken at the shortest interval, where it is largest. The sum over a step is the difference of two
        running sums, which are tabulated at whole ages and interpolated in the fraction of an age.
        """
        nodes = chebyshev.chebpts1(_NODES)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
        opening = np.cumsum(self._terms(0, np.arange(float(most)), shortest), axis=1)
        tables = {}
        for step in range(1, len(self.stresses)):
            terms = self._terms(step, np.arange(1.0, most + 1)[:, None] + (nodes + 1) / 2, shortest)
            tables[step] = np.zeros((most + 1, _NODES, 12))
            np.cumsum(to_series @ terms.transpose(1, 2, 0), axis=0, out=tables[step][1:])

        def bound(units: Array, interval: Array, readings: Array) -> Array:
            ages, lags = map(list, zip(*self._ages(readings), strict=True))
            moments = [opening[:, readings[:, 0] - 1]]
            for step, table in tables.items():
                whole = ages[step].astype(np.intp)
                basis = chebyshev.chebvander(2 * (ages[step] - whole) - 1, _NODES - 1)
                series = table.take(whole + readings[:, step] - 1, axis=0)
                series -= table.take(whole, axis=0)
                # A step's first reading can start next to age zero, where no polynomial would follow it.
                sums = self._terms(step, ages[step], shortest)
                sums += (np.ascontiguousarray(basis)[:, None, :] @ series)[:, 0].T
                moments.append(sums)
            return self._solve(moments, lags, interval[:, None], _RIDGE) / units[:, None]

        return bound


def _squares(moments: Array, y: Any, z: Any) -> list[Array]:
    """The sums of 1, y, z, yy, yz and zz, where y has coefficients of 1 and p, and z of 1, p and q."""
    one, p, q, pp, pq, qq = moments
    sum_y = y[0] * one + y[1] * p
    yp = y[0] * p + y[1] * pp
    yq = y[0] * q + y[1] * pq
    sum_z, zp, zq = (z[0] * a + z[1] * b + z[2] * c for a, b, c in ((one, p, q), (p, pp, pq), (q, pq, qq)))
    yz = z[0] * sum_y + z[1] * yp + z[2] * yq
    zz = z[0] * sum_z + z[1] * zp + z[2] * zq
    return [one, sum_y, sum_z, y[0] * sum_y + y[1] * yp, yz, zz]


def _add(total: Any, part: list[Array]) -> list[Array]:
    return [x + y for x, y in zip(total, part, strict=True)] if total else part


def gradient(function: Callable[[Any], float], model: Process) -> Array:
    """The gradient of a function of the model, as `Precision` takes it: its last entry is for the log scatter."""
    name = model.scatter.name
    scatter = getattr(model, name)
    sizes = {"log_rate": 1.0, "stress_effect": 1.0, "power": model.power, name: scatter}
    return target_gradient(function, model, sizes) * [1, 1, 1, scatter]


class Candidate(NamedTuple):
    """A plan and its variance. Candidates sort from best to worst."""

    variance: float
    units: int
    interval: Any  # whole in a search, and any number in a plan of the user's own
    readings: tuple[int, ...]


def _count_shares(total: Array, steps: int, fewest: int) -> Array:
    """In how many ways ``total`` readings can be shared between the steps."""
    return special.comb(total - steps * fewest + steps - 1, steps - 1)


def shares(total: int, steps: int, fewest: int, block: int) -> Iterator[Array]:
    """Every way to share readings between the steps, one a row, in blocks."""
    slots = total - steps * fewest + steps - 1
    # A way to share is a choice of dividers among the slots. Choices are numbered, and found from their number.
    binomials = [np.arange(slots + 1)]
    for _ in range(steps - 2):
        binomials.append(np.append(0, np.cumsum(binomials[-1][:-1])))
    count = int(binomials[-1][slots])
    for begin in range(0, count, block):
        rank = np.arange(begin, min(begin + block, count))
        dividers = np.empty((len(rank), steps + 1), dtype=int)
        dividers[:, 0] = -1
        dividers[:, steps] = slots
        for k in range(steps - 1, 0, -1):
            dividers[:, k] = np.searchsorted(binomials[k - 1], rank, side="right") - 1
            rank = rank - binomials[k - 1][dividers[:, k]]
        yield np.diff(dividers) - 1 + fewest


def _groups(precision: Precision, sizes: Sizes, fewest: int) -> tuple[Array, list[Array]]:
    """Each size's band, and the sizes that share a band and a number of readings, cheapest to search first."""
    band = precision.bands(sizes.interval)
    steps = len(precision.stresses)
    order = np.lexsort((sizes.total, -band))
    opens = np.flatnonzero(np.append(True, (np.diff(band[order]) != 0) | (np.diff(sizes.total[order]) != 0)))
    ways = _count_shares(sizes.total, steps, fewest)
    if (steps - 1) * ways[order[opens]].sum() + ways.sum() / 20 + 1000 * len(opens) > _MOST_WORK:
        raise too_large(f"it has {ways.sum():,.0f} plans to compare, with up to {sizes.total.max():,} readings a unit")
    return band, np.split(order, opens[1:])


class _Leaders:
    """The best plans so far."""

    def __init__(self, precision: Precision, keep: int) -> None:
        self.precision = precision
        self.keep = keep
        self.plans: list[Candidate] = []
        self.bar = np.inf

    def offer(self, bounds: Array, units: Array, interval: Array, readings: Array) -> None:
        """Work out in full, most promising first, each plan whose lower bound does not rule it out."""
        size, row = np.nonzero(~(bounds > self.bar))
        order = np.argsort(bounds[size, row])
        batch = 2 * self.keep
        while len(order):
            i = size[order[:batch]]
            j = row[order[:batch]]
            order = order[batch:]
            variances = self.precision.variance(units[i], interval[i], readings[j])
            self.plans += [
                Candidate(float(variances[k]), int(units[i[k]]), int(interval[i[k]]), tuple(readings[j[k]].tolist()))
                for k in np.flatnonzero(variances < self.bar)
            ]
            self.plans = sorted(self.plans)[: self.keep]
            if len(self.plans) == self.keep:
                self.bar = self.plans[-1].variance * _MARGIN
            order = order[~(bounds[size[order], row[order]] > self.bar)]
            batch = max(1, min(4 * batch, 50_000 // int(readings[0].sum())))


def best_plans(precision: Precision, sizes: Sizes, fewest: int = 1, keep: int = 1) -> list[Candidate]:
    """The ``keep`` plans of least variance among those of the given sizes, with ``fewest`` readings a step."""
    band, groups = _groups(precision, sizes, fewest)
    floors = precision.floor(*sizes)
    leaders = _Leaders(precision, keep)
    screens: dict[int, Screen] = {}
    for group in groups:
        group = group[floors[group] <= leaders.bar]
        if not len(group):
            continue
        label = int(band[group[0]])
        total = int(sizes.total[group[0]])
        if label not in screens:
            alive = (band == label) & (floors <= leaders.bar)
            screens = {label: precision.screen(sizes.interval[alive].min(), sizes.total[alive].max())}
        units = sizes.units[group]
        interval = sizes.interval[group]
        for readings in shares(total, len(precision.stresses), fewest, min(2000, 200_000 // len(group) + 1)):
            leaders.offer(screens[label](units, interval, readings), units, interval, readings)
    return leaders.plans
