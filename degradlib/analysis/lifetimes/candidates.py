"""The life distributions that `analyze_lifetimes` compares, which may be reported, and how each is quoted."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from degradlib.analysis.comparison import RIVAL, Comparison, attempt_each
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.lifetime.lomax import Lomax
from degradlib.models.links import Links

WEIBULL = "Weibull"
EXPONENTIAL = "Exponential"
FEW_FAILURES = 10  # with no more than these, the choice between the Weibull and the lognormal is mostly chance

_FAILURES_A_PARAMETER = 2  # that a distribution needs to be reported if its limits cannot be calibrated
_WRONGLY_RULED_OUT = 0.1  # the part of a limit's risk that may go to ruling out the true distribution
_FALSELY_LIMITED = 0.03  # the greatest chance of finding a limited failure population where there is none


class _Candidate(NamedTuple):
    fit: Callable[[Lifetimes], Fit[Any]]
    description: str
    least_failures: int = 2
    takes_stress: bool = False


_CANDIDATES = {
    WEIBULL: _Candidate(Weibull.fit, "A failure rate that rises or falls as a power of age", takes_stress=True),
    "Lognormal": _Candidate(
        Lognormal.fit, "Log life is normal: a failure rate that rises and then falls", takes_stress=True
    ),
    "Lomax": _Candidate(
        Lomax.fit, "Constant failure rates that differ between units, so that the overall rate falls", least_failures=1
    ),
    "Weibull, limited": _Candidate(
        partial(Weibull.fit, limited=True), "Limited failure population: only a fraction can fail, with Weibull lives"
    ),
    "Lognormal, limited": _Candidate(
        partial(Lognormal.fit, limited=True),
        "Limited failure population: only a fraction can fail, with lognormal lives",
    ),
    EXPONENTIAL: _Candidate(
        partial(Weibull.fit, shape=1.0), "A constant failure rate", least_failures=1, takes_stress=True
    ),
}


def describe(name: str) -> str:
    """What a candidate is, in words."""
    return _CANDIDATES[name].description


def _too_few(lives: Lifetimes) -> str:
    return "There is only one failure." if lives.n_failures else "There are no failures."


def weibull_recipe(lives: Lifetimes, link: Links, shape: float | None = None) -> Recipe:
    """The Weibull fit, with the acceleration model if there is one."""
    if not lives.n_failures:
        return _too_few(lives)
    if link is None:
        return partial(Weibull.fit, lives, shape=shape)
    return partial(AcceleratedLife.fit, lives, "weibull", link, shape=shape)


def _recipe(name: str, lives: Lifetimes, link: Links, shape: float | None) -> Recipe:
    candidate = _CANDIDATES[name]
    if shape is not None:
        return weibull_recipe(lives, link, shape) if name == WEIBULL else "A known shape is that of the Weibull."
    if lives.n_failures < candidate.least_failures:
        return _too_few(lives)
    if link is None:
        return partial(candidate.fit, lives)
    return partial(AcceleratedLife.fit, lives, name, link)


def fit_candidates(lives: Lifetimes, link: Links = None, shape: float | None = None) -> Comparison:
    """Every candidate, fitted or left out. With a known ``shape`` only the Weibull is fitted."""
    names = [name for name, candidate in _CANDIDATES.items() if link is None or candidate.takes_stress]
    return Comparison.of(attempt_each({name: _recipe(name, lives, link, shape) for name in names}))


def is_limited(fit: Fit[Any]) -> bool:
    """Whether a fit is of a limited failure population."""
    return "share" in fit.free


def is_calibrated(fit: Fit[Any]) -> bool:
    """Whether a fit is of a distribution whose limits can be corrected for few failures."""
    return not is_limited(fit) and not isinstance(fit.model, Lomax)


def _critical_ratio(limited: Fit[Any], ordinary: Fit[Any]) -> float:
    """The likelihood-ratio statistic by which a limited failure population must beat an ordinary distribution.

    The two limited distributions share the chance of a false choice, each in a one-sided test. The Weibull and the
    lognormal are those same distributions with a fraction of 1, and with few failures that comparison has the heavier
    tail of Student's t, as in a regression. The Lomax is no special case of them, and gets the large-sample value.
    """
    tail = _FALSELY_LIMITED / 2
    if isinstance(ordinary.model, Lomax):
        return float(special.ndtri(tail) ** 2)
    return float(special.stdtrit(limited.data.n_failures - len(limited.free), tail) ** 2)


def objection(name: str, fits: Mapping[str, Fit[Any]]) -> str:
    """Why one of the fits is not to be reported unless it is asked for; empty if it may be."""
    fit = fits[name]
    failures = fit.data.n_failures
    if name == EXPONENTIAL:
        return "Its intervals take a constant failure rate for granted."
    if failures < len(fit.free):
        return f"It has {len(fit.free)} parameters, which is more than there are failures."
    needed = _FAILURES_A_PARAMETER * len(fit.free)
    if failures < needed and not is_calibrated(fit):
        return f"Fewer than {needed} failures are too few to choose it, or to trust its limits."
    if not is_limited(fit):
        return ""
    ordinary = (other for other in fits.values() if not is_limited(other))
    if any(2 * (fit.loglik - other.loglik) < _critical_ratio(fit, other) for other in ordinary):
        return "It does not fit clearly better than every distribution in which all units can fail."
    return ""


def reportable(fits: Mapping[str, Fit[Any]]) -> list[str]:
    """The fits against which there is no `objection`, in their own order."""
    return [name for name in fits if not objection(name, fits)]


def not_ruled_out(fits: Mapping[str, Fit[Any]], chosen: str | None, level: float) -> tuple[str, ...]:
    """The other distributions whose limits must count too, for an interval at this level.

    Left to the lowest AIC, a lognormal is often chosen for Weibull lives, and its lower limits are then too high. The
    chance that the true distribution lies d or more behind a wrong one is at most about that of a standard normal
    variable passing the root of d, at any number of failures. The margin keeps that chance a small part of the risk.
    """
    if chosen is None:
        return ()
    margin = max(special.ndtri(_WRONGLY_RULED_OUT * (1 - level) / 2) ** 2, RIVAL)
    best = fits[chosen]
    rivals = [name for name in reportable(fits) if is_calibrated(fits[name])]
    if is_limited(best):
        rivals += [name for name, fit in fits.items() if is_limited(fit) and not fit.on_boundary]
    return tuple(name for name in rivals if name != chosen and fits[name].aic <= best.aic + margin)


class Quoted(NamedTuple):
    """A monotone function of one of a model's parameters, and what to call it."""

    name: str
    title: str
    parameter: str
    transform: Callable[[Any], Any] = float
    is_time: bool = False

    def value(self, fit: Fit[Any]) -> float:
        """Its maximum likelihood estimate."""
        return float(self.transform(fit.model.parameters()[self.parameter]))

    def estimate(self, fit: Fit[Any], level: float, method: str) -> Estimate:
        """That with its confidence limits. The standard error is left infinite, since only the limits carry over."""
        found = fit.estimate(self.parameter, level, method=method)
        with np.errstate(divide="ignore", over="ignore"):
            lower, upper = sorted(float(self.transform(limit)) for limit in (found.lower, found.upper))
        return Estimate(self.value(fit), np.inf, lower, upper)


