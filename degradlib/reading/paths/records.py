"""Readings as names and numbers, and the steps that make paths of them: starts, repeats, and names that come back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.rows import Locate
from degradlib.data.scale import Scale
from degradlib.display import number
from degradlib.errors import DataError
from degradlib.reading.files.cells import text_of
from degradlib.reading.options import FIRST, Options, answer, ask, listing
from degradlib.reading.values.series import codes_of

_RESTART = answer("they are different units", labels_restart=True)
_CONTINUE = answer("they are the same units", labels_restart=False)

# Readings fall back if they go the wrong way by this many times the most that they do otherwise,
_FALL = 3
_FALL_SHARE = 1 / 4  # and by this share of their range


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


class _Overlap:
    """The readings of the names that occur in more than one block of rows, a block being a stress or a part."""

    def __init__(self, records: Records, block: Array) -> None:
        columns = {"unit": pd.factorize(records.unit)[0], "block": block, "time": records.time, "value": records.value}
        frame = pd.DataFrame(columns).dropna()
        self.frame = frame[frame.groupby("unit")["block"].transform("nunique") > 1]
        self.spans = self.frame.groupby(["unit", "block"], sort=False)["time"].agg(["min", "size"])

    @property
    def are_paths(self) -> bool:
        """Whether a name has, as a rule, several readings in a block."""
        return self.spans["size"].median() > 1

    @property
    def begin_together(self) -> bool:
        """Whether each name's blocks all begin at one time."""
        return self.spans.groupby("unit")["min"].nunique().max() == 1

    @property
    def is_ramp(self) -> bool:
        """Whether the blocks are the readings of a measured or ramped stress."""
        return self.spans["size"].median() < 2 and not self.frame.duplicated(["unit", "time"]).any()

    def first_clash(self) -> int | None:
        """The first reading that shares its name and its time with one in another block."""
        clash = self.frame.duplicated(["unit", "time"]) & ~self.frame.duplicated(["unit", "block", "time"])
        return int(clash.idxmax()) if clash.any() else None

    def readings_fall_back(self) -> bool:
        """Whether the readings go back where the block changes, as they would to those of a new unit."""
        ordered = self.frame.sort_values(["unit", "time"], kind="stable")
        by_unit = ordered.groupby("unit")
        steps = by_unit["value"].diff()
        changed = by_unit["block"].diff().fillna(0) != 0
        back = -steps * np.sign(steps[~changed].sum())
        fallen, usual = (
            back.where(rows).groupby(ordered["unit"]).max().fillna(0).clip(0) for rows in (changed, ~changed)
        )
        unusual = fallen > _FALL * usual
        large = fallen > _FALL_SHARE * by_unit["value"].agg(np.ptp)
        return bool(np.mean(unusual & large) > 0.5 or (len(fallen) > 1 and unusual.all()))

    def time_begins_again(self) -> bool:
        """Whether, in the file, each block has one run of rows of its own, and time goes back only between runs."""
        by_unit = self.frame.groupby("unit")
        back = by_unit["time"].diff() < 0
        moved = by_unit["block"].diff().fillna(0) != 0
        return back.any() and not np.any(back & ~moved) and moved.sum() == len(self.spans) - by_unit.ngroups


def distinct_units(records: Records, parts: Sequence[str], named: bool, options: Options, notes: list[str]) -> Array:
    """The units' names, with their part or stress in front if a name that comes back there is another unit.

    ``named`` says whether the file names its units.
    """
    name_of: Callable[[int], str]
    if len(parts) > 1:
        between = "the parts"
        block = records.part
        name_of = parts.__getitem__
    elif records.stresses:
        between = "stresses"
        block, name_of = _conditions(records)
    else:
        return records.unit
    overlap = _Overlap(records, block)
    restart = options.labels_restart
    if restart is None and not overlap.frame.empty:
        restart = _names_restart(overlap, records, between, named, of_parts=len(parts) > 1)
    if not restart or overlap.frame.empty:
        if shared := int((pd.Series(block).groupby(records.unit).nunique() > 1).sum()):
            notes.append(
                f"Labels that go on across {between}, each as one unit: {shared}. 'labels_restart' parts them."
            )
        return records.unit
    prefixes = [name_of(code) for code in range(block.max() + 1)]
    names = [f"{prefixes[code]}/{label}" for code, label in zip(block, records.unit, strict=True)]
    notes.append(f"Unit labels repeat across {between}, and were taken as different units, named like {names[0]!r}.")
    return np.array(names, dtype=object)


def _conditions(records: Records) -> tuple[Array, Callable[[int], str]]:
    """A number for each row's condition, and what names one. A row with no stress has that of its unit's next."""
    levels = pd.DataFrame(dict(enumerate(records.stresses)))
    if levels.isna().any(axis=None):
        levels = levels.groupby(records.unit).bfill().groupby(records.unit).ffill()
    codes = codes_of(len(levels), *levels.to_numpy().T)
    distinct = levels.drop_duplicates().to_numpy().tolist()
    return codes, lambda code: "/".join(map(text_of, distinct[code]))


def _names_restart(overlap: _Overlap, records: Records, between: str, named: bool, of_parts: bool) -> bool:
    if not of_parts and overlap.is_ramp:
        return False
    if named and overlap.begin_together and overlap.are_paths:
        return True
    opening = f"unit labels repeat across {between}"
    if (clash := overlap.first_clash()) is not None:
        raise ask(f"{records.locate(clash)}: {opening}, with readings at the same time.", _RESTART, _CONTINUE)
    if overlap.readings_fall_back():
        raise ask(f"{opening}, and the readings fall back at the change.", _RESTART, _CONTINUE)
    if overlap.are_paths and overlap.time_begins_again():
        raise ask(f"{opening}, and time begins again at the change.", _RESTART, _CONTINUE)
    if of_parts:
        raise ask(f"{opening}, at different times.", _CONTINUE, _RESTART)
    return False
