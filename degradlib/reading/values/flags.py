"""Flags: cells that say whether an item failed, or whether a reading is censored."""

import re
from collections.abc import Iterable
from enum import IntEnum

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import plain, plain_words
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, text_of


class Flag(IntEnum):
    """What a flag says. The heading decides what yes and no mean."""

    EXACT = 0  # a failure, or a reading that is not censored
    RIGHT = 1  # a survivor, or a reading that the true value is at least
    LEFT = 2
    INTERVAL = 3
    YES = 4
    NO = 5
    UNKNOWN = 6


IN_WORDS = frozenset((Flag.EXACT, Flag.RIGHT, Flag.LEFT, Flag.INTERVAL))
"""The flags that mean the same under any heading."""

# These mark censoring wherever they stand. Words such as "pass" or "ok" may be about something else.
_CENSORING_TERMS = {
    **dict.fromkeys(("exact", "uncensored", "observed", "failed", "failure", "broke", "broken", "f", "="), Flag.EXACT),
    **dict.fromkeys(("right", "right censored", "censored", "c", "suspended", "s"), Flag.RIGHT),
    **dict.fromkeys((">", ">=", "≥", "+", "*"), Flag.RIGHT),
    **dict.fromkeys(("1", "yes", "y", "true", "x"), Flag.YES),
    **dict.fromkeys(("0", "no", "n", "false", "none"), Flag.NO),
}
_MEANINGS = {
    **dict.fromkeys(vocab.FAILURE | {"exact failure", "complete"}, Flag.EXACT),
    **dict.fromkeys(vocab.SURVIVAL | {"r", "in service"}, Flag.RIGHT),
    **dict.fromkeys(("l", "left", "left censored"), Flag.LEFT),
    **dict.fromkeys(("i", "interval", "interval censored"), Flag.INTERVAL),
    **dict.fromkeys(vocab.YES, Flag.YES),
    **dict.fromkeys(vocab.NO, Flag.NO),
    **_CENSORING_TERMS,
}


def term_of(cell: Cell) -> str:
    """A flag in the form in which it is looked up: "Right-censored" gives "right censored", and 1.0 gives "1"."""
    return re.sub(r"^([01])[.,]0+$", r"\1", re.sub(r"(?<=\w)[-_\s]+", " ", plain(text_of(cell))))


def are_censoring_terms(terms: Iterable[str]) -> bool:
    """Whether every term is one that plainly marks censoring, or is empty."""
    return all(term in _CENSORING_TERMS for term in terms if term)


def polarity(words: set[str]) -> str | None:
    """Whether words speak of items that "failed" or were "censored", allowing for a negation."""
    failure = bool(words & vocab.FAILURE)
    if failure == bool(words & vocab.SURVIVAL):
        return None
    negated = bool(words & vocab.NEGATION)
    return "failed" if failure != negated else "censored"


def legend(heading: str) -> str | None:
    """Whether 1 means "failed" or "censored", where a heading says so, as in ``Status (0 = failed)``."""
    for digit, text in re.findall(r"(?<!\d)([01])\s*(?:[=:]|if\b|for\b)\s*([^\d,;/)\]]+)", heading):
        if meaning := polarity(plain_words(text)):
            return "failed" if (meaning == "failed") == (digit == "1") else "censored"
    return None


def _flag(cell: Cell) -> Flag:
    term = term_of(cell)
    if term in _MEANINGS:
        return _MEANINGS[term]
    words = set(term.split()) - {"still", "yet"}
    meaning = polarity(words) if words <= vocab.FAILURE | vocab.SURVIVAL | vocab.NEGATION else None
    return {"failed": Flag.EXACT, "censored": Flag.RIGHT, None: Flag.UNKNOWN}[meaning]


def says_failed(cell: Cell) -> bool:
    """Whether a cell is a word for a failure, or begins with one as "Failed (short)" does."""
    parts = re.findall(r"\w+", term_of(cell))
    return polarity(set(parts)) == "failed" and (parts[0] in ("fail", "failed") or _flag(cell) == Flag.EXACT)


def read_flags(cells: Array) -> Array:
    """The `Flag` of each cell."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    flags = np.array([_flag(cell) for cell in distinct])
    letters = [str(cell).casefold() for cell in distinct]
    if "t" in letters and "f" in letters:  # beside T for true, F is false
        flags[np.equal(letters, "f")] = Flag.NO
    return flags[codes]


def resolved(flags: Array, one_means: str) -> Array:
    """Flags with yes and no turned into what they mean, where 1 means "failed" or "censored"."""
    yes = Flag.EXACT if one_means == "failed" else Flag.RIGHT
    no = Flag.RIGHT if one_means == "failed" else Flag.EXACT
    return np.select([flags == Flag.YES, flags == Flag.NO], [yes, no], flags)
