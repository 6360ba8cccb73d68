"""Series of numbers that stand among the units and are none: summaries, limits, counters and other quantities."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import among
from degradlib.reading.options import Options, answer, ask
from degradlib.reading.table.build import Table
from degradlib.reading.values.series import levels, span, steps, whole

MOST_PEERS = 200  # enough units to show what a unit is like
_EDGE = 30  # summaries stand at the edges of a table, so in a large one only so many at each are judged
_NEAREST = 12  # a summary of a group has at most this many units to its left
_CLOCK_PEERS = 5  # if any of these is exactly linear too, the data are invented and a line proves nothing
_EXACTLY_LINEAR = 1 / 200  # of its range: no measured unit keeps so close to a line
_OPENING_DEVIATIONS = 6  # median deviations (four standard ones) within which a new unit starts like the others
_FULL_TIMES = 4  # a unit that matches at one time is likelier to match at the next, so later times count for less
_FEW_VALUES = 0.7  # of the rows: whole numbers that repeat more than this are settings or names
_FEW_VALUES_SHUFFLED = 0.99  # any repeat will do where the times, too, come back


class _Luck(NamedTuple):
    """Chances that a real unit matches a statistic: the reader asks below the first, and is sure below the second."""

    ask: float
    sure: float


_IF_NAMED_ALIKE = _Luck(1e-4, 0.0)  # never dropped unasked
_IF_NAMED_ODDLY = _Luck(0.3, 0.02)
_IF_NAMED_ODDLY_AND_FIRST = _Luck(0.3, 1e-4)  # a reference unit tends to stand first
_IF_NO_NAMES_ALIKE = _Luck(0.02, 1e-4)
_LUCK_IF_SCALED = 0.5  # invented data are often multiples of one curve, and then a match at one time is one at all
_LUCK_IF_COPIED = 1e-3  # or copies of one another


class _Apart(NamedTuple):
    """How far from the units another quantity lies: in their ranges, and as a ratio of sizes."""

    ranges: float
    ratio: float


_APART_IF_NAMED_ODDLY = _Apart(3, 1.5)
_APART = _Apart(10, 3)


class Like(Enum):
    """What a series may be, if it is no unit."""

    SUMMARY = auto()
    STRESS = auto()
    LABELS = auto()
    OTHER_QUANTITY = auto()
    NOTHING = auto()


class Suspicion(NamedTuple):
    """Why a series of numbers may be no unit. The user is asked, unless the reader is ``sure``."""

    reason: str
    sure: bool
    like: Like = Like.NOTHING


def judge(labels: Sequence[str], block: Array, time: Array, rows: Array, before: int = 0) -> dict[int, Suspicion]:
    """The series in ``block``, one a row, that may be no units.

    ``rows`` are the positions of the readings, and the first ``before`` series stand in front of the times. A series
    named like most others, as C is beside A and B, is suspected only on strong evidence, and never dropped unasked.
    """
    found = _by_name(labels)
    rest = [i for i in range(len(labels)) if i not in found and levels(block[i])]
    if len(rest) < 2:
        return found
    alike = dict(zip(rest, vocab.named_alike([labels[i] for i in rest]), strict=True))
    judged = rest if len(rest) <= 2 * _EDGE else rest[:_EDGE] + rest[-_EDGE:]
    with (
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        np.errstate(all="ignore"),
    ):  # of times at which no unit was read
        for test in (_by_pattern, _by_statistic, _by_clock, _by_size):
            # A unit may equal the extreme of the others while their extreme is among them, so the first comes last.
            for i in [*judged[1:], judged[0]] if test is _by_statistic else judged:
                others = [j for j in rest if j != i and j not in found]
                case = _Case(labels[i], block, i, others, alike, time, rows, i < before)
                if others and i not in found and (suspicion := test(case)):
                    found[i] = suspicion._replace(sure=suspicion.sure and not case.numbered)
    return found


def act_on(
    table: Table, options: Options, labels: Sequence[str], found: dict[int, Suspicion], could_label: bool = False
) -> list[int]:
    """Say of each suspected series that it is no unit, or ask whether it is. Returns those that are to be dropped."""
    dropped = [i for i in found if not among(labels[i], options.keep)]
    for i in dropped:
        label = labels[i]
        reason, sure, like = found[i]
        if sure:
            table.notes.append(f"{label!r} {reason}, so it is no unit. 'keep' makes it one.")
            continue
        answers = [answer("it should be left out", ignore=[label]), answer("it is a unit", keep=[label])]
        if like in (Like.STRESS, Like.LABELS, Like.OTHER_QUANTITY) and options.stress is None:
            answers.insert(0 if like is Like.STRESS else len(answers), answer("it is a stress", stress=label))
        if like in (Like.STRESS, Like.LABELS) and could_label:
            answers.insert(0 if like is Like.LABELS else len(answers), answer("it names each row's unit", unit=label))
        raise ask(f"{label!r} {reason}, so it may be no unit.", *answers)
    return dropped


def _by_name(labels: Sequence[str]) -> dict[int, Suspicion]:
    reason = "is named like a summary or a limit"
    found = {i: Suspicion(reason, True, Like.SUMMARY) for i, label in enumerate(labels) if vocab.is_summary(label)}
    # "Mean wear" is a summary beside A and B, but not beside "Mean force".
    partly = {i for i, label in enumerate(labels) if i not in found and vocab.says(label, vocab.SUMMARIES)}
    others = [label for i, label in enumerate(labels) if i not in found and i not in partly]
    if partly and others and (len(partly) <= len(others) or any(vocab.named_alike(others))):
        alike = vocab.named_alike(labels)
        for i in sorted(partly):
            numbered = vocab.has_digit(labels[i])
            if not (numbered and (alike[i] or _is_code_among(labels[i], others))):
                found[i] = Suspicion(reason, not numbered, Like.SUMMARY)
    return found


def _is_code_among(label: str, others: Sequence[str]) -> bool:
    """Whether a name's capitals are a code that varies among names of its form, as in SD_9187_3 beside AR_3048_1."""

    def form(name: str) -> str:
        return re.sub(r"\d+", "0", re.sub(r"[A-Z]", "A", name))

    own = form(label)
    return len({re.sub(r"[^A-Z]", "", name) for name in others if form(name) == own}) > 1


