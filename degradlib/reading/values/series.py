"""How a series of numbers behaves: as a setting, as wear, or as the times of several units."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array

_STEADY_SHARE = 0.7  # wear moves one way at more of its readings than this, and noise at about half
_JITTER = 1 / 20  # of a stress's range: how far its log may stray about a level
_CHAMBER_SHARE = 0.04  # a chamber holds its level to within this share of it,
_CHAMBER_SPAN = 5  # and to within this many degrees
_MOST_LABELS = 0.6  # of the rows: labels that are more various than this explain any times by chance


def levels(numbers: Array) -> int:
    """How many distinct numbers there are."""
    return len(np.unique(numbers[~np.isnan(numbers)]))


def span(numbers: Array) -> float:
    """The largest number less the smallest; zero if there are none."""
    known = numbers[~np.isnan(numbers)]
    return float(np.ptp(known)) if len(known) else 0.0


def whole(numbers: Array) -> bool:
    """Whether there are numbers, and none has a fraction."""
    known = numbers[~np.isnan(numbers)]
    return len(known) > 0 and bool(np.all(known % 1 == 0))


def steps(numbers: Array, unit: Array | None = None) -> Array:
    """The changes from one number to the next within each unit, in the order given."""
    known = ~np.isnan(numbers)
    if unit is None:
        return np.diff(numbers[known])
    return pd.Series(numbers[known]).groupby(unit[known]).diff().dropna().to_numpy()


def monotone(numbers: Array) -> bool:
    """Whether numbers rise at every row, or fall at every row."""
    changes = np.diff(numbers)
    return bool(np.all(changes > 0) or np.all(changes < 0))


def drifts(changes: Array) -> bool:
    """Whether numbers change at most readings, and nearly always the same way, as wear does."""
    return len(changes) > 1 and bool(max(np.mean(changes > 0), np.mean(changes < 0)) > _STEADY_SHARE)


def is_setting(numbers: Array, changes: Array) -> bool:
    """Whether numbers keep to levels, as a stress does: most changes are none, or slight beside their range."""
    if not len(changes) or np.mean(changes == 0) >= 0.5:
        return True
    return bool(np.median(np.abs(changes)) < _JITTER * span(numbers)) and not drifts(changes)


def holds_one_level(numbers: Array) -> bool:
    """Whether numbers stay about one level, as a chamber's log does."""
    return span(numbers) < min(_CHAMBER_SHARE * np.nanmax(np.abs(numbers)), _CHAMBER_SPAN)


class Disorder(NamedTuple):
    """How often a time comes back within a group of rows, and how often time runs backwards there."""

    repeats: int
    reversals: int


def disorder(time: Array, *groups: Array) -> Disorder:
    """The disorder of times within the groups that all the given codes make together."""
    frame = pd.DataFrame(dict(enumerate([np.zeros(len(time)), *groups])))
    backwards = pd.Series(time).groupby([frame[i] for i in frame]).diff() < 0
    return Disorder(int(frame.assign(time=time).duplicated().sum()), int(backwards.sum()))


def explains(labels: Array, time: Array, *groups: Array) -> bool:
    """Whether labels tell apart rows that share a time, or runs in which time begins again."""
    if len(set(zip(labels, *groups, strict=True))) > _MOST_LABELS * len(time):
        return False
    before = disorder(time, *groups)
    after = disorder(time, *groups, labels)
    if before.repeats:
        return after.repeats < before.repeats
    return after.reversals == 0 < before.reversals


def codes_of(length: int, *columns: Array) -> Array:
    """A number for each distinct combination of the columns' cells, in the order of their first rows."""
    if not columns:
        return np.zeros(length, dtype=int)
    frame = pd.DataFrame(dict(enumerate(columns)))
    return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()