_CHARACTERISTIC = "Weibull scale (characteristic life)"
_LOGNORMAL = (
    Quoted("sigma", "sigma (the standard deviation of log life)", "sigma"),
    Quoted("scale", "lognormal scale (the exponential of mu)", "mu", np.exp, is_time=True),
)
_ACCELERATED_WEIBULL = (
    Quoted("shape", "Weibull shape", "sigma", np.reciprocal),
    Quoted("scale", _CHARACTERISTIC, "mu", np.exp, is_time=True),
)
_QUOTED: dict[type, tuple[Quoted, ...]] = {
    Weibull: (Quoted("shape", "Weibull shape", "shape"), Quoted("scale", _CHARACTERISTIC, "scale", is_time=True)),
    Lognormal: _LOGNORMAL,
    Lomax: (
        Quoted("shape", "Lomax shape", "shape"),
        Quoted("scale", "Lomax scale", "rate", np.reciprocal, is_time=True),
    ),
}


def quoted(fit: Fit[Any]) -> tuple[Quoted, ...]:
    """A fit's shape, or for the lognormal its sigma, and then its scale at the use condition."""
    if isinstance(fit.model, AcceleratedLife):
        return _LOGNORMAL if fit.model.distribution == "lognormal" else _ACCELERATED_WEIBULL
    return _QUOTED[type(fit.model)]
