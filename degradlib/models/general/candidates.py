"""The named shapes as `analyze` fits them: with wander that grows as the paths do, to a looser tolerance."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

from degradlib.data.paths import Paths
from degradlib.data.scale import Scale
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.models.general.guess import bow_of, rough_start
from degradlib.models.general.search import ABSORBED
from degradlib.models.links import Links

# A saturating curve is an exponential one with its bend below zero.
_SHAPES = ("line", "power", "exponential", "logarithmic", "run-in", "free-form")


def recipes(fit_shape: Callable[..., Fit[Any]], paths: Paths, link: Links) -> dict[str, Recipe]:
    """A power of time is the pilot: its AIC says whether to estimate the start, and under stress the wander effect."""

    def fit(shape: str, start: bool, wander: bool | str) -> Fit[Any]:
        power = 1.0 if shape == "line" else bow_of(paths, paths.value - start * rough_start(paths), paths.time)
        options = {"start": start, "random": None if paths.n_units > 1 else (), "tolerance": 0.01}
        found = fit_shape(paths, shape, link, wander=wander, wander_power=power, **options)
        return fit(shape, start, "free") if wander is True and ABSORBED in found.notes else found

    pilots: list[Fit[Any]] = []
    chosen: dict[str, Any] = {"start": False, "wander": True}
    changes: list[dict[str, Any]] = [{}, *[{"wander": "free"}] * (link is not None), {"start": True}]
    for change in changes:
        if not pilots or chosen | change != chosen:
            with contextlib.suppress(DataError, FitError):
                pilots = sorted([*pilots, fit("power", **chosen | change)], key=lambda pilot: pilot.aic)
                chosen = {name: pilots[0].options[name] for name in chosen}
    cracks = paths.starts.min() > 0 and paths.scale == Scale()  # on the log scale, Paris's law is the logarithmic curve
    found: dict[str, Recipe] = {shape: partial(fit, shape, **chosen) for shape in _SHAPES + ("paris",) * bool(cracks)}
    if paths.counts.max() < 8 or paths.n_readings < 40:
        found["free-form"] = "It needs 40 readings, and a unit with eight of them."
    if pilots:
        found["power"] = lambda: pilots[0]
    if paths.start_source != "read" and not chosen["start"]:
        found["line, own starts"] = partial(fit, "line", True, chosen["wander"])
    return found
