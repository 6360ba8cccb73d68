"""Tables with a row an inspection, that count the items found failed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError
from degradlib.reading.lifetimes import words
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.questions import answer, ask

INSPECTIONS = {
    "withdrawn": "each row's failures are new since the last inspection, and its survivors left the test then",
    "remaining": "each row's failures are new since the last inspection, and its survivors were all that still worked",
    "cumulative": "each row's failures are all that had failed so far",
    "once": "each row is of other items, inspected only then",
    "exact": "the failures came at exactly these times, and the survivors left the test then",
}


class Inspections:
    """The counts of such a table, and the lifetimes that they mean under each of `INSPECTIONS`."""

    def __init__(self, roles: Roles, numbers: dict[str, Array]) -> None:
        self.roles, self.table = roles, roles.table
        self.lower, self.entry, self.time = numbers.get("lower"), numbers.get("entry"), numbers["end"]
        counts = {role: np.nan_to_num(numbers[role]) for role in ("failures", "survivors", "tested") if role in numbers}
        for role, column in counts.items():
            self._refuse((column < 0) | (column != np.floor(column)), f"{role} must be a whole number from 0 up.")
        self.failures = counts["failures"]
        self.survivors = counts["tested"] - self.failures if "tested" in counts else counts.get("survivors")

    def _refuse(self, bad: Array, reason: str) -> None:
        refuse(bad, self.table.locate, lambda _: reason)

    def _heading(self, role: str) -> str:
        return self.table.headings[self.roles.columns[role]] if role in self.roles.columns else ""

    def _previous(self) -> Array:
        """The row of each row's previous inspection, or -1. Batches may follow one another from one first time."""
        time = np.where(np.isnan(self.time), np.inf, self.time)
        order, previous = np.argsort(time), np.arange(len(time)) - 1
        if not pd.Series(time).duplicated().any():
            previous[order] = np.append(-1, order[:-1])
            return previous
        fresh = np.append(True, time[1:] <= time[:-1])
        self._refuse(fresh & (time != time[0]), "this inspection is repeated or out of order.")
        return np.where(fresh, -1, previous)

    def lifetimes(self, kind: str) -> Lifetimes:
        """The lifetimes under one reading. Raises `DataError` where the counts contradict it."""
        failures, time, entry = self.failures, self.time, self.entry
        survivors = np.zeros(len(time)) if self.survivors is None else self.survivors
        self._refuse(survivors < 0, "more items failed than were tested.")
        lower = time if kind == "exact" else np.zeros(len(time))
        if kind not in ("once", "exact"):
            previous = self._previous()
            later = previous >= 0
            lower = np.where(later, time[previous], 0.0)
            if kind == "cumulative":
                failures = failures - later * failures[previous]
                self._refuse(failures < 0, "the failures are fewer than before, so they are not cumulative.")
            if kind != "withdrawn":
                staying = np.bincount(previous[later], (survivors + failures)[later], len(time))
                survivors = survivors - staying
                self._refuse(survivors < 0, "fewer items worked here than were found at the next inspection.")
        lower = lower if self.lower is None else np.nan_to_num(self.lower)
        self._refuse(~np.isfinite(time) & (self.lower is None), "time is missing or infinite. Correct it.")
        ended = np.isfinite(time)
        return Lifetimes.between(
            np.append(lower, np.where(ended, time, lower)),
            np.append(np.where(ended, time, np.inf), np.full(len(time), np.inf)),
            np.append(failures, survivors),
            None if entry is None else np.tile(entry, 2),
            locate=self._place(),
        )

    def _place(self) -> Callable[[int], str]:
        return lambda i: self.table.locate(i % len(self.time))

    def kind(self) -> str:
        """The one reading that the counts and headings allow. Asks when there are more."""
        if self.survivors is None:
            if self.lower is not None and not np.isfinite(self.time).all():
                return "withdrawn"  # the row with no end holds the survivors
            raise ask(
                f"{self._heading('failures')!r} counts failures, and nothing counts the survivors. If there were any, "
                "add a column of them.",
                answer("every item failed", survivors=False),
            )
        possible, problem = {}, None
        for kind in INSPECTIONS:
            try:
                possible[kind] = self.lifetimes(kind)
            except DataError as error:
                problem = problem or error
        if problem and not possible:
            raise problem
        survivors, failures = self.survivors, self.failures
        if words.says(self._heading("failures"), "cumulative") and "cumulative" in possible and len(failures) > 2:
            return "cumulative"
        if "withdrawn" in possible and "tested" not in self.roles.columns:
            last = ~np.isin(np.arange(len(failures)), self._previous())
            if words.says(self._heading("survivors"), "withdrawal") or not survivors[~last].any():
                return "withdrawn"
        if "remaining" in possible:
            # Survivors that fall by just the failures, every time, are the same items seen again.
            previous = self._previous()
            if np.all((survivors[previous] == survivors + failures)[previous >= 0]):
                return "remaining"
        if "tested" in self.roles.columns:
            possible = {
                kind: lives for kind, lives in possible.items() if kind not in ("withdrawn", "exact")
            } or possible
        if len(possible) == 1:
            return next(iter(possible))
        order = [kind for kind in ("remaining", "cumulative", "once", "withdrawn", "exact") if kind in possible]
        answers = [answer(f"{INSPECTIONS[kind]} ({possible[kind].n_units} items)", inspection=kind) for kind in order]
        raise ask("these counts can be read in more than one way.", *answers)


def read_inspections(roles: Roles, numbers: dict[str, Array]) -> Lifetimes:
    """The lifetimes in a table of counts."""
    table, given = Inspections(roles, numbers), roles.given
    every = given["survivors"] is False and table.survivors is None
    cumulative = words.says(table._heading("failures"), "cumulative")
    kind = given["inspection"] or (("cumulative" if cumulative else "withdrawn") if every else table.kind())
    if every and kind == "cumulative":
        table.survivors = table.failures.max() - table.failures
    elif table.survivors is None and not every:
        table.kind()  # asks about the survivors
    roles.table.notes.append(f"Read as counts: {INSPECTIONS[kind]}. The option 'inspection' changes that.")
    return table.lifetimes(kind)
