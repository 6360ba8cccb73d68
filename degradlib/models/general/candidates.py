"""The general path models that `analyze` compares: each named shape with a Brownian term, to a looser tolerance."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from degradlib.cautions import has_caution
from degradlib.data.paths import Paths
from degradlib.data.scale import Scale
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.models.general.guess import power_exponent, rough_start
from degradlib.models.general.search import ABSORBED
from degradlib.models.general.standard import in_own_units, standard_link, standard_paths
from degradlib.models.links import Links

# A saturating curve is an exponential one whose curvature is below zero.
_SHAPES = ("line", "power", "exponential", "logarithmic", "run-in", "free-form")
_TOLERANCE = 0.01  # of the log-likelihood: far below any difference in AIC that matters
# The free-form curve has five slopes, and needs readings along each.
_FREE_FORM_READINGS = 40
_FREE_FORM_READINGS_OF_A_UNIT = 8

FitShape = Callable[..., Fit[Any]]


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
