r"""The marginal likelihood of the general path model, for many parameter sets at once.

A unit's coefficients are :math:`\mu + Lz` with :math:`z` standard normal. Given :math:`z` its readings are normal,
with the tridiagonal covariance of `degradlib.models.linear.likelihood`. The entries of :math:`z` in which the
curve is linear are integrated in closed form. The others come first, and are integrated by adaptive
Gauss-Hermite quadrature, about each unit's own mode.

Arrays end in the axes (parameter set, unit), followed by the reading, coefficient or entry of :math:`z`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from degradlib.aliases import Array, Values
from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.life.curve import normal_rule
from degradlib.models.clock import Exposure
from degradlib.models.general.shapes import Shape, coefficient_names, curve_of
from degradlib.models.links import Links

START = "start"

_CELLS = 60_000  # readings times parameter sets times nodes worked on at a time, which keeps them in the cache
_BLOCK = 3000  # readings in a block of units
_FAR = 1e60  # stands for a curve that is infinite or undefined
_NUDGE = 1e-5


class PathCurve(NamedTuple):
    """A path function and its coefficients in order, the last of which is an added start if ``started``.

    The Brownian term runs on time to the power ``wander_power``.
    """

    function: Callable[..., Any]
    names: tuple[str, ...]
    started: bool
    wander_power: float

    @classmethod
    def of(cls, shape: str | Shape, started: bool, wander_power: float) -> "PathCurve":
        """The curve of a named shape, or of a user's own."""
        names = coefficient_names(shape)
        if started:
            names.append(START)
        return cls(curve_of(shape), tuple(names), started, wander_power)

    def __call__(self, t: Values, values: Sequence[Values] | Array) -> Array:
        """The level at ``t``, given one array for each coefficient."""
        coefficients = dict(zip(self.names, values, strict=True))
        if not self.started:
            return self.function(t, **coefficients)
        start = coefficients.pop(START)
        return self.function(t, **coefficients) + start

    def linear(self, t: Array, mean: Mapping[str, float], sd: Mapping[str, float]) -> list[str]:
        """Those of the random coefficients in which the curve is jointly linear, found by trying it."""
        found: list[str] = []
        for name in reversed(list(sd)):
            sizes = {each: np.array([[-0.7], [0.3], [2.3]]) for each in (name, *found)}
            with np.errstate(all="ignore"):
                level = self(t, [mean[each] + sizes.get(each, 0.3) * sd.get(each, 0.0) for each in self.names])
                low, middle, high = np.broadcast_to(level, (3, len(t)))
                if (
                    np.isfinite(level).all()
                    and np.abs(high - 3 * middle + 2 * low).max() <= 1e-13 * np.abs(level).max()
                ):
                    found.append(name)
        return found


class PathParameters(NamedTuple):
    """Parameter sets, one a row. ``root`` is :math:`L`: a row for each coefficient, a column for each entry of z."""

    mean: Array
    root: Array
    diffusion: Array
    noise_sd: Array
    wander_effect: Array
    stress_effect: Array  # a column for each stress

    def take(self, sets: slice) -> "PathParameters":
        """Some of the sets."""
        return PathParameters._make(field[sets] for field in self)


def brownian_variances(paths: Paths, effective_time: Array, batch: PathParameters, power: float) -> Array:
    """The Brownian term's variance in the step to each reading (across), under each parameter set (down)."""
    variances = batch.diffusion[:, None] ** 2 * paths.increments(effective_time.T**power).T
    if batch.wander_effect.any():
        variances *= (paths.increments(effective_time.T).T / paths.dt) ** batch.wander_effect[:, None]
    return variances


class Block(NamedTuple):
    """Units with about as many readings, padded to a rectangle with each one's last."""

    units: Array
    rows: Array
    real: Array


