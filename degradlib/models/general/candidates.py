"""The general path models that `analyze` compares: each named shape with a Brownian term, to a looser tolerance.

A shape that suits the readings badly can have a rough likelihood with several peaks. Which one a search ends on may
then turn on the last digits of its inputs. So the search runs in standard units, and its result is converted.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from degradlib.cautions import has_caution
from degradlib.data.paths import Paths
from degradlib.data.scale import Scale
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.models.clock import check_stress_levels
from degradlib.models.general.layout import power_exponent, rough_start
from degradlib.models.general.search import ABSORBED
from degradlib.models.links import Links, each_link, kept_link

# A saturating curve is an exponential one whose curvature is below zero.
_SHAPES = ("line", "power", "exponential", "logarithmic", "run-in", "free-form")
_TOLERANCE = 0.01  # of the log-likelihood: far below any difference in AIC that matters
# The free-form curve has five slopes, and needs readings along each.
_FREE_FORM_READINGS = 40
_FREE_FORM_READINGS_OF_A_UNIT = 8

FitShape = Callable[..., Fit[Any]]


_BITS = 32  # kept of each time: ten digits, which is beyond any record and well short of the rounding error


def standard_paths(paths: Paths) -> Paths:
    """The paths with the last reading at time 1, and with the same times to the last bit whatever their unit was."""
    stored = paths.to_dict()
    time = stored["time"] / paths.time.max()
    mantissa, exponent = np.frexp(time)
    rounded = np.ldexp(np.round(np.ldexp(mantissa, _BITS)), exponent - _BITS)
    if np.count_nonzero(np.diff(rounded)) < np.count_nonzero(np.diff(time)):  # two readings would fall together
        rounded = time
    return paths.from_dict(stored | {"time": rounded})


def standard_link(paths: Paths, link: Links) -> Links:
    """The same acceleration model, running from the lowest tested stress to the highest."""
    if link is None:
        return None
    check_stress_levels(paths, link)
    columns = np.atleast_2d(paths.segments.stress.T)
    pairs = zip(each_link(link), columns, strict=True)
    return kept_link([replace(one, use=float(column.min()), top=float(column.max())) for one, column in pairs])


def _converted(model: Any, time_unit: float, link: Links) -> Any:
    """A model in standard units, as the same model for a test of length ``time_unit`` under ``link``."""
    log_speed = 0.0  # of the use condition, over the lowest tested stress
    effects = []
    standard_effects = np.ravel(model.stress_effect)
    for standard, own, effect in zip(each_link(model.link), each_link(link), standard_effects, strict=False):
        log_speed += float(effect * standard(own.use))
        effects.append(float(effect * (standard(own.top) - standard(own.use))))
    log_pace = log_speed - np.log(time_unit)
    log_variance = model.wander_power * log_pace + model.wander_effect * log_speed
    return replace(
        model,
        mean={**model.mean, "log_rate": float(model.mean["log_rate"] + log_pace)},
        diffusion=float(model.diffusion * np.exp(log_variance / 2)),
        speeds=tuple(float(speed * np.exp(-log_speed)) for speed in model.speeds),
        stress_effect=effects or 0.0,
        link=link,
    )


def _converted_nearby(nearby: Callable[[float], list[Any]], convert: Callable[[Any], Any], radius: float) -> list[Any]:
    return [convert(model) for model in nearby(radius)]


def in_own_units(fit: Fit[Any], paths: Paths, link: Links) -> Fit[Any]:
    """A fit to the `standard_paths` under the `standard_link`, as a fit to the paths and link themselves."""
    convert = partial(_converted, time_unit=float(paths.time.max()), link=link)
    nearby = None if fit._nearby is None else partial(_converted_nearby, fit._nearby, convert)
    options = {**fit.options, "link": kept_link(link)}
    return replace(fit, model=convert(fit.model), data=paths, options=options, _nearby=nearby)


def _fit(
    fit_shape: FitShape, paths: Paths, standard: Paths, link: Links, shape: str, start: bool, wander: bool | str
) -> Fit[Any]:
    """One shape, with a Brownian term whose variance grows as the mean path does. It is searched on ``standard``."""
    level = paths.value - rough_start(standard) if start else paths.value
    power = 1.0 if shape == "line" else power_exponent(standard, level, standard.time)
    random = None if paths.n_units > 1 else ()
    options = {"wander": wander, "wander_power": power, "start": start, "random": random, "tolerance": _TOLERANCE}
    found = fit_shape(standard, shape, standard_link(paths, link), **options)
    if wander is True and has_caution(found.notes, ABSORBED.code):
        return _fit(fit_shape, paths, standard, link, shape, start, "free")
    found = in_own_units(found, paths, link)
    return found if shape == "line" else replace(found, preset=("wander_power",))


def _pilot(fit: FitShape, link: Links) -> tuple[Fit[Any] | None, dict[str, Any]]:
    """The power-law fit with the lowest AIC, if any can be fitted, and its options.

    It decides for every shape whether to estimate the start, and under stress the Brownian term's stress exponent.
    """
    best: Fit[Any] | None = None
    chosen: dict[str, Any] = {"start": False, "wander": True}
    changes: list[dict[str, Any]] = [{}, {"start": True}]
    if link is not None:
        changes.insert(1, {"wander": "free"})
    for change in changes:
        if best is not None and chosen | change == chosen:
            continue
        with contextlib.suppress(DataError, FitError):  # the power shape's own recipe then reports the cause
            found = fit("power", **chosen | change)
            if best is None or found.aic < best.aic:
                best = found
            chosen = {name: best.options[name] for name in chosen}
    return best, chosen


def recipes(fit_shape: FitShape, paths: Paths, link: Links) -> dict[str, Recipe]:
    """For each shape, a function that fits it, or the reason why it does not suit these paths."""
    fit = partial(_fit, fit_shape, paths, standard_paths(paths), link)
    pilot, chosen = _pilot(fit, link)
    found: dict[str, Recipe] = {shape: partial(fit, shape, **chosen) for shape in _SHAPES}
    if paths.starts.min() > 0 and paths.scale == Scale():  # on the log scale, Paris's law is the logarithmic curve
        found["paris"] = partial(fit, "paris", **chosen)
    if paths.counts.max() < _FREE_FORM_READINGS_OF_A_UNIT or paths.n_readings < _FREE_FORM_READINGS:
        found["free-form"] = (
            f"It needs {_FREE_FORM_READINGS} readings, and a unit with {_FREE_FORM_READINGS_OF_A_UNIT} of them."
        )
    if pilot is not None:
        found["power"] = lambda: pilot
    if paths.start_source != "read" and not chosen["start"]:
        found["line, own starts"] = partial(fit, "line", True, chosen["wander"])
    return found
