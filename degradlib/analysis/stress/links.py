"""The link for paths or specimens, from the names and numbers that a user typed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from degradlib.analysis.stress.lack_of_fit import tested_stress
from degradlib.data.rows import condition_name
from degradlib.errors import DataError, check_choice, check_finite
from degradlib.models.clock import check_stresses
from degradlib.models.links import LINKS, each_link, kept_link

_NOT_CELSIUS = re.compile(
    r"kelvin|fahrenheit|volt|humid|load|current|amps|(^|[\s(\[_°%])([kfv]|rh|ma|kv)( ?\(%\))?[)\]]?$", re.I
)
_HEAT = re.compile(r"temp|celsius|deg|°|(^|[\s(\[_])c[)\]]?$", re.I)


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def make_link(data: Any, kind: str | Sequence[str], use: Any) -> Any:
    """None for data at one stress or none; a link; or for two stresses, a tuple of two.

    ``use`` is by default the lowest level of each stress. With two stresses, ``"arrhenius"`` alone is for the
    temperature, and the other stress gets the inverse power link, as in Peck's and Black's laws.
    """
    kinds, uses = _listed(kind), [] if use is None else _listed(use)
    for name in kinds:
        check_choice("link", name, LINKS)
    for level in uses:
        check_finite(use=level)
    columns: Any = [] if data.stress is None else np.atleast_2d(tested_stress(data).T)
    if not any(np.ptp(column) for column in columns):
        if uses and uses != [column[0] for column in columns]:
            raise DataError(
                f"The data have {'one stress level' if len(columns) else 'no stress column'}, so the stress effect "
                f"cannot be estimated and life at {', '.join(map(condition_name, uses))} is out of reach. Leave out "
                "'use' to get life as tested."
            )
        return None
    headings = [data.headings.get(role, "") for role in ("stress", "stress2")]
    if len(columns) == 2 and kinds == ["arrhenius"]:
        second = _NOT_CELSIUS.search(headings[0]) or (_HEAT.search(headings[1]) and not _HEAT.search(headings[0]))
        kinds.insert(0 if second else 1, "inverse-power")
    for option, given in (("link", kinds), ("use", uses)):
        if len(given) != len(columns) and (given or option == "link"):
            named = f" ({' and '.join(map(repr, filter(None, headings)))})" * bool(headings[0])
            wanted = "one stress" if len(columns) == 1 else "two stresses"
            raise DataError(
                f"The data have {wanted}{named}, so give '{option}' once for each, not {len(given)} in all."
            )
    links = []
    for i, (name, column) in enumerate(zip(kinds, columns, strict=True)):
        if name == "arrhenius" and _NOT_CELSIUS.search(headings[i]):
            raise DataError(
                f"The Arrhenius link takes degrees Celsius, and the stress column is {headings[i]!r}. Convert it, or "
                "give 'link' as 'inverse-power' or 'exponential'."
            )
        low, high = float(column.min()), float(column.max())
        level = uses[i] if uses else low
        # A stress with one level gets any top, so that the check below can name the cause.
        links.append(LINKS[name](use=level, top=high if level != high else low if low != high else high + 1))
    check_stresses(tested_stress(data), links)
    return kept_link(links)


def use_of(link: Any) -> Any:
    """The stress of use: None, a number, or a pair."""
    uses = tuple(one.use for one in each_link(link))
    return uses if len(uses) == 2 else uses[0] if uses else None
