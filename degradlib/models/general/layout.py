"""The coordinates in which a curve with random coefficients is fitted.

A point of the search holds the free coefficients, the stress effects, a triangular root of the coefficients'
covariance, the log of the scatter's size, and an angle that shares the scatter between noise and wander. A
coefficient with limits is the sine of its coordinate. So every edge of the parameter space is a smooth peak, which
the search can reach like any other.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_choice
from degradlib.inference.model import check_data
from degradlib.models.clock import Exposure, check_stress_levels, effect_names
from degradlib.models.general.guess import clock, named_guess, own_guess
from degradlib.models.general.likelihood import START, Batch, Curve, Likelihood
from degradlib.models.general.shapes import NAMED, Shape, check_random, coefficient_names, curve_of
from degradlib.models.links import Links, each_link, kept_link

ORDERS = (3, 5, 9, 15, 25, 41)  # of the quadrature, tried in turn
TILT = 2.5  # the limit of the wander effect, on either side of zero


class Layout:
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
        self.paths = paths
        self.shape = shape
        self.link = kept_link(link)
        self.wander = bool(wander)
        self.tilted = wander == "free" and self.link is not None
        self.notes = check_stress_levels(paths, self.link, stacklevel=4)
        self.order = ORDERS[0]
        self.curve = Curve(curve_of(shape), (*names, *[START] * start), start, wander_power)
        self.random = [*check_random(random, names), *[START] * (start and paths.n_units > 1)]
        self._check_enough()
        exposure = Exposure.of(paths, self.link)
        stress = exposure.stress[exposure.read].reshape(paths.n_readings, -1)[:, : len(each_link(link))]
        guess_for: Any = own_guess if isinstance(shape, Shape) else named_guess
        self.guess = guess_for(paths, exposure, stress, self.curve, shape)
        self.moved = [name for name in self.curve.names if name not in self.guess.held]
        # A named shape's rate is searched for at the data's middle stress, where the stress effect leaves it alone.
        self.stress = stress
        self.middle = stress.mean(axis=0)
        self.shear = self.middle * isinstance(shape, str)
        self._begin(clock(exposure, self.guess.effects))

    def _check_enough(self) -> None:
        paths = self.paths
        label = repr(self.shape) if isinstance(self.shape, str) else "this curve"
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
        paths = self.paths
        guess = self.guess
        names = self.curve.names
        centre = np.array([guess.mean[name] for name in names])
        own = [centre[0] + guess.paces[paths.index], *centre[1:]]
        size = float(np.abs(paths.value).max())
        with np.errstate(all="ignore"):
            fitted = self.curve(ticks, own)
            left = np.nan_to_num(paths.value - fitted, posinf=0, neginf=0)
            sensitivity = {}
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
        self.centre = centre
        units = np.sqrt(paths.n_units)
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
        sine = np.clip((2 * value - low - high) / (high - low), -0.97, 0.97)
        return np.arcsin(sine), min(3 * error / (high - low), 0.3)

    def batch(self, points: Array) -> Batch:
        free, effects, diagonal, below, scatter = np.split(points, self.cuts, axis=1)
        names = self.curve.names
        mean = np.tile(self.centre, (len(points), 1))
        for name, column in zip(self.moved, free.T, strict=True):
            if name in self.guess.limits:
                low, high = self.guess.limits[name]
                column = low + (high - low) * (1 + np.sin(column)) / 2
            mean[:, names.index(name)] = column
        mean[:, 0] -= effects @ self.shear
        rows = [names.index(name) for name in self.random]
        root = np.zeros((*mean.shape, len(self.random)))
        root[:, rows, range(len(rows))] = diagonal
        for (j, i), column in zip(self.pairs, below.T, strict=True):
            root[:, rows[i], j] = column
        size = np.exp(scatter[:, 0].clip(-300, 300))
        angle = scatter[:, 1:2].sum(axis=1)
        tilt = TILT * np.sin(scatter[:, 2:].sum(axis=1))
        tick = self.tick * np.exp(((self.curve.wander_power + tilt) * (effects @ self.middle)).clip(-300, 300))
        noise = np.where(angle == np.pi / 2, 0.0, np.abs(np.cos(angle)))
        return Batch(mean, root, size * np.abs(np.sin(angle)) / np.sqrt(tick), size * noise, tilt, effects)

    def fields(self, point: Array) -> dict[str, Any]:
        """The arguments of `GeneralPath` at a point."""
        batch = self.batch(point[None])
        names = self.curve.names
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
