"""Every model that might suit some paths: fitted or left out for a reason, and described in words."""

import inspect
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from degradlib.analysis.comparison import MODEL_ERRORS, Comparison, attempt_each
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel, Recipe
from degradlib.inference.replicates import with_progress
from degradlib.models.catalogue import built_in
from degradlib.models.general.model import GeneralPath
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.links import Links
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.gamma import GammaProcess, InverseGaussianProcess
from degradlib.models.process.rising import RisingProcess, check_rising
from degradlib.models.process.wiener import WienerProcess

_SIMPLEST = "M2"  # the model that asks least of the data, so that its reason is the one to act on
_DENSITIES = (
    "Increments below the resolution enter the rising models as probabilities and these as densities, so "
    "the likelihoods cannot be compared. Leave out the resolution to rank these instead."
)


_FAMILIES: dict[type, str] = {
    LinearWiener: "A steady trend",
    WienerProcess: "Wiener process: a trend with Brownian motion",
    GammaProcess: "Gamma process: wear that only grows",
    InverseGaussianProcess: "Inverse Gaussian process: wear that only grows",
    InverseGaussianMixture: "Two populations, weak and normal, each an inverse Gaussian process",
}

_FEATURES = {
    "drift_sd": "a rate that differs between units",
    "spread": "a rate that differs between units",
    "diffusion": "Brownian motion",
    "noise_sd": "measurement error",
    "power": "a power of time",
}


def check_models(also: Sequence[type[PathModel]]) -> tuple[type[PathModel], ...]:
    """The user's own models as a tuple."""
    kinds = tuple(also) if isinstance(also, list | tuple) else (also,)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, PathModel)):
            raise DataError(f"also takes subclasses of PathModel, as in also=[MyModel], not {kind!r}.")
    return kinds  # type: ignore[return-value]


def _candidates(kind: type[PathModel], paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
    """One family's candidates. A family may fit a pilot model to choose them, and that must not end the analysis."""
    try:
        return kind.candidates(paths, link, resolution)
    except MODEL_ERRORS as error:
        return {kind.__name__: f"Its candidates could not be listed: {error}"}


def _recipes(
    paths: Paths, link: Links, resolution: float | None, also: tuple[type[PathModel], ...]
) -> dict[str, Recipe]:
    """How to fit each candidate, or why it does not apply."""
    try:
        unresolved = bool(check_rising(paths, resolution).any())
    except DataError:
        unresolved = False  # each rising model then refuses the paths in these words
    recipes: dict[str, Recipe] = {}
    kinds = dict.fromkeys([*built_in(PathModel), *also])  # type: ignore[type-abstract]
    for kind in with_progress(kinds, "Choosing models", len(kinds)):
        found = _candidates(kind, paths, link, resolution)
        if taken := found.keys() & recipes.keys():
            raise DataError(f"There is already a model named {min(taken)!r}. Give {kind.__name__} another name.")
        comparable = not unresolved or issubclass(kind, RisingProcess | InverseGaussianMixture)
        recipes |= found if comparable else dict.fromkeys(found, _DENSITIES)
    return recipes


@lru_cache(maxsize=3)  # so that changing the threshold or the level does not refit
def fit_candidates(
    paths: Paths, link: Links, resolution: float | None, also: tuple[type[PathModel], ...] = ()
) -> Comparison:
    """Every candidate, fitted or left out. Raises `FitError` if none can be fitted."""
    comparison = Comparison.of(attempt_each(_recipes(paths, link, resolution, also)))
    if not comparison.fits:
        raise FitError(f"No model could be fitted. {comparison.left_out[_SIMPLEST]}")
    return comparison


def describe(fit: Fit[Any]) -> str:
    """A candidate's family, and the features that were estimated. A user's model is described by its docstring."""
    model = fit.model
    if isinstance(model, GeneralPath):
        family = f"General path model: the {model.shape} curve with random effects"
    elif type(model) in _FAMILIES:
        family = _FAMILIES[type(model)]
    else:
        return inspect.cleandoc(type(model).__doc__ or model.name).partition("\n")[0]
    features = [text for name, text in _FEATURES.items() if name in fit.free]
    if isinstance(model, WienerProcess):
        features = [text for text in features if text != _FEATURES["diffusion"]]
    return "; ".join([family, *features])
