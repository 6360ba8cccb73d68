"""Maximum likelihood for a curve with random coefficients.

A point of the search holds the free coefficients, the stress effects, a triangular root of the coefficients'
covariance, the log of the scatter's size, and an angle that shares the scatter between noise and wander. A
coefficient with limits is the sine of its coordinate. So every edge of the parameter space is a smooth peak, which
the search can reach like any other.
"""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_choice
from degradlib.inference.model import check_data
from degradlib.models.clock import Exposure, check_stress_levels, effect_names
from degradlib.models.general.ascent import NO_MAXIMUM, approach, first_guide, settle
from degradlib.models.general.guess import clock, named_guess, own_guess
from degradlib.models.general.likelihood import START, Batch, Curve, Likelihood
from degradlib.models.general.shapes import NAMED, Shape, check_random, coefficient_names, curve_of
from degradlib.models.links import Links, each_link, kept_link

FLAT = (
    "The likelihood has no clear peak: these data cannot tell this shape's parameters apart. "
    "Take more readings, or choose a simpler shape."
)

ABSORBED = (
    "The units' own rates go with stress more or less steeply than the fitted stress effect, which is following the "
    "size of the wander instead. Do not carry this fit to another stress: fit with wander='free', or with none."
)

_ORDERS = (3, 5, 9, 15, 25, 41)  # of the quadrature, tried in turn
_TILT = 2.5  # the limit of the wander effect, on either side of zero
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


