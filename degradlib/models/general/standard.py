"""Fitting a named shape in standard units, so that neither the unit of time nor the use condition can steer the search.

A shape that suits the readings badly can have a rough likelihood with several peaks. Which one a search ends on may
then turn on the last digits of its inputs. So the search always gets the same inputs, and its result is converted.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from degradlib.data.paths import Paths
from degradlib.inference.fit import Fit
from degradlib.models.clock import check_stress_levels
from degradlib.models.links import Links, each_link, kept_link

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
