"""Which column of a table of lifetimes is which, judged by the headings and by the numbers."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import unit_in
from degradlib.errors import DataError
from degradlib.reading.guess import names
from degradlib.reading.lifetimes import words
from degradlib.reading.questions import CAUTION, Answer, Options, answer, ask, several
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import holds_dates, is_missing, is_quantity, mostly, text_of

NAMED = ("time", "failed", "censored", "count", "marker", "lower", "upper", "entry", "failures", "survivors", "tested")
OPEN_ENDS = frozenset(("*", "∞", "+∞", "inf", "+inf", "infinity"))
MEANINGS = {"failed": "a failure", "censored": "a survivor"}
_IN_WORDS = {words.FAILED, words.WORKING, words.LEFT, words.BETWEEN}
_JUDGED = 5000  # rows


def is_open(cell: object) -> bool:
    """Whether a cell says that an interval has no end on this side."""
    return is_missing(cell) or text_of(cell).casefold() in OPEN_ENDS


class Roles:
    """The columns of a table by role. What the user names comes first."""

    def __init__(self, table: Table, given: Options) -> None:
        self.table, self.given = table, given
        self.columns: dict[str, int] = {}
        self.ignored = [table.find("ignore", name) for name in several(given.get("ignore"))]
        self.suggested = [words.role_of(heading) for heading in table.headings]
        if given.get("origin") and table.named(given["origin"]):
            self.take("origin", table.find("origin", given["origin"]))
        for role in NAMED:
            if not isinstance(given.get(role), bool | None):
                self.take(role, table.find(role, given[role], list(self.columns.values())))

    def take(self, role: str, column: int | None) -> None:
        """Give a column a role."""
        if column is not None:
            self.columns[role] = column

    @property
    def taken(self) -> list[int | None]:
        """The columns that have a role or are to be ignored."""
        return [*self.columns.values(), *self.ignored]

    def free(self, *suggested: str) -> list[int]:
        """The columns with no role yet; with ``suggested``, those whose headings suggest one of these."""
        columns = (i for i in range(len(self.table.headings)) if i not in self.taken)
        return [i for i in columns if not suggested or self.suggested[i] in suggested]

    def wants(self, *roles: str) -> bool:
        """Whether none of these roles has been filled, or been turned down by the user."""
        return not any(role in self.columns or self.given.get(role) is not None for role in roles)

    def numbers(self, column: int) -> Array:
        """The first rows of a column, with NaN for what is no finite number."""
        return self.table.rough(self.table.cells[:_JUDGED, column])

    def ages(self, *suggested: str, dates: bool = False) -> list[int]:
        """The free columns with such a heading that could hold ages."""

        def could(cells: Array) -> bool:
            filled = np.array([cell for cell in cells[:_JUDGED] if not is_open(cell)], dtype=object)
            return not len(filled) or mostly(is_quantity, filled) or (dates and holds_dates(filled))

        return [i for i in self.free(*suggested) if could(self.table.cells[:, i])]

    def _one(self, role: str, found: list[int]) -> None:
        if len(found) > 1 and self.wants(role):
            raise self.table.which(f"{self.table.names(found)} could each be the {role} column.", role, found)
        if found and self.wants(role):
            self.take(role, found[0])

    def whole(self, column: int) -> bool:
        """Whether a column holds whole numbers from zero up, and perhaps empty cells."""
        cells, numbers = self.table.cells[:_JUDGED, column], self.numbers(column)
        numbers = numbers[[not is_missing(cell) for cell in cells]]
        return bool(len(numbers) and np.all((numbers >= 0) & (numbers == np.floor(numbers))))

    def _counts_rows(self, column: int) -> bool:
        numbers = np.sort(self.numbers(column))
        return len(numbers) > 2 and bool(np.all(np.diff(numbers) == 1))

    def marks(self, column: int) -> set[int]:
        return set(words.marks(self.table.cells[:_JUDGED, column]).tolist())

    def find_ages(self) -> None:
        """The time or upper end, the lower end and the entry age, where headings make them plain."""
        table = self.table
        self._one("entry", [i for i in self.ages("entry") if not (self._counts_rows(i) and self.numbers(i).min() == 1)])
        if self.wants("time", "upper"):
            others = [
                i for i, role in enumerate(self.suggested) if role in ("lower", "start", "upper", "entry", "count")
            ]
            self.take("time", table.find("time", None, [*self.taken, *others]))
        if self.wants("time", "upper"):
            self._one("upper", self.ages("upper", dates=True))
        if self.wants("time", "upper"):
            hinted = [
                i
                for i in self.ages()
                if names.hints(table.headings[i], "time") or words.says(table.headings[i], "life")
            ]
            hinted = [i for i in hinted if self.suggested[i] is None]
            self.take("time", hinted[0] if len(hinted) == 1 else table.find("time", None, self.taken))
        if "time" in self.columns and "upper" in self.columns:
            raise DataError("Give 'time' or 'upper', not both: they are the same end.")
        if self.end is not None:
            self._one("lower", self.ages("lower", dates=holds_dates(table.cells[:, self.end])))

    @property
    def end(self) -> int | None:
        """The column of times, or of upper ends."""
        return self.columns.get("time", self.columns.get("upper"))

    def find_outcomes(self) -> None:
        """The column of flags, or else the columns that count failures and survivors."""
        if self.given.get("failed") is True:
            return
        headed, headings = self.free("failed", "censored", "censor"), self.table.headings
        whole = [i for i in headed if self.whole(i) and not words.says(headings[i], "label")]

        def columns(roles: tuple[str, str], surviving: bool) -> list[int]:
            named = [self.columns[role] for role in roles if role in self.columns]
            return named or [i for i in whole if (self.suggested[i] == "censored") == surviving]

        failing, surviving = columns(("failed", "failures"), False), columns(("censored", "survivors"), True)
        worded = any(self.marks(i) <= _IN_WORDS for i in headed)
        if not failing or not self._is_table(failing[0], surviving, worded):
            if self.wants("censored") and "failed" not in self.columns:
                self._find_flags(headed)
            return
        for role in ("failed", "censored", "failures", "survivors"):
            self.columns.pop(role, None)
        # Where both kinds stand side by side, the new failures and the withdrawals say it all.
        failing = [i for i in failing if not words.says(headings[i], "cumulative")] or failing
        surviving = [i for i in surviving if words.says(headings[i], "withdrawal")] or surviving
        tested = [i for i in self.free("tested") or self.free("count") if self.whole(i)]
        for role, found in {"failures": failing, "survivors": surviving, "tested": tested}.items():
            if len(found) > 1:
                raise self.table.which(f"{self.table.names(found)} could each count the {role}.", role, found)
            if found and self.given.get(role) is not False and not (role == "tested" and surviving):
                self.columns.setdefault(role, found[0])

    def _is_table(self, failing: int, surviving: list[int], worded: bool) -> bool:
        """Whether failures are counted, and not flagged. ``worded`` says that another column flags them in words."""
        if not self.wants("failures", "survivors", "tested", "inspection"):
            return True
        if worded or not self.whole(failing):
            return False
        failures, heading = np.nan_to_num(self.numbers(failing)), self.table.headings[failing]
        if others := [i for i in surviving if self.whole(i)]:
            return bool(max(failures.max(), np.nanmax(self.numbers(others[0]))) > 1)
        sized = any(self.whole(i) and np.all(self.numbers(i) >= failures) for i in self.free("tested"))
        coded = heading.casefold() in ("failed", "failure", "fail", "event")  # where a 2 is more likely a code
        return words.says(heading, "life") and (sized or bool(failures.max() > 1 and not coded))

    def _as_all_items(self, column: int) -> list[Answer]:
        """The answer that a column counts the items inspected, if its numbers allow that."""
        failing = self.columns.get("failures", self.columns.get("failed"))
        if failing is None or not self.whole(failing) or not words.says(self.table.headings[failing], "life"):
            return []
        possible = np.all(self.numbers(column) >= np.nan_to_num(self.numbers(failing)))
        return [answer("it counts all the items inspected", tested=self.table.label(column))] * bool(possible)

    def _failing(self, column: int) -> Array:
        """Which rows a column of flags marks as failures, going by its heading."""
        role = words.legend(self.table.headings[column]) or self.suggested[column]
        return ~np.isin(
            words.marks(self.table.cells[:, column]), (words.WORKING, words.YES if role == "censored" else words.NO)
        )

    def _find_flags(self, headed: list[int]) -> None:
        table = self.table
        found = [i for i in headed if words.UNKNOWN not in self.marks(i)]
        if len(found) > 1:  # flags in words need no convention, and flags that agree need no choice
            found = sorted(found, key=lambda i: not self.marks(i) <= _IN_WORDS)
            worded = [i for i in found if self.marks(i) <= _IN_WORDS]
            if all(np.array_equal(self._failing(i), self._failing(found[0])) for i in worded or found):
                found = found[:1]
        if not found:
            found = [i for i in self.free() if {words.FAILED, words.WORKING} <= self.marks(i) <= _IN_WORDS]
        if not found and "upper" in self.columns:  # beside intervals, a heading such as "Failure mode" holds no flags
            headed = [i for i in headed if self.marks(i) != {words.UNKNOWN}]
        found = found or headed
        if len(found) == 1:
            role = words.legend(table.headings[found[0]]) or self.suggested[found[0]]
            self.take(role if role in ("failed", "censored") else "censor", found[0])
        elif found or "upper" not in self.columns:
            found = found or [i for i in self.free() if words.UNKNOWN not in self.marks(i)]
            answers = [
                answer(f"1 there means {meaning}", **{role: table.label(i)})
                for i in found[:2]
                for role, meaning in MEANINGS.items()
            ]
            text = f"it is not plain which of {table.names()} tells failures from survivors."
            raise ask(text, *answers, answer("every item failed", failed=True))

    @property
    def flags(self) -> str | None:
        """The role of the column of flags, if there is one."""
        return next((role for role in ("failed", "censored", "censor") if role in self.columns), None)

    def find_rest(self) -> None:
        """Counts and the marker; then ask about each other column that could change the answer."""
        table, counted = self.table, "failures" in self.columns
        if not counted:
            self._one("count", self.free("count"))
        if self.wants("marker"):
            self.take("marker", table.find("marker", None, self.taken))
        self._settle_start()
        for i in self.free():
            heading, label = table.headings[i], table.label(i)
            skip = answer("it does not", ignore=[label])
            if counted and self.wants("survivors", "tested") and self.whole(i) and not self.is_label(i):
                answers = answer("it counts survivors", survivors=label), *self._as_all_items(i)
                raise ask(f"{label!r} may count items.", *answers, skip)
            if not counted and self.wants("count") and self._looks_like_counts(i):
                raise ask(
                    f"{label!r} may count tied items.", answer("it does", count=label), *self._as_all_items(i), skip
                )
            if self._looks_like_ages(i):
                raise self._which_age(i)
            if names.hints(heading, "stress") and len(set(table.cells[:, i].tolist())) > 1:
                table.notes.append(f"{CAUTION}{heading!r} varies, but all the items were taken as one population.")

    def _settle_start(self) -> None:
        """A start beside an end, with nothing else to tell failures from survivors, opens an interval."""
        for i in self.ages("start") if self.wants("lower") else ():
            ends = self.table.cells[:, self.end]
            alone = self.flags is None and self.given.get("failed") is not True
            plain = "count" in self.columns or "failures" in self.columns or any(map(is_open, ends))
            if alone and "upper" in self.columns and plain and self.wants("lower"):
                self.take("lower", i)
            elif self.wants("entry") or alone:
                raise self._which_age(i)

    def _which_age(self, column: int) -> DataError:
        label = self.table.label(column)
        ends = self.ages("upper") if "time" in self.columns and self.wants("upper") else []
        end = {"time": self.table.label(ends[0])} if ends else {}
        every = {"failed": True} if self.flags is None and "failures" not in self.columns else {}
        answers = [
            answer("the item was last seen working then", lower=label, **end),
            answer("the item came under observation at that age", entry=label, **end, **every),
            answer("it is neither", ignore=[label], **every),
        ]
        wanted = [each for each in answers if self.wants(*set(each.options) & {"lower", "entry"})]
        return ask(f"{label!r} may be an age at which the item still worked.", *wanted)

    def is_label(self, column: int) -> bool:
        heading = self.table.headings[column]
        known = any(names.hints(heading, role) for role in ("unit", "stress", "time", "value", "marker"))
        known = (
            known or words.says(heading, "label") or words.says(heading, "cumulative") and words.says(heading, "life")
        )
        return known and not words.says(heading, "items")

    def _looks_like_counts(self, column: int) -> bool:
        heading, numbers = self.table.headings[column], self.numbers(column)
        if not self.whole(column) or np.nanmax(numbers) < 2 or self.is_label(column):
            return False
        if words.says(heading, "items") and not (self._counts_rows(column) and len(numbers) > 4):
            return True
        # Serial numbers are all different and all large; and a file that lists a row twice has not grouped its ties.
        serial = len(set(numbers)) == len(numbers) > 4 and numbers.min() > np.ptp(numbers)
        rows = pd.DataFrame(self.table.cells[:_JUDGED, [*self.columns.values(), column]])
        ungrouped = rows.duplicated().mean() > 0.2 and numbers.min() > 1
        numbered = self._counts_rows(column) and (len(numbers) > 4 or names.hints(heading, "counter") or not heading)
        return not (serial or ungrouped or numbered or names.is_remark(heading) and bool(heading))

    def _looks_like_ages(self, column: int) -> bool:
        """Whether a column never passes the time, and comes near enough to it to matter."""
        heading = self.table.headings[column]
        if self.end is None or not self.wants("lower", "entry") or self._counts_rows(column):
            return False
        if self.suggested[column] is not None or (self.is_label(column) and not names.hints(heading, "time")):
            return False
        # A column in another unit is another quantity, as hours are beside cycles.
        stated = {unit_in(self.table.heading(i)) for i in (column, self.end)}
        if len(stated - {None}) > 1 or (unit_in(heading) or ("(" in heading)) and not names.hints(heading, "time"):
            return False
        numbers, ends = self.numbers(column), self.numbers(self.end)
        shares = (numbers / np.where(ends > 0, ends, np.nan))[np.isfinite(numbers) & (ends > 0)]
        varied = len(shares) > 1 and np.ptp(shares) > 0.05 and np.nanmax(numbers) > np.nanmin(numbers)
        turned_down = self.given.get("count") is False and self.whole(column)
        return bool(varied and shares.min() >= 0 and 0.3 < shares.max() <= 1 and not turned_down)
