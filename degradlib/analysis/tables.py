"""Plain headings for the tables of a report. The stored column names stay in the frames that programs get."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from degradlib.analysis.question import Question
from degradlib.analysis.wording import capitalised, life_name
from degradlib.blocks import Block, Table
from degradlib.cautions import Caution, restored
from degradlib.data.kinds import Data
from degradlib.display import TYPED_DIGITS, amount, number, percent
from degradlib.reading.options import as_flags

_TINY = 1e-5  # a smaller fraction would be put in words, which do not fit in a cell
_HEADINGS = {
    "aic": "AIC",
    "boundary": "On a boundary",
    "constant": "Parameter",
    "delta_aic": "AIC above the best",
    "df": "Degrees of freedom",
    "loglik": "Log-likelihood",
    "p_value": "p-value",
    "se": "Standard error",
    "share failed": "Fraction failing",
    "stress2": "Second stress",
}


def plain(frame: pd.DataFrame, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A table under plain headings. ``headings`` gives those that are special to it."""
    names = _HEADINGS | dict(headings or {})

    def heading(name: str | None) -> str | None:
        return name and names.get(name, capitalised(name.replace("_", " ")))

    return frame.rename(columns=heading).rename_axis(index=[heading(name) for name in frame.index.names])


def table(key: str, title: str, frame: pd.DataFrame, headings: Mapping[str, str] | None = None) -> Table:
    """A block that shows all of a frame under plain headings."""
    return Table(key, title, frame, plain(frame, headings))


def limit_headings(level: float) -> dict[str, str]:
    """The headings of both ends of a confidence interval."""
    return {end: f"{capitalised(end)} {percent(level, 6)} limit" for end in ("lower", "upper")}


def with_limits(frame: pd.DataFrame, question: Question, prefixes: tuple[str, ...] = ("",)) -> pd.DataFrame:
    """A table with only the limits that were asked for, named as limits or bounds, and no standard errors."""
    frame = frame.drop(columns="se", errors="ignore")
    for prefix in prefixes:
        for end, heading in limit_headings(question.level).items():
            if question.side == "both":
                frame = frame.rename(columns={prefix + end: prefix + heading})
            elif question.side == end:
                frame = frame.rename(columns={prefix + end: f"{prefix}{percent(question.level, 6)} {end} bound"})
            else:
                frame = frame.drop(columns=prefix + end, errors="ignore")
    return frame


def as_percentages(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of fractions as percentages, in which nearly all never reads as all."""
    return frame.map(
        lambda fraction: f"{fraction:.3%}" if fraction < _TINY else percent(fraction, 3).replace("over ", ">"),
        na_action="ignore",
    )


def as_estimates(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of lives or ratios at the digits of a sentence, since no test fixes one better."""
    return frame.map(lambda cell: amount(cell) if isinstance(cell, float) else cell, na_action="ignore")


def by_life_name(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of quantiles with its rows named B1, B10 and so on."""
    return frame.rename(index=lambda share: capitalised(life_name(share))).rename_axis(index=None)


def in_unit(heading: str, unit: str) -> str:
    """A heading with its unit, if that is known."""
    return f"{heading} ({unit})" if unit else heading


def record(data: Data, time_unit: str, options: Mapping[str, Any]) -> Iterator[Block]:
    """How the data were read, and a table of the files' hashes, the labels, and the options that are not None."""
    yield from (note for note in restored(data.notes) if not isinstance(note, Caution))
    entries = {f"SHA-256 of {source.name}": source.sha256 for source in data.sources}
    if data.read_options:
        entries["Reading options"] = as_flags(data.read_options)
    entries |= {f"Label of the {role}": heading for role, heading in data.headings.items()}
    entries["Unit of time"] = time_unit or "not given"
    for name, option in options.items():
        if option is not None:
            values = [number(each, TYPED_DIGITS) for each in np.ravel(option).tolist()]
            entries[f"Option '{name}'"] = ", ".join(values)
    frame = pd.DataFrame({"entry": list(entries), "value": list(entries.values())}).set_index("entry")
    yield table("record", "What was analysed, and how", frame)
