"""From a model, prices and a budget to a step-stress plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, check_choice, check_count, check_positive, check_probability
from degradlib.models.process.base import Process
from degradlib.models.process.rising import RisingProcess
from degradlib.planning.criterion import Target, check_plannable
from degradlib.planning.step_stress.costs import StepStressCosts, full_sizes
from degradlib.planning.step_stress.plan import StepStressPlan
from degradlib.planning.step_stress.precision import Precision, gradient
from degradlib.planning.step_stress.search import best_plans


class _Problem:
    """What every plan for one model, one set of stresses and one target has in common."""

    def __init__(
        self, model: Process, stresses: Sequence[float], target: Target, time_unit: float, known_power: bool
    ) -> None:
        if not isinstance(model, Process):
            raise DataError(
                "A step-stress plan needs a WienerProcess, GammaProcess or InverseGaussianProcess, not "
                f"{type(model).__name__}. From a fit, pass fit.model."
            )
        check_plannable(model)
        check_positive(threshold=target.threshold, time_unit=time_unit)
        check_probability(quantile=target.quantile)
        check_choice("known_power", known_power, [False, True])
        if not callable(target.kind):
            check_choice("target", target.kind, ["quantile", "mean"])
        stresses = list(stresses) if np.iterable(stresses) else [stresses]  # type: ignore[list-item]
        if len(set(stresses)) < 2:
            raise DataError("With one stress level the stress effect cannot be estimated. Give two levels or more.")
        self.stresses = tuple(StressSchedule(stresses, range(1, len(stresses))).stresses)
        self.model = model
        self.target = target
        self.value = target(model)
        slopes = gradient(target, model)
        if not (np.isfinite(slopes).all() and slopes.any()):
            raise DataError("The target must be finite and must depend on the model's parameters.")
        self.precision = Precision(model, model.link(self.stresses), time_unit, slopes, known_power)

    def plan(
        self,
        units: int,
        interval: float,
        readings: tuple[int, ...],
        variance: float,
        costs: StepStressCosts | None,
    ) -> StepStressPlan:
        std = float(np.sqrt(variance))
        notes = []
        if std > 0.25 * abs(self.value):
            message = (
                "The standard deviation is over a quarter of the value, too wide for a large-sample figure "
                "to be trusted. Simulate the plan."
            )
            notes.append(Caution("small-sample", message))
        if units < 3:
            message = "So few units cannot show whether units differ, and the model assumes that they do not."
            notes.append(Caution("few-units", message))
        cost = None if costs is None else costs.total(units, interval, sum(readings))
        plan = StepStressPlan(
            self.model,
            self.stresses,
            units,
            interval,
            readings,
            self.precision.time_unit,
            self.value,
            std,
            cost,
            self.target,
            self.precision.known_power,
        )
        if isinstance(self.model, RisingProcess) and self.model.resolution is not None:
            means = self.model._means(Paths.design(plan.times, 1, plan.schedule))
            unresolved = np.exp(self.model._logcdf(self.model.resolution, means)).mean()
            message = (
                f"The standard deviation assumes exact readings, and about {unresolved:.0%} of the increments "
                "will be below the gauge's resolution. A simulation allows for that; a longer time_unit "
                "reduces it."
            )
            notes.append(Caution("below-resolution", message))
        return replace(plan, notes=tuple(notes))


def plan_step_stress(
    model: Process,
    stresses: Sequence[float],
    threshold: float,
    *,
    budget: float,
    costs: StepStressCosts,
    quantile: float = 0.1,
    target: str | Callable[[Any], float] = "quantile",
    time_unit: float = 1.0,
    known_power: bool = False,
    max_units: int | None = None,
    max_duration: float | None = None,
    min_readings: int = 1,
    runners_up: int = 5,
) -> StepStressPlan:
    r"""The step-stress test that estimates life in use most precisely within a budget.

    All :math:`n` units are read every :math:`f` time units, :math:`l_i` times at the :math:`i`-th stress. The
    plan is the exact solution, in whole numbers, of

    .. math:: \min_{n, f, l_1, \dots, l_m} \nabla\xi' I^{-1} \nabla\xi
              \quad\text{subject to}\quad C(n, f, l_1 + \dots + l_m) \le C_b,

    where :math:`\xi` is the target and :math:`I` is the test's expected information.

    Parameters
    ----------
    model
        A `WienerProcess`, `GammaProcess` or `InverseGaussianProcess` with a link and no random effect.
    stresses
        The stress in each step, from mildest to harshest.
    threshold
        The degradation at failure.
    budget, costs
        :math:`C_b`, and the prices that make up :math:`C`.
    quantile, target
        :math:`\xi` is the exact ``quantile`` of life, or with ``target="mean"`` the mean time to failure.
        ``target`` may also be any function of the model.
    time_unit
        The shortest interval, in the model's unit of time. ``costs.per_time`` is the price of this much time.
    known_power
        True if the test's analysis will hold the power of time fixed, not estimate it.
    max_units, max_duration, min_readings
        The units on hand, the longest test in the model's unit of time, and the fewest readings in a step.
    runners_up
        How many of the next best plans to report.

    Returns
    -------
    StepStressPlan
        The units, interval and readings, with the plan's cost, the standard error of its estimate of life, and the next
        best plans.

    Examples
    --------
    >>> import degradlib as dl
    >>> led = dl.WienerProcess(log_rate=-12.9156, stress_effect=1.3097, variance=12764.23, power=1.4906,
    ...                        volatility="proportional", link=dl.Arrhenius(use=20, top=105))
    >>> costs = StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85)
    >>> plan = plan_step_stress(led, [25, 65], np.log(2), budget=1500, costs=costs, time_unit=4)
    >>> plan.units, plan.interval, plan.readings, round(plan.std, 3), plan.cost
    (5, 16, (34, 2), 404.571, 1490.6)
    """
    problem = _Problem(model, stresses, Target(threshold, quantile, target), time_unit, known_power)
    check_count(min_readings=min_readings)
    if runners_up != 0:
        check_count(runners_up=runners_up)
    if np.any(model.stress_effect * np.diff(problem.precision.stresses) < 0):
        raise DataError(
            f"Under this model the stresses {list(problem.stresses)} do not wear a unit faster at each step. "
            "List them from mildest to harshest, and check the sign of the stress effect."
        )
    fewest = int(min_readings)
    sizes = full_sizes(costs, budget, fewest * len(problem.stresses), time_unit, max_units, max_duration)
    best, *others = best_plans(problem.precision, sizes, fewest, int(runners_up) + 1)
    table = pd.DataFrame(
        [(n, f, readings, variance**0.5, costs.total(n, f, sum(readings))) for variance, n, f, readings in others],
        index=pd.RangeIndex(2, len(others) + 2, name="rank"),
        columns=["units", "interval", "readings", "std", "cost"],
    )
    return replace(problem.plan(best.units, best.interval, best.readings, best.variance, costs), runners_up=table)


def evaluate_step_stress(
    model: Process,
    stresses: Sequence[float],
    threshold: float,
    *,
    units: int,
    interval: float,
    readings: Sequence[int],
    costs: StepStressCosts | None = None,
    quantile: float = 0.1,
    target: str | Callable[[Any], float] = "quantile",
    time_unit: float = 1.0,
    known_power: bool = False,
) -> StepStressPlan:
    """The precision and cost of a plan of your own.

    ``units`` units are read every ``interval`` time units, ``readings[i]`` times at ``stresses[i]``. The
    stresses may come in any order. The other arguments are those of `plan_step_stress`.

    Returns
    -------
    StepStressPlan
        The plan as given, with the standard error of its estimate of life, and its cost if ``costs`` were given.

    Examples
    --------
    >>> import degradlib as dl
    >>> wear = dl.GammaProcess(log_rate=-6, scale=0.05, stress_effect=2, link=dl.Exponential(use=0, top=1))
    >>> plans = [evaluate_step_stress(wear, [0.5, 1], 10, units=n, interval=50, readings=[10, 5]) for n in (5, 20)]
    >>> round(plans[0].std / plans[1].std, 6)
    2.0
    """
    problem = _Problem(model, stresses, Target(threshold, quantile, target), time_unit, known_power)
    check_count(units=units)
    check_positive(interval=interval)
    if np.shape(readings) != (len(problem.stresses),):
        raise DataError(f"readings must hold one number for each of the {len(problem.stresses)} stresses.")
    for count in readings:
        check_count(readings=count)
    if sum(readings) > 1_000_000:
        raise DataError(f"A plan may have a million readings a unit at most, not {sum(readings):,.0f}.")
    counts = tuple(map(int, readings))
    variance = problem.precision.variance(np.array([units]), np.array([interval]), np.array([counts]))[0]
    if not np.isfinite(variance):
        raise DataError("This plan has too few readings to tell the model's parameters apart. Add some.")
    return problem.plan(int(units), interval, counts, variance, costs)


def step_stress_curve(
    model: Process, stresses: Sequence[float], threshold: float, *, budgets: Sequence[float], **options: Any
) -> pd.DataFrame:
    """The best plan and its precision at each budget. The options are those of `plan_step_stress`.

    Returns
    -------
    DataFrame
        A row for each budget, with the plan's ``units``, ``interval``, ``readings``, ``duration``, standard error
        ``std`` and ``cost``.

    Examples
    --------
    >>> import degradlib as dl
    >>> wear = dl.GammaProcess(log_rate=-4, scale=0.05, stress_effect=2, link=dl.Exponential(use=0, top=1))
    >>> curve = step_stress_curve(wear, [0.5, 1], 10, budgets=[200, 400], costs=StepStressCosts(1, 1, 20))
    >>> curve["std"].is_monotonic_decreasing
    True
    """
    columns = ["units", "interval", "readings", "duration", "std", "cost"]
    options = {**options, "runners_up": 0}
    plans = [plan_step_stress(model, stresses, threshold, budget=budget, **options) for budget in budgets]
    rows = [[getattr(plan, column) for column in columns] for plan in plans]
    return pd.DataFrame(rows, index=pd.Index(budgets, name="budget"), columns=columns)
