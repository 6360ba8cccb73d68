"""The laws of life that `analyze_lifetimes` compares."""

from collections.abc import Callable
from functools import partial
from typing import Any

from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.inference.fit import Fit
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


def fit_laws(lives: Lifetimes) -> tuple[dict[str, Fit[Any]], dict[str, str]]:
    """Every fit by name, lowest AIC first; and why each other law has none."""
    fits, left_out = {}, {}
    for name, fit in LAWS.items():
        if lives.n_failures < 2 - (name in ("Exponential", "Lomax")):
            left_out[name] = f"There {'is only one failure' if lives.n_failures else 'are no failures'}."
            continue
        try:
            fits[name] = fit(lives)
        except FitError as error:
            left_out[name] = str(error).partition(" Give '")[0]  # that advice is for a caller of fit
    return dict(sorted(fits.items(), key=lambda item: round(item[1].aic, 7))), left_out


def objection(name: str, fit: Fit[Any]) -> str:
    """Why a fit is not to be reported unless it is asked for; empty if it may be."""
    if name == "Exponential":
        return "Its intervals take a constant failure rate for granted."
    if fit.data.n_failures < 2:
        return "One failure is too few to trust two parameters."
    if "share" in fit.free and fit.data.n_failures < 6:
        return "Fewer than six failures are too few to trust three parameters."
    return fit.notes[0] if fit.notes else ""
