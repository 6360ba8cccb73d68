"""A fitted model, and the inference that every model gets from it."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Generic

import numpy as np
import pandas as pd
from scipy import special

from degradlib import storage
from degradlib.aliases import Array, Rng
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_choice, check_probability
from degradlib.inference import derivatives, saving
from degradlib.inference.bootstrap import Bootstrap
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.estimate import Estimate, wald_limits
from degradlib.inference.model import unit_weights
from degradlib.inference.profile import profile_limits
from degradlib.inference.replicates import replicate

INFORMATION = ("expected", "hessian", "score", "robust")
METHODS = ("wald", "profile", "bootstrap")


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Printable, Generic[M]):
    """A model at the maximum of its likelihood.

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
    """

    model: M
    data: Any
    loglik: float
    free: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    boundary: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _nearby: Callable[[float], list[M]] | None = None  # a search that ends knowing its curvature can answer `_around`

    @property
    def name(self) -> str:
        """What tables call this fit."""
        return f"{self.model.name} {self.options.get('variant', '')}".strip()

    @property
    def on_boundary(self) -> bool:
        """Whether the maximum lies on the edge of the parameter space."""
        return bool(self.boundary)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better."""
        return -2 * self.loglik + 2 * len(self.free)

    @property
    def bic(self) -> float:
        """The Bayesian criterion, with the number of units as the sample size."""
        return -2 * self.loglik + len(self.free) * float(np.log(self.data.n_units))

    @property
    def hqc(self) -> float:
        """Hannan and Quinn's criterion, with the number of units as the sample size."""
        if self.data.n_units < 3:
            raise DataError("The Hannan-Quinn criterion needs three units or more. Use AIC.")
        return -2 * self.loglik + 2 * len(self.free) * float(np.log(np.log(self.data.n_units)))

    @cached_property
    def _coordinates(self) -> Coordinates[M]:
        return Coordinates(self.model, [name for name in self.free if name not in self.boundary])

    def _loglik_at(self, point: Array) -> float:
        return self._coordinates.loglik(point, self.data)

    @cached_property
    def _basis(self) -> Array:
        return derivatives.standard_basis(self._loglik_at, self._coordinates.origin)[0]

    @cached_property
    def _natural_basis(self) -> Array:
        return self._coordinates.slopes(self._coordinates.origin)[:, None] * self._basis

    @cached_property
    def _hessian(self) -> Array:
        return derivatives.fine_curvature(self._loglik_at, self._coordinates.origin, self._basis)

    @cached_property
    def _score_products(self) -> Array:
        if self.data.n_units <= len(self._basis):
            raise FitError(
                f"Score and robust information need more units than the {len(self._basis)} parameters; "
                f"there are {self.data.n_units}. Use 'hessian'."
            )
        scores = self._slopes(lambda model: model.unit_logliks(self.data))
        return scores.T @ (unit_weights(self.data)[:, None] * scores)

    @cached_property
    def _expected(self) -> Array:
        names = list(self._coordinates.names)
        matrix = self.model.expected_information(self.data).loc[names, names].to_numpy()
        return self._natural_basis.T @ matrix @ self._natural_basis

    def _slopes(self, function: Callable[[M], Any]) -> Array:
        coordinates = self._coordinates
        with np.errstate(invalid="ignore"):
            return derivatives.slopes(lambda x: function(coordinates.model(x)), coordinates.origin, self._basis)

    def _covariance(self, information: str) -> Array:
        """The covariance of the estimate along the directions of ``_basis``."""
        check_choice("information", information, INFORMATION)
        if information == "robust":
            bread = self._covariance("hessian")
            return bread @ self._score_products @ bread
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

    def _delta(self, function: Callable[[M], Any], information: str) -> tuple[Array, Array]:
        value = np.asarray(function(self.model), dtype=float)
        slopes = self._slopes(function)
        if not (np.isfinite(value).all() and np.isfinite(slopes).all()):
            raise FitError(
                "This quantity is not finite at or near the fitted model, so it has no standard error. "
                "A life quantile is infinite when that many units never fail."
            )
        return value, np.sqrt(np.einsum("...i,ij,...j->...", slopes, self._covariance(information), slopes))

    def estimate(
        self,
        function: Callable[[M], float] | str,
        level: float = 0.95,
        *,
        method: str = "wald",
        information: str = "hessian",
        scale: str = "plain",
        replicates: int = 500,
        rng: Rng = None,
    ) -> Estimate:
        """Any function of the model, or a parameter by name, with an interval.

        Parameters
        ----------
        level
            The interval's confidence.
        method
            ``"wald"`` (the delta method), ``"profile"`` (likelihood) or ``"bootstrap"`` (parametric).
        information
            ``"expected"``, ``"hessian"``, ``"score"`` or ``"robust"``, for the standard error.
        scale
            Where a Wald interval is symmetric: ``"plain"``, ``"log"`` or ``"logit"``.
        replicates, rng
            For the bootstrap.
        """
        check_probability(level=level)
        check_choice("method", method, METHODS)
        if isinstance(function, str):
            check_choice("parameter", function, self.model.parameters())
            function = partial(_parameter, function)
        if method == "bootstrap":
            return self.bootstrap(replicates, rng).estimate(function, level)
        try:
            value, se = self._delta(function, information)
        except FitError:  # a model's own profile may still have limits where there is no standard error
            own = self.model._profile_limits(self, function, _drop(level)) if method == "profile" else None
            if own is None:
                raise
            return Estimate(float(function(self.model)), np.inf, *own)
        if value.ndim:
            raise DataError("estimate takes a function that returns one number. Use band for an array.")
        limits = self._profile(function, level) if method == "profile" else wald_limits(value, se, level, scale)
        return Estimate(float(value), float(se), float(limits[0]), float(limits[1]))

    def band(
        self,
        function: Callable[[M], Any],
        level: float = 0.95,
        *,
        information: str = "hessian",
        scale: str = "plain",
    ) -> pd.DataFrame:
        """Pointwise Wald intervals for a function that returns an array, such as a life CDF over time."""
        value, se = map(np.atleast_1d, self._delta(function, information))
        lower, upper = wald_limits(value, se, level, scale)
        return pd.DataFrame({"value": value, "se": se, "lower": lower, "upper": upper})

    def _profile(self, function: Callable[[M], float], level: float) -> tuple[float, float]:
        drop = _drop(level)
        if (limits := self.model._profile_limits(self, function, drop)) is not None:
            return limits
        # A standard deviation estimated at zero may leave its boundary; anything else stays on it.
        loose = [name for name in self.boundary if self.model.domains.get(name) == "nonnegative"]
        coordinates = Coordinates(self.model, [*self._coordinates.names, *loose])
        basis, inner = np.zeros((len(coordinates.names),) * 2), len(self._basis)
        basis[:inner, :inner] = self._basis
        if loose:
            scales = derivatives.axis_scales(lambda x: coordinates.loglik(x, self.data), coordinates.origin)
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
            lambda rng: self.refit(self.model.simulate_like(self.data, rng)).model,
            replicates,
            rng,
            "Bootstrap",
        )
        return Bootstrap(self.model, refits)

    def summary(self, level: float = 0.95, *, information: str = "hessian", scale: str = "plain") -> pd.DataFrame:
        """The estimated parameters with standard errors and Wald intervals.

        With ``scale="log"``, every positive estimate gets an interval that stays positive. A parameter on its
        boundary has no standard error, which the column ``note`` then says.
        """
        check_choice("scale", scale, ["plain", "log"])
        values, errors = self.model.parameters(), np.sqrt(np.diag(self.covariance(information)))
        rows = {}
        for name, se in zip(self._coordinates.names, errors, strict=True):
            lower, upper = wald_limits(values[name], se, level, scale if values[name] > 0 else "plain")
            rows[name] = (values[name], se, float(lower), float(upper))
        table = pd.DataFrame(
            [rows.get(name, (values[name], np.nan, np.nan, np.nan)) for name in self.free],
            index=pd.Index(self.free, name="parameter"),
            columns=["estimate", "se", "lower", "upper"],
        )
        if self.boundary:
            table["note"] = ["on its boundary: no standard error" * (name in self.boundary) for name in self.free]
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
            f"log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}. Intervals are 95% Wald."
        ]
        try:
            blocks.append(self.summary())
        except FitError as error:
            values = self.model.parameters()
            blocks += [pd.DataFrame({"estimate": {name: values[name] for name in self.free}}), str(error)]
        return [*blocks, *self.notes]


