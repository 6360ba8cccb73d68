"""The sentences that every kind of analysis shares, with the file's own names and units for its quantities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from degradlib.analysis.question import Question
from degradlib.data.kinds import Data
from degradlib.data.units import StressKind, StressQuantity, quantity_of, stress_quantity, time_unit_of
from degradlib.display import amount, percent, shown_name
from degradlib.inference.estimate import Estimate
from degradlib.models.links import Arrhenius, Exponential, InversePower, Link, Links, each_link

STRESS_ROLES = ("stress", "stress2")

_NEVER = 1e12  # times the test's length: a longer life means nothing, and is worded as never
_AT_ONCE = 1e-4  # times the first observation: no test can tell a shorter life from zero
_LINK_NAMES = {Arrhenius: "Arrhenius", InversePower: "inverse power", Exponential: "exponential"}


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
