"""The life distributions that `analyze_lifetimes` compares."""

from collections.abc import Callable
from functools import partial
from typing import Any

from degradlib.analysis.comparison import Comparison, attempt_each
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.lifetime.lomax import Lomax

LAWS: dict[str, Callable[[Lifetimes], Fit[Any]]] = {
    "Weibull": Weibull.fit,
    "Lognormal": Lognormal.fit,
    "Lomax": Lomax.fit,
    "Weibull, limited": partial(Weibull.fit, limited=True),
    "Lognormal, limited": partial(Lognormal.fit, limited=True),
    "Exponential": partial(Weibull.fit, shape=1.0),
}


_DESCRIPTIONS = {
    "Weibull": "A failure rate that rises or falls as a power of age",
    "Lognormal": "Log life is normal: a failure rate that rises and then falls",
    "Lomax": "Constant failure rates that differ between units, so that the overall rate falls",
    "Weibull, limited": "Limited failure population: only a fraction can fail, with Weibull lives",
    "Lognormal, limited": "Limited failure population: only a fraction can fail, with lognormal lives",
    "Exponential": "A constant failure rate",
}


def describe(name: str) -> str:
    """What a candidate is, in words."""
    return _DESCRIPTIONS[name]


def fit_candidates(lives: Lifetimes) -> Comparison:
    """Every candidate, fitted or left out."""
    too_few = f"There {'is only one failure' if lives.n_failures else 'are no failures'}."
    recipes: dict[str, Recipe] = {}
    for name, fit in LAWS.items():
        needed = 1 if name in ("Exponential", "Lomax") else 2
        recipes[name] = partial(fit, lives) if lives.n_failures >= needed else too_few
    return Comparison.of(attempt_each(recipes))


def objection(name: str, fit: Fit[Any]) -> str:
    """Why a fit is not to be reported unless it is asked for; empty if it may be."""
    if name == "Exponential":
        return "Its intervals take a constant failure rate for granted."
    if fit.data.n_failures < 2:
        return "One failure is too few to trust two parameters."
    if "share" in fit.free and fit.data.n_failures < 6:
        return "Fewer than six failures are too few to trust three parameters."
    return fit.notes[0] if fit.notes else ""
