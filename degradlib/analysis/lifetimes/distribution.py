"""The parameters of a fitted life distribution as engineers quote them, such as the Weibull shape and scale."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.lifetime.lomax import Lomax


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
