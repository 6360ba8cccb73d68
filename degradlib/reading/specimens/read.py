"""Reading a destructive test: one row a specimen."""

from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.specimens import Specimens
from degradlib.data.units import unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading.files.source import Source
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.faults import without_codes, without_words
from degradlib.reading.questions import CAUTION, Options, answer, ask, settle, several
from degradlib.reading.table.table import Table, naming, read_table
from degradlib.reading.values.cells import holds_dates, text_of, to_quantities

_AT_LEAST = frozenset(("right", "right censored", "censored", "c", "suspended", "s", ">", ">=", "≥", "+", "*"))
_EXACT = frozenset(("", "exact", "uncensored", "observed", "none", "failed", "failure", "broke", "broken", "f", "="))
_YES, _NO = frozenset(("1", "yes", "y", "true", "x")), frozenset(("0", "no", "n", "false"))
_ROLES = ("time", "value", "stress", "censored", "batch", "ignore")
_FEWEST = 8  # rows, in a table that is taken for specimens unasked
_SAVED = ("delimiter", "decimal", "encoding", "sheet")


def read_specimens(
    source: Any,
    *,
    time: str | None = None,
    value: str | None = None,
    stress: str | list[str] | bool | None = None,
    censored: str | bool | None = None,
    batch: str | bool | None = None,
    ignore: str | list[str] | None = None,
    keep_repeats: bool = False,
    missing: str | list[str] | None = None,
    keep: str | list[str] | None = None,
    fill_down: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Specimens:
    """Read a destructive test from a text file, a workbook or a DataFrame: one row a specimen.

    Print the result to see what was understood. A column that may be a stress or may mark censored readings is never
    passed over in silence.

    Parameters
    ----------
    time, value, stress, batch
        Column names, where the headings do not make them plain. ``stress`` may name two. False means none.
    censored
        The column in which 1, yes or "right" says that the true value is at least the reading.
    ignore
        Columns to leave out.
    keep_repeats
        Baseline readings that are listed again under another stress count once, unless this is true.
    missing, keep, fill_down, delimiter, decimal, encoding, sheet
        As in `read_paths`.

    Examples
    --------
    >>> import io
    >>> read_specimens(io.StringIO("Weeks,Newtons,Censored\\n0,88,no\\n0,91,no\\n4,60,yes\\n4,71,no")).censored.tolist()
    [False, False, True, False]
    """
    options = {name: option for name, option in locals().items() if name != "source"}
    if stress is True or len(several(stress)) > 2:
        raise DataError(f"'stress' takes one or two names, not {stress!r}.")
    source = Source.of(source)
    with naming(source):
        return settle(lambda given: _read(_table(source, given), given), options)


def holds_specimens(source: Any, **options: Any) -> bool:
    """Whether a table has several rows at each time, and no column that could follow a unit from time to time."""
    given = dict.fromkeys((*_ROLES, *_SAVED)) | options
    if any(given.get(option) is not None for option in ("unit", "layout", "start")) or given.get("average"):
        return False
    try:
        table = _table(source, given)
        time = _find_time(table, given)
    except DataError:
        return False
    rows = evidence.sample(len(table.lines))[:20_000]
    frame = pd.DataFrame({i: pd.factorize(table.cells[rows, i])[0] for i in range(min(len(table.headings), 50))})
    if time not in frame or not 1 < frame[time].nunique() < 0.7 * len(frame) or holds_dates(table.cells[:, time]):
        return False
    others = [i for i in frame if i != time and frame[i].nunique() > 1 and i not in roles.listed(table, given["value"])]
    stresses = [i for i in others if _is_stress(table, i, given) and _is_setting(table, i)]
    readings = [i for i in others if i not in stresses and not _is_label(table, i) and not _is_setting(table, i)]
    alike = len(readings) > 1 and any(names.family([table.headings[i] for i in readings]))
    if len(frame) < _FEWEST or (given["value"] is None and (alike or len(readings) > 2)):  # one column a unit
        return False
    for i in set(others) - {*stresses, *readings[-1:], *roles.listed(table, [given["censored"], given["batch"]])}:
        followed = frame.groupby([i, *stresses])[time].nunique().mean() >= 1.5
        named = names.role_of(table.headings[i])[0] == "unit" or (not stresses and _is_label_of_rows(table, i))
        if followed and (named or frame.duplicated([i, time, *stresses]).mean() < 0.1):
            return False
    return True


def _table(source: Any, given: Options) -> Table:
    stated = [name for role in _ROLES for name in several(given[role])]
    return read_table(source, stated, *(given[name] for name in _SAVED))


def _find_time(table: Table, given: Options) -> int:
    found = roles.time_candidates(table, given | {"unit": None, "start": None})
    if len(found) != 1:
        raise table.which(f"it is not plain which of {table.names(found)} is the time of ageing.", "time", found)
    return found[0]


def _is_setting(table: Table, column: int) -> bool:
    """Whether a column keeps to a few levels, as what a tester sets does."""
    cells = table.cells[evidence.sample(len(table.lines)), column]
    return len(set(cells) - {""}) <= np.clip(len(cells) // 3, 2, 12)


def _is_label(table: Table, column: int) -> bool:
    heading = table.headings[column]
    named = names.is_remark(heading) or names.hints(heading, "unit") or names.hints(heading, "counter")
    numbers = table.rough(table.cells[:2000, column])
    return not roles.is_numeric(table, column) or (named and evidence.whole(numbers))


def _is_stress(table: Table, column: int, given: Options) -> bool:
    named = column in roles.listed(table, given["stress"])
    return named or (names.hints(table.heading(column), "stress") and roles.is_numeric(table, column))


def _words(cells: Array) -> tuple[Array, list[str]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, [text_of(cell).strip().casefold().replace("-", " ").replace("_", " ") for cell in distinct]


def _find_flags(table: Table, given: Options, spare: list[int]) -> int | None:
    """The column that marks censored readings. One that may do so raises a question."""
    if given["censored"] is not None:
        return table.find("censored", given["censored"])
    for i in spare:
        words, heading = set(_words(table.cells[:, i])[1]), set(names.words(table.headings[i]))
        flagged = roles.is_flag(table.headings[i])
        numbered = bool(words & (_YES | _NO))
        sure = heading - {"is"} in ({"censored"}, {"right", "censored"}) if numbered else not heading & {"left"}
        if (flagged and sure) or (words <= _EXACT | _AT_LEAST and words & {"right", "censored", "right censored"}):
            return i
        if flagged or (len(words) > 1 and words <= _YES | _NO | _EXACT | _AT_LEAST):
            raise ask(
                f"{table.names([i])} may mark censored readings.",
                answer("1 or yes there means that the true value is at least the reading", censored=table.label(i)),
                answer("every reading is exact (if 1 means exact, turn the column round)", ignore=[table.label(i)]),
            )
    return None


def _flags(table: Table, column: int) -> Array:
    codes, words = _words(table.cells[:, column])
    refuse(
        np.array([word not in _YES | _NO | _EXACT | _AT_LEAST for word in words])[codes],
        table.locate,
        lambda i: (
            f"{table.cells[i, column]!r} in {table.names([column])} is neither exact nor right censored, and only "
            "those can be fitted. Use 0/1, no/yes or exact/right."
        ),
    )
    return np.array([word in _YES | _AT_LEAST for word in words])[codes]


def _columns(table: Table, given: Options) -> dict[str, int | None]:
    """Each role's column. A column that is left over and could matter raises a question or leaves a caution."""
    named = [table.find(role, name) for role in _ROLES for name in several(given[role])]
    if len(set(named)) < len(named):
        raise DataError(f"the column {table.names([int(max(named, key=named.count) or 0)])} is named for two purposes.")
    found: dict[str, int | None] = {"time": _find_time(table, given)}

    def spare() -> list[int]:
        return [i for i in range(len(table.headings)) if i not in (*named, *found.values())]

    found["censored"] = _find_flags(table, given, spare())
    batches = [i for i in spare() if {"batch", "lot"} & set(names.words(table.headings[i]))]
    found["batch"] = table.find("batch", given["batch"]) if given["batch"] is not None else next(iter(batches), None)
    numeric = [i for i in spare() if not _is_label(table, i)]
    readings = [i for i in numeric if not _is_setting(table, i)] or [
        i for i in numeric if not _is_stress(table, i, given)
    ]
    if given["value"] is None and len(readings) != 1:
        raise table.which(f"it is not plain which of {table.names(readings)} holds the readings.", "value", readings)
    found["value"] = readings[0] if given["value"] is None else table.find("value", given["value"])
    varying = [i for i in spare() if len(set(table.cells[:, i]) - {""}) > 1]
    stresses = roles.listed(table, given["stress"])
    if given["stress"] is None:
        hinted = [i for i in spare() if _is_stress(table, i, given)]
        hinted.sort(key=lambda i: not names.is_temperature(table.heading(i)))
        stresses = [i for i in hinted if i in varying and _is_setting(table, i)][:2] or [
            i for i in hinted if i not in varying
        ][:1]
    found |= dict(zip(("stress", "stress 2"), stresses, strict=False))
    for i in (i for i in spare() if i in varying and not names.is_remark(table.headings[i])):
        label, hinted_stress = table.label(i), _is_stress(table, i, given)
        if given["stress"] is None and (hinted_stress or (i in numeric and _is_setting(table, i))):
            both = [answer("it is one", stress=[*map(table.label, stresses), label])] * (len(stresses) < 2)
            raise ask(
                f"{label!r} changes, and may be a stress.", *both, answer("its levels may be pooled", ignore=[label])
            )
        if given["stress"] is not False and (
            hinted_stress or (_is_setting(table, i) and not _is_label_of_rows(table, i))
        ):
            table.notes.append(
                f"{CAUTION}{label!r} sorts the specimens into groups, and is not used: they are pooled. If it marks "
                "readings that were cut short, add a column 'censored'. 'ignore' leaves it out without this caution."
            )
    return found


def _is_label_of_rows(table: Table, column: int) -> bool:
    return names.hints(table.headings[column], "unit") or names.hints(table.headings[column], "counter")


def _read(table: Table, given: Options) -> Specimens:
    columns = {role: i for role, i in _columns(table, given).items() if i is not None}
    for i in range(len(table.headings)):
        if i == 0 or i in (columns["time"], columns.get("stress")):
            roles.skip_rows(table, i, given | {"ignore": None})
    if holds_dates(table.cells[:, columns["time"]]) or set(names.words(table.headings[columns["time"]])) & {
        *names.DATES
    }:
        raise DataError("the times are dates. Give each specimen's time of ageing as a number.")
    cells = {
        "time": roles.time_cells(table, [columns["time"]]),
        "value": without_words(table.cells[:, columns["value"]], given),
    }
    cells |= {role: roles.cells_of(table, i, given) for role, i in columns.items() if role.startswith("stress")}
    if given["fill_down"]:
        cells["time"] = roles.filled_down(cells["time"])
    table.settle_decimal(*cells.values())
    numbers, headings = {}, {}
    for role, column in cells.items():
        heading = table.heading(columns[role])
        numbers[role], unit = to_quantities(column, role, table.decimal or ".", table.locate, unit_in(heading))
        headings[role.replace(" ", "")] = with_unit(heading, unit)
    numbers["value"] = without_codes(numbers["value"], given, table.locate)
    table.note_columns(dict(columns))
    stresses = [column for role, column in numbers.items() if role.startswith("stress")]
    specimens = Specimens(
        numbers["time"],
        numbers["value"],
        np.column_stack(stresses) if stresses else None,
        _flags(table, columns["censored"]) if "censored" in columns else None,
        batch=[text_of(cell) for cell in table.cells[:, columns["batch"]]] if "batch" in columns else None,
        locate=table.locate,
    )
    specimens.notes, specimens.headings = (*table.notes, *specimens.notes), headings
    copies = specimens.repeated
    # One or two readings can match by chance, so those stay, and the fit cautions.
    if not given["keep_repeats"] and len(set(specimens.value[copies])) > 2:
        specimens = specimens.without(copies)
        specimens.notes += (
            f"{CAUTION}{copies.sum()} baseline rows repeat the readings listed under another stress, so they were "
            "taken as copies and count once. If they are further specimens, give 'keep_repeats'.",
        )
    return specimens
