"""The verdict on a requirement, from one-sided confidence bounds."""

from dataclasses import dataclass
from typing import NamedTuple

from degradlib.analysis.wording import Wording, capitalised, life_name
from degradlib.display import TYPED_DIGITS, amount, percent

DEMONSTRATED = "demonstrated"
NOT_SHOWN = "not shown"
CONTRADICTED = "contradicted"

ROUNDING = 1e-9  # by which a bound may fall short, so that a test run exactly to its plan passes


class Evidence(NamedTuple):
    """The one-sided bounds on the life quantile; or if ``counted``, on the reliability at the required life.

    ``remarks`` are sentences on how they were found, and on what would settle the matter.
    """

    lower: float
    upper: float
    counted: bool = False
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Requirement:
    """That no more than the fraction ``share`` of units fail by the age ``life``, and the evidence on it.

    Attributes
    ----------
    life, share, level
        The required life, the fraction that may fail by then, and the one-sided confidence.
    evidence
        The bounds by which it is judged.
    sound
        Whether the tested units agree with the bounds and with what those assume. If not, nothing is demonstrated.
    """

    life: float
    share: float
    level: float
    evidence: Evidence
    sound: bool = True

    def _margin_of(self, bound: float) -> float:
        if not self.evidence.counted:
            return bound / self.life
        return self.share / (1 - bound) if bound < 1 else float("inf")

    @property
    def margin(self) -> float:
        """The lower bound on life over the required life, or the fraction that may fail over its upper bound."""
        return self._margin_of(self.evidence.lower)

    @property
    def verdict(self) -> str:
        """``"demonstrated"``, ``"not shown"`` or ``"contradicted"``."""
        if self._margin_of(self.evidence.upper) < 1:
            return CONTRADICTED
        return DEMONSTRATED if self.sound and self.margin >= 1 - ROUNDING else NOT_SHOWN

    def claim(self, words: Wording) -> str:
        """What is required, as in "a B10 life of at least 2,000 hours at 55 °C, with 90% confidence"."""
        life = words.there(words.time(self.life, TYPED_DIGITS))
        return f"a {life_name(self.share)} of at least {life}, with {percent(self.level, 6)} confidence"

    def _bound_in_words(self, words: Wording) -> str:
        side = "upper" if self.verdict == CONTRADICTED else "lower"
        bound = getattr(self.evidence, side)
        margin = self._margin_of(bound)
        # Enough digits that a margin which just misses never reads as 1.
        digits = next((count for count in range(3, 9) if float(f"{margin:.{count}g}") != 1), 3)
        times = amount(margin, digits=digits)
        if not self.evidence.counted:
            return f"Its {side} bound is {words.time(bound, digits)}, which is {times} times the requirement."
        failing = f"{'At least' if side == 'upper' else 'At most'} {percent(1 - bound, digits)}"
        return f"{failing} of units fail by then, where {percent(self.share, 6)} may: a margin of {times}."

    def sentences(self, words: Wording) -> list[str]:
        """The verdict, its margin, and the remarks."""
        opening = f"{capitalised(self.verdict)}: {self.claim(words)}"
        if not self.sound and self.verdict == NOT_SHOWN:
            return [f"{opening}, since the tested units contradict what the bounds rest on."]
        return [f"{opening}.", self._bound_in_words(words), *self.evidence.remarks]
