"""Repeated readings of units that wear out."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.cautions import restored
from degradlib.data import rows as by_row
from degradlib.data import rows as row_roles
from degradlib.data.origin import FromFile
from degradlib.data.scale import Scale
from degradlib.data.schedule import StressSchedule
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_count, check_finite, check_limit


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of constant stress, in order of unit and time. Each reading ends one of them."""

    index: Array  # the unit's position in `Paths.labels`
    end: Array
    duration: Array
    stress: Array
    first: Array  # where each unit's segments begin
    read: Array  # the position of the segment that each reading ends


class Paths(FromFile, Printable):
    """Degradation paths: one row a reading, in any order, at any times.

    Parameters
    ----------
    unit, time, value
        Columns of equal length. A NaN value is a missing reading.
    stress
        One number, a `StressSchedule`, or a column holding the stress in force since the unit's previous
        row. A row with a stress and no value marks a change of stress between two readings. Two stresses
        are two columns, of shape ``(rows, 2)``.
    falling
        True when the signal falls as the unit wears.
    start
        The reading at time zero, for units that have no time-zero row. By default 0, or 1 under the log
        transform. ``"first"`` restarts each unit's clock and scale at its first reading.
    transform
        ``"log"`` or ``"sqrt"``, applied to the readings.
    failed
        True in a row that marks its unit as failed, whatever its reading. A unit that is marked in all its rows had
        failed by the first row after its last reading, or else by that reading.
    locate
        Turns a row's position into the words that an error uses for it.

    Attributes
    ----------
    labels, starts, counts, first
        One entry a unit: its name, reading at time zero, number of readings, and first row.
    start_source
        Where the starts came from: ``"read"`` from the rows, ``"given"`` as a number, or ``"assumed"``.
    index, time, value, stress
        One entry a reading after time zero, sorted by unit and time. ``value`` is degradation: it starts
        at zero and rises, whatever the signal does.
    notes
        Sentences on what was understood and what was left out.
    headings
        What the file called ``time``, ``value``, ``stress`` and ``stress2``, when the paths were read from one.
    sources
        The ``name`` and ``sha256`` of each file that they were read from.
    read_options
        The options that the reader was given.
    marked_failed : dict
        Each unit that is marked as failed, and the time by which it had.
    only_started : dict
        Each unit that is left out since its only reading is at time zero: that reading, and the stress in its row.

    Examples
    --------
    >>> paths = Paths(["a", "a", "a"], [0, 10, 20], [100, 97, 92], falling=True)
    >>> paths.value.tolist(), paths.distance(80)
    ([3.0, 8.0], 20.0)
    """

    def __init__(
        self,
        unit: Any,
        time: Any,
        value: Any,
        stress: Any = None,
        *,
        falling: bool = False,
        start: float | str | None = None,
        transform: str | None = None,
        failed: Any = None,
        locate: row_roles.Locate = row_roles.row_number,
    ) -> None:
        self.scale = Scale(falling, transform)
        self.notes: tuple[str, ...] = ()
        self.headings: dict[str, str] = {}
        self.read_options: dict[str, Any] = {}
        self.marked_failed: dict[Any, float] = {}
        time = row_roles.numbers("time", time, None, locate)
        value = row_roles.numbers("value", value, len(time), locate, blanks=True)
        index, labels = row_roles.code_units(unit, len(time), locate)
        row_roles.refuse(
            time < 0, locate, lambda i: f"time {time[i]:g} is negative. Count time from the start of the test."
        )
        row_roles.refuse(
            self.scale.outside(value), locate, lambda i: f"the {transform} of {value[i]:g} does not exist."
        )
        rows = len(time)
        if failed is not None and np.any(marks := row_roles.numbers("failed", failed, rows, locate) != 0):
            clock = row_roles.restart_clocks(index, time, value, len(labels)) if start == "first" else time
            self.marked_failed = by_row.failure_times(labels[index], clock, value, marks)
        if isinstance(stress, StressSchedule):
            index, time, value = row_roles.mark_changes(index, time, value, stress)
            stress = stress.at(time)
        elif stress is not None:
            stress = by_row.stress_columns(stress, len(time), locate)
            lacking = by_row.either(np.isnan(stress))
            wanted = ~np.isnan(value) | by_row.either(~np.isnan(stress))
            row_roles.refuse(lacking & wanted & (time > 0), locate, "stress is missing.")
        order = row_roles.sorting(index, time, labels, locate)
        if order is not None:
            index = index[order]
            time = time[order]
            value = value[order]
            stress = None if stress is None else stress[order]
        if isinstance(start, str) and start == "first":
            time = row_roles.restart_clocks(index, time, value, len(labels))
            start = None
        starts = self._find_starts(index, time, value, labels, start)
        self._keep(index, time, value, stress, labels, starts)
        if missing := int(np.sum(np.isnan(value))) - (len(time) - rows):
            self.notes += (f"Missing readings passed over: {missing}.",)

    def _find_starts(self, index: Array, time: Array, value: Array, labels: Array, start: Any) -> Array:
        starts = np.full(len(labels), np.nan)
        at_zero = time == 0
        starts[index[at_zero]] = value[at_zero]
        unknown = np.isnan(starts)
        lacking = unknown.any() and unknown[index[~np.isnan(value)]].any()
        self.start_source = "read" if not lacking else "assumed" if start is None else "given"
        if start is None:
            start = self.scale.usual_start
            if lacking and np.any(starts[~unknown] != start):
                raise DataError(
                    f"Unit {labels[np.argmax(unknown)]} has no reading at time zero, and the others do not start "
                    f"at {start:g}. Add the reading, or give start as a number or as 'first'."
                )
        check_finite(start=start)
        if self.scale.outside(start):
            raise DataError(f"The {self.scale.transform} of start {start:g} does not exist.")
        return np.where(unknown, start, starts)

    def _keep(
        self, index: Array, time: Array, value: Array, stress: Array | None, labels: Array, starts: Array
    ) -> None:
        """Keep the readings after time zero, and the rows between them that mark a change of stress."""
        later = time > 0
        blank = np.isnan(value)
        read = later & ~blank
        if not read.any():
            raise DataError("There is no reading after time zero.")
        rows: Any = slice(None) if read.all() else read
        counts = np.diff(np.searchsorted(index[rows], np.arange(len(labels) + 1)))
        used = counts > 0
        if not used.all():
            names = ", ".join(map(str, labels[~used][:10])) + (", ..." if np.sum(~used) > 10 else "")
            self.notes += (f"Left out, with no reading after time zero: unit {names}.",)
        lone = np.flatnonzero(~later & ~blank & ~used[index])
        self.only_started = {labels[index[row]]: (value[row], None if stress is None else stress[row]) for row in lone}
        recode = np.cumsum(used) - 1
        self.labels = row_roles.frozen(labels[used])
        self.starts = row_roles.frozen(starts[used])
        self.counts = row_roles.frozen(counts[used])
        self.first = row_roles.frozen(np.cumsum(self.counts) - self.counts)
        self.index = row_roles.frozen(index[rows] if used.all() else recode[index[rows]])
        self.time = row_roles.frozen(time[rows])
        origin = self.starts[0] if np.ptp(self.starts) == 0 else self.starts[self.index]
        as_read = self.scale == Scale() and not np.any(origin)
        self.value = row_roles.frozen(value[rows] if as_read else self.scale.degradation(value[rows], origin))
        self.stress = None if stress is None else row_roles.frozen(stress[rows])
        self._marks = (np.empty(0, dtype=int), np.empty(0), np.empty(0) if stress is None else stress[:0].copy())
        if stress is not None and blank.any():
            before_last = time < self.time[self.last][recode[index]]
            marks = later & blank & ~by_row.either(np.isnan(stress)) & used[index] & before_last
            self._marks = (recode[index[marks]], time[marks], stress[marks])

    @classmethod
    def design(cls, times: Any, units: int, stress: Any = None) -> Self:
        """Units all read at the same times, with zero for every value: the frame that a simulation fills.

        ``stress`` is one number, one number a unit, or a `StressSchedule`. Two stresses are one pair a unit.
        """
        check_count(units=units)
        check_limit("simulated units", units)
        times = row_roles.numbers("times", times, None, row_roles.row_number)
        if units * len(times) > 10**8:
            raise DataError(f"That asks for {int(units) * len(times):,} readings; the limit is 100 million.")
        if stress is not None and np.ndim(stress):
            stress = np.repeat(by_row.stress_columns(stress, int(units), row_roles.row_number), len(times), axis=0)
        unit = np.repeat(np.arange(1, int(units) + 1), len(times))
        return cls(unit, np.tile(times, int(units)), np.zeros(len(unit)), stress)

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.labels)

    @property
    def n_readings(self) -> int:
        """The number of readings after time zero."""
        return len(self.time)

    @property
    def unit(self) -> Array:
        """The name of each reading's unit."""
        return self.labels[self.index]

    @property
    def last(self) -> Array:
        """The row of each unit's last reading."""
        return self.first + self.counts - 1

    @property
    def reading(self) -> Array:
        """The values as the gauge gave them."""
        return self.scale.reading(self.value, self.starts[self.index])

    @cached_property
    def dt(self) -> Array:
        """Time since the unit's previous reading, or since zero."""
        return row_roles.frozen(self.increments(self.time))

    @cached_property
    def dy(self) -> Array:
        """Degradation since the unit's previous reading, or since zero."""
        return row_roles.frozen(self.increments(self.value))

    @cached_property
    def segments(self) -> Segments:
        """The stress history, including changes that fall between readings."""
        if self.stress is None:
            raise DataError("These paths were given no stress column. Name one with 'stress', or leave out the link.")
        if not len(self._marks[0]):
            return Segments(self.index, self.time, self.dt, self.stress, self.first, np.arange(self.n_readings))
        index, end, stress = self._rows()
        order = np.lexsort((end, index))
        index = index[order]
        end = end[order]
        stress = stress[order]
        first = np.searchsorted(index, np.arange(self.n_units))
        return Segments(
            index, end, row_roles.differences(end, first), stress, first, np.flatnonzero(order < self.n_readings)
        )

    def _rows(self) -> tuple[Array, Array, Any]:
        """Unit position, time and stress of the readings, followed by those of the marks."""
        stress = None if self.stress is None else np.concatenate([self.stress, self._marks[2]])
        return (np.concatenate([self.index, self._marks[0]]), np.concatenate([self.time, self._marks[1]]), stress)

    def increments(self, column: Array) -> Array:
        """Differences within each unit, the first taken from zero."""
        return row_roles.differences(column, self.first)

    def accumulate(self, column: Array) -> Array:
        """Running sums within each unit."""
        return row_roles.running_sums(column, self.first)

    def unit_sums(self, column: Array) -> Array:
        """The sum over each unit's readings, along the first axis."""
        return np.add.reduceat(column, self.first)

    def distances(self, threshold: float) -> Array:
        """The degradation at which each unit's reading reaches ``threshold``."""
        check_finite(threshold=threshold)
        if self.scale.outside(threshold):
            raise DataError(f"The {self.scale.transform} of threshold {threshold:g} does not exist.")
        return self.scale.degradation(float(threshold), self.starts)

    def distance(self, threshold: float) -> float:
        """A threshold on the gauge as degradation from the average start: what a model's ``life`` takes."""
        distance = float(np.mean(self.distances(threshold)))
        if distance <= 0:
            side, signal = ("below", "falling") if self.scale.falling else ("above", "rising")
            remedy = "Check the threshold, and the option 'falling'."
            if self.start_source == "assumed":
                remedy += (
                    " That start was assumed, as there are no readings at time zero. To count from each unit's first "
                    "reading, give --start first (in Python, start='first'); or give 'start' as a number."
                )
            raise DataError(
                f"The threshold {threshold:g} must lie {side} the starting value {np.mean(self.starts):g} "
                f"for a {signal} signal. {remedy}"
            )
        return distance

    def sudden_failures(self, threshold: float) -> pd.Series:
        """The time of each unit that is marked as failed before any reading of it reached ``threshold``."""
        marked = pd.Series(self.marked_failed, dtype=float, name="time").rename_axis("unit")
        by_then = self.time <= marked.reindex(self.labels).to_numpy()[self.index]
        worn_out = self.unit[by_then & (self.value >= self.distances(threshold)[self.index])]
        return marked[~marked.index.isin(worn_out)].sort_values(kind="stable")

    def per_unit(self, threshold: Any) -> Array:
        """A threshold given as one number, or as one a unit, as one a unit."""
        given = np.asarray(threshold)
        if given.shape not in ((), (self.n_units,)) or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
            raise DataError(f"threshold must be one finite number, or one for each of the {self.n_units} units.")
        return np.broadcast_to(given, self.n_units)

    def with_values(self, value: Array) -> Self:
        """The same units, times and stresses with other degradation values."""
        other = copy.copy(self)
        other.__dict__.pop("dy", None)
        other._stress_columns = ()
        other.marked_failed = {}
        other.value = row_roles.frozen(row_roles.numbers("value", value, self.n_readings, row_roles.row_number))
        return other

    def until(self, time: float) -> Self:
        """The paths as they stood at a time."""
        other = self._subset(self._rows()[1] <= time * (1 + 1e-12))
        other.marked_failed = {unit: when for unit, when in self.marked_failed.items() if when <= time}
        return other

    def select(self, labels: Any) -> Self:
        """The paths of the named unit or units."""
        labels = [labels] if isinstance(labels, str) or not np.iterable(labels) else list(labels)
        positions = pd.Index(self.labels).get_indexer(labels)
        if np.any(positions < 0):
            raise DataError(f"There is no unit {labels[int(np.argmin(positions))]!r}.")
        return self._subset(np.isin(self._rows()[0], positions))

    def without(self, mask: Any) -> Self:
        """The paths less the readings that ``mask``, with one entry a reading, marks. Stress histories stay."""
        if np.shape(mask) != (self.n_readings,) or np.asarray(mask).dtype != bool:
            raise DataError(f"mask must be true or false for each of the {self.n_readings} readings.")
        other = self._subset(slice(None), np.where(mask, np.nan, self.value))
        other.notes = self.notes
        return other

    def _padded(self, value: Array) -> Array:
        """Values laid out like `_rows`."""
        return np.concatenate([value, np.full(len(self._marks[0]), np.nan)])

    def _subset(self, keep: Any, value: Array | None = None) -> Self:
        index, time, stress = self._rows()
        value = self._padded(self.value if value is None else value)
        stress = None if stress is None else stress[keep]
        other = type(self)(index[keep], time[keep], value[keep], stress)
        other.scale = self.scale
        other.notes = ()
        other.headings = self.headings
        other.sources = self.sources
        other.read_options = self.read_options
        other.start_source = self.start_source
        other.starts = row_roles.frozen(self.starts[other.labels])
        other.labels = row_roles.frozen(self.labels[other.labels])
        if self.marked_failed:
            kept = set(other.labels.tolist())
            other.marked_failed = {unit: when for unit, when in self.marked_failed.items() if unit in kept}
        return other

    def to_frame(self) -> pd.DataFrame:
        """The readings after time zero in long form, with ``value`` as degradation."""
        columns = {"unit": self.unit, "time": self.time, "value": self.value}
        return pd.DataFrame(columns | by_row.stress_frame(self.stress))

    def to_dict(self) -> dict[str, Any]:
        """Everything that `from_dict` needs."""
        index, time, stress = self._rows()
        return {
            "labels": self.labels,
            "starts": self.starts,
            "start_source": self.start_source,
            "index": index,
            "time": time,
            "value": self._padded(self.value),
            "stress": stress,
            "falling": self.scale.falling,
            "transform": self.scale.transform,
            "notes": self.notes,
            "headings": self.headings,
        } | ({"marked_failed": list(self.marked_failed.items())} if self.marked_failed else {})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild paths from `to_dict`, or from its JSON form."""
        paths = cls(stored["index"], stored["time"], stored["value"], stored["stress"])
        paths.labels = row_roles.frozen(pd.Series(stored["labels"]).to_numpy(copy=True))
        paths.starts = row_roles.frozen(np.array(stored["starts"], dtype=float))
        paths.scale = Scale(stored["falling"], stored["transform"])
        paths.notes = restored(stored["notes"])
        paths.headings = dict(stored["headings"])
        paths.start_source = stored.get("start_source", "given")
        paths.marked_failed = {unit: float(when) for unit, when in stored.get("marked_failed", ())}
        return paths

    def _blocks(self) -> list[str | pd.DataFrame]:
        units = "1 unit" if self.n_units == 1 else f"{self.n_units} units"
        text = (
            f"Paths of {units}: {self.n_readings} readings "
            f"between times {number(self.time.min())} and {number(self.time.max())}"
        )
        if self.stress is not None:
            text += f", {by_row.describe_stress(self.segments.stress)}"
        if self.scale.falling:
            text += "; the signal falls"
        if self.scale.transform:
            text += f"; on the {self.scale.transform} scale"
        return [text + ".", *self.notes]