@dataclass(frozen=True)
class _Case:
    """One series among the others."""

    label: str
    block: Array
    position: int
    others: list[int]
    alike: dict[int, bool]
    time: Array
    rows: Array
    in_front: bool

    @property
    def numbers(self) -> Array:
        return self.block[self.position]

    @property
    def known(self) -> Array:
        return self.numbers[~np.isnan(self.numbers)]

    @property
    def usual(self) -> bool:
        """Whether it is named like most others."""
        return self.alike[self.position]

    @property
    def numbered(self) -> bool:
        return vocab.has_digit(self.label)

    @property
    def odd(self) -> bool:
        """Whether others are named alike, and it has a word for a name."""
        return not self.usual and not self.numbered and any(self.alike.values())

    @property
    def named_counter(self) -> bool:
        return vocab.hints(self.label, "counter") and not self.usual

    @property
    def peers(self) -> Array:
        """The other series that are surest to be units."""
        return self.block[[i for i in self.others if self.alike[i]] or self.others]


def _by_pattern(case: _Case) -> Suspicion | None:
    """Counters, constants and labels."""
    if len(case.known) < 2:
        return Suspicion("holds a single number", False) if case.odd and len(case.numbers) > 3 else None
    if found := _as_counter(case) or _as_constant(case):
        return found
    if case.usual:
        return None
    if case.named_counter or (case.in_front and case.odd):
        return Suspicion("stands apart from the units", False)
    numbers = case.known
    shuffled = abs(np.sign(steps(case.time)).sum()) < len(steps(case.time))  # as the times of several units are
    most = len(numbers) * (_FEW_VALUES_SHUFFLED if shuffled else _FEW_VALUES)
    if whole(numbers) and not whole(case.peers) and 1 < levels(numbers) <= most:
        serial = np.ptp(numbers) + 1 == levels(numbers)
        return Suspicion("holds only a few whole numbers", False, Like.LABELS if serial else Like.STRESS)
    return None


