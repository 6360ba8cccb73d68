"""Maximum likelihood for the general path model, with its boundary estimates, cautions and standard errors."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.errors import DataError, FitError
from degradlib.inference.optimize import Batched, Maximum, batched_bfgs, differences, newton
from degradlib.models.general.layout import MOST_WANDER_EFFECT, ORDERS, Layout
from degradlib.models.general.likelihood import PathLikelihood

FLAT = Caution(
    "flat-likelihood",
    "The likelihood has no clear peak: these data cannot tell this shape's parameters apart. "
    "Take more readings, or choose a simpler shape.",
)
ABSORBED = Caution(
    "stress-effect-absorbed",
    "The units' own rates change with stress more or less steeply than the fitted stress effect, which is following "
    "the size of the Brownian term instead. Do not extrapolate this fit to another stress: fit with brownian='free', "
    "or with no Brownian term.",
)
NO_MAXIMUM = (
    "The search found no maximum of the likelihood. The readings may lie exactly on the curve, or be too few for "
    "this shape, or follow another."
)

_PILOT_UNITS = 60  # units that lead the search when there are three times as many
_ROUGH = 1e-3  # the log-likelihood that the first stage of the search may leave to gain
_MOST_NODES = 2000  # of the quadrature, over all its axes
_TREND = 6  # a trend with stress is clear when its squared t statistic passes this: about the 1.5% level


class PathEstimate(NamedTuple):
    """The maximum likelihood estimate. Each row of ``errors`` is an independent direction, one standard error long."""

    point: Array
    loglik: float
    errors: Array
    boundary: tuple[str, ...]
    notes: tuple[Caution, ...]

    def around(self, radius: float) -> Array:
        """The points ``radius`` standard errors ahead along each direction, then those behind."""
        return self.point + radius * np.vstack([self.errors, -self.errors])


class PathSearch(Layout):
    """The search for the maximum likelihood, in the coordinates of `Layout`."""

    modes: Array | None = None  # each unit's most likely random effects at the best point so far
    _best = -np.inf

    def logliks(self, points: Array, tolerance: float = 1e-5) -> Array:
        """The log-likelihood at each point. The modes at the first, if it is the best so far, start later calls."""
        try:
            logs, modes = self.likelihood.by_unit(self.batch(points), self.order, self.modes, tolerance)
        except (DataError, np.linalg.LinAlgError):
            return np.full(len(points), -np.inf)
        totals = np.nan_to_num(logs.sum(axis=1), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if self.modes is None or totals[0] > self._best - 1:
            self.modes = modes
            self._best = totals[0]
        return totals

    def _choose_order(self, point: Array, tolerance: float) -> None:
        """Raise the order of the quadrature until the log-likelihood at a point stops changing."""
        orders = [order for order in ORDERS if order >= self.order and order**self.likelihood.nonlinear < _MOST_NODES]
        values = {}
        for order in orders:
            last = self.order
            self.order = order
            values[order] = self._best = self.logliks(point[None])[0]
            if order > last and abs(values[order] - values[last]) < tolerance * max(self.paths.n_units / 10, 1):
                self.order = last
                break

    def _edges(self, point: Array) -> list[tuple[list[int], float]]:
        """The nearest edges of the parameter space: for each, some coordinates and the value that they take there."""
        edges = [
            ([k], np.pi / 2 * np.sign(np.sin(point[k])))
            for k, name in enumerate(self.estimated)
            if name in self.guess.limits
        ]
        first = self.cuts[1]
        size = len(self.random)
        for i in range(size):
            row = [first + size + k for k, pair in enumerate(self.pairs) if pair[1] == i]
            edges.append(([first + i, *row], 0.0))
            if row:
                edges.append(([first + i], 0.0))
        if self.brownian:
            angle = self.cuts[-1] + 1
            edges.append(([angle], np.pi / 2 if abs(np.tan(point[angle])) > 1 else 0.0))
        return edges

    def _move_to_edges(self, point: Array, hessian: Array, floor: float) -> tuple[Array, list[int]]:
        """Move coordinates to their edges while the log-likelihood stays above ``floor``, and list those moved."""
        moved: list[int] = []
        for coordinates, edge in self._edges(point):
            trial = point.copy()
            trial[coordinates] = edge
            # An edge that the Hessian puts far below the peak is not worth a likelihood.
            move = np.sin(trial - point) if edge or coordinates[0] > self.cuts[-1] else trial - point
            near = np.abs(move).max() < 0.2 if edge else move @ hessian @ move < 20
            if near and self.logliks(trial[None])[0] > floor:
                point = trial
                moved += coordinates
        return point, moved

    def _boundary(self, fields: dict[str, Any], moved: list[int]) -> tuple[tuple[str, ...], list[Caution]]:
        """The parameters on a boundary, and cautions that say so."""
        limited = [self.free[k] for k in moved if k < len(self.estimated)]
        zero = [f"sd[{name}]" for name, sd in fields["sd"].items() if sd == 0]
        zero += [name for name in ("noise_sd", "diffusion") if name in self.free and fields[name] == 0]
        tied = [
            f"correlation[{pair}]"
            for pair, value in fields["correlation"].items()
            if abs(value) > 1 - 1e-12 or not all(fields["sd"][name] for name in pair.split(","))
        ]
        at_limit = abs(fields["wander_effect"]) > 0.999 * MOST_WANDER_EFFECT
        if self.free_wander_effect and (fields["diffusion"] == 0 or at_limit):
            limited.append("wander_effect")
        notes = [
            Caution("boundary", f"The maximum is on a boundary: {' and '.join(names)} {where}.")
            for names, where in (
                (zero, "estimated at zero"),
                (tied, "at the end of its range, so fewer coefficients need be random"),
                (limited, "at the limit allowed, so the data do not show all of this shape"),
            )
            if names
        ]
        return tuple(name for name in self.free if name in (*limited, *zero, *tied)), notes

    def _pilot(self, rough: Batched) -> Maximum:
        """A start and a Hessian from a few units, evenly spread over the last readings."""
        whole = self.likelihood
        paths = self.paths
        order = np.argsort(paths.value[paths.last], kind="stable")
        ranks = ((np.arange(_PILOT_UNITS) + 0.5) * paths.n_units / _PILOT_UNITS).astype(int)
        self.likelihood = PathLikelihood(
            paths.select(paths.labels[order[ranks]]), self.link, self.curve, whole.nonlinear
        )
        fraction = _PILOT_UNITS / paths.n_units
        scales = self.scales / np.sqrt(fraction)
        point = batched_bfgs(rough, self.first, scales, _ROUGH).point
        hessian = differences(self.logliks, point, scales)[2] / fraction
        self.likelihood = whole
        self.modes = None
        return Maximum(point, hessian)

    def _maximize(self, tolerance: float) -> Maximum:
        """The maximum and the Hessian there: first with rough modes and few nodes, then to the tolerance."""
        rough = Batched(partial(self.logliks, tolerance=1e-2))
        exact = Batched(self.logliks)
        many = self.paths.n_units >= 3 * _PILOT_UNITS
        if many:
            point, hessian = self._pilot(rough)
            gain = max(tolerance * self.paths.n_units / 100, _ROUGH)
            point, hessian = batched_bfgs(rough, point, self.scales, gain, hessian)
        else:
            point, hessian = batched_bfgs(rough, self.first, self.scales, _ROUGH)
        self._choose_order(point, tolerance)
        if many and tolerance > _ROUGH:  # second differences on every unit would cost more than all the rest
            return Maximum(point, hessian)
        # Many units make the peak quadratic, so that Newton's last step lands on it from further off.
        gain = 1e-4 if many else tolerance / 1000
        point, hessian = batched_bfgs(exact, point, self.scales, gain, hessian)
        errors = np.clip(np.abs(np.diag(hessian)) ** -0.5, self.scales / 100, self.scales * 10)
        return newton(exact, point, errors, 10 * gain, most_steps=10, error=tolerance)

    def _absorbed(self) -> bool:
        """Whether the random effects have a clear trend with stress, which the stress effect should have taken."""
        own = self.paths.unit_sums(self.stress) / self.paths.counts[:, None]
        stress = own - own.mean(axis=0)
        z = self.modes
        if not (self.brownian and z is not None and z.size and np.abs(stress).max(initial=0) > 1e-9):
            return False
        z = z - z.mean(axis=0)
        trend = stress @ np.linalg.lstsq(stress, z, rcond=1e-9)[0]
        return bool(np.any(np.sum(trend**2, axis=0) > _TREND * np.mean((z - trend) ** 2, axis=0) + 1e-6))

    def _error_directions(self, scaled_hessian: Array, scales: Array) -> Array:
        """A root of the covariance. An angle can stray by no more than about a radian, however flat the likelihood."""
        is_angle = np.zeros(len(scales), dtype=bool)
        is_angle[: len(self.estimated)] = [name in self.guess.limits for name in self.estimated]
        is_angle[self.cuts[-1] + 1 :] = True
        values, vectors = np.linalg.eigh(scaled_hessian)
        ridge = np.diag(scales**2 * np.where(is_angle, 2.0, 1e-3 / self.scales**2))
        precision = (vectors * np.abs(values).clip(1e-7)) @ vectors.T + ridge
        return np.linalg.cholesky(np.linalg.inv(precision)).T * scales

    def run(self, tolerance: float) -> PathEstimate:
        """Find the maximum and verify it."""
        try:
            point, hessian = self._maximize(tolerance)
        except FitError:
            raise FitError(NO_MAXIMUM) from None
        point, moved = self._move_to_edges(point, hessian, self.logliks(point[None])[0] - tolerance / 10)
        if np.exp(point[self.cuts[-1]]) < 1e-7 * np.abs(self.paths.value).max():  # no scatter is left
            raise FitError(NO_MAXIMUM)
        fields = self.fields(point)
        boundary, notes = self._boundary(fields, moved)
        if self.free_wander_effect and fields["diffusion"] == 0:
            moved.append(len(point) - 1)  # with no Brownian term, its stress exponent has no effect
        inner = np.setdiff1d(np.arange(len(point)), moved)
        scales = np.abs(np.diag(hessian)).clip(1e-6 / self.scales**2) ** -0.5
        scaled = hessian * np.outer(scales, scales)
        degenerate = any(name.startswith("correlation[") for name in boundary)
        if np.linalg.eigvalsh(scaled[np.ix_(inner, inner)])[0] < 1e-6 and not degenerate:
            notes.append(FLAT)
        if self._absorbed():
            notes.append(ABSORBED)
        loglik = float(self.logliks(point[None])[0])
        return PathEstimate(point, loglik, self._error_directions(scaled, scales), boundary, (*self.notes, *notes))
