"""Judging a column by its numbers, since no list of headings is complete."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import plain
from degradlib.reading.guess import names

_EDGE = 30  # summaries stand at the edges of a table, so in a large one only so many at each are judged


_PICKED = ("largest", "smallest")  # these are readings themselves, so rounding cannot move them


class Doubt(NamedTuple):
    """Why a series of numbers may be no unit. The user is asked, unless the reader is ``sure``."""

    reason: str
    sure: bool
    like: str = ""  # what it may be instead: "stress", "labels" or "other"


def sample(length: int) -> Array:
    """The rows to judge a table by: all of a small one, and ten runs from a large one."""
    if length <= 20_000:
        return np.arange(length)
    return (np.linspace(0, length - 2000, 10).astype(int)[:, None] + np.arange(2000)).ravel()


def levels(numbers: Array) -> int:
    """How many distinct numbers there are."""
    return len(np.unique(numbers[~np.isnan(numbers)]))


def whole(numbers: Array) -> bool:
    """Whether there are numbers, and none has a fraction."""
    return levels(numbers) > 0 and bool(np.all(numbers[~np.isnan(numbers)] % 1 == 0))


def steps(numbers: Array, unit: Array | None = None) -> Array:
    """The changes from one number to the next within each unit, in the order given."""
    known = ~np.isnan(numbers)
    if unit is None:
        return np.diff(numbers[known])
    return pd.Series(numbers[known]).groupby(unit[known]).diff().dropna().to_numpy()


def drifts(changes: Array) -> bool:
    """Whether numbers change at most readings, and nearly always the same way, as wear does."""
    return len(changes) > 1 and bool(max(np.mean(changes > 0), np.mean(changes < 0)) > 0.7)


def is_setting(numbers: Array, changes: Array) -> bool:
    """Whether numbers keep to levels, as a stress does: most changes are none, or slight beside their range."""
    span = np.nanmax(numbers) - np.nanmin(numbers) if levels(numbers) else 0
    return (
        not len(changes)
        or np.mean(changes == 0) >= 0.5
        or (np.median(np.abs(changes)) < span / 20 and not drifts(changes))
    )


def slight(numbers: Array) -> bool:
    """Whether numbers stay about one level, as a chamber's log does."""
    return bool(
        np.nanmax(numbers) - np.nanmin(numbers) < 0.04 * np.nanmax(np.abs(numbers))
        and np.nanmax(numbers) - np.nanmin(numbers) < 5
    )


def disorder(time: Array, *groups: Array) -> tuple[int, int]:
    """How often a time comes back within a group, and how often time runs backwards there."""
    frame = pd.DataFrame(dict(enumerate([np.zeros(len(time)), *groups])))
    backwards = pd.Series(time).groupby([frame[i] for i in frame]).diff() < 0
    return int(frame.assign(time=time).duplicated().sum()), int(backwards.sum())


def explains(labels: Array, time: Array, *groups: Array) -> bool:
    """Whether labels tell apart rows that share a time, or runs in which time begins again."""
    (repeats, backs), (fewer_repeats, fewer_backs) = disorder(time, *groups), disorder(time, *groups, labels)
    if len(set(zip(labels, *groups, strict=True))) > len(time) * 0.6:
        return False
    return fewer_repeats < repeats if repeats else fewer_backs == 0 < backs


def runs_the_other_way(block: Array) -> bool:
    """Whether readings, with one row a unit, move steadily from unit to unit and not from time to time."""
    if min(block.shape) < 3:
        return False
    along, between = (np.nan_to_num(np.sign(np.diff(block, axis=axis))) for axis in (1, 0))
    return abs(between.mean()) > 0.9 and abs(along.mean()) < 0.5


def judge(labels: Sequence[str], block: Array, time: Array, rows: Array, before: int = 0) -> dict[int, Doubt]:
    """The series in ``block``, one a row, that may be no units.

    ``rows`` are the positions of the readings, and the first ``before`` series stand in front of the times. A series
    named like most others, as C is beside A and B, is doubted only on strong evidence, and never dropped unasked.
    """
    doubts = _by_name(labels)
    rest = [i for i in range(len(labels)) if i not in doubts and levels(block[i])]
    if len(rest) < 2:
        return doubts
    alike = dict(zip(rest, names.family([labels[i] for i in rest]), strict=True))
    judged = rest if len(rest) <= 2 * _EDGE else rest[:_EDGE] + rest[-_EDGE:]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # of times at which no unit was read
        for test in (_by_pattern, _by_statistic, _by_clock, _by_size):
            # A unit may equal the extreme of the others while their extreme is among them, so the first comes last.
            for i in [*judged[1:], judged[0]] if test is _by_statistic else judged:
                others = [j for j in rest if j != i and j not in doubts]
                case = _Case(labels[i], block[i], block, i, others, alike, time, rows, i < before)
                if others and i not in doubts and (doubt := test(case)):
                    doubts[i] = doubt._replace(sure=doubt.sure and not case.numbered)
    return doubts