def _as_counter(case: _Case) -> Suspicion | None:
    numbers = case.known
    if not whole(numbers) or levels(case.numbers - case.rows) != 1:
        return None
    sure = case.named_counter or (case.in_front and not case.usual)
    long_enough = len(numbers) >= (4 if case.usual else 3)
    if sure or (long_enough and numbers[0] in (0, 1) and not whole(case.peers)):
        return Suspicion("counts the rows", sure or case.odd)
    return None


def _as_constant(case: _Case) -> Suspicion | None:
    """A limit or a setting. A unit that does not wear is constant too, but stays about where the others began."""
    numbers = case.known
    if levels(numbers) > 1:
        return None
    moving = [peer[~np.isnan(peer)] for peer in case.peers[:MOST_PEERS] if levels(peer) > 1]
    if not moving:
        return None
    level = numbers[0]
    openings = np.array([peer[0] for peer in moving])
    travel = np.median([np.ptp(peer) for peer in moving])
    reach = travel / 4 + _OPENING_DEVIATIONS * np.median(np.abs(openings - np.median(openings)))
    like_new = level == 0 or np.abs(openings - level).min() <= reach
    every = np.concatenate(moving)
    far = max(level - every.max(), every.min() - level) > np.ptp(every)
    named_otherwise = not case.usual and len(numbers) > 2
    if case.odd or (not like_new and (far or named_otherwise)):
        return Suspicion("is constant", named_otherwise and len(moving) > 1 and not like_new)
    return None


def _by_clock(case: _Case) -> Suspicion | None:
    """Time again, in another unit."""
    fewest = 3 if case.odd or case.in_front else 5
    if case.usual or levels(case.numbers) < fewest or not _is_linear(case.numbers, case.time):
        return None
    if any(_is_linear(peer, case.time) for peer in case.peers[:_CLOCK_PEERS]):
        return None
    return Suspicion("moves exactly with time", False)


def _is_linear(numbers: Array, time: Array) -> bool:
    known = ~np.isnan(numbers + time)
    if levels(time[known]) < 3:
        return False
    line = np.polynomial.Polynomial.fit(time[known], numbers[known], 1)
    miss = np.abs(line(time[known]) - numbers[known]).max()
    return miss <= min(_rounding(numbers), _EXACTLY_LINEAR * np.ptp(numbers[known]))


def _rounding(numbers: Array) -> float:
    """Half of the last decimal place in use, and a little for the error of floats."""
    known = numbers[~np.isnan(numbers)]
    size = np.abs(known).max()
    places = next((d for d in range(16) if np.abs(known - np.round(known, d)).max() <= 1e-13 * size), 16)
    return 0.5 * 10.0**-places + 1e-9 * size


class _Statistic(NamedTuple):
    name: str
    values: Array
    rarity: int  # how many times rarer it is in tables than the mean
    picked: bool = False  # a reading itself, which rounding cannot move
    constant: bool = False  # as a rule the same at every time


def _statistics(block: Array) -> Iterator[_Statistic]:
    mean = np.nanmean(block, axis=0)
    low = np.nanmin(block, axis=0)
    high = np.nanmax(block, axis=0)
    count = np.sum(~np.isnan(block), axis=0)
    deviations = [np.nanstd(block, axis=0, ddof=ddof) for ddof in (1, 0)]
    yield _Statistic("mean", mean, 1)
    yield _Statistic("largest", high, 1, picked=True)
    yield _Statistic("smallest", low, 1, picked=True)
    yield _Statistic("spread", deviations[0], 1)
    yield _Statistic("median", np.nanmedian(block, axis=0), 2)
    yield _Statistic("sum", mean * count, 2)
    yield _Statistic("range", high - low, 2)
    yield _Statistic("count", count, 1, constant=True)
    for deviation in deviations:
        for spread in (deviation, deviation**2, deviation / np.sqrt(count), deviation / mean, 100 * deviation / mean):
            yield _Statistic("spread", spread, 10)
        for multiple in (-3, -2, -1, 1, 2, 3):
            yield _Statistic("mean and spread", mean + multiple * deviation, 100)


