"""From a model, prices and a budget to a step-stress plan."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.display import amount
from degradlib.errors import DataError, check_choice, check_count, check_positive, check_probability
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.models.process.base import Process
from degradlib.models.process.rising import RisingProcess
from degradlib.planning.criterion import Estimated, Target, life_of
from degradlib.planning.step_stress.costs import Sizes, StepStressCosts, full_sizes, with_round_intervals
from degradlib.planning.step_stress.plan import StepStressPlan
from degradlib.planning.step_stress.search import Candidate, Precision, best_plans, gradient
from degradlib.planning.step_stress.surface import UnitPrecision, surface_plans
from degradlib.planning.values import PlanningValues

_WIDE = 0.25  # a standard error above this fraction of the value is too wide for the delta method
_FEW_UNITS = 3  # fewer cannot show how units differ
_WORTH_A_STEP = 0.01  # the least fall in the standard error that repays a change of stress
_TYPICAL_READINGS = 4  # in each step of the test that gives the parameters their sizes

Values = PathModel | Fit[Any] | PlanningValues


class _Problem:
    """What every plan for one model, one set of stresses and one target has in common."""

    def __init__(
        self, given: Values, stresses: Sequence[float], target: Target, time_unit: float, known_power: bool | None
    ) -> None:
        self.values = PlanningValues.of(given)
        self.model = self.values.model
        if not isinstance(self.values.model, PathModel):
            raise DataError(
                "A step-stress plan is for degradation paths, as of a LinearWiener, WienerProcess, GammaProcess or "
                f"InverseGaussianProcess, not {type(self.model).__name__}."
            )
        check_positive(time_unit=time_unit)
        check_probability(quantile=target.quantile)
        if not callable(target.kind):
            check_choice("target", target.kind, ["quantile", "mean"])
        stresses = list(stresses) if np.iterable(stresses) else [stresses]  # type: ignore[list-item]
        if len(set(stresses)) < 2:
            raise DataError("With one stress level the stress effect cannot be estimated. Give two levels or more.")
        self.stresses = tuple(StressSchedule(stresses, range(1, len(stresses))).stresses)
        self.estimated = Estimated(self.model, self.values.known(known_power, without_pilot=False))
        self.known_power = "power" in self.estimated.known
        quantile = target.quantile if target.kind == "quantile" else None
        self.promise = self.values.promise(self.estimated.known, target.threshold, quantile)
        self.target = replace(target, threshold=self.values.distance(target.threshold))
        self.value = self.target(self.model)
        self.precision = UnitPrecision(self.estimated, np.array(self.stresses), time_unit, self._gradient())

    def _gradient(self) -> Array:
        stress = np.repeat(self.stresses, _TYPICAL_READINGS)
        life = life_of(self.model, self.target.threshold, self.stresses[-1]).ppf(self.target.quantile)
        time = np.linspace(0, life if 0 < life < np.inf else 1.0, len(stress) + 1)[1:]
        with np.errstate(invalid="ignore"):
            slopes = self.estimated.gradient(self.target, self.estimated.information(stress[None], time[None])[0])
        if not (np.isfinite(slopes).all() and slopes.any()):
            raise DataError(
                "The target must be finite and must depend on the model's parameters. When rates vary normally a few "
                "units never fail, so plan for a quantile, such as 0.1 or 0.5."
            )
        return slopes

    def best(self, sizes: Sizes, fewest: int, keep: int) -> list[Candidate]:
        """The best plans of the given sizes: exactly, if the model's information has the closed form that takes."""
        model = self.model
        if isinstance(model, Process):
            slopes = gradient(self.target, model)
            exact = Precision(model, model.link(self.stresses), self.precision.time_unit, slopes, self.known_power)
            plans = best_plans(exact, sizes, fewest, keep)
        else:
            fittable = sizes.units > 1 if "drift_sd" in self.estimated.names else sizes.units > 0
            plans = surface_plans(self.precision, sizes.where(fittable), fewest, keep)
        if not plans:
            raise DataError(
                "No plan within these limits has enough readings and units to tell the model's parameters apart. "
                "Raise the budget or max_duration, or move the stresses further apart."
            )
        return plans

    def _idle_steps(self, plan: StepStressPlan) -> Iterator[Caution]:
        """The steps whose readings would do about as well in another, at the same cost. The shortest go first."""
        readings = np.array(plan.readings)
        unit = np.eye(len(readings), dtype=int)
        for step in np.argsort(readings, kind="stable"):
            stress = self.stresses[step]
            others = np.flatnonzero((np.array(self.stresses) != stress) & (readings > 0))
            if not len(others):
                return
            without = readings + readings[step] * (unit[others] - unit[step])
            errors = np.sqrt(self.precision.variance(plan.interval, without) / plan.units)
            if errors.min() < plan.std * (1 + _WORTH_A_STEP):
                readings = without[errors.argmin()]
                yield Caution(
                    "idle-step",
                    f"The step at {amount(stress, plan.unit_of_stress, 6)} is not worth having. With its readings "
                    f"taken at {amount(self.stresses[others[errors.argmin()]], plan.unit_of_stress, 6)} instead, the "
                    f"standard error is {errors.min() / plan.std:.2f} times as large, at the same cost. Leave it out, "
                    "unless it is there to check the acceleration model.",
                )

    def _notes(self, plan: StepStressPlan) -> Iterator[Caution]:
        model = self.model
        if plan.std > _WIDE * abs(self.value):
            yield Caution(
                "small-sample",
                "The standard error is over a quarter of the value, too wide for a large-sample figure to be trusted. "
                "Simulate the plan.",
            )
        if plan.units < _FEW_UNITS:
            yield Caution("few-units", "So few units cannot show how much units differ, which the precision rests on.")
        if isinstance(model, RisingProcess) and model.resolution is not None:
            design = Paths.design(plan.times, 1, plan.schedule)
            # An increment stays below the resolution if a new unit takes longer than its mean to wear that much.
            ages = (design.increments(model.mean_path(design)) / model.rate()) ** (1 / model.power)
            unresolved = model.life(model.resolution).sf(ages).mean()
            yield Caution(
                "below-resolution",
                f"The standard error assumes exact readings, and about {unresolved:.0%} "
                "of the increments will be below the gauge's resolution. A simulation allows for that; a longer "
                "time_unit reduces it.",
            )
        yield from self._idle_steps(plan)

    def plan(self, chosen: Candidate, costs: StepStressCosts | None) -> StepStressPlan:
        """A candidate as a plan, with its cautions."""
        variance, units, interval, readings = chosen
        plan = StepStressPlan(
            self.model,
            self.stresses,
            units,
            interval,
            readings,
            self.precision.time_unit,
            self.value,
            float(np.sqrt(variance)),
            None if costs is None else costs.total(units, interval, sum(readings)),
            self.target,
            self.known_power,
            _promise=self.promise,
        ).in_units(*self.values.units)
        return replace(plan, notes=tuple(self._notes(plan)))


