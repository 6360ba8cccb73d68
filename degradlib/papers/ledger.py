"""The ledger: each printed result beside what it comes to when recomputed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from degradlib.display import Printable, number

REPRODUCED = "reproduced"
CORRECTED = "reproduced as printed, corrected value differs"
EXPLAINED = "not reproduced, cause shown"
REFUTED = "proved false"
NOT_REPRODUCED = "not reproduced"
INCONCLUSIVE = "inconclusive"
NEEDS_DATA = "needs data"
STATUSES = (REPRODUCED, CORRECTED, EXPLAINED, REFUTED, NOT_REPRODUCED, INCONCLUSIVE, NEEDS_DATA)
# For tables, where the full words would not fit.
SHORT = {status: status for status in STATUSES} | {CORRECTED: "corrected", EXPLAINED: "cause shown"}

ERRORS = 3.4  # standard errors that Monte Carlo error is allowed: a false alarm in one row of 1,500
_LOOSE = 0.25  # a tolerance above this fraction of the printed value would let a wrong value through


def rounding(printed: str) -> float:
    """Half a unit in the last digit of a number as printed.

    >>> rounding("0.0450")
    5e-05
    """
    return float(Decimal(5).scaleb(int(Decimal(printed).as_tuple().exponent) - 1))


def one_digit_apart(printed: str, value: float) -> bool:
    """Whether a value, rounded as the printed number is, differs from it in exactly one digit.

    >>> one_digit_apart("699.49", 669.488), one_digit_apart("699.49", 669.3)
    (True, False)
    """
    ours = f"{value:.{len(printed.partition('.')[2])}f}"
    return len(ours) == len(printed) and sum(a != b for a, b in zip(ours, printed, strict=True)) == 1


class Finding(NamedTuple):
    """What a paper's ledger means for someone who would use its method."""

    headline: str
    detail: str
    rows: str = ""  # a regular expression that finds the rows behind it, each written as "source: quantity"


@dataclass(frozen=True)
class Row:
    """One printed result.

    Attributes
    ----------
    source, quantity
        Where it is printed ("Table 2") and what it is.
    printed
        The paper's value. Text, such as a plan, must match exactly.
    recomputed
        The value by the paper's own method, slips included. None when that needs a file that is absent.
    tolerance
        What rounding or Monte Carlo error allows.
    corrected
        The value by the correct method, where that is another method.
    note
        What is known about a difference.
    claim
        Whether the row is a statement put to a proof or a counterexample, so that a difference proves it false.
    decisive
        False when agreement would show nothing: the value was used in a fit, say, or the paper sets no criterion.
    cause, with_cause, cause_holds
        An experiment on why the value differs, what it gives for this row, and whether that bears the cause out.
    """

    source: str
    quantity: str
    printed: float | str
    recomputed: float | str | None
    tolerance: float = 0.0
    corrected: float | str | None = None
    note: str = ""
    claim: bool = False
    decisive: bool = True
    cause: str = ""
    with_cause: float | str | None = None
    cause_holds: bool = False

    def _matches(self, value: float | str, tolerance: float) -> bool:
        if isinstance(value, str) or isinstance(self.printed, str):
            return value == self.printed
        return bool(abs(value - self.printed) <= tolerance + 1e-12 * abs(self.printed))

    def because(self, cause: str, value: float | str, tolerance: float = 0.0) -> "Row":
        """The row with a cause put to the test: what it gives must be the printed value."""
        return replace(self, cause=cause, with_cause=value, cause_holds=self._matches(value, tolerance))

    @property
    def status(self) -> str:
        """One of `STATUSES`, from the numbers alone."""
        if self.recomputed is None:
            return NEEDS_DATA
        agrees = self._matches(self.recomputed, self.tolerance)
        loose = not isinstance(self.printed, str) and 0 < _LOOSE * abs(self.printed) < self.tolerance
        if agrees and self.decisive and not loose:
            same = self.corrected is None or self._matches(self.corrected, self.tolerance)
            return REPRODUCED if same else CORRECTED
        if self.cause_holds:
            return EXPLAINED
        return INCONCLUSIVE if agrees else REFUTED if self.claim else NOT_REPRODUCED

    @property
    def remarks(self) -> list[str]:
        """The note, and the cause where it is what accounts for the row."""
        return [text for text in (self.note, self.cause if self.status == EXPLAINED else "") if text]


class Ledger(Printable):
    """The rows of one paper, and its findings, weightiest first. It prints as a count of each status by source."""

    def __init__(self, paper: str, rows: Iterable[Row], findings: Iterable[Finding] = ()) -> None:
        self.paper = paper
        self.rows = tuple(rows)
        self.findings = tuple(findings)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, source: str = "", quantity: str = "") -> "Ledger":
        """The rows whose source begins with ``source`` and whose quantity contains ``quantity``."""
        return Ledger(self.paper, (r for r in self if r.source.startswith(source) and quantity in r.quantity))

    def counts(self) -> dict[str, int]:
        """How many rows have each status that occurs."""
        return dict(Counter(row.status for row in self))

    def to_frame(self) -> pd.DataFrame:
        """Every row, with its status."""
        columns = ["source", "quantity", "printed", "recomputed", "tolerance", "corrected", "status", "note"]
        columns += ["claim", "decisive", "cause", "with_cause", "cause_holds"]
        return pd.DataFrame([{**asdict(row), "status": row.status} for row in self], columns=columns, dtype=object)

    def table(self) -> pd.DataFrame:
        """The rows for reading: empty columns and the notes are left out."""
        columns = ["source", "quantity", "printed", "recomputed", "tolerance", "with_cause", "corrected", "status"]
        table = self.to_frame()[columns].rename(columns={"with_cause": "with the cause"})
        table = table.dropna(axis="columns", how="all")
        table["tolerance"] = [number(tolerance, 2) for tolerance in table["tolerance"]]
        table["status"] = [SHORT[status] for status in table["status"]]
        return table.drop(columns="source") if table["source"].nunique() == 1 else table

    def summary(self) -> pd.DataFrame:
        """The number of rows with each status, by source."""
        sources = list(dict.fromkeys(row.source for row in self))
        tally = Counter((row.source, row.status) for row in self)
        present = self.counts()
        return pd.DataFrame(
            {status: [tally[source, status] for source in sources] for status in STATUSES if status in present},
            index=pd.Index(sources, name="source"),
        ).rename(columns=SHORT)

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"{self.paper}: {len(self)} printed results.", self.summary()]
