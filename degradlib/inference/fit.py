"""A fitted model, and the inference that every model gets from it."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Generic

import numpy as np
import pandas as pd
from scipy import special

from degradlib import storage
from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution, as_cautions, warn
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_choice, check_nonnegative, check_probability
from degradlib.inference import optimize, saving
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.estimate import Bootstrap, Estimate, open_limit, profile_limits, two_sided_level, wald_limits
from degradlib.inference.model import unit_weights
from degradlib.inference.quantities import LifeQuantity, MeanLife, Parameter, Quantile, Reliability
from degradlib.inference.replicates import replicate

INFORMATION = ("expected", "hessian", "score", "robust")
METHODS = ("wald", "profile", "calibrated", "bootstrap")

_NEARBY_STEP = 0.01  # standard errors by which a model is moved to find a quantity's gradient
_LEAST_UNITS = {"aic": 1, "bic": 2, "hqc": 3}  # for each criterion's penalty to be above zero


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Printable, Generic[M]):
    """A maximum likelihood fit: the model, its data, and confidence intervals for any function of it.

    Attributes
    ----------
    model, data, loglik
        The fitted model, what it was fitted to, and the log-likelihood with all its constants.
    free
        The parameters that were estimated.
    options
        The arguments of the model's ``fit`` method, for refitting.
    boundary
        Those of ``free`` whose estimate lies on the edge of its range. Wald intervals hold them there.
    notes
        Cautions about this fit.
    preset
        Parameters that were estimated from the same data beforehand, and held during the search. They have no
        standard errors, but the information criteria count them.
    """

    model: M
    data: Any
    loglik: float
    free: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    boundary: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _nearby: Callable[[float], list[M]] | None = None  # a search that ends knowing its Hessian can answer `_around`
    preset: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(as_cautions(self.notes, "fit")))

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the fields, and none of the cached derivatives."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @property
    def name(self) -> str:
        """What tables call this fit."""
        return f"{self.model.name} {self.options.get('variant', '')}".strip()

    @property
    def on_boundary(self) -> bool:
        """Whether the maximum lies on the edge of the parameter space."""
        return bool(self.boundary)

    @property
    def n_parameters(self) -> int:
        """The number of parameters that were estimated from the data."""
        return len(self.free) + len(self.preset)

    @property
    def aic(self) -> float:
        """Akaike's information criterion (AIC). Lower is better."""
        return -2 * self.loglik + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        """The Bayesian information criterion (BIC), with the number of units as the sample size."""
        return -2 * self.loglik + self.n_parameters * float(np.log(self.data.n_units))

    @property
    def hqc(self) -> float:
        """The Hannan-Quinn criterion, with the number of units as the sample size."""
        if self.data.n_units < _LEAST_UNITS["hqc"]:
            raise DataError("The Hannan-Quinn criterion needs three units or more. Use AIC.")
        return -2 * self.loglik + 2 * self.n_parameters * float(np.log(np.log(self.data.n_units)))

    @cached_property
    def _coordinates(self) -> Coordinates[M]:
        return Coordinates(self.model, [name for name in self.free if name not in self.boundary])

    def _loglik_at(self, point: Array) -> float:
        return self._coordinates.loglik(point, self.data)

    @cached_property
    def _basis(self) -> Array:
        return optimize.standard_basis(self._loglik_at, self._coordinates.origin)[0]

    @cached_property
    def _natural_basis(self) -> Array:
        return self._coordinates.jacobian_diagonal(self._coordinates.origin)[:, None] * self._basis

    @cached_property
    def _hessian(self) -> Array:
        return optimize.fine_hessian(self._loglik_at, self._coordinates.origin, self._basis)

    @cached_property
    def _score_products(self) -> Array:
        if self.data.n_units <= len(self._basis):
            raise FitError(
                f"Score and robust information need more units than the {len(self._basis)} parameters; "
                f"there are {self.data.n_units}. Use 'hessian'."
            )
        scores = self._jacobian(lambda model: model.unit_logliks(self.data))
        return scores.T @ (unit_weights(self.data)[:, None] * scores)

    @cached_property
    def _expected(self) -> Array:
        names = list(self._coordinates.names)
        matrix = self.model.expected_information(self.data).loc[names, names].to_numpy()
        return self._natural_basis.T @ matrix @ self._natural_basis

    def _jacobian(self, function: Callable[[M], Any]) -> Array:
        coordinates = self._coordinates
        with np.errstate(invalid="ignore"):
            return optimize.jacobian(lambda x: function(coordinates.model(x)), coordinates.origin, self._basis)

    def _covariance(self, information: str) -> Array:
        """The covariance of the estimate along the directions of ``_basis``."""
        check_choice("information", information, INFORMATION)
        if information == "robust":
            covariance = self._covariance("hessian")
            return covariance @ self._score_products @ covariance
        matrix = getattr(self, "_score_products" if information == "score" else f"_{information}")
        if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < 1e-9:
            raise FitError(f"The {information} information is singular for these data. Try another kind.")
        return np.linalg.inv(matrix)

    def _labelled(self, matrix: Array) -> pd.DataFrame:
        return pd.DataFrame(matrix, index=list(self._coordinates.names), columns=list(self._coordinates.names))

    def covariance(self, information: str = "hessian") -> pd.DataFrame:
        """The large-sample covariance of the parameters that are not on a boundary."""
        return self._labelled(self._natural_basis @ self._covariance(information) @ self._natural_basis.T)

    def information(self, kind: str = "hessian") -> pd.DataFrame:
        """The ``"expected"``, ``"hessian"``, ``"score"`` or ``"robust"`` information: the inverse of `covariance`."""
        back = np.linalg.inv(self._natural_basis)
        return self._labelled(back.T @ np.linalg.inv(self._covariance(kind)) @ back)

    def _standard_errors(self, function: Callable[[M], Any], information: str) -> Array:
        """By the delta method. They are not finite where the function is not, at or near the fitted model."""
        with np.errstate(invalid="ignore"):
            if self._nearby is not None and information == "hessian":
                ahead, behind = np.split(np.array([function(model) for model in self._nearby(_NEARBY_STEP)]), 2)
                return np.linalg.norm(ahead - behind, axis=0) / (2 * _NEARBY_STEP)
            covariance = self._covariance(information)
            jacobian = self._jacobian(function)
            return np.sqrt(np.einsum("...i,ij,...j->...", jacobian, covariance, jacobian))

    def _delta(self, function: Callable[[M], Any], information: str) -> tuple[Array, Array]:
        value = np.asarray(function(self.model), dtype=float)
        se = self._standard_errors(function, information)
        if not (np.isfinite(value).all() and np.isfinite(se).all()):
            raise FitError(
                "This quantity is not finite at or near the fitted model, so it has no standard error. "
                "A life quantile is infinite when that many units never fail."
            )
        return value, se

    def estimate(
        self,
        function: Callable[[M], float] | str,
        level: float = 0.95,
        *,
        side: str = "both",
        method: str = "wald",
        information: str = "hessian",
        scale: str = "plain",
        replicates: int = 500,
        rng: Rng = None,
    ) -> Estimate:
        """Any function of the model, or a parameter by name, with a confidence interval.

        Parameters
        ----------
        level
            The confidence level.
        side
            ``"both"`` for an interval, or ``"lower"`` or ``"upper"`` for a one-sided confidence bound. The other
            limit is then the end of the range of ``scale``.
        method
            ``"wald"`` (the delta method), ``"profile"`` (likelihood ratio), ``"bootstrap"`` (parametric), or
            ``"calibrated"``. The last corrects the likelihood ratio for few failures in the Weibull, lognormal and
            accelerated life models, for a parameter by name, `quantile`, `reliability` and `mttf`. For other models
            it is the same as ``"profile"``.
        information
            ``"expected"``, ``"hessian"``, ``"score"`` or ``"robust"``, for the standard error.
        scale
            Where a Wald interval is symmetric: ``"plain"``, ``"log"`` or ``"logit"``.
        replicates, rng
            For the bootstrap.

        Returns
        -------
        Estimate
            The value, its standard error and its confidence limits.
        """
        level = two_sided_level(level, side)
        opened = open_limit(side, scale)
        check_choice("method", method, METHODS)
        check_choice("information", information, INFORMATION)
        if isinstance(function, str):
            check_choice("parameter", function, self.model.parameters())
            function = Parameter(function)
        if method == "bootstrap":
            found = self.bootstrap(replicates, rng).estimate(function, level)
        elif method == "wald":
            value, se = self._value_and_error(function, information)
            found = Estimate(value, se, *map(float, wald_limits(value, se, level, scale)))
        else:
            found = self._likelihood_ratio(function, level, information, calibrated=method == "calibrated")
        return found._replace(**opened)

    def _value_and_error(self, function: Callable[[M], float], information: str) -> tuple[float, float]:
        value, se = self._delta(function, information)
        if value.ndim:
            raise DataError("estimate takes a function that returns one number. Use band for an array.")
        return float(value), float(se)

    def _likelihood_ratio(
        self, function: Callable[[M], float], level: float, information: str, calibrated: bool
    ) -> Estimate:
        limits = self.model._calibrated_limits(self, function, level) if calibrated else None
        try:
            value, se = self._value_and_error(function, information)
        except FitError:  # a model's own profile may still have limits where there is no standard error
            limits = limits or self.model._profile_limits(self, function, _half_chi_squared(level))
            if limits is None:
                raise
            return Estimate(float(function(self.model)), np.inf, *limits)
        lower, upper = limits or self._profile(function, level)
        return Estimate(value, se, float(lower), float(upper))

    def quantile(
        self,
        fraction: float,
        threshold: float | None = None,
        stress: Any = None,
        level: float = 0.95,
        *,
        side: str = "both",
        method: str | None = None,
        **interval: Any,
    ) -> Estimate:
        """A quantile of life, the time by which a fraction of units has failed. For the B10 life give 0.1.

        Parameters
        ----------
        threshold
            For paths and specimens, the reading at which a unit has failed, on the gauge's own scale.
        stress
            A constant stress, or a pair of them. By default, the use condition.
        level, side
            The confidence level, and ``"both"``, ``"lower"`` or ``"upper"``.
        method, interval
            As in `estimate`. Life distributions get ``"calibrated"`` by default. Other models get a Wald interval,
            on the log scale for a life and on the logit scale for a reliability.

        Returns
        -------
        Estimate
            The life and its confidence limits, none of them negative. It is infinite if so many units never fail.

        Examples
        --------
        >>> import degradlib as dl
        >>> fit = dl.Weibull.fit(dl.Weibull(scale=1000, shape=2).simulate(200, rng=1))
        >>> b10 = fit.quantile(0.1, side="lower")
        >>> b10.lower < b10.value < b10.upper == float("inf")
        True
        """
        check_probability(fraction=fraction)
        life = self.model._life_function(self.data, threshold, stress)
        return self._life_estimate(Quantile(life, fraction), level, side, method, **interval)

    def reliability(
        self,
        time: float,
        threshold: float | None = None,
        stress: Any = None,
        level: float = 0.95,
        *,
        side: str = "both",
        method: str | None = None,
        **interval: Any,
    ) -> Estimate:
        """Reliability, the fraction of units still working at a time. The other arguments are those of `quantile`.

        Returns
        -------
        Estimate
            The reliability and its confidence limits, all between 0 and 1.
        """
        check_nonnegative(time=time)
        life = self.model._life_function(self.data, threshold, stress)
        return self._life_estimate(Reliability(life, time), level, side, method, **interval)

    def mttf(
        self,
        threshold: float | None = None,
        stress: Any = None,
        level: float = 0.95,
        *,
        side: str = "both",
        method: str | None = None,
        **interval: Any,
    ) -> Estimate:
        """The mean time to failure (MTTF). The arguments are those of `quantile`.

        Returns
        -------
        Estimate
            The mean and its confidence limits. A warning says if it is infinite, or rests on lives far beyond the test.
        """
        life = self.model._life_function(self.data, threshold, stress)
        found = self._life_estimate(MeanLife(life), level, side, method, **interval)
        if np.isinf(found.value):
            cause = "some units never fail" if life(self.model).never_fails else "the upper tail of life is too heavy"
            advice = "Quote the median or the B10 life."
            warn(Caution("infinite-mttf", f"The MTTF is infinite: in the model {self.name}, {cause}. {advice}"))
        elif self.model._tail_is_unseen(self.data, life):
            message = (
                f"The MTTF rests on a tail of life far beyond the test, which only the model {self.name} describes. "
                "The B10 life depends less on it."
            )
            warn(Caution("far-mttf", message))
        return found

    def _life_estimate(
        self, quantity: LifeQuantity, level: float, side: str = "both", method: str | None = None, **interval: Any
    ) -> Estimate:
        """A figure of life, with limits that stay within its range."""
        method = method or self.model._life_method
        two_sided = two_sided_level(level, side)
        if isinstance(quantity, Reliability) and quantity.time == 0:
            found = Estimate(1.0, 0.0, 1.0, 1.0)
        elif method == "wald":
            found = Estimate(*self._wald_lives(quantity, two_sided, interval.get("information", "hessian"))[0].tolist())
        else:
            found = self.estimate(quantity, two_sided, method=method, **interval)
        return found._replace(**open_limit(side, quantity.scale))

    def _wald_lives(self, quantity: LifeQuantity, level: float, information: str) -> Array:
        """Figures of life with Wald intervals, a row for each: the value, its standard error and its limits."""
        check_choice("information", information, INFORMATION)
        figures = quantity.with_support(self.model)
        value = figures.unbounded(self.model)
        se = np.full(len(value), np.inf)
        if np.isfinite(value).any():
            outside = self.model._errors_outside_the_likelihood(figures, self.data)
            se = np.hypot(self._standard_errors(figures.unbounded, information), outside)
        # At the end of its range a figure has no gradient, so the delta method excludes nothing.
        usable = np.isfinite(value) & np.isfinite(se)
        se = np.where(usable, se, np.inf)
        return quantity.bounded(value, se, *wald_limits(np.where(usable, value, 0.0), se, level))

    def band(
        self,
        function: Callable[[M], Any],
        level: float = 0.95,
        *,
        side: str = "both",
        information: str = "hessian",
        scale: str = "plain",
    ) -> pd.DataFrame:
        """Pointwise Wald confidence intervals for a function that returns an array, such as a life CDF over time."""
        level = two_sided_level(level, side)
        value, se = map(np.atleast_1d, self._delta(function, information))
        lower, upper = wald_limits(value, se, level, scale)
        table = pd.DataFrame({"value": value, "se": se, "lower": lower, "upper": upper})
        return table.assign(**open_limit(side, scale))

    def _profile(self, function: Callable[[M], float], level: float) -> tuple[float, float]:
        drop = _half_chi_squared(level)
        if (limits := self.model._profile_limits(self, function, drop)) is not None:
            return limits
        # A standard deviation estimated at zero may leave its boundary; anything else stays on it.
        loose = [name for name in self.boundary if self.model.domains.get(name) == "nonnegative"]
        coordinates = Coordinates(self.model, [*self._coordinates.names, *loose])
        basis = np.zeros((len(coordinates.names),) * 2)
        inner = len(self._basis)
        basis[:inner, :inner] = self._basis
        if loose:
            scales = optimize.axis_scales(lambda x: coordinates.loglik(x, self.data), coordinates.origin)
            basis[inner:, inner:] = np.diag(scales[inner:])
        return profile_limits(coordinates, basis, self.data, function, drop)

    def _around(self, radius: float, information: str = "hessian") -> list[M]:
        """The models ``radius`` standard errors ahead along each of some independent directions, then those behind."""
        if self._nearby is not None and information == "hessian":
            return self._nearby(radius)
        steps = (self._basis @ np.linalg.cholesky(self._covariance(information))).T * radius
        return [self._coordinates.model(self._coordinates.origin + step) for step in (*steps, *-steps)]

    def _plausible_models(self) -> list[M]:
        """Equally weighted models, two a parameter, with the mean and covariance of the estimate."""
        return self._around(np.sqrt(len(self.free if self._nearby else self._basis)))

    def refit(self, data: Any) -> "Fit[M]":
        """The same kind of fit to other data."""
        return type(self.model).fit(data, **self.options)  # type: ignore[attr-defined]

    def bootstrap(self, replicates: int = 500, rng: Rng = None) -> Bootstrap[M]:
        """Refit the model to data simulated from it."""
        refits = replicate(
            lambda rng: self.refit(self.model.simulate_like(self.data, rng)).model, replicates, rng, "Bootstrap"
        )
        return Bootstrap(self.model, refits)

    def summary(
        self, level: float = 0.95, *, side: str = "both", information: str = "hessian", scale: str = "plain"
    ) -> pd.DataFrame:
        """The estimated parameters with standard errors and Wald confidence intervals, or bounds on one ``side``.

        With ``scale="log"``, every positive estimate gets an interval that stays positive. A parameter on its
        boundary has no standard error, which the column ``note`` then says.
        """
        check_choice("scale", scale, ["plain", "log"])
        level = two_sided_level(level, side)
        values = self.model.parameters()
        errors = np.sqrt(np.diag(self.covariance(information)))
        rows = {}
        for name, se in zip(self._coordinates.names, errors, strict=True):
            own_scale = scale if values[name] > 0 else "plain"
            lower, upper = wald_limits(values[name], se, level, own_scale)
            rows[name] = Estimate(values[name], se, float(lower), float(upper))._replace(**open_limit(side, own_scale))
        table = pd.DataFrame(
            [tuple(rows.get(name, (values[name], np.nan, np.nan, np.nan))) for name in self.free],
            index=pd.Index(self.free, name="parameter"),
            columns=["estimate", "se", "lower", "upper"],
        )
        if self.boundary:
            table["note"] = np.where(table.index.isin(self.boundary), "on its boundary: no standard error", "")
        return table

    def to_json(self) -> str:
        """The model, its data and the options of the fit as versioned JSON."""
        return saving.encode({entry.name: getattr(self, entry.name) for entry in fields(self)})

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write `to_json` to a file, which `load_fit` reads."""
        return storage.write_text(path, self.to_json(), overwrite=overwrite)

    def _blocks(self) -> list[str | pd.DataFrame]:
        blocks: list[str | pd.DataFrame] = [
            f"{self.name} fitted to {self.data.n_units} units: "
            f"log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}. Confidence intervals are 95% Wald."
        ]
        try:
            blocks.append(self.summary())
        except FitError as error:
            values = self.model.parameters()
            blocks += [pd.DataFrame({"estimate": {name: values[name] for name in self.free}}), str(error)]
        return [*blocks, *self.notes]


def _half_chi_squared(level: float) -> float:
    """How far below its maximum the log-likelihood may fall inside an interval."""
    return float(special.chdtri(1, 1 - level) / 2)


def compare(fits: Mapping[str, Fit[Any]] | Iterable[Fit[Any]]) -> pd.DataFrame:
    """Log-likelihood, AIC, BIC and HQC of fits to the same data, with the rank under each criterion.

    BIC needs two units and HQC three; with fewer, their columns are left out.

    Returns
    -------
    DataFrame
        A row for each fit: its number of ``parameters``, ``loglik``, each criterion with its rank, and any parameters
        on a ``boundary``.
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(fit.name, fit) for fit in fits]
    if not named:
        raise DataError("There are no fits to compare.")
    data = named[0][1].data
    for name, fit in named:
        if fit.data is not data and not fit.data.to_frame().equals(data.to_frame()):
            raise DataError(f"{name} was fitted to other data than {named[0][0]}: likelihoods cannot be compared.")
    table = pd.DataFrame(
        {"parameters": [fit.n_parameters for _, fit in named], "loglik": [fit.loglik for _, fit in named]},
        index=pd.Index([name for name, _ in named], name="model"),
    )
    for criterion in (name for name, least in _LEAST_UNITS.items() if data.n_units >= least):
        table[criterion] = [getattr(fit, criterion) for _, fit in named]
        table[f"{criterion}_rank"] = table[criterion].round(7).rank(method="min").astype(int)
    table["boundary"] = [", ".join(fit.boundary) for _, fit in named]
    return table