def plan_step_stress(
    model: Values,
    stresses: Sequence[float],
    threshold: float,
    *,
    budget: float,
    costs: StepStressCosts,
    quantile: float = 0.1,
    target: str | Callable[[Any], float] = "quantile",
    time_unit: float = 1.0,
    known_power: bool | None = None,
    max_units: int | None = None,
    max_duration: float | None = None,
    min_readings: int = 1,
    runners_up: int = 5,
    round_times: bool = False,
) -> StepStressPlan:
    r"""The step-stress test that estimates life in use most precisely within a budget.

    All :math:`n` units are read every :math:`f` time units, :math:`l_i` times at the :math:`i`-th stress. The
    plan solves, in whole numbers,

    .. math:: \min_{n, f, l_1, \dots, l_m} \nabla\xi' I^{-1} \nabla\xi
              \quad\text{subject to}\quad C(n, f, l_1 + \dots + l_m) \le C_b,

    where :math:`\xi` is the target and :math:`I` is the test's expected information. For the Wiener, gamma and inverse
    Gaussian processes the solution is exact. For other models it is found by a search that proves nothing, and that
    the tests hold to within 1% of brute force.

    Parameters
    ----------
    model
        A model with a link, its `Fit` to a pilot test, or `PlanningValues`. The model is a `LinearWiener`, whose units
        may differ and whose gauge may err; a `WienerProcess`, `GammaProcess` or `InverseGaussianProcess` with no random
        effect; or any `Plannable` path model.
    stresses
        The stress in each step, from mildest to harshest.
    threshold
        The degradation at failure. With a pilot's fit, it is the reading on the gauge's own scale.
    budget, costs
        :math:`C_b`, and the prices that make up :math:`C`.
    quantile, target
        :math:`\xi` is the exact ``quantile`` of life, or with ``target="mean"`` the mean time to failure.
        ``target`` may also be any function of the model.
    time_unit
        The shortest interval, in the model's unit of time. ``costs.per_time`` is the price of this much time.
    known_power
        True if the test's analysis will hold the power of time fixed. By default it will only if a pilot's fit did.
    max_units, max_duration, min_readings
        The units on hand, the longest test in the model's unit of time, and the fewest readings in a step.
    runners_up
        How many of the next best plans to report.
    round_times
        Whether to keep the interval to a round number of time units, such as 12, 15, 20, 25 or 400.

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
    if np.any(problem.model.stress_effect * np.diff(problem.model.link(problem.stresses)) < 0):
        raise DataError(
            f"Under this model the stresses {list(problem.stresses)} do not wear a unit faster at each step. "
            "List them from mildest to harshest, and check the sign of the stress effect."
        )
    fewest = int(min_readings)
    sizes = full_sizes(costs, budget, fewest * len(problem.stresses), time_unit, max_units, max_duration)
    if round_times:
        sizes = with_round_intervals(sizes)
    best, *others = problem.best(sizes, fewest, int(runners_up) + 1)
    table = pd.DataFrame(
        [(n, f, readings, variance**0.5, costs.total(n, f, sum(readings))) for variance, n, f, readings in others],
        index=pd.RangeIndex(2, len(others) + 2, name="rank"),
        columns=["units", "interval", "readings", "std", "cost"],
    )
    return replace(problem.plan(best, costs), runners_up=table)


def evaluate_step_stress(
    model: Values,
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
    known_power: bool | None = None,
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
    variance = problem.precision.variance(interval, np.array([counts]))[0] / units
    if not np.isfinite(variance):
        raise DataError("This plan has too few readings to tell the model's parameters apart. Add some.")
    return problem.plan(Candidate(variance, int(units), interval, counts), costs)


def step_stress_curve(
    model: Values, stresses: Sequence[float], threshold: float, *, budgets: Sequence[float], **options: Any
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
