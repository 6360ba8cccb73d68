"""Priors, and the posterior distribution of any model's parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution, warn
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_choice, check_probability
from degradlib.inference.chains import mixing_note, run_chains, summarise
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model

_EDGES = {"nonnegative": (0,), "probability": (0, 1)}  # the values of each domain that have no coordinate to move from
_MODELS = 2000  # a function of the model is computed at about this many draws, spread along the chains


class Prior(Protocol):
    """A density for one parameter, on its own scale: any object with ``logpdf``, such as those of `scipy.stats`."""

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


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Printable, Generic[M]):
    """Draws from a posterior distribution. `sample_posterior` makes them.

    Attributes
    ----------
    model
        The model at the posterior median of each parameter.
    draws
        The values of each sampled parameter, by chain and step.
    priors
        The prior of each.
    """

    model: M
    draws: Mapping[str, Array]
    priors: Mapping[str, Prior]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return summarise(self.draws)

    @property
    def mixed(self) -> bool:
        """Whether every R-hat is 1.01 at most and every effective sample size 100 a chain at least."""
        return not mixing_note(self._summary, self._shape[0])

    @cached_property
    def _models(self) -> list[list[M]]:
        stacked = np.stack(list(self.draws.values()), axis=-1)
        stride = max(1, len(stacked[0]) // max(20, _MODELS // len(stacked)))
        return [
            [self.model.with_parameters(dict(zip(self.draws, row, strict=True))) for row in chain[::stride]]
            for chain in stacked
        ]

    def values(self, function: Callable[[M], Any] | str) -> Array:
        """A function of the model, or a parameter by name, by chain and step.

        A function is computed at about 2,000 evenly spaced draws.
        """
        if isinstance(function, str):
            check_choice("parameter", function, self.draws)
            return self.draws[function]
        values = np.array([[function(model) for model in chain] for chain in self._models], dtype=float)
        if np.isnan(values).any():
            raise FitError("This quantity is NaN at some of the draws, so it has no posterior distribution.")
        return values

    def summary(self, level: float = 0.95, *, of: Mapping[str, Callable[[M], float]] | None = None) -> pd.DataFrame:
        """The parameters, or the named functions ``of`` the model, with credible intervals and diagnostics.

        The mean is the Bayes estimate under squared error and the median under absolute error. ``mc_error``
        is the Monte Carlo error of the mean, allowing for autocorrelation; ``ess`` is the effective sample
        size; and ``r_hat`` compares the chains with each other.
        """
        if of is None:
            return self._summary.copy() if level == 0.95 else summarise(self.draws, level)
        return summarise({name: self._numbers(function) for name, function in of.items()}, level)

    def _numbers(self, function: Callable[[M], float] | str) -> Array:
        values = self.values(function)
        if values.ndim > 2:
            raise DataError("This takes a function that returns one number. Use band for an array.")
        return values

    def estimate(self, function: Callable[[M], float] | str, level: float = 0.95) -> Estimate:
        """The posterior median, standard deviation and equal-tailed interval of any function of the model."""
        return Estimate(*map(float, _intervals(self._numbers(function), level).iloc[0]))

    def band(self, function: Callable[[M], Any], level: float = 0.95) -> pd.DataFrame:
        """The same, point by point, for a function that returns an array, such as a life CDF over time."""
        return _intervals(self.values(function), level)

    def to_frame(self) -> pd.DataFrame:
        """Every draw, one a row."""
        index = pd.MultiIndex.from_product(map(range, self._shape), names=["chain", "step"])
        return pd.DataFrame({name: values.ravel() for name, values in self.draws.items()}, index=index)

    @property
    def _shape(self) -> tuple[int, ...]:
        return next(iter(self.draws.values())).shape

    def _blocks(self) -> list[str | pd.DataFrame]:
        chains, steps = self._shape
        table = self._summary.round({"r_hat": 3}).astype({"ess": int})
        heading = f"Posterior of {self.model.name}: {chains} chains of {steps} steps. Intervals hold 95%."
        return [heading, table, *filter(None, [mixing_note(self._summary, self._shape[0])])]


def _intervals(values: Array, level: float) -> pd.DataFrame:
    check_probability(level=level)
    flat = values.reshape(values.shape[0] * values.shape[1], -1)
    middle, lower, upper = np.quantile(flat, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
    with np.errstate(all="ignore"):
        sd = np.nan_to_num(flat.std(axis=0, ddof=1), nan=np.inf, posinf=np.inf)
    return pd.DataFrame({"value": middle, "se": sd, "lower": lower, "upper": upper})


def _log_posterior(
    start: M, data: Any, priors: Mapping[str, Prior], joint: Callable[[M], float] | None
) -> Callable[[Array], Array]:
    coordinates = Coordinates(start, list(priors))
    # Both signs of such a coordinate give the same model, and two mirrored peaks would not mix.
    one_sided = np.array(coordinates.domains) == "nonnegative"
    at_once = start._many_logliks(data)

    def log_density(points: Array) -> Array:
        with np.errstate(all="ignore"):
            values = coordinates.values(points)
            logs = np.log(coordinates.jacobian_diagonal(points)).sum(axis=1)
            logs += sum(prior.logpdf(values[name]) for name, prior in priors.items())
            logs[(points[:, one_sided] < 0).any(axis=1)] = -np.inf
            rows = np.flatnonzero(np.isfinite(logs))
            if at_once is None:
                logs[rows] += [coordinates.loglik(point, data) for point in points[rows]]
            elif len(rows):
                logs[rows] += at_once({name: column[rows] for name, column in values.items()})
        if joint is not None:
            rows = np.flatnonzero(np.isfinite(logs))
            logs[rows] += [joint(coordinates.model(point)) for point in points[rows]]
        return np.where(np.isfinite(logs), logs, -np.inf)

    return log_density


def _within_priors(start: M, priors: Mapping[str, Prior]) -> M:
    """The start, with any value that is on the edge of its range or outside its prior moved to the prior's median."""
    values = start.parameters()
    moved = {}
    for name, prior in priors.items():
        domain = start.domains[name.partition("[")[0]]
        on_edge = values[name] in _EDGES.get(domain, ())
        with np.errstate(all="ignore"):
            possible = np.isfinite(prior.logpdf(np.array([values[name]]))).all()
        if (on_edge or not possible) and hasattr(prior, "median"):
            moved[name] = prior.median()
    return start.with_parameters(moved)


