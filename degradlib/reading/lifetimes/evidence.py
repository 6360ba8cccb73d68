"""Telling a table of lifetimes from one of readings, which may have a column of flags too."""

import numpy as np
import pandas as pd

from degradlib.reading.guess import names
from degradlib.reading.lifetimes import words
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import is_quantity


def are_lifetimes(table: Table) -> bool:
    """Whether a table tells failures from survivors, or holds intervals or lives; and holds no paths."""
    roles, headings = Roles(table, {}), table.headings
    timed = table.suggested("time", roles.free("lower", "start", "upper", "entry"))[:1]
    flagged = [
        i for i in roles.free("failed", "censored", "censor") if roles.whole(i) or roles.marks(i) != {words.UNKNOWN}
    ]
    flagged += [i for i in roles.free() if roles.marks(i) == {words.FAILED, words.WORKING}]
    numeric = [i for i in roles.ages() if roles.suggested[i] is None and np.isfinite(roles.numbers(i)).any()]
    lives = [i for i in numeric if words.says(headings[i], "life")]
    others = [i for i in numeric if i not in (*timed, *flagged, *lives)]
    if any(names.role_of(headings[i])[0] == "value" or is_quantity(headings[i]) for i in others):
        return False
    readings = [i for i in others if not roles.is_label(i) and not words.says(headings[i], "items")]
    fractions = [i for i in readings if not roles.whole(i)]
    units = table.suggested("unit", [i for i in roles.free() if words.says(headings[i], "items")])
    repeated = bool(units) and pd.Series(table.cells[:5000, units[0]]).duplicated().mean() >= 0.5
    if len(fractions) > 1 or len(readings) > 2 or (repeated and readings):
        return False

    def steady(column: int) -> bool:
        steps = np.diff(roles.numbers(column))
        return bool(np.all(steps > 0) or np.all(steps < 0))

    if timed and steady(timed[0]) and any(map(steady, fractions)):  # one unit's path
        return False
    times = roles.numbers(timed[0]) if timed else np.ones(0)
    if readings and (np.any(times == 0) or 0 < len(set(times)) < len(times) / 3):  # specimens, read at planned times
        return False
    intervals = roles.ages("lower", "start") and roles.ages("upper") and not timed
    return bool(flagged or intervals or (lives and not readings and not repeated))