def _sources(case: _Case) -> tuple[list[list[int]], _Luck]:
    """The groups of series that a summary could be of, and how good a match must be."""
    left = [i for i in case.others if i < case.position]
    if case.usual:
        return [case.others] if len(left) == len(case.others) > 2 else [], _IF_NAMED_ALIKE
    if not case.odd:  # with no names to go by, a summary stands after its sources, or first of all
        return [left or case.others], _IF_NO_NAMES_ALIKE
    right = [i for i in case.others if i > case.position]
    alike = [i for i in case.others if case.alike[i]]
    nearest = [[i for i in alike if i < case.position][-size:] for size in range(2, _NEAREST + 1)]
    return [alike, left, right, case.others, *nearest], _IF_NAMED_ODDLY if left else _IF_NAMED_ODDLY_AND_FIRST


def _by_statistic(case: _Case) -> Suspicion | None:
    """Means, spreads and extremes of all the others, of those to one side, or of the nearest few."""
    groups, below = _sources(case)
    for group in dict.fromkeys(tuple(group) for group in groups if len(group) > 1):
        name, luck = _match(case.numbers, case.block[list(group)], case.odd)
        if luck < below.ask:
            return Suspicion(f"equals the {name} of its neighbours", luck < below.sure, Like.SUMMARY)
    return None


def _match(numbers: Array, block: Array, loosely: bool) -> tuple[str, float]:
    """The statistic of ``block`` that the numbers equal, and how likely a unit is to match it so well by luck."""
    rounding = min(_rounding(numbers), 10 * _rounding(block))
    slack = rounding
    if loosely and len(numbers) > 3:
        slack += _rounding(block)  # it may come from the readings before they were rounded
    mean = np.nanmean(block, axis=0)
    for statistic in _statistics(block):
        both = np.isfinite(statistic.values + numbers)
        if (levels(numbers) == 1 and not statistic.constant) or both.sum() < max(2, np.sum(~np.isnan(numbers)) - 1):
            continue
        miss = np.abs(statistic.values - numbers)[both].max()
        if miss > (rounding if statistic.picked else slack):
            continue
        width = np.fmax(np.nanmax(block, axis=0) - np.nanmin(block, axis=0), np.abs(statistic.values - mean))[both]
        window = 2 * (rounding + miss) if miss > rounding else 2 * rounding
        chances = np.sort(np.fmin(window / width, 1))
        luck = statistic.rarity * float(np.prod(chances ** np.fmin(1, _FULL_TIMES / np.arange(1, len(chances) + 1))))
        return statistic.name, max(luck, _luck_of_invented_data(numbers, block, mean))
    return "", 1.0


def _luck_of_invented_data(numbers: Array, block: Array, mean: Array) -> float:
    ratios = np.vstack([block, numbers]) / np.where(mean == 0, np.nan, mean)
    if np.nan_to_num(np.nanstd(ratios, axis=1)).max() < 1e-9:
        return _LUCK_IF_SCALED
    return _LUCK_IF_COPIED if any(np.array_equal(row, numbers, equal_nan=True) for row in block) else 0.0


def _by_size(case: _Case) -> Suspicion | None:
    """Another quantity, whose numbers never come near those of the units."""
    if case.usual:
        return None
    needed = _APART_IF_NAMED_ODDLY if case.odd else _APART
    low = np.nanmin(case.peers)
    high = np.nanmax(case.peers)
    gap = max(case.known.min() - high, low - case.known.max())
    smaller, larger = sorted([max(abs(low), abs(high)), np.abs(case.known).max()])
    # A unit that wears fast also leaves the others behind, but the gap is then small beside its own range.
    if gap > needed.ranges * (high - low) > 0 and gap > span(case.known) / 10 and larger > needed.ratio * smaller:
        return Suspicion("is of another size than its neighbours", False, Like.OTHER_QUANTITY)
    return None