def _by_name(labels: Sequence[str]) -> dict[int, Doubt]:
    doubts = {i: Doubt("is named like a summary or a limit", True) for i, x in enumerate(labels) if names.is_summary(x)}
    # "Mean wear" is a summary beside A and B, but not beside "Mean force".
    partly = [i for i, x in enumerate(labels) if i not in doubts and set(names.words(plain(x))) & names.SUMMARIES]
    plainly = [x for i, x in enumerate(labels) if i not in doubts and i not in partly]
    if plainly and (len(partly) <= len(plainly) or any(names.family(plainly))):
        alike = names.family(labels)
        for i in partly:
            if not (numbered := any(map(str.isdigit, labels[i]))) or not alike[i]:
                doubts[i] = Doubt("is named like a summary or a limit", not numbered)
    return doubts


class _Case(NamedTuple):
    label: str
    numbers: Array
    block: Array
    position: int
    others: list[int]
    alike: dict[int, bool]
    time: Array
    rows: Array
    in_front: bool

    @property
    def usual(self) -> bool:
        """Whether it is named like most others."""
        return self.alike[self.position]

    @property
    def odd(self) -> bool:
        """Whether others are named alike, and it has a word for a name."""
        return not self.usual and not self.numbered and any(self.alike.values())

    @property
    def numbered(self) -> bool:
        """Whether its name holds a number, as a serial number does and a summary's seldom."""
        return any(map(str.isdigit, self.label))

    @property
    def peers(self) -> Array:
        """The other series that are surest to be units."""
        return self.block[[i for i in self.others if self.alike[i]] or self.others]


def _by_pattern(case: _Case) -> Doubt | None:
    """Counters, constants and labels."""
    known = ~np.isnan(case.numbers)
    numbers, peers = case.numbers[known], case.peers
    counter = names.hints(case.label, "counter") and not case.usual
    if len(numbers) < 2:
        return Doubt("holds a single number", False) if case.odd and len(known) > 3 else None
    if whole(numbers) and levels(numbers - case.rows[known]) == 1:
        sure = counter or case.in_front and not case.usual
        if sure or len(numbers) > 2 + case.usual and numbers[0] in (0, 1) and not whole(peers):
            return Doubt("counts the rows", sure or case.odd)
    if levels(numbers) == 1 and (moving := [peer[~np.isnan(peer)] for peer in peers[:200] if levels(peer) > 1]):
        # A unit that does not wear stays about where the others began.
        opening, travel = np.array([peer[0] for peer in moving]), np.median([np.ptp(peer) for peer in moving])
        reach = travel / 4 + np.median(np.abs(opening - np.median(opening))) * 6
        new = numbers[0] == 0 or np.abs(opening - numbers[0]).min() <= reach
        every = np.concatenate(moving)
        far = max(numbers[0] - every.max(), every.min() - numbers[0]) > np.ptp(every)
        if case.odd or not new and (far or not case.usual and len(numbers) > 2):
            return Doubt("is constant", not case.usual and min(len(numbers) - 1, len(moving)) > 1 and not new)
    if case.usual:
        return None
    if counter or case.in_front and case.odd:
        return Doubt("stands apart from the units", False)
    shuffled = abs(np.sign(steps(case.time)).sum()) < len(steps(case.time))  # as the times of several units are
    if whole(numbers) and not whole(peers) and 1 < levels(numbers) <= len(numbers) * (0.99 if shuffled else 0.7):
        serial = np.ptp(numbers) + 1 == levels(numbers)
        return Doubt("holds only a few whole numbers", False, "labels" if serial else "stress")
    return None


def _by_clock(case: _Case) -> Doubt | None:
    """Time again, in another unit."""
    if case.usual or levels(case.numbers) < (3 if case.odd or case.in_front else 5):
        return None
    follows = [_follows(series, case.time) for series in (case.numbers, *case.peers[:5])]
    return Doubt("moves exactly with time", False) if follows[0] and not any(follows[1:]) else None


def _follows(numbers: Array, time: Array) -> bool:
    known = ~np.isnan(numbers + time)
    if levels(time[known]) < 3:
        return False
    line = np.polynomial.Polynomial.fit(time[known], numbers[known], 1)
    return np.abs(line(time[known]) - numbers[known]).max() <= min(_rounding(numbers), np.ptp(numbers[known]) / 200)


def _rounding(numbers: Array) -> float:
    """Half of the last decimal place in use."""
    known = numbers[~np.isnan(numbers)]
    size = np.abs(known).max()
    places = next((d for d in range(16) if np.abs(known - np.round(known, d)).max() <= 1e-13 * size), 16)
    return 0.5 * 10.0**-places + 1e-9 * size


