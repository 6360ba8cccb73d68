"""Priors: one distribution a parameter, each any object with ``logpdf``, such as those of `scipy.stats`."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model


class Prior(Protocol):
    """A density for one parameter, on the parameter's own scale."""

    def logpdf(self, values: Any, /) -> Any:
        """The log density at each of an array of values, up to a constant."""


# The default priors. With scipy's in their place a small posterior takes twice as long, and these print their values.
class Normal(NamedTuple):
    """A normal prior; half-normal for a parameter that cannot be negative, if the mean is zero."""

    mean: float
    sd: float

    def logpdf(self, values: Any, /) -> Any:
        """The log density, up to a constant."""
        return -0.5 * ((values - self.mean) / self.sd) ** 2


class LogNormal(NamedTuple):
    """A lognormal prior with the median ``centre``."""

    centre: float
    log_sd: float

    def logpdf(self, values: Any, /) -> Any:
        """The log density, up to a constant."""
        return -0.5 * (np.log(values / self.centre) / self.log_sd) ** 2 - np.log(values)


class Gamma(NamedTuple):
    """A gamma prior."""

    shape: float
    scale: float

    def logpdf(self, values: Any, /) -> Any:
        """The log density, up to a constant."""
        return np.where(values > 0, (self.shape - 1) * np.log(np.abs(values)) - values / self.scale, -np.inf)


class Uniform(NamedTuple):
    """A uniform prior."""

    low: float
    high: float

    def logpdf(self, values: Any, /) -> Any:
        """The log density, up to a constant."""
        return np.where((values >= self.low) & (values <= self.high), 0.0, -np.inf)


def check_priors(priors: Any, model: Model) -> None:
    """Refuse priors that are not distributions, or that name no parameter of the model."""
    names = list(model.parameters())
    if not isinstance(priors, Mapping):
        raise DataError(f"priors must map names of parameters to distributions, not be {priors!r}.")
    for name, prior in priors.items():
        if name not in names:
            raise DataError(f"There is a prior for {name!r}, but the parameters are {', '.join(names)}.")
        if not callable(getattr(prior, "logpdf", None)):
            raise DataError(
                f"The prior for {name} must have a method logpdf, as scipy.stats.norm(0, 1) does; it is {prior!r}."
            )


def weak_priors(fit: Fit[Any]) -> dict[str, Prior]:
    """Proper priors for the free parameters of a fit, in the units of its data.

    Probabilities and correlations are uniform. The others are centred on the estimate and carry about a
    quarter of the information in one unit: normal for a real parameter, lognormal for a positive one. A
    standard deviation that may be zero is half-normal.
    """
    priors: dict[str, Prior] = {}
    values = fit.model.parameters()
    covariance = fit.covariance()
    for name in fit.free:
        domain = fit.model.domains[name.partition("[")[0]]
        value = values[name]
        if domain in ("probability", "correlation"):
            priors[name] = Uniform(0.0 if domain == "probability" else -1.0, 1.0)
        elif name not in fit.boundary:
            width = float(2 * np.sqrt(fit.data.n_units * covariance.loc[name, name]))
            if domain == "positive":
                priors[name] = LogNormal(value, width / value)
            else:
                priors[name] = Normal(value, width) if domain == "real" else Normal(0.0, value + width)
    return priors