def sample_posterior(
    start: Fit[M] | M,
    priors: Mapping[str, Prior] | None = None,
    *,
    data: Any = None,
    joint: Callable[[M], float] | None = None,
    sampler: str = "ensemble",
    chains: int = 32,
    steps: int | None = None,
    warmup: int = 300,
    rng: Rng = None,
) -> Posterior[M]:
    r"""Sample :math:`p(\theta \mid \text{data}) \propto L(\theta) \prod_i \pi_i(\theta_i)` with emcee.

    Warns when the chains have not mixed.

    Parameters
    ----------
    start
        A `Fit`, whose free parameters are sampled. Each has a weak proper prior unless ``priors`` replaces
        it: uniform for a probability or a correlation, and otherwise centred on the estimate with a quarter of
        the information in one unit. Or a model to start from, which needs no maximum to exist: the parameters
        named in ``priors`` are then sampled, and the others stay as they are.
    priors
        :math:`\pi_i` by name of parameter: anything with ``logpdf``, such as a `scipy.stats` distribution.
    data
        The data, when ``start`` is a model.
    joint
        A function of the model that is added to the log prior, for beliefs that tie parameters together.
    sampler
        ``"ensemble"`` mixes differential evolution with independent proposals. ``"metropolis"`` is the plain
        random walk, which needs several times as many steps. Both are tuned during the warm-up only, and after
        it the chains are independent.
    chains, steps, warmup
        How many chains run side by side, the steps kept from each, and the steps discarded before those. By
        default the chains run for 1,000 steps, and on until they have mixed or reach 5,000.

    Returns
    -------
    Posterior
        The draws, from which any function of the model can be had with a credible interval.

    Examples
    --------
    >>> from scipy import stats
    >>> from degradlib import MarkerWiener
    >>> lives = MarkerWiener(drifts=[2.0], variance=0.25).simulate(200, rng=1)
    >>> posterior = sample_posterior(MarkerWiener.fit(lives), {"variance": stats.expon(scale=1)}, rng=1)
    >>> posterior.mixed, round(posterior.estimate(lambda model: model.life().mean()).value, 1)
    (True, 0.5)
    """
    model = start.model if isinstance(start, Fit) else start
    priors = {} if priors is None else priors
    check_priors(priors, model)
    if isinstance(start, Fit):
        if data is not None:
            raise DataError("A fit brings its own data. Leave out data, or start from fit.model.")
        data = start.data
        priors = {**(weak_priors(start) if set(start.free) - set(priors) else {}), **priors}
        if lacking := [name for name in start.free if name not in priors]:
            raise DataError(
                f"The estimate of {lacking[0]} is on its boundary, which gives no scale for a prior. "
                "Give one in priors."
            )
    elif data is None or not priors:
        raise DataError("Starting from a model needs data, and a prior for each parameter to be sampled.")
    model = _within_priors(model, priors)
    with np.errstate(all="ignore"):
        model.loglik(data)  # data of the wrong kind are refused here, in the model's own words
    coordinates = Coordinates(model, list(priors))

    def mixed(points: Array) -> bool:
        return not mixing_note(summarise(coordinates.values(points)), len(points))

    points = run_chains(
        _log_posterior(model, data, priors, joint),
        coordinates.origin,
        sampler=sampler,
        chains=chains,
        steps=1000 if steps is None else steps,
        enough=mixed if steps is None else None,
        warmup=warmup,
        rng=rng,
    )
    centre = coordinates.model(np.median(points, axis=(0, 1)))
    posterior = Posterior(centre, coordinates.values(points), dict(priors))
    if note := mixing_note(posterior._summary, len(points)):
        warn(Caution("not-mixed", note))
    return posterior
