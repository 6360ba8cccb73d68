"""From a pilot test to planning values: the choice of the model that a test is planned for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from degradlib.analysis.comparison import RIVAL, Comparison, attempt, attempt_each
from degradlib.analysis.paths.cautions import residual_checks
from degradlib.cautions import Caution, as_cautions, has_caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens
from degradlib.display import amount
from degradlib.errors import check_choice
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.models.links import Link
from degradlib.models.process.gamma import GammaProcess, InverseGaussianProcess
from degradlib.models.process.wiener import VOLATILITIES, WienerProcess
from degradlib.planning.values import PlanningValues

_LIFE_FAMILIES = ("weibull", "lognormal", "exponential")
_RISING = ("gamma", "inverse-gaussian")
_FULL = "M0"  # the model with a spread of rates and gauge error
_SIMPLEST = "clock"  # the volatility of M2, which asks least of the data, so that its refusal is the one to act on
_ONE_ERROR = 0.5  # the fall in a log-likelihood one standard error from its maximum

_LEFT_OUT = Caution(
    "variation-left-out",
    "This model takes the units to be alike or the gauge to be exact, and the pilot does not bear that out. "
    "The test may be much less precise than promised.",
)


def _fitters(
    pilot: Any, link: Link, named: str | None, resolution: float | None, transform: str | None
) -> dict[str, Callable[[float | None], Fit[Any]]]:
    """The models to compare with the one named, each as a function of the power of time that fits it."""
    if isinstance(pilot, Lifetimes):
        return {name: partial(_life_fit, pilot, name, link) for name in _LIFE_FAMILIES}
    if isinstance(pilot, Specimens):
        return {"destructive": partial(Destructive.fit, pilot, transform, link=link)}
    wiener: dict[str, Any] = {
        **{name: partial(LinearWiener.fit, pilot, name, link=link) for name in VARIANTS if name in (_FULL, named)},
        **{name: partial(WienerProcess.fit, pilot, link=link, volatility=name) for name in VOLATILITIES},
    }
    rising: dict[str, Any] = {
        "gamma": partial(GammaProcess.fit, pilot, link=link, resolution=resolution),
        "inverse-gaussian": partial(InverseGaussianProcess.fit, pilot, link=link, resolution=resolution),
    }
    if resolution is not None and pilot.dy.min() < resolution:  # a rising process then has no density to compare
        return rising if named in _RISING else wiener
    return wiener | rising


def _life_fit(pilot: Lifetimes, name: str, link: Link, power: float | None) -> Fit[Any]:
    return AcceleratedLife.fit(pilot, name, link)


def _leaves_variation(fit: Fit[Any]) -> bool:
    """Whether a fit's residuals show units that differ or gauge error, or the pilot is too small to show them."""
    if fit.data.n_units < 2 or fit.data.counts.max() < 2:
        return True
    checks = residual_checks(fit.data, fit.model.residuals(fit.data))
    sizes = checks.loc[checks["doubt"], "size"]
    return bool(sizes.get("differences between units", 0) > 0 or "correlation with the previous residual" in sizes)


def _chosen(fits: dict[str, Fit[Any]]) -> str:
    """M0, unless a process with no spread and no gauge error fits clearly better and leaves no sign of either.

    Where there is no M0, it is the best by AIC, in whose order ``fits`` are.
    """
    if _FULL not in fits:
        return next(iter(fits), _SIMPLEST)
    better = [name for name, fit in fits.items() if round(fits[_FULL].aic - fit.aic, 3) > RIVAL]
    return next((name for name in better if not _leaves_variation(fits[name])), _FULL)


def _not_ruled_out(fit: Fit[LinearWiener]) -> LinearWiener:
    """The fitted model, with each source of variation that was estimated at zero raised by one standard error.

    A small pilot often gives such a zero by chance, and a plan that believed it would buy too few units.
    """
    model = fit.model
    paths = fit.data
    clock = model.clock(paths).mean()
    largest = np.abs(paths.value).max()
    limits = {"drift_sd": largest / clock, "diffusion": largest / np.sqrt(clock), "noise_sd": largest}

    def excess(value: float, source: str) -> float:
        return fit.loglik - model.with_parameters({source: value}).loglik(paths) - _ONE_ERROR

    raised = {name: optimize.brentq(excess, 0, limits[name], (name,), 1e-9 * limits[name]) for name in fit.boundary}
    return model.with_parameters(raised)


