"""The ledger: each printed result beside what it comes to when recomputed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from decimal import Decimal

import pandas as pd

from degradlib.display import Printable, number

REPRODUCED = "reproduced"
CORRECTED = "reproduced as printed, corrected value differs"
NOT_REPRODUCED = "not reproduced"
NEEDS_DATA = "needs data"
STATUSES = (REPRODUCED, CORRECTED, NOT_REPRODUCED, NEEDS_DATA)
_SHORT = {CORRECTED: "corrected"}  # for tables, where the full words would not fit


def rounding(printed: str) -> float:
    """Half a unit in the last digit of a number as printed.

    >>> rounding("0.0450")
    5e-05
    """
    return float(Decimal(5).scaleb(int(Decimal(printed).as_tuple().exponent) - 1))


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
    """

    source: str
    quantity: str
    printed: float | str
    recomputed: float | str | None
    tolerance: float = 0.0
    corrected: float | str | None = None
    note: str = ""

    def _matches(self, value: float | str) -> bool:
        if isinstance(value, str) or isinstance(self.printed, str):
            return value == self.printed
        return bool(abs(value - self.printed) <= self.tolerance + 1e-12 * abs(self.printed))

    @property
    def status(self) -> str:
        """One of `STATUSES`, from the numbers alone."""
        if self.recomputed is None:
            return NEEDS_DATA
        if not self._matches(self.recomputed):
            return NOT_REPRODUCED
        return REPRODUCED if self.corrected is None or self._matches(self.corrected) else CORRECTED


class Ledger(Printable):
    """The rows of one paper. It prints as a count of each status, source by source."""

    def __init__(self, paper: str, rows: Iterable[Row]) -> None:
        self.paper, self.rows = paper, tuple(rows)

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
        return pd.DataFrame([{**asdict(row), "status": row.status} for row in self], columns=columns, dtype=object)

    def table(self) -> pd.DataFrame:
        """The rows for reading: empty columns and the notes are left out."""
        table = self.to_frame().drop(columns="note").dropna(axis="columns", how="all")
        table["tolerance"] = [number(tolerance, 2) for tolerance in table["tolerance"]]
        table["status"] = [_SHORT.get(status, status) for status in table["status"]]
        return table.drop(columns="source") if table["source"].nunique() == 1 else table

    def summary(self) -> pd.DataFrame:
        """The number of rows with each status, by source."""
        sources = list(dict.fromkeys(row.source for row in self))
        tally, present = Counter((row.source, row.status) for row in self), self.counts()
        return pd.DataFrame(
            {status: [tally[source, status] for source in sources] for status in STATUSES if status in present},
            index=pd.Index(sources, name="source"),
        ).rename(columns=_SHORT)

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"{self.paper}: {len(self)} printed results.", self.summary()]
