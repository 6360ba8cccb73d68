"""The columns that are left when the times and outcomes are found: counts, stresses, and those that could matter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.data.units import is_temperature, quantity_of, unit_in
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import is_missing
from degradlib.reading.guess.account import OUT_OF_SCOPE, caution_column_groups
from degradlib.reading.guess.stress import is_named_stress, item_stresses
from degradlib.reading.lifetimes.items import find_steps
from degradlib.reading.lifetimes.roles import FLAGS, Roles, is_label, is_open, says_items, says_life
from degradlib.reading.options import Answer, Unclear, answer, ask, caution
from degradlib.reading.table.column import Column
from degradlib.reading.values import series

_FEWEST_SERIALS = 5  # fewer numbers than this may run 1, 2, 3, or all differ, by chance
_DUPLICATE_ROWS = 0.2  # a file with more repeated rows than this share has not grouped its ties
_AGE_SHARE = 0.3  # of the time: an earlier age that never reaches this hardly changes the answer,
_AGE_SPREAD = 0.05  # and one whose share varies less than this is the time in another unit


def count_items(roles: Roles) -> float:
    """About how many items a table stands for, to judge how many levels a column may have."""
    counts = [roles.columns.get(role) for role in ("count", "failures", "survivors", "tested")]
    return max(len(roles.table), sum(np.nansum(column.numbers) for column in counts if column))


def find_rest(roles: Roles) -> None:
    """Counts, the marker and the stresses; then ask about each other column that could change the answer."""
    if not roles.counts_failures:
        roles.take_only("count", roles.free("count"))
    roles.take_only("marker", roles.table.suggested("marker", roles.taken))
    find_stresses(roles)
    find_steps(roles)
    _settle_start(roles)
    for column in roles.free():
        neither = answer("it should be left out", ignore=[column.label])
        if roles.counts_failures:
            if roles.wants("survivors", "tested") and column.could_be_counts and not is_label(column):
                survivors = answer("it counts survivors", survivors=column.label)
                raise ask(f"{column.label!r} may count items.", survivors, *_as_all_items(roles, column), neither)
        elif roles.wants("count") and _looks_like_counts(roles, column):
            text = f"{column.label!r} may count tied items, or be a stress or a label. For groups, name it with 'by'."
            raise ask(text, *_as_counts_or_stress(roles, column), neither)
        if _looks_like_ages(roles, column):
            raise _which_age(roles, column)


def find_stresses(roles: Roles) -> None:
    """The stresses that the user named, or the columns that are named so and have a level in every row."""
    options = roles.options
    filled = [column for column in roles.free() if options.fill_down or not any(map(is_missing, column.distinct))]
    chosen = item_stresses(roles.table, options, filled, roles.columns.values(), count_items(roles))
    roles.stresses = [each.column for each in chosen if each.column]
    if roles.counts_failures and options.steps and options.stress is None:  # there `steps` names a stress
        roles.stresses = [*roles.table.find_all(options.steps), *roles.stresses[:1]]
        roles.stresses.sort(key=lambda column: not is_temperature(column.title))


def caution_unused(roles: Roles, used: Sequence[Column | None]) -> None:
    """Say so when an unused column looks like a stress, or splits the items into groups."""
    items = count_items(roles)
    for column in roles.free():
        if column in used or column.levels < 2 or roles.suggested[column] in FLAGS:
            continue
        if not (is_named_stress(column) or column.suggestion.role == "stress"):
            caution_column_groups(roles.table, column, units=items)
        elif roles.options.stress is None or (roles.options.stress and not column.keeps_to_levels(items)):
            _caution_stress(roles, column, items)


def _caution_stress(roles: Roles, column: Column, items: float) -> None:
    if not column.is_numeric and caution_column_groups(roles.table, column, units=items):
        return
    if len(roles.stresses) == 2:
        remedy = f"'stress' chooses two; regression on more covariates is {OUT_OF_SCOPE}."
    elif any(map(is_missing, column.distinct)):
        remedy = "If it is a stress, fill in its empty cells, or give 'fill_down' if they repeat the one above."
    else:
        remedy = "If it is a stress, name it with 'stress'."
    message = f"{column.label!r} varies, and is not used: its levels are pooled. {remedy}"
    roles.table.notes.append(caution("unused-stress", message))


def _as_all_items(roles: Roles, column: Column) -> list[Answer]:
    """The answer that a column counts the items inspected, if its numbers allow that."""
    failing = roles.columns.get("failures", roles.columns.get("failed"))
    if failing is None or not failing.could_be_counts or not says_life(failing):
        return []
    if np.all(column.numbers >= np.nan_to_num(failing.numbers)):
        return [answer("it counts all the items inspected", tested=column.label)]
    return []


def _as_counts_or_stress(roles: Roles, column: Column) -> list[Answer]:
    answers = [answer("it counts items", count=column.label), *_as_all_items(roles, column)]
    if roles.options.stress is None and len(roles.stresses) < 2 and not says_items(column):
        stress = answer("it is a stress", stress=[each.label for each in (*roles.stresses, column)])
        # Ties come singly too, and have no unit of measurement.
        likelier = quantity_of(column.title).unit or (column.keeps_to_levels() and np.nanmin(column.numbers) > 1)
        answers.insert(0 if likelier else len(answers), stress)
    return answers


def _looks_like_counts(roles: Roles, column: Column) -> bool:
    numbers = column.numbers
    if not column.could_be_counts or np.nanmax(numbers) < 2 or is_label(column):
        return False
    long_enough = len(numbers) >= _FEWEST_SERIALS
    if says_items(column) and not (column.counts_rows and long_enough):
        return True
    serial = long_enough and series.levels(numbers) == len(numbers) and numbers.min() > np.ptp(numbers)
    rows = pd.DataFrame({i: each.sample for i, each in enumerate([*roles.columns.values(), column])})
    ungrouped = rows.duplicated().mean() > _DUPLICATE_ROWS and numbers.min() > 1
    numbered = column.counts_rows and (long_enough or column.hints("counter") or not column.heading)
    return not (serial or ungrouped or numbered or (column.is_remark and column.heading))


def _settle_start(roles: Roles) -> None:
    """A start beside an end, with nothing else to tell failures from survivors, opens an interval."""
    if not roles.wants("lower") or roles.end is None:
        return
    alone = roles.flags is None and not roles.options.all_failed
    for column in roles.ages("start"):
        plain = "count" in roles.columns or roles.counts_failures or any(map(is_open, pd.unique(roles.end.cells)))
        if alone and "upper" in roles.columns and plain and roles.wants("lower"):
            roles.columns["lower"] = column
        elif roles.wants("entry") or alone:
            raise _which_age(roles, column)


def _which_age(roles: Roles, column: Column) -> Unclear:
    ends = roles.ages("upper") if "time" in roles.columns and roles.wants("upper") else []
    end = {"time": ends[0].label} if ends else {}
    every = {"failed": True} if roles.flags is None and not roles.counts_failures else {}
    answers = {
        "lower": answer("the item was last seen working then", lower=column.label, **end),
        "entry": answer("the item came under observation at that age", entry=column.label, **end, **every),
    }
    return ask(
        f"{column.label!r} may be an age at which the item still worked.",
        *(each for role, each in answers.items() if roles.wants(role)),
        answer("it is neither", ignore=[column.label], **every),
    )


def _looks_like_ages(roles: Roles, column: Column) -> bool:
    """Whether a column never passes the time, and comes near enough to it to matter."""
    end = roles.end
    if end is None or not roles.wants("lower", "entry") or column.counts_rows or roles.suggested[column]:
        return False
    timely = vocab.hints(column.heading, "time")
    other_quantity = is_label(column) or unit_in(column.heading) or "(" in column.heading
    units = {unit_in(column.title), unit_in(end.title)} - {None}  # hours are another quantity beside cycles
    if (other_quantity and not timely) or len(units) > 1 or (roles.options.count == () and column.could_be_counts):
        return False
    known = np.isfinite(column.numbers) & (end.numbers > 0)
    shares = column.numbers[known] / end.numbers[known]
    varied = len(shares) > 1 and np.ptp(shares) > _AGE_SPREAD and series.span(column.numbers) > 0
    return bool(varied and shares.min() >= 0 and _AGE_SHARE < shares.max() <= 1)
