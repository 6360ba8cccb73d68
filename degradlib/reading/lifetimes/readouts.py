"""Readout data: tables with a row an inspection, that count the items found failed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.lifetimes.ages import Ages
from degradlib.reading.lifetimes.items import Items
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.options import INSPECTIONS
from degradlib.reading.questions import Unclear, answer, ask

_LIKELIEST_FIRST = ("remaining", "cumulative", "once", "withdrawn", "exact")
_NONE = -1  # as the row of the previous inspection


@dataclass(frozen=True)
class _Readouts:
    """The counts of such a table, and the lifetimes that they mean under each of `INSPECTIONS`."""

    time: Array
    lower: Array | None
    entry: Array | None
    failures: Array
    survivors: Array
    cohort: Array  # rows of another group, or at another stress, are of other items
    locate: Locate

    @cached_property
    def previous(self) -> Array:
        """The row of each row's previous inspection. Batches may follow one another from one first time."""
        times = np.where(np.isnan(self.time), np.inf, self.time)
        previous = np.full(len(times), _NONE)
        disordered = np.zeros(len(times), dtype=bool)
        for rows in pd.Series(self.cohort).groupby(self.cohort).indices.values():
            if len(np.unique(times[rows])) == len(rows):
                rows = rows[np.argsort(times[rows])]
            time = times[rows]
            fresh = np.append(True, time[1:] <= time[:-1])
            disordered[rows] = fresh & (time != time[0])
            previous[rows] = np.where(fresh, _NONE, np.roll(rows, 1))
        refuse(disordered, self.locate, "this inspection is repeated or out of order.")
        return previous

    def items(self, kind: str) -> Items:
        """The lifetimes under one reading. Raises `DataError` where the counts contradict it."""
        time = self.time
        refuse(self.survivors < 0, self.locate, "more items failed than were tested.")
        if kind in ("once", "exact"):
            lower = time if kind == "exact" else np.zeros(len(time))
            failures = self.failures
            leaving = self.survivors
        else:
            lower = np.where(self.previous == _NONE, 0.0, time[self.previous])
            failures, leaving = self._changes(kind)
        if self.lower is None:
            refuse(~np.isfinite(time), self.locate, "time is missing or infinite. Correct it.")
        else:
            lower = np.nan_to_num(self.lower)
        ended = np.isfinite(time)
        items = Items(
            np.tile(np.arange(len(time)), 2),
            np.append(lower, np.where(ended, time, lower)),
            np.append(np.where(ended, time, np.inf), np.full(len(time), np.inf)),
            np.append(failures, leaving),
            None if self.entry is None else np.tile(self.entry, 2),
        )
        Lifetimes.between(
            items.lower, items.upper, items.count, items.entry, locate=lambda i: self.locate(i % len(time))
        )
        return items

    def _changes(self, kind: str) -> tuple[Array, Array]:
        """The failures that were new at each inspection, and the survivors that left the test then."""
        previous = self.previous
        later = previous != _NONE
        failures = self.failures
        if kind == "cumulative":
            failures = failures - np.where(later, failures[previous], 0)
            refuse(failures < 0, self.locate, "the failures are fewer than before, so they are not cumulative.")
        if kind == "withdrawn":
            return failures, self.survivors
        staying = np.bincount(previous[later], (self.survivors + failures)[later], len(previous))
        refuse(self.survivors < staying, self.locate, "fewer items worked here than were found at the next inspection.")
        return failures, self.survivors - staying

    def possible(self) -> dict[str, Items]:
        """The lifetimes under each reading that the counts allow."""
        found = {}
        problems = []
        for kind in INSPECTIONS:
            try:
                found[kind] = self.items(kind)
            except DataError as error:
                problems.append(error)
        if not found:
            raise problems[0]
        return found

    def survivors_only_at_end(self) -> bool:
        """Whether no row but the last of each batch has survivors."""
        return not self.survivors[self.previous[self.previous != _NONE]].any()

    def survivors_fall_by_failures(self) -> bool:
        """Whether the survivors fall by just the failures, every time: then they are the same items seen again."""
        return bool(np.all((self.survivors[self.previous] == self.survivors + self.failures)[self.previous != _NONE]))


def read_readouts(roles: Roles, ages: Ages, numbers: dict[str, Array], cohort: Array) -> Items:
    """The lifetimes in a table of counts. ``cohort`` numbers the sets of rows that are of the same items."""
    counts = {role: np.nan_to_num(numbers[role]) for role in ("failures", "survivors", "tested") if role in numbers}
    for role, column in counts.items():
        bad = (column < 0) | (column != np.floor(column))
        refuse(bad, roles.table.locate, f"{role} must be a whole number from 0 up.")
    failures = counts["failures"]
    survivors = counts["tested"] - failures if "tested" in counts else counts.get("survivors", np.zeros(len(failures)))
    times = ages.columns
    table = _Readouts(
        times["end"], times.get("lower"), times.get("entry"), failures, survivors, cohort, roles.table.locate
    )
    kind = roles.options.inspection
    if len(counts) > 1:
        kind = kind or _find_kind(roles, table)
    elif roles.options.survivors == ():
        kind = kind or ("cumulative" if roles.columns["failures"].says(vocab.CUMULATIVE) else "withdrawn")
        if kind == "cumulative":
            table = replace(table, survivors=pd.Series(failures).groupby(cohort).transform("max").to_numpy() - failures)
    elif table.lower is not None and not np.isfinite(table.time).all():
        kind = kind or "withdrawn"  # the row with no end holds the survivors
    else:
        raise _which_survivors(roles)
    roles.table.notes.append(f"Read as counts: {INSPECTIONS[kind]}. The option 'inspection' changes that.")
    return table.items(kind)


def _which_survivors(roles: Roles) -> Unclear:
    return ask(
        f"{roles.columns['failures'].heading!r} counts failures, and nothing counts the survivors. If there were any, "
        "add a column of them.",
        answer("every item failed", survivors=False),
    )


def _find_kind(roles: Roles, table: _Readouts) -> str:
    """The one reading that the counts and headings allow. Asks when there are more."""
    possible = table.possible()
    if roles.columns["failures"].says(vocab.CUMULATIVE) and "cumulative" in possible and len(table.time) > 2:
        return "cumulative"
    survivors = None if "tested" in roles.columns else roles.columns["survivors"]
    if "withdrawn" in possible and survivors and (survivors.says(vocab.WITHDRAWAL) or table.survivors_only_at_end()):
        return "withdrawn"
    if "remaining" in possible and table.survivors_fall_by_failures():
        return "remaining"
    kinds = [kind for kind in _LIKELIEST_FIRST if kind in possible]
    if "tested" in roles.columns:
        kinds = [kind for kind in kinds if kind not in ("withdrawn", "exact")] or kinds
    if len(kinds) == 1:
        return kinds[0]
    answers = [
        answer(f"{INSPECTIONS[kind]} ({possible[kind].count.sum():.0f} items)", inspection=kind) for kind in kinds
    ]
    raise ask("these counts can be read in more than one way.", *answers)
