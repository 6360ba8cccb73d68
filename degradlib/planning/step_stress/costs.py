"""What a step-stress test costs, and which tests a budget allows, in exact arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.display import number
from degradlib.errors import DataError, check_count, check_nonnegative, check_positive

_MOST_PAIRS = 8_000_000  # of an interval and a number of readings
_MOST_READINGS = 100_000
_MOST_UNITS = 10**12

# The first two digits of a round interval. They rise by a third at most, which costs a plan about 1% of its variance.
_ROUND = (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)


def exact(value: float) -> Fraction:
    """A number as the decimal that was typed, so that 0.8 is four fifths."""
    return value if isinstance(value, Fraction) else Fraction(str(value))


@dataclass(frozen=True)
class StepStressCosts:
    r"""The prices of a test in which :math:`n` units are read :math:`L` times, every :math:`f` time units.

    .. math:: C = C_\text{op} f L + C_\text{mea} n L + C_\text{it} n

    Parameters
    ----------
    per_time
        :math:`C_\text{op}`: running the chamber for one of the plan's time units, however many units it holds.
    per_reading
        :math:`C_\text{mea}`: reading one unit once.
    per_unit
        :math:`C_\text{it}`: one unit.

    Examples
    --------
    >>> StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85).total(units=6, interval=11, readings=44)
    1495.6
    """

    per_time: float
    per_reading: float
    per_unit: float

    def __post_init__(self) -> None:
        check_nonnegative(per_time=self.per_time, per_reading=self.per_reading, per_unit=self.per_unit)

    def _exact_total(self, units: int, interval: float, readings: int) -> Fraction:
        each = exact(self.per_time) * exact(interval) + exact(self.per_reading) * int(units)
        return each * int(readings) + exact(self.per_unit) * int(units)

    def total(self, units: int, interval: float, readings: int) -> float:
        """The cost of a test. ``readings`` counts one unit's readings over all the steps."""
        check_count(units=units, readings=readings)
        check_positive(interval=interval)
        return float(self._exact_total(units, interval, readings))


class Sizes(NamedTuple):
    """Tests described by all but how their readings are shared between the steps."""

    units: Array
    interval: Array
    total: Array

    def where(self, kept: Array) -> "Sizes":
        """Some of the sizes."""
        return Sizes(*(column[kept] for column in self))


def too_large(reason: str) -> DataError:
    """The refusal of a search that would not finish."""
    return DataError(
        f"This search is too large to finish: {reason}. Lower the budget or max_duration, or raise time_unit and "
        "its cost with it (per_time; time_cost in the chapter), so that there are fewer readings to place. "
        "With three steps or more, dropping one helps most."
    )


def _longest_test(affordable: int | None, fewest: int, time_unit: float, max_duration: float | None) -> int:
    """The length of the longest test allowed, in time units. ``affordable`` is None when time is free."""
    if max_duration is None:
        if affordable is None:
            raise DataError(
                "With time free (per_time; time_cost in the chapter), nothing limits the test's length. "
                "Give max_duration."
            )
        return affordable
    check_positive(max_duration=max_duration)
    allowed = int(exact(max_duration) / exact(time_unit))
    if allowed < fewest:
        raise DataError(
            f"max_duration {max_duration:g} is below the shortest plan, which lasts {fewest * time_unit:g}."
        )
    return allowed if affordable is None else min(allowed, affordable)


def with_round_intervals(sizes: Sizes) -> Sizes:
    """The sizes whose interval is below ten, or is a number such as 12, 15, 20, 25, 30, 400 or 8,000."""
    rounded = np.outer(10 ** np.arange(len(str(sizes.interval.max()))), _ROUND)
    return sizes.where((sizes.interval < _ROUND[0]) | np.isin(sizes.interval, rounded))


def full_sizes(
    costs: StepStressCosts,
    budget: float,
    fewest: int,
    time_unit: float = 1.0,
    max_units: int | None = None,
    max_duration: float | None = None,
) -> Sizes:
    """Every size of test with ``fewest`` readings or more that has no room for another unit or reading."""
    if not isinstance(costs, StepStressCosts):
        raise DataError(f"costs must be StepStressCosts(per_time, per_reading, per_unit), not {costs!r}.")
    check_positive(budget=budget)
    if (cheapest := costs._exact_total(1, 1, fewest)) > exact(budget):
        raise DataError(
            f"The budget {number(budget, 12)} is below the cheapest plan, which costs "
            f"{number(float(cheapest), 12)}: one unit, read {fewest} times at the shortest interval."
        )
    prices = [exact(x) for x in (budget, costs.per_time, costs.per_reading, costs.per_unit)]
    common = math.lcm(*(price.denominator for price in prices))
    money, per_time, per_reading, per_unit = (int(price * common) for price in prices)

    affordable = (money - per_unit - per_reading * fewest) // per_time if per_time else None
    longest = _longest_test(affordable, fewest, time_unit, max_duration)
    if max_units is not None:
        check_count(max_units=max_units)
    elif not (per_reading or per_unit):
        raise DataError("With per_unit and per_reading at zero, nothing limits the units. Give max_units.")
    if longest // fewest > _MOST_PAIRS:
        raise too_large(f"there are {longest // fewest:,} intervals to choose from")

    kind = np.int64 if money + per_time + per_reading + per_unit < 2**60 else object
    intervals = np.arange(1, longest // fewest + 1)
    most: Any = longest // intervals
    if per_time or per_reading:
        most = np.minimum(most, (money - per_unit) // (per_time * intervals.astype(kind) + per_reading))
    if most[0] > _MOST_READINGS:
        raise too_large(f"a unit could be read {most[0]:,} times")
    counts = most.astype(np.int64) - fewest + 1
    if counts.sum() > _MOST_PAIRS:
        raise too_large(f"there are {counts.sum():,} pairs of an interval and a number of readings")
    ends = np.cumsum(counts)
    interval = np.repeat(intervals, counts)
    total = np.arange(ends[-1]) - np.repeat(ends - counts, counts) + fewest
    units: Any = np.full(len(total), min(int(max_units or _MOST_UNITS), _MOST_UNITS))
    if per_reading or per_unit:
        left = money - per_time * (interval * total).astype(kind)
        units = np.minimum(units, left // (per_reading * total.astype(kind) + per_unit)).astype(np.int64)
    full = np.append(units[1:] < units[:-1], True)
    full[ends - 1] = True
    return Sizes(units, interval, total).where(full)