def _statistics(block: Array) -> Iterator[tuple[str, Array, int]]:
    """Each with its name, and how many times rarer it is in tables than the mean."""
    mean, low, high = np.nanmean(block, axis=0), np.nanmin(block, axis=0), np.nanmax(block, axis=0)
    count, deviations = np.sum(~np.isnan(block), axis=0), [np.nanstd(block, axis=0, ddof=ddof) for ddof in (1, 0)]
    yield from (("mean", mean, 1), ("largest", high, 1), ("smallest", low, 1), ("spread", deviations[0], 1))
    yield from (("median", np.nanmedian(block, axis=0), 2), ("sum", mean * count, 2), ("range", high - low, 2))
    yield "count", count, 1
    for deviation in deviations:
        spreads = (deviation, deviation**2, deviation / np.sqrt(count), deviation / mean, 100 * deviation / mean)
        yield from (("spread", spread, 10) for spread in spreads)
        yield from (("mean and spread", mean + k * deviation, 100) for k in (-3, -2, -1, 1, 2, 3))


def _by_statistic(case: _Case) -> Doubt | None:
    """Means, spreads and extremes of all the others, of those to one side, or of the nearest few."""
    i, others = case.position, case.others
    left, alike = [j for j in others if j < i], [j for j in others if case.alike[j]]
    if case.usual:
        groups, ask_below, sure_below = [others] * (len(left) == len(others) > 2), 1e-4, 0.0
    elif case.odd:
        nearest = [[j for j in alike if j < i][-size:] for size in range(2, 13)]
        groups, ask_below, sure_below = [alike, left, [j for j in others if j > i], others, *nearest], 0.3, 0.02
        sure_below = sure_below if left else 1e-4  # a reference unit tends to stand first
    else:  # with no names to go by, a summary is the one that stands after its sources, or first of all
        groups, ask_below, sure_below = [left or others], 0.02, 1e-4
    for group in dict.fromkeys(tuple(group) for group in groups if len(group) > 1):
        name, luck = _match(case.numbers, case.block[list(group)], case.odd)
        if luck < ask_below:
            return Doubt(f"equals the {name} of its neighbours", luck < sure_below)
    return None


def _match(numbers: Array, block: Array, loosely: bool) -> tuple[str, float]:
    """The statistic of ``block`` that the numbers equal, and how likely a unit is to match it so well by luck."""
    rounding = min(_rounding(numbers), 10 * _rounding(block))
    slack = rounding + _rounding(block) * (loosely and len(numbers) > 3)  # it may come from unrounded readings
    mean, span = np.nanmean(block, axis=0), np.nanmax(block, axis=0) - np.nanmin(block, axis=0)
    # Invented data are often multiples of one curve, or copies. Then a match at one time is a match at all.
    scaled = (
        np.nan_to_num(np.nanstd(np.vstack([block, numbers]) / np.where(mean == 0, np.nan, mean), axis=1)).max() < 1e-9
    )
    copied = any(np.array_equal(row, numbers, equal_nan=True) for row in block)
    for name, statistic, rarity in _statistics(block):
        both = np.isfinite(statistic + numbers)
        miss = np.abs(statistic - numbers)[both]
        if levels(numbers) == 1 and name != "count":
            continue
        if both.sum() >= max(2, np.sum(~np.isnan(numbers)) - 1) and np.all(
            miss <= (rounding if name in _PICKED else slack)
        ):
            width = np.fmax(span, np.abs(statistic - mean))[both]
            chance = np.fmin((2 * rounding + 2 * miss.max() * (miss.max() > rounding)) / width, 1)
            # A unit that matches at one time is likelier to match at the next, so times count for less and less.
            luck = rarity * float(np.prod(np.sort(chance) ** np.fmin(1, 4 / np.arange(1, len(chance) + 1))))
            return name, max(luck, 0.5 * scaled, 1e-3 * copied)
    return "", 1.0


def _by_size(case: _Case) -> Doubt | None:
    """Another quantity, whose numbers never come near those of the units."""
    if case.usual:
        return None
    peers = case.peers
    low, high = np.nanmin(peers), np.nanmax(peers)
    gap = max(np.nanmin(case.numbers) - high, low - np.nanmax(case.numbers))
    sizes = sorted([max(abs(low), abs(high)), np.nanmax(np.abs(case.numbers))])
    apart = (
        gap > (3 if case.odd else 10) * (high - low) > 0
        and gap > (np.nanmax(case.numbers) - np.nanmin(case.numbers)) / 10
    )
    if apart and sizes[1] > (1.5 if case.odd else 3) * sizes[0]:
        return Doubt("is of another size than its neighbours", False, "other")
    return None
