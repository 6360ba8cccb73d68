"""From planning values and what a lab can run to a constant-stress plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.errors import (
    DataError,
    check_choice,
    check_count,
    check_finite,
    check_limit,
    check_nonnegative,
    check_positive,
    check_probability,
)
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model, PathModel
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.planning.constant_stress import problem as problems
from degradlib.planning.constant_stress.plan import ConstantStressPlan
from degradlib.planning.constant_stress.search import Restriction, best_design, whole_units
from degradlib.planning.values import PlanningValues

_LEAST_FAILURES = 0.5  # fewer expected failures round to none
_MOST_UNITS = 10**12  # well within the whole numbers that a float holds exactly
_EQUAL_LEVELS = 3  # the fewest with which the acceleration model can be checked


def _numbers(name: str, values: ArrayLike) -> Array:
    """A flat array of one or more finite numbers."""
    listed = np.ravel(np.array(values, dtype=object)).tolist()
    if not listed:
        raise DataError(f"{name} must hold at least one number.")
    for value in listed:
        check_finite(**{name: value})
    return np.array(listed, dtype=float)


def _times(model: Any, duration: float | None, times: ArrayLike | None) -> Array:
    """The times of an experiment in rising order, whichever of ``duration`` and ``times`` gave them."""
    if isinstance(model, AcceleratedLife) and (times is not None or duration is None):
        raise DataError("A life test is watched until it ends. Give its duration, and no times.")
    if isinstance(model, PathModel) and times is None:
        raise DataError("Give times: the times at which every unit is read, such as times=[250, 500, 750, 1000].")
    if duration is not None:
        check_positive(duration=duration)
    if times is None:
        if duration is None:
            raise DataError("Give the duration of the test, or the times at which specimens can be broken.")
        return np.array([float(duration)])
    found = np.unique(_numbers("times", times))
    check_limit("inspections", len(found))
    check_nonnegative(times=found[0])
    if duration is not None and found[-1] > duration:
        raise DataError(f"The time {found[-1]:g} is after the end of the test, {duration:g}. Give one or the other.")
    if found[-1] == 0:
        raise DataError("times must hold a time above zero.")
    return found[found > 0] if isinstance(model, PathModel) else found  # a path starts from zero, which tells nothing


def _experiment(
    values: PlanningValues,
    threshold: float | None,
    duration: float | None,
    times: ArrayLike | None,
    known_power: bool | None,
) -> problems.Experiment:
    model = values.model
    when = _times(model, duration, times)
    known = values.known(known_power, without_pilot=True)
    if isinstance(model, AcceleratedLife):
        if threshold is not None:
            raise DataError("A life test records failures, so it has no threshold. Leave it out.")
        return problems.LifeTest(model, None, when, known)
    if threshold is None:
        raise DataError("Give threshold: the reading at which a unit has failed.")
    if isinstance(model, Destructive):
        return problems.DestructiveTest(model, threshold, when, known)
    if isinstance(model, LinearWiener) and len(when) == 1 and len(VARIANTS[values.name]) > 1:
        raise DataError(f"{values.name} separates sources of variation, which takes two times or more. Add a time.")
    return problems.RepeatedReadings(model, values.distance(threshold), when, known)


def _problem(
    experiment: problems.Experiment, quantile: float, highest: float, settings: Array | None, any_time: bool
) -> problems.Problem:
    model = experiment.model
    check_probability(quantile=quantile)
    if highest <= model.link.use:
        raise DataError(
            f"The highest stress, {highest:g}, is not above the use condition, {model.link.use:g}, so nothing is "
            "accelerated. Allow a higher stress: the link's top, 'highest', or the greatest of the settings."
        )
    if model.stress_effect * model.link(highest) <= 0:
        raise DataError("Under this model more stress does not shorten life. Check the sign of the stress effect.")
    problem = problems.Problem(experiment, quantile, highest, settings, any_time and experiment.timed)
    value = problem.target(model)
    if not 0 < value < np.inf:
        raise DataError(
            f"Under this model {problem.target} is {'infinite' if value else 'zero'} at the use condition, so no test "
            "can estimate it. Choose another quantile, or check the threshold."
        )
    return problem


def _check_enough(problem: problems.Problem, design: problems.Design) -> None:
    """Refuse a test that records too little to fit the model."""
    experiment = problem.experiment
    units = design.weight.sum()
    if experiment.observations(units) <= len(experiment.estimated.names):
        raise DataError(
            f"The model has {len(experiment.estimated.names)} parameters to estimate, so {units:g} units are too few. "
            "Test more units."
        )
    if isinstance(experiment, problems.LifeTest):
        failures = design.weight @ experiment.fraction_failing(design.stress, design.time)
        if failures < _LEAST_FAILURES:
            raise DataError(
                f"No failure is expected at any stress: {failures:.2g} in all, up to the stress "
                f"{design.stress.max():g}. Lengthen the test, allow a higher stress or test more units."
            )


def _check_fittable(problem: problems.Problem, design: problems.Design) -> None:
    if np.isinf(problem.variance(design)):
        raise DataError(
            "These conditions are too few to estimate life at the use condition. Add a stress or a time, or if the "
            "power of time is known, give known_power=True."
        )


def _plan(
    problem: problems.Problem,
    design: problems.Design,
    ideal: problems.Design,
    restriction: Restriction,
    level: float,
    values: PlanningValues,
    threshold: float | None,
) -> ConstantStressPlan:
    check_probability(level=level)
    _check_enough(problem, design)
    _check_fittable(problem, design)
    experiment = problem.experiment
    promise = values.promise(experiment.known, threshold, problem.quantile, not problem.is_all_at_use(design))
    return ConstantStressPlan(problem, design, ideal, restriction, level, _promise=promise).in_units(*values.units)


def _restriction(middle: float | None, allocation: str | Sequence[float] | None) -> Restriction:
    if middle is not None:
        check_probability(middle=middle)
        if allocation is not None:
            raise DataError("Give middle or allocation, not both.")
    if allocation is None:
        return Restriction(middle)
    if isinstance(allocation, str):
        check_choice("allocation", allocation, ["equal"])
        return Restriction(allocation=np.ones(_EQUAL_LEVELS))
    shares = _numbers("allocation", allocation)
    if len(shares) < 2 or shares.min() <= 0:
        raise DataError("allocation takes a share above zero for each of two stresses or more, such as [4, 2, 1].")
    return Restriction(allocation=shares)


def _settings(settings: ArrayLike | None, highest: float | None) -> Array | None:
    """The settings in rising order, without any above a highest stress that was given."""
    if settings is None:
        return None
    offered = np.unique(_numbers("settings", settings))
    if highest is not None:
        offered = offered[offered <= highest]
    if len(offered) < 2:
        raise DataError("Give two settings or more that are no higher than the highest stress.")
    return offered


def plan_constant_stress(
    model: Model | Fit[Any] | PlanningValues,
    units: int,
    *,
    duration: float | None = None,
    times: ArrayLike | None = None,
    threshold: float | None = None,
    quantile: float = 0.1,
    middle: float | None = None,
    allocation: str | Sequence[float] | None = None,
    highest: float | None = None,
    settings: ArrayLike | None = None,
    known_power: bool | None = None,
    level: float = 0.95,
) -> ConstantStressPlan:
    r"""Optimal constant-stress test plan: the stresses, and the units at each, that estimate life most precisely.

    The plan minimises the large-sample variance of the logarithm of a life quantile :math:`t_p` at the use condition,

    .. math:: \nabla \log t_p' \Big(\sum_i n_i I(x_i)\Big)^{-1} \nabla \log t_p,

    where :math:`I(x_i)` is the Fisher information in each of the :math:`n_i` units at the condition :math:`x_i`.

    Parameters
    ----------
    model
        A model, its `Fit` to a pilot test, or `PlanningValues`. An `AcceleratedLife` plans a life test, and a
        `Destructive` a destructive test. Repeated readings take a `LinearWiener`, whose units may differ and whose
        gauge may err, a `WienerProcess`, `GammaProcess` or `InverseGaussianProcess`, or any `Plannable` path model.
    units
        The number of units to test.
    duration, times
        A life test takes its ``duration``, and repeated readings take their ``times``. A destructive test takes its
        ``duration``, or the only ``times`` at which specimens can be broken.
    threshold
        The degradation at failure. For a `Destructive` or a pilot fit, it is the reading on the gauge's own scale.
    quantile
        :math:`p`, the fraction failing. The default is for the B10 life.
    middle
        For a compromise plan, the fraction of the units to put midway between the low stress and the highest, so that
        the acceleration model can be tested.
    allocation
        ``"equal"`` for three equally spaced stresses with equal units, or the shares of any number of them from the
        lowest up, such as ``[4, 2, 1]``. Only the low stress is then chosen.
    highest
        The highest stress allowed. By default, the link's ``top``.
    settings
        The only stresses that the lab can run. Those above the highest stress are not used.
    known_power
        Whether the test's analysis will hold the power of time fixed. By default it will, unless a pilot fit
        estimated it.
    level
        The confidence of the interval whose width the plan reports.

    Returns
    -------
    ConstantStressPlan
        Its ``table`` has the stresses and the whole units, and its ``variance`` and ``factor`` the precision.

    Examples
    --------
    >>> import degradlib as dl
    >>> bond = dl.AcceleratedLife("weibull", mu=9.353, sigma=0.6, stress_effect=4.642, link=dl.Arrhenius(50, 120))
    >>> plan = plan_constant_stress(bond, units=300, duration=183)
    >>> plan.table["stress"].round().tolist(), plan.table["units"].tolist(), round(plan.factor, 1)
    ([95.0, 120.0], [212, 88], 2.1)
    """
    values = PlanningValues.of(model)
    experiment = _experiment(values, threshold, duration, times, known_power)
    check_count(units=units)
    if units > _MOST_UNITS:
        raise DataError(f"A plan may have {_MOST_UNITS:,} units at most.")
    restriction = _restriction(middle, allocation)
    highest = experiment.model.link.top if highest is None else highest
    check_finite(highest=highest)
    offered = _settings(settings, highest if highest > experiment.model.link.use else None)
    if offered is not None:
        highest = min(highest, float(offered[-1]))
    problem = _problem(experiment, quantile, float(highest), offered, times is None)
    _check_enough(problem, problems.Design(np.array([highest]), problem.times[-1:], np.array([units])))
    _check_fittable(problem, problem.grid)
    ideal = best_design(problem, restriction)
    design = ideal._replace(weight=whole_units(ideal.weight, int(units)))
    return _plan(problem, design, ideal.scaled(units), restriction, level, values, threshold)


def evaluate_constant_stress(
    model: Model | Fit[Any] | PlanningValues,
    stresses: ArrayLike,
    units: ArrayLike,
    *,
    duration: float | None = None,
    times: ArrayLike | None = None,
    threshold: float | None = None,
    quantile: float = 0.1,
    known_power: bool | None = None,
    level: float = 0.95,
) -> ConstantStressPlan:
    """The precision of a constant-stress plan of your own, with ``units[i]`` units at ``stresses[i]``.

    For a destructive test, ``times[i]`` is when those specimens are broken, and zero for baseline specimens. The other
    arguments are those of `plan_constant_stress`. The plan is compared with the optimum up to its own highest stress.

    Returns
    -------
    ConstantStressPlan
        The plan as given, with its ``variance``, ``factor`` and ``efficiency``.

    Examples
    --------
    >>> import degradlib as dl
    >>> bond = dl.AcceleratedLife("weibull", mu=9.353, sigma=0.6, stress_effect=4.642, link=dl.Arrhenius(50, 120))
    >>> thirds = evaluate_constant_stress(bond, stresses=[80, 100, 120], units=[100, 100, 100], duration=183)
    >>> round(thirds.variance, 2), round(thirds.efficiency(), 2)
    (0.17, 0.83)
    """
    values = PlanningValues.of(model)
    experiment = _experiment(values, threshold, duration, times, known_power)
    stress = _numbers("stresses", stresses)
    counts = _numbers("units", units)
    time = np.full(len(stress), experiment.duration)
    if experiment.timed and times is not None:
        time = _numbers("times", times)
    if not len(stress) == len(counts) == len(time):
        named = "stresses, units and times" if experiment.timed else "stresses and units"
        raise DataError(f"{named} must each hold one number for every condition.")
    check_positive(units=counts.min())
    if np.all(counts == np.round(counts)) and counts.sum() <= _MOST_UNITS:
        counts = counts.astype(np.int64)
    highest = float(stress[time > 0].max())
    if highest == experiment.model.link.use:  # a test at the use condition is compared with all that the link allows
        highest = experiment.model.link.top
    problem = _problem(experiment, quantile, highest, None, True)
    design = problems.Design(stress, time, counts)
    return _plan(problem, design, design, Restriction(), level, values, threshold)
