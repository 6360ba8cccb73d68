"""Telling apart units that share a name, at other stresses or in other sheets or files."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.reading.files.cells import text_of
from degradlib.reading.options import Options
from degradlib.reading.paths.records import Records
from degradlib.reading.questions import answer, ask

_RESTART = answer("they are different units", labels_restart=True)
_CONTINUE = answer("they are the same units", labels_restart=False)

# Readings fall back if they go the wrong way by this many times the most that they do otherwise,
_FALL = 3
_FALL_SHARE = 1 / 4  # and by this share of their range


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
    codes = levels.groupby(list(levels), sort=False, dropna=False).ngroup().to_numpy()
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
