"""Starting values for the general path model, from the paths alone or from a user's guess."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError, FitError
from degradlib.life.curve import crossing
from degradlib.models.clock import Exposure
from degradlib.models.general.likelihood import START, PathCurve
from degradlib.models.general.shapes import NAMED, Shape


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
