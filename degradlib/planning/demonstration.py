"""Reliability demonstration tests: how many units, run for how long, show a requirement with a given confidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from degradlib.blocks import Block, Table
from degradlib.cautions import Caution
from degradlib.display import QUOTED_DIGITS, TYPED_DIGITS, amount, percent, rounded_up
from degradlib.errors import DataError, check_count, check_nonnegative, check_positive, check_probability
from degradlib.inference.estimate import two_sided_level
from degradlib.inference.quantities import FAR
from degradlib.planning.report import STOP, WATCH, Group, Plan, Promise

_BETTER = np.array([1, 2, 5, 10])  # times as few failures as allowed, for the table of the chance of passing
_MOST_UNITS = 1e12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DemonstrationPlan(Plan):
    """A test that shows a requirement if no more than ``failures`` of its ``units`` fail within ``duration``.

    The duration is time on test. The other attributes are the arguments of `plan_demonstration`.
    """

    units: int
    duration: float
    required_life: float
    reliability: float
    level: float
    failures: int
    shape: float | None
    acceleration_factor: float

    @property
    def lives(self) -> float:
        """The length of the test in required lives."""
        return self.duration * self.acceleration_factor / self.required_life

    def chance_of_passing(self, true_reliability: ArrayLike) -> Any:
        """The probability that a product passes, if this is truly its reliability at the required life."""
        for value in np.ravel(true_reliability).tolist():
            check_probability(true_reliability=value)
        failing = -np.expm1(np.log(true_reliability) * self.lives ** (self.shape or 1))
        return special.betaincc(self.failures + 1, self.units - self.failures, failing)

    @property
    def answer(self) -> str:
        """The plan, and what passing it shows, in words."""
        allowed = f"at most {self.failures:,} may fail" if self.failures else "none may fail"
        duration = amount(rounded_up(self.duration), self.unit_of_time, QUOTED_DIGITS)
        life = amount(self.required_life, self.unit_of_time, TYPED_DIGITS)
        return (
            f"Test {amount(self.units, 'units', TYPED_DIGITS)} for {duration}, of which {allowed}. Passing shows a "
            f"reliability of {percent(self.reliability, 6)} at {life} with {percent(self.level, 6)} confidence."
        )

    def _groups(self) -> Iterator[Group]:
        yield self.units, [(0.0, np.nan, WATCH), (rounded_up(self.duration), np.nan, STOP)]

    def _details(self) -> Iterator[Block]:
        true = 1 - (1 - self.reliability) / _BETTER
        table = pd.DataFrame({"true reliability": true, "chance of passing": self.chance_of_passing(true)})
        shown = table.map(lambda fraction: percent(fraction, 3)).rename(columns=str.capitalize)
        yield Table("passing", "The chance of passing", table, shown.set_index("True reliability"))
        yield "A good product often fails such a test. Allowing more failures takes more units, and makes that rarer."

    def _own_cautions(self) -> Iterator[Caution]:
        if self.shape is not None and not np.isclose(self.lives, 1):
            side = "lower" if self.lives > 1 else "higher"
            far = " The test ends far from that life." if not 1 / FAR <= self.lives <= FAR else ""
            yield Caution(
                "shape-assumed",
                f"The Weibull shape of {amount(self.shape, digits=6)} carries the result to the required life. If the "
                f"true shape is {side}, the test shows less than it says.{far}",
            )
        if self.acceleration_factor != 1:
            factor = amount(self.acceleration_factor)
            yield Caution("acceleration-assumed", f"The acceleration factor of {factor} is taken as exact.")


def _units_needed(hazard: float, failures: int, level: float) -> int:
    """The fewest units with which so few failures would be rarer than the risk, at this cumulative hazard."""
    failing = -np.expm1(-hazard)
    low, high = failures, failures + 1
    while special.betaincc(failures + 1, high - failures, failing) > 1 - level:
        low, high = high, 2 * high
        if high > _MOST_UNITS:
            raise DataError("So short a test would need over a million million units. Run it for longer.")
    while high - low > 1:
        middle = (low + high) // 2
        passes_too_often = special.betaincc(failures + 1, middle - failures, failing) > 1 - level
        low, high = (middle, high) if passes_too_often else (low, middle)
    return high


def _lives_needed(units: int, hazard: float, failures: int, level: float, shape: float | None) -> float:
    """The length of the test in required lives, at whose ``hazard`` the requirement is just met."""
    check_count(units=units)
    least = failures + 1 if shape else _units_needed(hazard, failures, level)
    if units < least:
        remedy = "" if shape else " With a known Weibull 'shape', a longer test makes up for fewer."
        raise DataError(f"This plan needs {least:,} units or more, not {units:,}.{remedy}")
    if shape is None:
        return 1.0
    return float((-np.log(special.betaincinv(units - failures, failures + 1, 1 - level)) / hazard) ** (1 / shape))


def plan_demonstration(
    required_life: float,
    reliability: float,
    level: float = 0.95,
    failures: int = 0,
    *,
    shape: float | None = None,
    duration: float | None = None,
    units: int | None = None,
    acceleration_factor: float = 1.0,
) -> DemonstrationPlan:
    """Plan a reliability demonstration test: the units for a duration, or the duration for some units.

    A product that just misses the requirement passes with a binomial probability of at most ``1 - level``.

    Parameters
    ----------
    required_life, reliability, level
        The requirement: this fraction of units must last so long in use, with this one-sided confidence.
    failures
        How many failures the test allows.
    shape
        A known Weibull shape, by which a longer test needs fewer units. Without it the test runs to the required life.
    duration, units
        The time on test or the number of units, whichever is fixed. By default the test runs to the required life.
    acceleration_factor
        How many times as fast a unit ages on test as in use.

    Returns
    -------
    DemonstrationPlan
        Its ``units`` and ``duration``, and the chance that a good product passes.

    Examples
    --------
    >>> plan = plan_demonstration(2000, reliability=0.95, level=0.9, shape=2, duration=3000)
    >>> plan.units, round(float(plan.chance_of_passing(0.99)), 2)
    (20, 0.64)
    """
    optional = {name: value for name, value in {"shape": shape, "duration": duration}.items() if value is not None}
    check_positive(required_life=required_life, acceleration_factor=acceleration_factor, **optional)
    check_probability(reliability=reliability)
    two_sided_level(level, "lower")  # refuses a level that no bound can have
    check_nonnegative(failures=failures)
    if failures != int(failures):
        raise DataError(f"failures must be a whole number, not {failures:g}.")
    if duration is not None and units is not None:
        raise DataError("Give 'duration' to find the units, or 'units' to find the duration, and not both.")
    hazard = -float(np.log(reliability))
    on_test = required_life / acceleration_factor
    if units is not None:
        duration = on_test * _lives_needed(units, hazard, int(failures), level, shape)
    else:
        duration = duration or on_test
        if shape is None and not np.isclose(duration, on_test):
            raise DataError(
                f"The required life is reached after {amount(on_test, digits=6)} on test. A test of any other "
                "length needs a known Weibull 'shape': give one, or leave out 'duration'."
            )
        with np.errstate(over="ignore"):
            units = _units_needed(hazard * np.float64(duration / on_test) ** (shape or 1), int(failures), level)
    flags = (
        f"--required-life {on_test:.{TYPED_DIGITS}g} --quantile {1 - reliability:.{TYPED_DIGITS}g} --level {level:g}"
    )
    command = f"degradlib analyze results.csv {flags}" + ("" if shape is None else f" --shape {shape:g}")
    return DemonstrationPlan(
        units=int(units),
        duration=float(duration),
        required_life=required_life,
        reliability=reliability,
        level=level,
        failures=int(failures),
        shape=shape,
        acceleration_factor=acceleration_factor,
        _promise=Promise("This command judges the finished test, from its times on test.", command),
    )
