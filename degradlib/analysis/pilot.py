"""From a pilot test to planning values: the choice of the model that a test is planned for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from degradlib.analysis.comparison import RIVAL, Comparison, attempt, attempt_each
from degradlib.analysis.paths.residuals import residual_checks
from degradlib.cautions import Caution, as_cautions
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
from degradlib.models.process.gamma import GammaProcess
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess
from degradlib.models.process.wiener import VOLATILITIES, WienerProcess
from degradlib.planning.values import PlanningValues

LIFE_FAMILIES = ("weibull", "lognormal", "exponential")
PATH_FAMILIES = ("wiener", "gamma", "inverse-gaussian", *VARIANTS)

_FULL = "M0"  # the model with a spread of rates and gauge error
_WITHIN_FULL = (*VARIANTS, "clock")  # its special cases, which it can stand for
_SIMPLEST = "M2"  # the model that asks least of the data, so that its refusal is the one to act on
_RISING = ("gamma", "inverse-gaussian")
_ONE_ERROR = 0.5  # the fall in a log-likelihood one standard error from its maximum

Fitter = Callable[[float | None], Fit[Any]]  # from the power of time, or None to estimate it


def _fitters(pilot: Any, link: Link, resolution: float | None, transform: str | None) -> dict[str, Fitter]:
    """How to fit each model of a pilot's kind that a test can be planned for."""
    if isinstance(pilot, Lifetimes):
        return {name: partial(_life_fit, pilot, name, link) for name in LIFE_FAMILIES}
    if isinstance(pilot, Specimens):
        return {"destructive": partial(Destructive.fit, pilot, transform, link=link)}
    return {
        **{variant: partial(LinearWiener.fit, pilot, variant, link=link) for variant in VARIANTS},
        **{name: partial(WienerProcess.fit, pilot, link=link, volatility=name) for name in VOLATILITIES},
        "gamma": partial(GammaProcess.fit, pilot, link=link, resolution=resolution),
        "inverse-gaussian": partial(InverseGaussianProcess.fit, pilot, link=link, resolution=resolution),
    }


def _life_fit(pilot: Lifetimes, name: str, link: Link, power: float | None) -> Fit[Any]:
    return AcceleratedLife.fit(pilot, name, link)


def _leaves_variation(fit: Fit[Any]) -> bool:
    """Whether a process's residuals show the two things that it leaves out: units that differ, or gauge error."""
    checks = residual_checks(fit.data, fit.model.residuals(fit.data))
    sizes = checks.loc[checks["doubt"], "size"]
    return bool(sizes.get("differences between units", 0) > 0 or "correlation with the previous residual" in sizes)


def _chosen(fits: dict[str, Fit[Any]], offered: list[str]) -> str | None:
    """M0, unless a process with no spread and no gauge error fits clearly better and leaves no sign of either.

    Where there is no M0, it is the best by AIC, in whose order ``fits`` are.
    """
    ranked = [name for name in fits if name in offered]
    if _FULL not in fits:
        return next(iter(ranked), None)
    better = [name for name in ranked if name not in _WITHIN_FULL and fits[name].aic < fits[_FULL].aic - RIVAL]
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
            f"precision of this plan may be far off. {remedy}",
        )


def _named(pilot: Any, family: str | None, volatility: str | None) -> str | None:
    """The one model that the user asked for. None leaves the choice to the pilot."""
    if isinstance(pilot, Lifetimes):
        check_choice("family", family, [None, *LIFE_FAMILIES])
        return family or "weibull"
    if isinstance(pilot, Specimens):
        check_choice("family", family, [None, "destructive"])
        return "destructive"
    check_data(pilot, Paths)
    check_choice("family", family, [None, *PATH_FAMILIES])
    check_choice("volatility", volatility, [None, *VOLATILITIES])
    return volatility if family in (None, "wiener") else family


def _comparable(pilot: Any, names: list[str], named: str | None, resolution: float | None) -> list[str]:
    """The models whose AIC can be compared. For an increment below the resolution a rising process has no density."""
    if resolution is None or not isinstance(pilot, Paths) or pilot.dy.min() >= resolution:
        return names
    return [name for name in names if (name in _RISING) == (named in _RISING)]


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
    fitters = _fitters(pilot, link, resolution, transform)
    cautions: list[Caution] = []
    if power is None and not isinstance(pilot, Lifetimes) and len(np.unique(pilot.time[pilot.time > 0])) == 1:
        power = 1.0
        cautions.append(Caution("power-assumed", "The pilot was read at one time, so wear is taken to be straight."))
    rivals = _comparable(pilot, list(fitters), named, resolution)
    fits = Comparison.of(attempt_each({name: partial(fitters[name], power) for name in rivals})).fits
    default = _chosen(fits, rivals)
    if named is None:
        chosen = _chosen(fits, [*VARIANTS, *VOLATILITIES]) if family == "wiener" else default
        named = chosen or _SIMPLEST
    fit = fits[named] if named in fits else fitters[named](power)  # the fit is tried again for the sake of its error
    if default is not None:
        better = f"by the model '{PlanningValues.of(fits[default]).name}'"
        how = "leave out family and volatility" if isinstance(pilot, Paths) else f"give the family {default}"
        remedy = f"To plan for that one, {how}."
        cautions += _clearly_worse(fit, fits[default], better, remedy)
    if power is not None and not isinstance(pilot, Lifetimes):
        free = attempt(partial(fitters[named], None))
        cautions += _clearly_worse(fit, free, "with the power of time estimated", "To plan for that, leave out power.")
    model = _not_ruled_out(fit) if isinstance(fit.model, LinearWiener) else fit.model
    cautions += [note for note in as_cautions(fit.notes, "fit") if note.code != "boundary"]
    return PlanningValues(model, fit, tuple(cautions))
