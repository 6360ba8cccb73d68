"""Every model that might suit some paths, fitted or left out for a reason."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel, Recipe
from degradlib.inference.replicates import run_each
from degradlib.models.catalogue import built_in
from degradlib.models.increments import check_rising
from degradlib.models.links import Links
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.rising import RANDOM_EFFECT, RisingProcess

_DENSITIES = (
    "Increments below the resolution enter the rising models as probabilities and these as densities, so "
    "the likelihoods cannot be compared. Leave out the resolution to rank these instead."
)


def check_models(also: Sequence[type[PathModel]]) -> tuple[type[PathModel], ...]:
    """The user's own models as a tuple."""
    kinds = tuple(also) if isinstance(also, list | tuple) else (also,)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, PathModel)):
            raise DataError(f"also takes subclasses of PathModel, as in also=[MyModel], not {kind!r}.")
    return kinds  # type: ignore[return-value]


def _recipes(
    paths: Paths, link: Links, resolution: float | None, also: tuple[type[PathModel], ...]
) -> dict[str, Recipe]:
    """How to fit each candidate, or why it does not apply."""
    try:
        unresolved = bool(check_rising(paths, resolution).any())
    except DataError:
        unresolved = False  # each rising model then refuses the paths in these words
    recipes: dict[str, Recipe] = {}
    for kind in dict.fromkeys([*built_in(PathModel), *also]):  # type: ignore[type-abstract]
        found = kind.candidates(paths, link, resolution)
        if taken := found.keys() & recipes.keys():
            raise DataError(f"There is already a model named {min(taken)!r}. Give {kind.__name__} another name.")
        comparable = not unresolved or issubclass(kind, RisingProcess | InverseGaussianMixture)
        recipes |= found if comparable else dict.fromkeys(found, _DENSITIES)
    return recipes


def _attempt(recipe: Recipe) -> Fit[Any] | str:
    try:
        return recipe if isinstance(recipe, str) else recipe()
    except (DataError, FitError) as error:
        return str(error)


def _reversed_by_random_effect(outcomes: dict[str, Fit[Any] | str]) -> dict[str, str]:
    """The fits whose random effect has soaked up the differences between stresses, with that as the reason.

    In the gamma and inverse Gaussian processes stress also sets how smooth a path is. If the data disagree about
    that, a wide random effect can explain the levels while the stress effect follows the smoothness the wrong way.
    """
    reason = (
        "Its unit-to-unit spread has absorbed the differences between the stresses, and turned the stress effect "
        "round. It cannot be carried to the stress of use."
    )
    effects = {
        name: np.ravel(fit.model.stress_effect)[0]
        for name, fit in outcomes.items()
        if isinstance(fit, Fit) and isinstance(fit.model, RisingProcess)
    }
    return {name: reason for name, b in effects.items() if b * effects.get(name.replace(RANDOM_EFFECT, ""), 0.0) < 0}


@lru_cache(maxsize=3)  # so that changing the threshold or the level does not refit
def fit_candidates(
    paths: Paths, link: Links, resolution: float | None, also: tuple[type[PathModel], ...] = ()
) -> tuple[dict[str, Fit[Any]], dict[str, str]]:
    """The fits by name, best AIC first, and the reason for each model that has none."""
    recipes = _recipes(paths, link, resolution, also)
    outcomes = dict(zip(recipes, run_each(_attempt, list(recipes.values()), "Fitting models"), strict=True))
    if link is not None:
        outcomes |= _reversed_by_random_effect(outcomes)
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
    left_out = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    if not fits:
        raise FitError(f"No model could be fitted. {left_out['M2']}")
    return dict(sorted(fits.items(), key=lambda item: round(item[1].aic, 6))), left_out
