"""The coordinates in which the general path model is fitted, and the starting values in them.

A point of the search holds the free coefficients, the stress effects, a Cholesky factor of the random effects'
covariance, the log of the scatter's size, and an angle that divides the scatter between measurement error and the
Brownian term. A coefficient with limits is the sine of its coordinate. So every boundary of the parameter space is a
smooth peak, which the search can reach like any other.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array, Values
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError, FitError, check_choice
from degradlib.inference.model import check_data
from degradlib.life.curve import crossing
from degradlib.models.clock import Exposure, check_stress_levels, effect_names
from degradlib.models.general.likelihood import START, PathCurve, PathLikelihood, PathParameters
from degradlib.models.general.shapes import NAMED, Shape, check_random, coefficient_names
from degradlib.models.links import Links, each_link, kept_link

ORDERS = (3, 5, 9, 15, 25, 41)  # of the quadrature, tried in turn
MOST_WANDER_EFFECT = 2.5  # the limit of the Brownian term's stress exponent, on either side of zero


class Guess(NamedTuple):
    """Coefficients and stress effects, each unit's own log rate about the mean, and what the search must respect."""

    mean: dict[str, float]
    effects: Array
    unit_log_rates: Array
    limits: dict[str, Array]
    held: tuple[str, ...]


def effective_times(exposure: Exposure, effects: Array) -> Array:
    """The effective time at each reading, from an array of no, one or two stress effects."""
    return exposure.at_readings(tuple(effects) if len(effects) == 2 else float(effects.sum()), 1.0)


def _slopes(stress: Array, logs: Array) -> Array:
    return np.linalg.lstsq(stress - stress.mean(axis=0), logs - logs.mean(), rcond=1e-9)[0]


def _effects(paths: Paths, stress: Array, rise: Array) -> Array:
    """The stress effects that match the average speed of wear in each condition."""
    if not stress.shape[1]:
        return np.empty(0)
    levels, position = conditions(stress if stress.shape[1] == 2 else stress[:, 0])
    speeds = np.bincount(position, rise) / np.bincount(position, paths.dt)
    return _slopes(levels.reshape(len(levels), -1), np.log(np.maximum(speeds, 1e-3 * np.abs(speeds).max())))


