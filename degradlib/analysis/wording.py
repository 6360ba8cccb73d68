"""What an analysis is asked, and the sentences and headings of its answers, in the file's own names and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.blocks import Block, Table
from degradlib.cautions import Caution, restored
from degradlib.data.kinds import Data
from degradlib.data.units import StressKind, StressQuantity, quantity_of, stress_quantity, time_unit_of
from degradlib.display import TYPED_DIGITS, amount, number, percent, shown_name
from degradlib.errors import DataError, check_nonnegative, check_probability
from degradlib.inference.estimate import Estimate, open_limit, two_sided_level
from degradlib.models.links import Arrhenius, Exponential, InversePower, Link, Links, each_link
from degradlib.reading.options import as_flags

QUANTILES = (0.01, 0.1, 0.5)

_USUAL_HEADLINE = 0.1  # B10 is the life that engineers quote

Numbers = float | Sequence[float]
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
STRESS_ROLES = ("stress", "stress2")

_NEVER = 1e12  # times the test's length: a longer life means nothing, and is worded as never
_AT_ONCE = 1e-4  # times the first observation: no test can tell a shorter life from zero
_LINK_NAMES = {Arrhenius: "Arrhenius", InversePower: "inverse power", Exponential: "exponential"}


def checked_times(times: ArrayLike) -> tuple[float, ...]:
    """Times to give the reliability at. Raises `DataError` for one that is negative or no finite number."""
    listed = np.ravel(np.asarray(times, dtype=object)).tolist()
    for time in listed:
        check_nonnegative(time=time)
    return tuple(map(float, listed))


@dataclass(frozen=True)
class Question:
    """A question that has been checked.

    Attributes
    ----------
    shares : tuple of float
        The fractions failing to give the time for, in rising order.
    times : tuple of float, or None
        The times to give the reliability at; None leaves the choice to the analysis.
    level : float
        The confidence of every interval or bound.
    side : str
        ``"both"`` for intervals, and ``"lower"`` or ``"upper"`` for one-sided bounds on life and reliability.
    """

    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    side: str

    @classmethod
    def of(cls, quantiles: Numbers, times: Numbers | None, level: float, side: str) -> Self:
        """The question that some arguments ask. Raises `DataError` for one that cannot be answered."""
        two_sided_level(level, side)  # refuses a level or a side that cannot be
        shares = np.ravel(quantiles).tolist()
        if not shares:
            raise DataError("Give at least one quantile.")
        for share in shares:
            check_probability(quantile=share)
        asked = () if times is None else checked_times(times)
        return cls(tuple(sorted(set(map(float, shares)))), asked or None, level, side)

    @property
    def headline_share(self) -> float:
        """The fraction failing that the answer is about: the one nearest to 10%."""
        return min(self.shares, key=lambda share: abs(share - _USUAL_HEADLINE))

    @property
    def two_sided_level(self) -> float:
        """The level of the equal-tailed interval whose ends are the limits asked for.

        A 95% lower bound is the lower end of a 90% interval.
        """
        return two_sided_level(self.level, self.side)

    @property
    def for_failing(self) -> Self:
        """The same question of a fraction failing or a failure rate, on which a lower bound on life is an upper one."""
        return replace(self, side={"lower": "upper", "upper": "lower"}.get(self.side, self.side))

    def bounded(self, table: pd.DataFrame, scale: str = "log", prefix: str = "") -> pd.DataFrame:
        """A table of intervals at `two_sided_level`, with the end that was not asked for left open.

        ``scale`` is ``"log"`` for times and ``"logit"`` for fractions, and ``prefix`` begins the names of the limits.
        """
        return table.assign(**{prefix + end: limit for end, limit in open_limit(self.side, scale).items()})

    def interval_name(self, kind: str = "confidence") -> str:
        """What the limits are called, as in "95% confidence interval" or "95% lower prediction bound"."""
        if self.side == "both":
            return f"{percent(self.level, 6)} {kind} interval"
        return f"{percent(self.level, 6)} {self.side} {kind} bound"


def life_name(share: float) -> str:
    """What engineers call a quantile of life.

    >>> life_name(0.1), life_name(0.001), life_name(0.5)
    ('B10 life', 'B0.1 life', 'median life (B50)')
    """
    return "median life (B50)" if share == 0.5 else f"B{100 * share:g} life"


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


@dataclass(frozen=True, eq=False)
class Wording:
    """Words for the numbers of one data set.

    ``given_time_unit`` overrides the unit that the heading of the times names. ``kind`` says what the limits are
    of: ``"confidence"`` for the population, or ``"prediction"`` for one unit. ``condition`` says where life is,
    as in "at 55 °C".
    """

    data: Data
    question: Question
    given_time_unit: str = ""
    kind: str = "confidence"
    condition: str = ""

    @property
    def time_unit(self) -> str:
        """The unit of the times; empty if it is not known."""
        return self.given_time_unit or time_unit_of(self.data.headings.get("time", ""))

    def time(self, value: float, digits: int = 3) -> str:
        """A time with its unit, as in "3,850 hours"."""
        unit = self.time_unit or "time units"
        return amount(value, unit, digits) if unit[0].isalpha() else f"{amount(value, digits=digits)} × {unit}"

    def reading(self, value: float) -> tuple[str, str]:
        """What the file calls a reading, and a value with its unit: "reading of 'Crack length'" and "1.6 in"."""
        name, unit = quantity_of(self.data.headings.get("value", ""))
        return f"reading of {shown_name(name)!r}" if name else "reading", amount(value, unit, digits=6)

    def _stresses(self, link: Links) -> list[tuple[Link, StressQuantity]]:
        pairs = zip(each_link(link), STRESS_ROLES, strict=False)
        return [(one, stress_quantity(self.data.headings.get(role, ""))) for one, role in pairs]

    def use_condition(self, link: Links) -> str:
        """The use condition, as in "80 °C and 20 mA" or, where the file names no unit, "Load 20"."""
        return self.condition_of(link, [one.use for one in each_link(link)])

    def condition_of(self, link: Links, levels: Any, digits: int = 6) -> str:
        """The same for any level of each stress."""
        parts = []
        for (one, (kind, name, unit)), level in zip(self._stresses(link), np.ravel(levels), strict=True):
            if isinstance(one, Arrhenius):
                unit = one.unit
            text = amount(level, unit, digits)
            if kind is StressKind.SWING:
                text = f"a temperature swing of {text}"
            elif not unit:
                text = f"{shown_name(name) or 'stress'} {text}"
            parts.append(text)
        return " and ".join(parts)

    def acceleration_model(self, link: Links) -> str:
        """The name of a link, as in "Arrhenius acceleration model"."""
        names = []
        for one, quantity in self._stresses(link):
            name = _LINK_NAMES.get(type(one), type(one).__name__)
            if isinstance(one, InversePower) and quantity.kind is StressKind.SWING:
                name = f"Coffin-Manson ({name})"
            names.append(name)
        return f"{' and '.join(names)} acceleration model"

    def is_never(self, life: float) -> bool:
        """Whether a life is so long that it stands for never."""
        return bool(life > _NEVER * self.data.time.max())

    def is_at_once(self, life: float) -> bool:
        """Whether a life lies so far before the first observation that no test could show it."""
        return bool(life < _AT_ONCE * np.min(self.data.time, where=self.data.time > 0, initial=np.inf))

    def _life_limit(self, life: float) -> str:
        if self.is_never(life):
            return "infinity"
        return "0" if self.is_at_once(life) else amount(life)

    def limits(self, lower: str, upper: str) -> str:
        """The limits that were asked for, with their name."""
        limits = {"both": f"{lower} to {upper}", "lower": lower, "upper": upper}[self.question.side]
        return f"{self.question.interval_name(self.kind)} {limits}"

    def there(self, name: str, link: Links = None) -> str:
        """A figure's name with the condition that it is for, if there is one."""
        if self.condition:
            return f"{name} {self.condition}"
        return name if link is None else f"{name} at {self.use_condition(link)}"

    def life(self, name: str, life: Estimate, link: Links = None) -> str:
        """A sentence such as "B10 life at 25 °C: 3,650 hours (95% confidence interval 3,250 to 4,170)."."""
        name = self.there(name, link)
        if self.is_never(life.value):
            value = "infinite, since too few units ever fail"
        elif self.is_at_once(life.value):
            value = "before the first observation, at a time that these data cannot tell"
        else:
            value = self.time(life.value)
        limits = self.limits(self._life_limit(life.lower), self._life_limit(life.upper))
        return f"{capitalised(name)}: {value} ({limits})."

    def fraction(self, name: str, fraction: Estimate) -> str:
        """A sentence such as "Reliability at 4,000 hours: 80% (95% confidence interval 52% to 93%)."."""
        limits = self.limits(percent(fraction.lower, 3), percent(fraction.upper, 3))
        return f"{capitalised(name)}: {percent(fraction.value, 3)} ({limits})."

    def axis_labels(self, *roles: str) -> dict[str, str]:
        """The arguments that name a plot's axes as the file does, such as ``time_label``."""
        labels = {role: self.data.headings.get(role, "") for role in roles}
        if "time" in roles and self.given_time_unit:
            labels["time"] = f"Time ({self.given_time_unit})"
        return {f"{role}_label": label for role, label in labels.items() if label}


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