def _clearly_worse(fit: Fit[Any], rival: Any, better: str, remedy: str) -> Iterator[Caution]:
    if isinstance(rival, Fit) and fit.aic > rival.aic + RIVAL:
        yield Caution(
            "model-fits-worse",
            f"The pilot is fitted clearly better, by {amount(fit.aic - rival.aic)} in AIC, {better}. The life and the "
            f"precision of this plan may be far off. To plan for that, {remedy}.",
        )


def _named(pilot: Any, family: str | None, volatility: str | None) -> str | None:
    """The one model that the user asked for. None leaves the choice to the pilot."""
    if isinstance(pilot, Lifetimes):
        check_choice("family", family, [None, *_LIFE_FAMILIES])
        return family or "weibull"
    if isinstance(pilot, Specimens):
        check_choice("family", family, [None, "destructive"])
        return "destructive"
    check_data(pilot, Paths)
    check_choice("family", family, [None, "wiener", *_RISING, *VARIANTS])
    check_choice("volatility", volatility, [None, *VOLATILITIES])
    return volatility if family in (None, "wiener") else family


def fit_planning_values(
    pilot: Paths | Lifetimes | Specimens,
    link: Link,
    family: str | None = None,
    *,
    power: float | None = None,
    volatility: str | None = None,
    resolution: float | None = None,
    transform: str | None = None,
) -> PlanningValues:
    """Planning values for `plan_constant_stress` and `plan_step_stress`, from a pilot test at two stresses or more.

    For paths the model is M0 of `LinearWiener`, whose units differ and whose gauge errs. A source of variation that
    is estimated at zero is planned for at one standard error above it. A Wiener, gamma or inverse Gaussian process
    takes M0's place only if the pilot rules out both spread and gauge error: the process is better by over 4 in AIC,
    and its residuals show neither.

    Parameters
    ----------
    pilot, link
        The pilot's data, and the acceleration model.
    family
        For paths, ``"wiener"`` to choose among M0 and the Wiener processes alone, or one model: ``"gamma"``,
        ``"inverse-gaussian"``, or ``"M0"`` to ``"M5"``. For lifetimes, ``"weibull"`` (the default), ``"lognormal"``
        or ``"exponential"``.
    power
        The power of time. By default it is estimated.
    volatility
        To plan for the `WienerProcess` with this volatility, whose units are alike.
    resolution, transform
        The gauge's smallest step, for the gamma and inverse Gaussian processes; and for specimens, the transform.

    Returns
    -------
    PlanningValues
        With a caution if a model or a power that was named fits the pilot clearly worse than the default.

    Examples
    --------
    >>> import degradlib as dl
    >>> heat = dl.Arrhenius(use=70, top=155)
    >>> truth = dl.LinearWiener(0.0022, 0.00033, 0.002, 0.008, power=0.5, stress_effect=3, link=heat)
    >>> pilot = truth.simulate([100, 250, 500, 1000], units=30, stress=[100, 155] * 15, rng=1)
    >>> values = fit_planning_values(pilot, heat)
    >>> values.name, round(values.model.power, 1)
    ('M0', 0.5)
    """
    named = _named(pilot, family, volatility)
    fitters = _fitters(pilot, link, named, resolution, transform)
    timed = not isinstance(pilot, Lifetimes)
    cautions: list[Caution] = []
    if timed and power is None and len(np.unique(pilot.time[pilot.time > 0])) == 1:
        power = 1.0
        cautions.append(Caution("power-assumed", "The pilot was read at one time, so wear is taken to be straight."))
    fits = Comparison.of(attempt_each({name: partial(fitter, power) for name, fitter in fitters.items()})).fits
    named = named or _chosen({name: fit for name, fit in fits.items() if family is None or name not in _RISING})
    fit = fits[named] if named in fits else fitters[named](power)  # the fit is tried again for the sake of its error
    default = fits.get(_chosen(fits), fit)
    remedy = "leave out family and volatility" if timed else f"give the family {_chosen(fits)}"
    cautions += _clearly_worse(fit, default, f"by the model '{PlanningValues.of(default).name}'", remedy)
    reduced = isinstance(pilot, Paths) and named != _FULL
    if reduced and not has_caution(cautions, "model-fits-worse") and _leaves_variation(fit):
        cautions.append(_LEFT_OUT)
    if timed and power is not None:
        free = attempt(partial(fitters[named], None))
        cautions += _clearly_worse(fit, free, "with the power of time estimated", "leave out power")
    cautions += [note for note in as_cautions(fit.notes, "fit") if note.code != "boundary"]
    return PlanningValues(
        _not_ruled_out(fit) if isinstance(fit.model, LinearWiener) else fit.model, fit, tuple(cautions)
    )
