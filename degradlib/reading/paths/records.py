"""Readings as names and numbers, and the steps that make paths of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.scale import Scale
from degradlib.display import number
from degradlib.errors import DataError
from degradlib.reading.options import FIRST, Options
from degradlib.reading.questions import answer, ask, listing


@dataclass(frozen=True)
class Records:
    """Columns with one entry a reading."""

    unit: Array
    time: Array
    value: Array
    stresses: Sequence[Array]
    start: Array | None  # the unit's reading at time zero, where a column gives it
    part: Array  # the sheet or file that it came from
    failed: Array  # whether the row marks its unit as failed
    locate: Locate

    def take(self, rows: Array) -> Self:
        """Some of the records, in the order given."""
        return replace(
            self,
            unit=self.unit[rows],
            time=self.time[rows],
            value=self.value[rows],
            stresses=[levels[rows] for levels in self.stresses],
            start=None if self.start is None else self.start[rows],
            part=self.part[rows],
            failed=self.failed[rows],
            locate=lambda i: self.locate(int(rows[i])),
        )


def with_starts(records: Records) -> Records:
    """Add a row at time zero for each unit that has a start and no such row."""
    if records.start is None:
        return records
    frame = pd.DataFrame({"unit": records.unit, "start": records.start}).dropna().drop_duplicates()
    twice = frame.duplicated("unit")
    if twice.any():
        row = int(twice.idxmax())
        raise DataError(f"{records.locate(row)}: unit {records.unit[row]} has a second, different start.")
    started = records.unit[(records.time == 0) & ~np.isnan(records.value)]
    rows = frame.index[~frame["unit"].isin(started)].to_numpy()
    return replace(
        records.take(np.append(np.arange(len(records.time)), rows)),
        time=np.append(records.time, np.zeros(len(rows))),
        value=np.append(records.value, records.start[rows]),
    )


def averaged(records: Records, options: Options, notes: list[str]) -> Records:
    """One record for each unit and time. Asks about a second, unless ``average`` was given."""
    unit = records.unit
    time = records.time
    frame = pd.DataFrame({"unit": pd.factorize(unit)[0], "time": time})
    later = frame.duplicated().to_numpy()
    again = later & ~np.isnan(time)
    if not again.any():
        return records
    reading = frame.groupby(["unit", "time"], sort=False, dropna=False).ngroup().to_numpy()
    first = np.flatnonzero(~later)
    if not options.average:
        row = int(np.argmax(again))
        raise ask(
            f"{records.locate(row)}: unit {unit[row]} has a second row at time {time[row]:g} (the first is "
            f"{records.locate(int(first[reading[row]]))}). Keep one, or have them averaged.",
            answer("they are repeated readings", average=True),
        )
    for levels in records.stresses:
        mixed = pd.Series(levels).groupby(reading).transform("nunique").to_numpy() > 1
        if mixed.any():
            row = int(np.argmax(mixed & again))
            raise DataError(
                f"{records.locate(row)}: unit {unit[row]} has two stresses at time {time[row]:g}. Keep the earlier one."
            )
    notes.append(f"Repeated readings were averaged: {len(time)} rows became {len(first)}.")
    return replace(
        records.take(first),
        value=pd.Series(records.value).groupby(reading).mean().to_numpy(),
        failed=pd.Series(records.failed).groupby(reading).any().to_numpy(),
        stresses=[pd.Series(levels).groupby(reading).first().to_numpy() for levels in records.stresses],
    )


def ask_about_missing_starts(records: Records, options: Options, can_ignore: bool) -> None:
    """Ask when some units have no reading at time zero, and the others show that it cannot be assumed."""
    read = ~np.isnan(records.value)
    at_zero = read & (records.time == 0)
    starts = records.value[at_zero]
    if options.start is not None or np.all(starts == Scale(options.falling, options.transform).usual_start):
        return
    units = pd.Series(records.unit[read]).drop_duplicates()
    lacking = [str(name) for name in units[~units.isin(records.unit[at_zero])]]
    if not lacking:
        return
    answers = [
        answer("it began at the median of the others", start=float(number(np.median(starts)))),
        answer("every unit is to count from its first reading", start=FIRST),
    ]
    if can_ignore:
        answers.insert(0, answer("it should be left out", ignore=lacking))
    text = (
        f"unit {listing(lacking)} has no reading at time zero, and the others start between {number(starts.min())} "
        f"and {number(starts.max())}. Add the reading if there is one."
    )
    raise ask(text, *answers)
