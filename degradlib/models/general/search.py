"""Maximum likelihood for a curve with random coefficients, and what the maximum gives away."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.models.general.ascent import NO_MAXIMUM, approach, first_guide, settle
from degradlib.models.general.layout import ORDERS, TILT, Layout
from degradlib.models.general.likelihood import Likelihood

FLAT = (
    "The likelihood has no clear peak: these data cannot tell this shape's parameters apart. "
    "Take more readings, or choose a simpler shape."
)

ABSORBED = (
    "The units' own rates go with stress more or less steeply than the fitted stress effect, which is following the "
    "size of the wander instead. Do not carry this fit to another stress: fit with wander='free', or with none."
)

_FEW = 60  # units that lead the search when there are three times as many


class Found(NamedTuple):
    """The maximum, with directions that are one standard error long."""

    point: Array
    loglik: float
    errors: Array
    boundary: tuple[str, ...]
    notes: tuple[str, ...]

    def around(self, radius: float) -> Array:
        """The points so many standard errors ahead along each direction, then those behind."""
        return self.point + radius * np.vstack([self.errors, -self.errors])


class Search(Layout):
    """The search over those coordinates."""

    near: Array | None = None  # each unit's most likely z at the best point so far
    _best = -np.inf

    def logliks(self, points: Array, tolerance: float = 1e-5) -> Array:
        """The log-likelihood at each point. The first, if it is the best so far, guides later calls."""
        try:
            logs, z = self.likelihood.by_unit(self.batch(points), self.order, self.near, tolerance)
        except (DataError, np.linalg.LinAlgError):
            return np.full(len(points), -np.inf)
        totals = np.nan_to_num(logs.sum(axis=1), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if self.near is None or totals[0] > self._best - 1:
            self.near = z
            self._best = totals[0]
        return totals

    def _refine(self, point: Array, tolerance: float) -> None:
        """Raise the order of the quadrature until the log-likelihood settles at a point."""
        before = self.order
        values = {}
        for order in (order for order in ORDERS if order >= before and order**self.likelihood.bent < 2000):
            last = self.order
            self.order = order
            values[order] = self._best = self.logliks(point[None])[0]
            if order > last and abs(values[order] - values[last]) < tolerance * max(self.paths.n_units / 10, 1):
                self.order = last
                break

    def _edges(self, point: Array, curvature: Array, floor: float) -> tuple[Array, list[int]]:
        """Move coordinates to their edges while the log-likelihood stays above ``floor``, and list those moved."""
        first = self.cuts[1]
        size = len(self.random)
        moves: list[tuple[list[int], float]] = [
            ([k], np.pi / 2 * np.sign(np.sin(point[k])))
            for k, name in enumerate(self.moved)
            if name in self.guess.limits
        ]
        for i in range(size):
            row = [first + size + k for k, pair in enumerate(self.pairs) if pair[1] == i]
            moves += [([first + i, *row], 0.0), ([first + i], 0.0)][: 1 + bool(row)]
        if self.wander:
            angle = self.cuts[-1] + 1
            moves.append(([angle], np.pi / 2 * (abs(np.tan(point[angle])) > 1)))
        moved: list[int] = []
        for coordinates, edge in moves:
            trial = point.copy()
            trial[coordinates] = edge
            # An edge that the curvature puts far below the peak is not worth a likelihood.
            move = np.sin(trial - point) if edge or coordinates[0] > self.cuts[-1] else trial - point
            near = np.abs(move).max() < 0.2 if edge else move @ curvature @ move < 20
            if near and self.logliks(trial[None])[0] > floor:
                point = trial
                moved = moved + coordinates
        return point, moved

    def _boundary(self, fields: dict[str, Any], moved: list[int]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The parameters on an edge, and notes that say so."""
        limited = [self.free[k] for k in moved if k < len(self.moved)]
        zero = [f"sd[{name}]" for name, sd in fields["sd"].items() if sd == 0]
        zero += [name for name in ("noise_sd", "diffusion") if name in self.free and fields[name] == 0]
        tied = [
            f"correlation[{pair}]"
            for pair, value in fields["correlation"].items()
            if abs(value) > 1 - 1e-12 or not all(fields["sd"][name] for name in pair.split(","))
        ]
        if self.tilted and (fields["diffusion"] == 0 or abs(fields["wander_effect"]) > 0.999 * TILT):
            limited.append("wander_effect")
        notes = [
            f"The maximum is on a boundary: {' and '.join(names)} {where}."
            for names, where in (
                (zero, "estimated at zero"),
                (tied, "at the end of its range, so fewer coefficients need be random"),
                (limited, "at the limit allowed, so the data do not show all of this shape"),
            )
            if names
        ]
        return tuple(name for name in self.free if name in (*limited, *zero, *tied)), tuple(notes)

    def _climb(self, tolerance: float) -> tuple[Array, Array]:
        """The maximum and the curvature there. Among many units, a few lead the way."""
        whole = self.likelihood
        paths = self.paths
        if paths.n_units >= 3 * _FEW:
            order = np.argsort(paths.value[paths.last], kind="stable")
            few = paths.select(paths.labels[order[((np.arange(_FEW) + 0.5) * paths.n_units / _FEW).astype(int)]])
            self.likelihood = Likelihood(few, self.link, self.curve, whole.bent)
        share = self.likelihood.paths.n_units / paths.n_units
        gain = tolerance / 1000
        rough = partial(self.logliks, tolerance=1e-2)
        scales = self.scales / np.sqrt(share)
        point, guide = approach(rough, self.first, scales, 1e-3, first_guide(rough, self.first, scales))
        if share < 1:
            guide = first_guide(self.logliks, point, scales) / share
            self.likelihood = whole
            self.near = None
            point, guide = approach(rough, point, self.scales, max(tolerance * paths.n_units / 100, 1e-3), guide, 30)
        self._refine(point, tolerance)
        if share < 1 and tolerance > 1e-3:  # second differences on every unit would cost more than all the rest
            return point, guide
        # Many units make the peak quadratic, so that the last step of Newton's lands on it from further off.
        return settle(self.logliks, point, self.scales, gain if share == 1 else 1e-4, guide)

    def _absorbed(self) -> bool:
        """Whether the units' coefficients have a clear trend with stress, which the stress effect should have taken."""
        own = self.paths.unit_sums(self.stress) / self.paths.counts[:, None]
        stress = own - own.mean(axis=0)
        z = self.near
        if not (self.wander and z is not None and z.size and np.abs(stress).max(initial=0) > 1e-9):
            return False
        z = z - z.mean(axis=0)
        trend = stress @ np.linalg.lstsq(stress, z, rcond=1e-9)[0]
        return bool(np.any(np.sum(trend**2, axis=0) > 6 * np.mean((z - trend) ** 2, axis=0) + 1e-6))

    def run(self, tolerance: float) -> Found:
        """Find the maximum and verify it."""
        point, curvature = self._climb(tolerance)
        point, moved = self._edges(point, curvature, self.logliks(point[None])[0] - tolerance / 10)
        fields = self.fields(point)
        inner = np.setdiff1d(np.arange(len(point) - (self.tilted and fields["diffusion"] == 0)), moved)
        scales = np.abs(np.diag(curvature)).clip(1e-6 / self.scales**2) ** -0.5
        scaled = curvature * np.outer(scales, scales)
        boundary, notes = self._boundary(fields, moved)
        if np.linalg.eigvalsh(scaled[np.ix_(inner, inner)])[0] < 1e-6 and not any("corr" in name for name in boundary):
            notes += (FLAT,)
        if np.exp(point[self.cuts[-1]]) < 1e-7 * np.abs(self.paths.value).max():
            raise FitError(NO_MAXIMUM)
        notes += (ABSORBED,) * self._absorbed()
        # An angle can stray by no more than about a radian, however flat the likelihood.
        angles = [name in self.guess.limits for name in self.moved] + [False] * (len(point) - len(self.moved))
        angles[self.cuts[-1] + 1 :] = [True] * (self.wander + self.tilted)
        bends, axes = np.linalg.eigh(scaled)
        steadied = (axes * np.abs(bends).clip(1e-7)) @ axes.T + np.diag(
            scales**2 * np.where(angles, 2.0, 1e-3 / self.scales**2)
        )
        errors = np.linalg.cholesky(np.linalg.inv(steadied)).T * scales
        return Found(point, float(self.logliks(point[None])[0]), errors, boundary, (*self.notes, *notes))