def _drop(level: float) -> float:
    """How far below its maximum the log-likelihood may fall inside an interval."""
    return float(special.chdtri(1, 1 - level) / 2)


def _parameter(name: str, model: Any) -> float:
    return model.parameters()[name]


def compare(fits: Mapping[str, Fit[Any]] | Iterable[Fit[Any]]) -> pd.DataFrame:
    """Log-likelihood, AIC, BIC and HQC of fits to the same data, with the rank under each criterion.

    BIC needs two units and HQC three; with fewer, their columns are left out.
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(fit.name, fit) for fit in fits]
    if not named:
        raise DataError("There are no fits to compare.")
    data = named[0][1].data
    for name, fit in named:
        if fit.data is not data and not fit.data.to_frame().equals(data.to_frame()):
            raise DataError(f"{name} was fitted to other data than {named[0][0]}: likelihoods cannot be compared.")
    table = pd.DataFrame(
        {"parameters": [len(fit.free) for _, fit in named], "loglik": [fit.loglik for _, fit in named]},
        index=pd.Index([name for name, _ in named], name="model"),
    )
    for criterion in ("aic", "bic", "hqc")[: data.n_units]:
        table[criterion] = [getattr(fit, criterion) for _, fit in named]
        table[f"{criterion}_rank"] = table[criterion].round(7).rank(method="min").astype(int)
    table["boundary"] = [", ".join(fit.boundary) for _, fit in named]
    return table