class Search:
    """One shape on one set of paths. The arguments are those of `GeneralPath.fit`."""

    def __init__(
        self,
        paths: Paths,
        shape: str | Shape,
        link: Links,
        wander: bool | str,
        wander_power: float,
        start: bool,
        random: Sequence[str] | None,
    ) -> None:
        check_data(paths, Paths)
        check_choice("wander", wander, [False, True, "free"])
        check_choice("start", start, [False, True])
        if shape == "paris" and paths.scale.transform == "log" and not paths.scale.falling:
            shape = "log-paris"
        names = coefficient_names(shape)
        if start and START in names:
            raise DataError("The curve has a coefficient named start already. Leave out start=True.")
        if random is None:
            random = shape.random if isinstance(shape, Shape) else NAMED[shape].random
        self.paths, self.shape, self.link, self.wander = paths, shape, kept_link(link), bool(wander)
        self.tilted = wander == "free" and self.link is not None
        self.notes, self.order = check_stress_levels(paths, self.link, stacklevel=4), _ORDERS[0]
        self.curve = Curve(curve_of(shape), (*names, *[START] * start), start, wander_power)
        self.random = [*check_random(random, names), *[START] * (start and paths.n_units > 1)]
        self._check_enough()
        exposure = Exposure.of(paths, self.link)
        stress = exposure.stress[exposure.read].reshape(paths.n_readings, -1)[:, : len(each_link(link))]
        guess_for: Any = own_guess if isinstance(shape, Shape) else named_guess
        self.guess = guess_for(paths, exposure, stress, self.curve, shape)
        self.moved = [name for name in self.curve.names if name not in self.guess.held]
        # A named shape's rate is searched for at the data's middle stress, where the stress effect leaves it alone.
        self.stress, self.middle = stress, stress.mean(axis=0)
        self.shear = self.middle * isinstance(shape, str)
        self._begin(clock(exposure, self.guess.effects))

    def _check_enough(self) -> None:
        paths, label = self.paths, repr(self.shape) if isinstance(self.shape, str) else "this curve"
        coefficients = len(self.curve.names) - {"free-form": 2, "paris": 1}.get(str(self.shape), 0)
        if self.random and paths.n_units < 2:
            raise DataError("Random coefficients need two units or more, and there is one. Give random=().")
        if self.random and paths.counts.max() < 2:
            raise DataError("No unit has two readings, so differences between units cannot be told from noise.")
        times = len(np.unique(paths.time))
        if times < coefficients or paths.n_readings <= coefficients + len(self.random) + 1 + self.wander:
            raise DataError(
                f"There are too few readings for {label}: {paths.n_readings} at {times} distinct times cannot fix "
                f"{coefficients} coefficients and their scatter. Take more, or choose a simpler shape."
            )

    def _begin(self, ticks: Array) -> None:
        """Lay out the coordinates, with a first point and rough standard errors from the guess's residuals."""
        paths, guess, names = self.paths, self.guess, self.curve.names
        centre = np.array([guess.mean[name] for name in names])
        own = [centre[0] + guess.paces[paths.index], *centre[1:]]
        size = float(np.abs(paths.value).max())
        with np.errstate(all="ignore"):
            fitted = self.curve(ticks, own)
            left, sensitivity = np.nan_to_num(paths.value - fitted, posinf=0, neginf=0), {}
            for k, name in enumerate(names):
                nudge = 1e-7 * (abs(centre[k]) or 1.0)
                change = self.curve(ticks, [x + nudge * (j == k) for j, x in enumerate(own)]) - fitted
                sensitivity[name] = np.sqrt(np.mean(np.nan_to_num(change / nudge, posinf=0, neginf=0) ** 2))
                if not sensitivity[name] > 0 and isinstance(self.shape, Shape):
                    raise FitError(f"The curve does not change with {name} near its guess. Give a closer guess.")
        rms, scatter = (np.sqrt(np.mean(x**2)) + 1e-6 * size for x in (left, paths.increments(left) / 1.5))
        reach = {name: rms / (sensitivity[name] or rms) for name in names}
        sd = {name: reach[name] / np.sqrt(len(self.random)) for name in self.random}
        if isinstance(self.shape, str) and "log_rate" in sd:
            sd["log_rate"] = float(np.hypot(guess.paces.std(), sd["log_rate"]))
        linear = self.curve.linear(np.linspace(0, np.median(ticks), 5)[1:], guess.mean, sd)
        self.random.sort(key=lambda name: name in linear)
        self.likelihood = Likelihood(paths, self.link, self.curve, len(sd) - len(linear))
        tied = self.random[: len(self.random) - (self.curve.started and START in sd)]
        self.pairs = list(combinations(range(len(tied)), 2))
        self.tick = float(
            np.mean(paths.increments((ticks * np.exp(-self.middle @ guess.effects)) ** self.curve.wander_power))
        )
        centre[0] += self.shear @ guess.effects
        self.centre, units = centre, np.sqrt(paths.n_units)
        entries = [
            self._coordinate(name, centre[names.index(name)], sd.get(name, reach[name]) / units) for name in self.moved
        ]
        entries += [(effect, 0.3 / units) for effect in guess.effects]
        entries += [(sd[name], sd[name] / units) for name in self.random]
        entries += [(0.0, sd[self.random[i]] / units) for _, i in self.pairs]
        entries += [(np.log(scatter), paths.n_readings**-0.5), *[(0.8, 2 * paths.n_readings**-0.5)] * self.wander]
        entries += [(0.0, paths.n_readings**-0.5)] * self.tilted
        self.first, self.scales = np.array(entries).T
        self.cuts = np.cumsum([len(self.moved), len(guess.effects), len(self.random), len(self.pairs)])
        self.near: Array | None = None
        self._best = -np.inf
        self.free = (
            *(f"mean[{name}]" for name in self.moved),
            *effect_names(self.link),
            *(f"sd[{name}]" for name in self.random),
            *(f"correlation[{self.random[j]},{self.random[i]}]" for j, i in self.pairs),
            "noise_sd",
            *["diffusion"] * self.wander,
            *["wander_effect"] * self.tilted,
        )

    def _coordinate(self, name: str, value: float, error: float) -> tuple[float, float]:
        if name not in self.guess.limits:
            return value, error
        low, high = self.guess.limits[name]
        return np.arcsin(np.clip((2 * value - low - high) / (high - low), -0.97, 0.97)), min(
            3 * error / (high - low), 0.3
        )

    def _batch(self, points: Array) -> Batch:
        free, effects, diagonal, below, scatter = np.split(points, self.cuts, axis=1)
        names, mean = self.curve.names, np.tile(self.centre, (len(points), 1))
        for name, column in zip(self.moved, free.T, strict=True):
            if name in self.guess.limits:
                low, high = self.guess.limits[name]
                column = low + (high - low) * (1 + np.sin(column)) / 2
            mean[:, names.index(name)] = column
        mean[:, 0] -= effects @ self.shear
        rows, root = [names.index(name) for name in self.random], np.zeros((*mean.shape, len(self.random)))
        root[:, rows, range(len(rows))] = diagonal
        for (j, i), column in zip(self.pairs, below.T, strict=True):
            root[:, rows[i], j] = column
        size, angle = np.exp(scatter[:, 0].clip(-300, 300)), scatter[:, 1:2].sum(axis=1)
        tilt = _TILT * np.sin(scatter[:, 2:].sum(axis=1))
        tick = self.tick * np.exp(((self.curve.wander_power + tilt) * (effects @ self.middle)).clip(-300, 300))
        noise = np.where(angle == np.pi / 2, 0.0, np.abs(np.cos(angle)))
        return Batch(mean, root, size * np.abs(np.sin(angle)) / np.sqrt(tick), size * noise, tilt, effects)

    def logliks(self, points: Array, tolerance: float = 1e-5) -> Array:
        """The log-likelihood at each point. The first, if it is the best so far, guides later calls."""
        try:
            logs, z = self.likelihood.by_unit(self._batch(points), self.order, self.near, tolerance)
        except (DataError, np.linalg.LinAlgError):
            return np.full(len(points), -np.inf)
        totals = np.nan_to_num(logs.sum(axis=1), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if self.near is None or totals[0] > self._best - 1:
            self.near, self._best = z, totals[0]
        return totals

    def fields(self, point: Array) -> dict[str, Any]:
        """The arguments of `GeneralPath` at a point."""
        batch, names = self._batch(point[None]), self.curve.names
        root = batch.root[0, [names.index(name) for name in self.random]]
        root = root * np.where(np.diag(root) < 0, -1, 1)
        left = np.sqrt(np.cumsum(root[:, ::-1] ** 2, axis=1))[:, ::-1]
        speeds = np.exp(np.clip(self.stress @ batch.stress_effect[0], -300, 300))
        return {
            "shape": self.shape,
            "mean": dict(zip(names, batch.mean[0].tolist(), strict=True)),
            "sd": {name: float(left[i, 0]) for i, name in enumerate(self.random)},
            "correlation": {
                f"{self.random[j]},{self.random[i]}": float(np.clip(root[i, j] / (left[i, j] or 1.0), -1, 1))
                for j, i in self.pairs
            },
            "noise_sd": float(batch.noise_sd[0]),
            "diffusion": float(batch.diffusion[0]),
            "wander_power": self.curve.wander_power,
            "wander_effect": float(batch.wander_effect[0]),
            "speeds": (float(speeds.min()), float(speeds.max())),
            "stress_effect": batch.stress_effect[0].tolist() or 0.0,
            "link": self.link,
            "starts_sd": float(np.std(self.paths.distances(self.paths.starts[0]), ddof=self.paths.n_units > 1)),
            "nodes": self.order,
        }

    def _refine(self, point: Array, tolerance: float) -> None:
        """Raise the order of the quadrature until the log-likelihood settles at a point."""
        before, values = self.order, {}
        for order in (order for order in _ORDERS if order >= before and order**self.likelihood.bent < 2000):
            last, self.order = self.order, order
            values[order] = self._best = self.logliks(point[None])[0]
            if order > last and abs(values[order] - values[last]) < tolerance * max(self.paths.n_units / 10, 1):
                self.order = last
                break

    def _edges(self, point: Array, floor: float) -> tuple[Array, list[int]]:
        """Move coordinates to their edges while the log-likelihood stays above ``floor``, and list those moved."""
        first, size = self.cuts[1], len(self.random)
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
            near = np.all(np.abs(np.sin(trial - point)) < 0.2) if edge else True
            if near and self.logliks(trial[None])[0] > floor:
                point, moved = trial, moved + coordinates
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
        if self.tilted and (fields["diffusion"] == 0 or abs(fields["wander_effect"]) > 0.999 * _TILT):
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
        whole, paths = self.likelihood, self.paths
        if paths.n_units >= 3 * _FEW:
            order = np.argsort(paths.value[paths.last], kind="stable")
            few = paths.select(paths.labels[order[((np.arange(_FEW) + 0.5) * paths.n_units / _FEW).astype(int)]])
            self.likelihood = Likelihood(few, self.link, self.curve, whole.bent)
        share, gain = self.likelihood.paths.n_units / paths.n_units, tolerance / 1000
        rough, scales = partial(self.logliks, tolerance=1e-2), self.scales / np.sqrt(share)
        point, guide = approach(rough, self.first, scales, 1e-3, first_guide(rough, self.first, scales))
        if share < 1:
            guide = first_guide(self.logliks, point, scales) / share
            self.likelihood, self.near = whole, None
            point, guide = approach(rough, point, self.scales, max(tolerance * paths.n_units / 100, 1e-3), guide, 30)
        self._refine(point, tolerance)
        if share < 1 and tolerance > 1e-3:  # second differences on every unit would cost more than all the rest
            return point, guide
        return settle(self.logliks, point, self.scales, gain, guide)

    def _absorbed(self) -> bool:
        """Whether the units' coefficients have a clear trend with stress, which the stress effect should have taken."""
        own = self.paths.unit_sums(self.stress) / self.paths.counts[:, None]
        stress, z = own - own.mean(axis=0), self.near
        if not (self.wander and z is not None and z.size and np.abs(stress).max(initial=0) > 1e-9):
            return False
        z = z - z.mean(axis=0)
        trend = stress @ np.linalg.lstsq(stress, z, rcond=1e-9)[0]
        return bool(np.any(np.sum(trend**2, axis=0) > 6 * np.mean((z - trend) ** 2, axis=0) + 1e-6))

    def run(self, tolerance: float) -> Found:
        """Find the maximum and verify it."""
        point, curvature = self._climb(tolerance)
        point, moved = self._edges(point, self.logliks(point[None])[0] - tolerance / 10)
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
