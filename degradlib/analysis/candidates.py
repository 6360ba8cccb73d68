"""Every model that might suit some paths, fitted or left out for a reason."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import run_each
from degradlib.models.increments import check_rising
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.models.links import Link
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.gamma import GammaProcess
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess
from degradlib.models.process.wiener import WienerProcess

POWER_TIME = ", power time"
_RANDOM = ", random effect"

Recipe = Callable[..., Fit[Any]]


def _recipes(paths: Paths, link: Link | None, resolution: float | None) -> dict[str, Recipe | str]:
    """For each family, how to fit it given a power of time, or why it does not apply."""
    normal: dict[str, Recipe | str] = {name: partial(LinearWiener.fit, paths, name, link=link) for name in VARIANTS}
    normal["Wiener"] = partial(WienerProcess.fit, paths, link=link)
    if link is not None:  # the third kind of volatility, "clock", is M2
        normal["Wiener, proportional"] = partial(WienerProcess.fit, paths, link=link, volatility="proportional")
    rising: dict[str, Recipe | str] = {}
    for name, fit in (("gamma", GammaProcess.fit), ("inverse Gaussian", InverseGaussianProcess.fit)):
        rising[name] = partial(fit, paths, link=link, resolution=resolution)
        rising[name + _RANDOM] = partial(fit, paths, link=link, resolution=resolution, random_effect=True)
    rising["mixture"] = partial(InverseGaussianMixture.fit, paths, resolution=resolution)
    if link is not None:
        rising["mixture"] = "It has no stress link, so its two groups would only be the stresses."
    try:
        unresolved = check_rising(paths, resolution).any()
    except DataError as error:
        return normal | dict.fromkeys(rising, str(error))
    if unresolved:
        reason = (
            "Increments below the resolution enter the rising models as probabilities and these as densities, so "
            "the likelihoods cannot be compared. Leave out the resolution to rank these instead."
        )
        return dict.fromkeys(normal, reason) | rising
    return normal | rising


def _attempt(job: tuple[Recipe | str, float | None]) -> Fit[Any] | str:
    recipe, power = job
    try:
        return recipe if isinstance(recipe, str) else recipe(power=power)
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
    effects = {name: fit.model.stress_effect for name, fit in outcomes.items() if isinstance(fit, Fit)}
    return {name: reason for name, b in effects.items() if b * effects.get(name.replace(_RANDOM, ""), 0.0) < 0}


@lru_cache(maxsize=1)  # so that changing the threshold or the level does not refit
def fit_candidates(
    paths: Paths, link: Link | None, resolution: float | None
) -> tuple[dict[str, Fit[Any]], dict[str, str]]:
    """The fits by name, best AIC first, and the reason for each model that has none."""
    jobs = {
        name + suffix: (recipe, power)
        for name, recipe in _recipes(paths, link, resolution).items()
        for suffix, power in (("", 1.0), (POWER_TIME, None))
    }
    outcomes = dict(zip(jobs, run_each(_attempt, list(jobs.values()), "Fitting models"), strict=True))
    if link is not None:
        outcomes |= _reversed_by_random_effect(outcomes)
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
    left_out = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    if not fits:
        raise FitError(f"No model could be fitted. {left_out['M2']}")
    return dict(sorted(fits.items(), key=lambda item: round(item[1].aic, 6))), left_out