def rough_start(paths: Paths) -> float:
    """Where lines through each unit's first and middle readings meet time zero, unless the file shows the start."""
    if paths.start_source == "read" or paths.counts.max() < 2:
        return 0.0
    early = paths.first[paths.counts > 1]
    later = (paths.first + paths.counts // 2)[paths.counts > 1]
    slopes = (paths.value[later] - paths.value[early]) / (paths.time[later] - paths.time[early])
    return float(np.mean(paths.value[early] - slopes * paths.time[early]))


def power_exponent(paths: Paths, value: Array, effective_time: Array) -> float:
    """The exponent of the power law that is as curved as the mean path, judged by the area under it."""
    last = value[paths.last].sum()
    areas = (
        paths.unit_sums((value - paths.increments(value) / 2) * paths.increments(effective_time))
        / effective_time[paths.last]
    )
    return float(np.clip(last / max(areas.sum(), last / 4) - 1, 0.25, 3)) if last > 0 else 1.0


def named_guess(paths: Paths, exposure: Exposure, stress: Array, curve: PathCurve, shape: str) -> Guess:
    """A curve as curved as the mean path, and the rate that takes each unit to its last reading."""
    start = rough_start(paths) if curve.started else 0.0
    value = paths.value - start
    last = value[paths.last]
    rise = paths.increments(value)
    if not last.sum() > 0:
        raise FitError(
            "The paths do not rise on average, and the named shapes do. If the signal falls as a unit wears, "
            "give falling=True when reading the data."
        )
    effects = _effects(paths, stress, rise)
    effective_time = effective_times(exposure, effects)
    level = float(last.max())
    exponent = power_exponent(paths, value, effective_time)
    mean = {"log_rate": 0.0, **NAMED[shape].guess(level, exponent)}
    limits = NAMED[shape].limits(level)
    held: tuple[str, ...] = ("power",) if shape == "free-form" else ()
    if shape == "paris" and not (paths.scale.falling or paths.scale.transform) and paths.starts.min() > 0:
        mean["log_length"] = float(np.log(paths.starts.mean()))
        held = ("log_length",)
        del limits["log_length"]
    target = np.maximum(last, last.mean() / 30)
    reached = crossing(lambda x: curve.function(x, **mean) - target, np.ones(len(last)), 45)
    logs = np.minimum(reached, 30) - np.log(effective_time[paths.last])
    own = paths.unit_sums(stress) / paths.counts[:, None]
    if np.allclose(stress, own[paths.index]) and len(effects):  # the curvature biased the first estimate
        extra = _slopes(own, logs)
        effects = effects + extra
        logs = logs - own @ extra
    mean["log_rate"] = float(logs.mean())
    if shape == "free-form":  # its mean rate says only where the corners fall, which must be among the readings
        limits["log_rate"] = mean["log_rate"] + stress.mean(axis=0) @ effects + np.array([-0.1, 0.6])
    return Guess(mean | ({START: start} if curve.started else {}), effects, logs - logs.mean(), limits, held)


def own_guess(paths: Paths, exposure: Exposure, stress: Array, curve: PathCurve, shape: Shape) -> Guess:
    """One curve for all units, by least squares from the user's guess."""
    first = np.array([shape.guess.get(name, 0.0) for name in curve.names])  # an added start begins at zero
    size = len(curve.names)
    scale = float(np.abs(paths.value).max()) or 1.0

    def levels(point: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(curve(effective_times(exposure, point[size:]), point[:size]), paths.n_readings)

    def residuals(point: Array) -> Array:
        return np.arcsinh(np.fmax(np.fmin((levels(point) - paths.value) / scale, 1e6), -1e6))

    effects = _effects(paths, stress, paths.dy)
    try:
        if np.iscomplexobj(curve(paths.time[:3], np.tile(first[:, None, None], (2, 1)))):
            raise TypeError("its values are complex")
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The curve fails on arrays of times and coefficients ({error}). Write it with numpy: np.exp, not "
            "math.exp, and np.where, not if."
        ) from error
    tries = [
        optimize.least_squares(residuals, np.append(first, effects * more), x_scale="jac", ftol=1e-5, max_nfev=200)
        for more in ((1, 2.5) if len(effects) else (1,))
    ]
    best = min(tries, key=lambda found: found.cost).x
    if (undefined := ~np.isfinite(levels(best))).any():
        raise DataError(
            f"The curve returns NaN or infinity at time {paths.time[undefined].min():g}, from the guess "
            f"{dict(shape.guess)} and from values near it. Check the formula, or give a guess at which it is "
            "finite for every reading."
        )
    return Guess(dict(zip(curve.names, best.tolist(), strict=False)), best[size:], np.zeros(paths.n_units), {}, ())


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
        self.brownian = bool(wander)
        self.free_wander_effect = wander == "free" and self.link is not None
        self.notes = check_stress_levels(paths, self.link)
        self.order = ORDERS[0]
        self.curve = PathCurve.of(shape, start, wander_power)
        self.random = list(check_random(random, names))
        if start and paths.n_units > 1:
            self.random.append(START)
        self._check_enough()
        exposure = Exposure.of(paths, self.link)
        stress = exposure.stress[exposure.read].reshape(paths.n_readings, -1)[:, : len(each_link(link))]
        if isinstance(shape, Shape):
            self.guess = own_guess(paths, exposure, stress, self.curve, shape)
        else:
            self.guess = named_guess(paths, exposure, stress, self.curve, shape)
        self.estimated = [name for name in self.curve.names if name not in self.guess.held]
        # A named shape's rate is searched for at the data's middle stress, where the stress effect leaves it alone.
        self.stress = stress
        self.middle = stress.mean(axis=0)
        self.shear = self.middle if isinstance(shape, str) else np.zeros_like(self.middle)
        self._begin(effective_times(exposure, self.guess.effects))

    def _check_enough(self) -> None:
        paths = self.paths
        label = repr(self.shape) if isinstance(self.shape, str) else "this curve"
        coefficients = len(self.curve.names) - {"free-form": 2, "paris": 1}.get(str(self.shape), 0)
        if self.random and paths.n_units < 2:
            raise DataError("Random coefficients need two units or more, and there is one. Give random=().")
        if self.random and paths.counts.max() < 2:
            raise DataError("No unit has two readings, so differences between units cannot be told from noise.")
        times = len(np.unique(paths.time))
        variances = len(self.random) + (2 if self.brownian else 1)
        if times < coefficients or paths.n_readings <= coefficients + variances:
            raise DataError(
                f"There are too few readings for {label}: {paths.n_readings} at {times} distinct times cannot fix "
                f"{coefficients} coefficients and their scatter. Take more, or choose a simpler shape."
            )

    def _rough_sizes(self, effective_time: Array) -> tuple[dict[str, float], float]:
        """How far each coefficient must move to explain the guess's residuals, and their scatter between readings."""
        paths = self.paths
        centre = [self.guess.mean[name] for name in self.curve.names]
        own: list[Values] = [centre[0] + self.guess.unit_log_rates[paths.index], *centre[1:]]
        floor = 1e-6 * float(np.abs(paths.value).max())
        reach = {}
        with np.errstate(all="ignore"):
            fitted = self.curve(effective_time, own)
            residuals = np.nan_to_num(paths.value - fitted, posinf=0, neginf=0)
            rms = np.sqrt(np.mean(residuals**2)) + floor
            for k, name in enumerate(self.curve.names):
                nudge = 1e-7 * (abs(centre[k]) or 1.0)
                change = self.curve(effective_time, [*own[:k], own[k] + nudge, *own[k + 1 :]]) - fitted
                sensitivity = np.sqrt(np.mean(np.nan_to_num(change / nudge, posinf=0, neginf=0) ** 2))
                if not sensitivity > 0 and isinstance(self.shape, Shape):
                    raise FitError(f"The curve does not change with {name} near its guess. Give a closer guess.")
                reach[name] = rms / (sensitivity or rms)
        return reach, np.sqrt(np.mean((paths.increments(residuals) / 1.5) ** 2)) + floor

    def _begin(self, effective_time: Array) -> None:
        """Lay out the coordinates, with a first point and rough standard errors from the guess's residuals."""
        guess = self.guess
        reach, scatter = self._rough_sizes(effective_time)
        sd = {name: reach[name] / np.sqrt(len(self.random)) for name in self.random}
        if isinstance(self.shape, str) and "log_rate" in sd:
            sd["log_rate"] = float(np.hypot(guess.unit_log_rates.std(), sd["log_rate"]))
        linear = self.curve.linear(np.linspace(0, np.median(effective_time), 5)[1:], guess.mean, sd)
        self.random.sort(key=lambda name: name in linear)
        self.likelihood = PathLikelihood(self.paths, self.link, self.curve, len(sd) - len(linear))
        correlated = [name for name in self.random if not (self.curve.started and name == START)]
        self.pairs = list(combinations(range(len(correlated)), 2))
        at_middle_stress = effective_time * np.exp(-self.middle @ guess.effects)
        self.mean_step = float(np.mean(self.paths.increments(at_middle_stress**self.curve.wander_power)))
        self.centre = np.array([guess.mean[name] for name in self.curve.names])
        self.centre[0] += self.shear @ guess.effects
        entries = self._entries(reach, sd, scatter)
        self.free = tuple(entries)
        self.first, self.scales = np.array(list(entries.values())).T
        self.cuts = np.cumsum([len(self.estimated), len(guess.effects), len(self.random), len(self.pairs)])

    def _entries(self, reach: dict[str, float], sd: dict[str, float], scatter: float) -> dict[str, tuple[float, float]]:
        """For each free parameter, the first value and rough standard error of the coordinate that stands for it."""
        root_units = np.sqrt(self.paths.n_units)
        per_reading = self.paths.n_readings**-0.5
        entries = {}
        for name in self.estimated:
            value = self.centre[self.curve.names.index(name)]
            entries[f"mean[{name}]"] = self._coordinate(name, value, sd.get(name, reach[name]) / root_units)
        for name, effect in zip(effect_names(self.link), self.guess.effects, strict=True):
            entries[name] = (effect, 0.3 / root_units)
        for name in self.random:
            entries[f"sd[{name}]"] = (sd[name], sd[name] / root_units)
        for j, i in self.pairs:
            entries[f"correlation[{self.random[j]},{self.random[i]}]"] = (0.0, sd[self.random[i]] / root_units)
        entries["noise_sd"] = (np.log(scatter), per_reading)
        if self.brownian:
            entries["diffusion"] = (0.8, 2 * per_reading)  # an angle that divides the scatter about evenly
        if self.free_wander_effect:
            entries["wander_effect"] = (0.0, per_reading)
        return entries

    def _coordinate(self, name: str, value: float, error: float) -> tuple[float, float]:
        if name not in self.guess.limits:
            return value, error
        low, high = self.guess.limits[name]
        sine = np.clip((2 * value - low - high) / (high - low), -0.97, 0.97)
        return np.arcsin(sine), min(3 * error / (high - low), 0.3)

    def batch(self, points: Array) -> PathParameters:
        """The parameters at points of the search, one a row."""
        free, effects, diagonal, below, scatter = np.split(points, self.cuts, axis=1)
        names = self.curve.names
        mean = np.tile(self.centre, (len(points), 1))
        for name, column in zip(self.estimated, free.T, strict=True):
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
        wander_effect = MOST_WANDER_EFFECT * np.sin(scatter[:, 2:].sum(axis=1))
        mean_step = self.mean_step * np.exp(
            ((self.curve.wander_power + wander_effect) * (effects @ self.middle)).clip(-300, 300)
        )
        noise = np.where(angle == np.pi / 2, 0.0, np.abs(np.cos(angle)))
        return PathParameters(
            mean, root, size * np.abs(np.sin(angle)) / np.sqrt(mean_step), size * noise, wander_effect, effects
        )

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
            "starts_sd": float(np.std(self.paths.distances(self.paths.starts[0]), ddof=min(self.paths.n_units - 1, 1))),
            "nodes": self.order,
        }
