"""Readings that are none: an instrument's codes for an overload or a gap, and words."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.reading.files.cells import Formula, rows_among, text_of, texts_in
from degradlib.reading.options import Options
from degradlib.reading.questions import answer, ask, caution
from degradlib.reading.values.flags import says_failed
from degradlib.reading.values.numbers import given_numbers
from degradlib.reading.vocabulary import has_digit

CODES = [-99.0, -99.9, -99.99, 32767.0, -32768.0, 65535.0, 4294967295.0] + [
    float(f"{sign}{'9' * whole}.{'9' * part}") for sign in "+-" for whole in range(3, 11) for part in range(5)
]
_OVERLOADS = (9.9e37, 9.91e37)  # what bench instruments send for infinity and for no number
HUGE = 1e30  # no gauge reads this much,
_LARGE = 1e20  # unless the other readings are at least this large, as counts of atoms are
_RANGES_APART = 3  # a code lies farther from the other readings than this many times their range
_DWARFS = 1000
_MOST_CODES = 50


def without_missing(cells: Array, options: Options) -> Array:
    """Cells with the words that the user gave as ``missing`` made empty."""
    return np.where(rows_among(cells, options.missing), "", cells) if options.missing else cells


def ask_about_words(cells: Array, options: Options, locate: Locate) -> None:
    """Ask what the first word in place of a reading means. One such as "FAIL" is never offered as a missing reading."""
    for word in texts_in(cells):
        if not (has_digit(word) or isinstance(word, Formula)):
            unread = [] if says_failed(word) else [answer("it worked, and was not read", missing=[word])]
            text = f"{locate(int(np.argmax(cells == word)))}: value {word!r} is not a number. Correct any slip."
            raise ask(
                text, answer("the unit had failed by then", failed_if=[*(options.failed_if or ()), word]), *unread
            )


def without_codes(values: Array, options: Options, locate: Locate) -> Array:
    """Readings with NaN for the numbers given as ``missing``. Asks about others that look like codes."""
    values = np.where(np.isin(values, given_numbers(options.missing)), np.nan, values)
    finite = values[np.isfinite(values)]
    suspect = np.isin(finite, CODES) | (np.abs(finite) >= HUGE)
    for code in pd.unique(finite[suspect])[:_MOST_CODES].tolist():
        if code not in given_numbers(options.keep) and _stands_apart(code, finite[~suspect]):
            shown = text_of(code) if abs(code) < HUGE else repr(code)
            raise ask(
                f"{locate(int(np.argmax(values == code)))}: the value {shown} looks like an instrument's code for an "
                "overload or for no reading.",
                answer("there is no reading", missing=[shown]),
                answer("it is a true reading", keep=[shown]),
            )
    return values


def _stands_apart(code: float, others: Array) -> bool:
    if abs(code) >= HUGE:
        return abs(code) in _OVERLOADS or bool(np.any(others) and np.abs(others).max() < _LARGE)
    if len(others) < 3 or (np.ptp(others) == 0 and code > 0):
        return False
    return max(code - others.max(), others.min() - code) > _RANGES_APART * np.ptp(others)


def caution_outlier(values: Array, locate: Locate, notes: list[str]) -> None:
    """Say so when the largest reading dwarfs all the others."""
    size = np.abs(np.nan_to_num(values))
    others = size[size < size.max()]
    if np.count_nonzero(others) > 3 and size.max() / _DWARFS > others.max():
        row = int(np.argmax(size))
        message = (
            f"The value {values[row]:g}, in {locate(row)}, is over a thousand times any other. If it is no reading, "
            "name it with 'missing'."
        )
        notes.append(caution("huge-reading", message))