def _blocks(paths: Paths) -> Iterator[Block]:
    order = np.argsort(-paths.counts, kind="stable")
    while len(order):
        width = paths.counts[order[0]]
        units, order = np.split(order, [max(_BLOCK // width, 1)])
        columns = np.arange(width)
        counts = paths.counts[units, None]
        yield Block(units, paths.first[units, None] + np.minimum(columns, counts - 1), columns < counts)


class Mode(NamedTuple):
    """Each unit's most likely ``z``, and the normal distribution that matches its posterior there."""

    z: Array
    precision: Array
    deviance: Array  # the squared residuals plus the square of z
    columns: Array  # the whitened residuals, then their derivatives against each entry of z


class Posteriors(NamedTuple):
    """For each unit, its ``z`` and its true level at the last reading; and a root of their joint covariance."""

    z: Array
    level: Array
    root: Array


class BlockLikelihood:
    """One block of units under some parameter sets. ``brownian`` is that term's variance in each step."""

    def __init__(
        self,
        curve: PathCurve,
        batch: PathParameters,
        t: Array,
        brownian: Array,
        value: Array,
        real: Array,
        nonlinear: int,
    ) -> None:
        self.curve = curve
        self.batch = batch
        self.t = t
        self.value = value
        self.nonlinear = nonlinear
        self.size = batch.root.shape[2]
        self.shape = (len(batch.mean), *real.shape)
        noise = batch.noise_sd[:, None, None] ** 2
        self._band = None
        self.pivots = np.broadcast_to(noise, self.shape)
        if batch.diffusion.any():
            diagonal = brownian + 2 * noise
            diagonal[..., 0] -= noise[..., 0]
            diagonal = np.where(real, diagonal, 1.0)
            off = -noise * real
            off[..., 0] = 0.0
            pivots, lower, _ = lapack.dpttrf(np.append(diagonal, 1.0), np.append(off, 0.0)[1:])
            self._band = np.ones((2, off.size), order="F")
            self.pivots = pivots[:-1].reshape(self.shape)
            self._band[1] = lower
        if not np.all(self.pivots > 0):
            raise DataError("The likelihood needs diffusion or noise_sd above zero.")
        self._weights = real / np.sqrt(self.pivots)
        self.constant = np.sum(real * np.log(2 * np.pi * self.pivots), axis=-1)

    def _columns(self, coefficients: list[Array], leading: tuple[int, ...]) -> Array:
        """Whitened residuals from the first set of coefficients, then the change in the curve to each other set."""
        columns = np.empty((*leading, *self.shape))
        columns[...] = self.curve(self.t, [value[..., None] for value in coefficients])
        np.fmax(np.fmin(columns, _FAR, out=columns), -_FAR, out=columns)
        columns[1:] -= columns[0]
        np.subtract(self.value, columns[0], out=columns[0])
        if self._band is not None:
            columns[..., 1:] -= columns[..., :-1].copy()
            flat = columns.reshape(-1, self._band.shape[1]).T
            columns = lapack.dtbtrs(self._band, flat, uplo="L", diag="U", overwrite_b=True)[0].T.reshape(columns.shape)
        columns *= self._weights
        return columns

    def _coefficients(self, z: Array, moves: Array) -> list[Array]:
        """Each coefficient at ``z``, and along a new first axis at ``z`` plus each row of ``moves``.

        One that does not vary keeps a smaller shape, so that the curve does less work.
        """
        values = []
        for mean, row in zip(self.batch.mean.T, self.batch.root.transpose(1, 0, 2), strict=True):
            value = mean[:, None]
            if row.any():
                value = value + (z * row[:, None, : z.shape[-1]]).sum(axis=-1)
                if (shifts := moves @ row.T).any():
                    value = value + shifts.reshape(len(moves), *(1,) * (z.ndim - 3), -1, 1)
            values.append(value)
        return values

    def given(self, z: Array) -> Array:
        """Minus twice the log density of the readings and of ``z``, which holds the entries that are not linear."""
        moves = np.eye(self.size + 1)[[0, *range(self.nonlinear + 1, self.size + 1)], 1:]
        columns = self._columns(self._coefficients(z, moves), (len(moves), len(z)))
        gram = np.einsum("a...n,b...n->ab...", columns, columns)
        total = np.sum(z * z, axis=-1)
        while len(gram) > 1:
            pivot = 1 + np.abs(gram[-1, -1])
            gram = gram[:-1, :-1] - gram[:-1, -1:] * (gram[-1:, :-1] / pivot)
            total = total + np.log(pivot)
        return total + np.abs(gram[0, 0])

    def _at(self, z: Array) -> tuple[Mode, Array]:
        """The normal approximation at ``z``, and the gradient of the log posterior."""
        moves = _NUDGE * np.eye(self.size + 1)[:, 1:]
        columns = self._columns(self._coefficients(z, moves), (len(moves),))
        columns[1:] /= _NUDGE
        gram = np.einsum("a...n,b...n->...ab", columns, columns)
        precision = gram[..., 1:, 1:] * (1 + 1e-13 * np.eye(self.size)) + np.eye(self.size)
        return Mode(z, precision, gram[..., 0, 0] + np.sum(z * z, axis=-1), columns), gram[..., 0, 1:] - z

    def _rough(self) -> Array:
        grid = np.array(list(product([0.0, -1.5, 1.5, -3.5, 3.5], repeat=self.nonlinear)))
        z = np.zeros((*self.shape[:2], self.size))
        z[..., : self.nonlinear] = grid[np.argmin(self.given(grid[:, None, None, :]), axis=0)]
        return z

    def mode(self, near: Array | None = None, tolerance: float = 1e-9) -> Mode:
        """Gauss-Newton steps from ``near``, until none promises to lower the deviance by ``tolerance``.

        Every unit steps at once. scipy's least_squares on each was measured at 55 times the cost, for 200 units.
        """
        best, gradient = self._at(
            self._rough() if near is None else np.broadcast_to(near, (self.shape[0], *near.shape))
        )
        if near is not None and best.deviance.max() > _FAR:
            return self.mode(None, tolerance)
        length = np.ones(self.shape[:2])
        for _ in range(50 if self.size else 0):
            step = length[..., None] * np.linalg.solve(best.precision, gradient[..., None])[..., 0]
            if not np.max(np.sum(step * gradient, axis=-1)) > tolerance:
                break
            trial, trial_gradient = self._at(best.z + step)
            better = trial.deviance <= best.deviance * (1 + 1e-12)
            length = np.where(better, np.minimum(2 * length, 1.0), length / 5)
            if better.all():
                best = trial
                gradient = trial_gradient
            else:
                for kept, new in zip(
                    (best.precision, best.deviance, gradient), (*trial[1:3], trial_gradient), strict=True
                ):
                    kept[better] = new[better]
                best.columns[:, better] = trial.columns[:, better]
                best = best._replace(z=np.where(better[..., None], trial.z, best.z))
        return best

    def follow(self, near: Array) -> Mode:
        """One Gauss-Newton step from the mode under nearly the same parameters, which is smooth in them."""
        mode, gradient = self._at(np.broadcast_to(near, (self.shape[0], *near.shape)))
        return mode._replace(z=mode.z + np.linalg.solve(mode.precision, gradient[..., None])[..., 0])

    def logliks(self, mode: Mode, order: int) -> Array:
        """Each unit's log-likelihood, with ``order`` nodes along each axis of the quadrature."""
        nodes, weights = normal_rule(order, self.nonlinear)
        covariance = np.linalg.inv(mode.precision)[..., : self.nonlinear, : self.nonlinear]
        root = np.linalg.cholesky(covariance + 1e-12 * covariance * np.eye(self.nonlinear))
        z = mode.z[..., : self.nonlinear] + np.einsum("suij,mj->msui", root, nodes)
        parts = np.array_split(z, min(len(z), 1 + len(z) * mode.columns[0].size // _CELLS))
        logs = (np.log(weights) + np.sum(nodes**2, axis=1) / 2)[:, None, None] - np.vstack(
            [*map(self.given, parts)]
        ) / 2
        top = logs.max(axis=0)
        total = top + np.log(np.exp(logs - top).sum(axis=0)) + np.log(np.einsum("...ii->...i", root)).sum(axis=-1)
        return np.where(mode.deviance < _FAR, total - self.constant / 2, -np.inf)


class PathLikelihood:
    """Paths laid out once, so that their likelihood is quick to compute again and again.

    ``nonlinear`` counts the entries of ``z`` in which the curve is not linear.
    """

    def __init__(self, paths: Paths, link: Links, curve: PathCurve, nonlinear: int) -> None:
        self.paths = paths
        self.curve = curve
        self.nonlinear = nonlinear
        self.exposure = Exposure.of(paths, link)
        self.blocks = list(_blocks(paths))

    def effective_time(self, effects: Array) -> Array:
        """The effective time at each reading (across) under each row of stress effects (down)."""
        if not effects.shape[1]:
            return self.paths.time[None]
        keys = [tuple(row) if len(row) > 1 else row[0] for row in effects.tolist()]
        effective_time = {key: self.exposure.at_readings(key, 1.0) for key in set(keys)}
        return np.array([effective_time[key] for key in keys])

    def frames(self, batch: PathParameters) -> Iterator[tuple[slice, Block, BlockLikelihood]]:
        """Every block under every parameter set, a few sets at a time."""
        size = max(_CELLS // (self.blocks[0].rows.size * (1 + batch.root.shape[2])), 1)
        for first in range(0, len(batch.mean), size):
            sets = slice(first, first + size)
            part = batch.take(sets)
            effective_time = self.effective_time(part.stress_effect)
            brownian = brownian_variances(self.paths, effective_time, part, self.curve.wander_power)
            for block in self.blocks:
                columns = effective_time[:, block.rows], brownian[:, block.rows], self.paths.value[block.rows]
                yield sets, block, BlockLikelihood(self.curve, part, *columns, block.real, self.nonlinear)

    def by_unit(
        self, batch: PathParameters, order: int, near: Array | None = None, tolerance: float = 1e-9
    ) -> tuple[Array, Array]:
        """The log-likelihood of each unit (across) under each parameter set (down), and ``z`` under the first.

        The other sets must lie close to the first, as for differences. ``near`` is where the search for ``z`` begins.
        """
        logs = np.empty((len(batch.mean), self.paths.n_units))
        z = np.empty((self.paths.n_units, batch.root.shape[2]))
        with np.errstate(all="ignore"):
            for _, block, frame in self.frames(batch.take(slice(1))):
                z[block.units] = frame.mode(None if near is None else near[block.units], tolerance).z[0]
            for sets, block, frame in self.frames(batch):
                logs[sets, block.units] = frame.logliks(frame.follow(z[block.units]), order)
        return logs, z

    def posteriors(self, batch: PathParameters) -> Posteriors:
        """The normal approximation to each unit's posterior, given its own path."""
        size = batch.root.shape[2]
        has_brownian = batch.diffusion.any()
        shape = (len(batch.mean), self.paths.n_units)
        z = np.empty((*shape, size))
        level = np.tile(self.paths.value[self.paths.last], (shape[0], 1))
        root = np.zeros((*shape, size + 1, max(size + 1 if has_brownian else size, 1)))
        with np.errstate(all="ignore"):
            for sets, block, frame in self.frames(batch):
                mode = frame.mode()
                units = block.units
                last = (np.arange(len(block.units)), block.real.sum(axis=1) - 1)
                spread = np.linalg.inv(np.linalg.cholesky(mode.precision)).swapaxes(-1, -2)
                # The true level is the reading less its measurement error, which the last residual reveals in part.
                noise = batch.noise_sd[sets, None]
                gain = noise**2 / np.sqrt(frame.pivots[:, *last])
                errors = gain * mode.columns[:, :, *last]
                z[sets, units] = mode.z
                root[sets, units, :size, :size] = spread
                level[sets, units] -= errors[0]
                root[sets, units, size, :size] = np.einsum("isu,suij->suj", errors[1:], spread)
                if has_brownian:
                    root[sets, units, size, size] = np.sqrt(np.maximum(noise**2 - gain**2, 0.0))
        return Posteriors(z, level, root)

    def residuals(self, batch: PathParameters) -> Array:
        """Each reading's standardised error as a forecast from the earlier ones, under one parameter set."""
        scores = np.empty(self.paths.n_readings)
        with np.errstate(all="ignore"):
            for _, block, frame in self.frames(batch):
                mode = frame.mode()
                h = np.moveaxis(mode.columns[1:, 0], 0, -1)
                e = mode.columns[0, 0] + np.einsum("uni,ui->un", h, mode.z[0])
                outer = h[..., None] * h[..., None, :]
                score = h * e[..., None]
                before = np.cumsum(outer, axis=1) - outer + np.eye(h.shape[-1])
                gain = np.linalg.solve(before, h[..., None])[..., 0]
                expected = np.sum(gain * (np.cumsum(score, axis=1) - score), axis=-1)
                scores[block.rows[block.real]] = ((e - expected) / np.sqrt(1 + np.sum(gain * h, axis=-1)))[block.real]
        return scores
