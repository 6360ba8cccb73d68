"""The acceleration model for some data, from the names and numbers that a user typed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.stress.lack_of_fit import tested_stress
from degradlib.data.kinds import Data
from degradlib.data.rows import condition_name, stress_frame
from degradlib.data.units import StressKind, is_temperature, stress_kind
from degradlib.errors import DataError, check_choice, check_finite
from degradlib.models.clock import check_stresses
from degradlib.models.links import LINKS, Link, Links, each_link, kept_link

_NEVER_CELSIUS = (StressKind.KELVIN, StressKind.FAHRENHEIT, StressKind.OTHER)  # a doubtful heading gets a caution
_NEAREST_TOP = 0.1  # of the tested range. A top nearer to use makes the standardised stresses too large to search on


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def stress_columns(data: Data) -> list[tuple[str, Array]]:
    """The heading and the tested values of each stress. A heading is empty if the data came from no file."""
    columns = {} if data.stress is None else stress_frame(tested_stress(data))
    return [(data.headings.get(role, ""), values) for role, values in columns.items()]


def usual_links(headings: Sequence[str]) -> list[str]:
    """The acceleration model for each stress when none is given: Arrhenius for one stress.

    Of two stresses, the temperature gets Arrhenius and the other the inverse power, as in Peck's and Black's models.
    """
    if len(headings) < 2:
        return ["arrhenius"]
    first, second = headings
    second_is_heat = stress_kind(first) is StressKind.OTHER or (is_temperature(second) and not is_temperature(first))
    return ["inverse-power", "arrhenius"] if second_is_heat else ["arrhenius", "inverse-power"]


def _refuse_use(columns: list[tuple[str, Array]], uses: list[float]) -> None:
    """Refuse a use condition other than the one stress that was tested."""
    if uses and uses != [values[0] for _, values in columns]:
        raise DataError(
            f"The data have {'one stress level' if columns else 'no stress column'}, so the stress effect "
            f"cannot be estimated and life at {', '.join(map(condition_name, uses))} is out of reach. Leave out "
            "'use' to get life as tested."
        )


def _check_one_each(option: str, given: list[Any], headings: list[str]) -> None:
    if len(given) != len(headings):
        wanted = "one stress" if len(headings) == 1 else "two stresses"
        if any(headings):
            wanted += f" ({' and '.join(map(repr, filter(None, headings)))})"
        raise DataError(f"The data have {wanted}, so give '{option}' once for each, not {len(given)} in all.")


def _link(name: str, heading: str, values: Array, use: float) -> Link:
    if name == "arrhenius" and stress_kind(heading) in _NEVER_CELSIUS:
        raise DataError(
            f"The Arrhenius model takes degrees Celsius, and the stress column is {heading!r}. Convert it, or "
            "give 'link' as 'inverse-power' or 'exponential'."
        )
    # The top is a tested stress well apart from use. With none, any number lets `check_stresses` name the cause.
    levels = (float(values.max()), float(values.min()), use + 1)
    top = next(level for level in levels if abs(level - use) > _NEAREST_TOP * np.ptp(values))
    return LINKS[name](use=use, top=top)


def make_link(data: Data, kind: str | Sequence[str], use: float | Sequence[float] | None) -> Any:
    """None for data at one stress or none; a link; or for two stresses, a tuple of two.

    ``use`` is by default the lowest level of each stress. With two stresses, ``"arrhenius"`` alone means `usual_links`.
    """
    names = _listed(kind)
    uses = [] if use is None else _listed(use)
    for name in names:
        check_choice("link", name, LINKS)
    for level in uses:
        check_finite(use=level)
    columns = stress_columns(data)
    if not any(np.ptp(values) for _, values in columns):
        _refuse_use(columns, uses)
        return None
    headings = [heading for heading, _ in columns]
    if names == ["arrhenius"]:
        names = usual_links(headings)
    uses = uses or [float(values.min()) for _, values in columns]
    _check_one_each("link", names, headings)
    _check_one_each("use", uses, headings)
    links = [_link(name, *column, level) for name, column, level in zip(names, columns, uses, strict=True)]
    check_stresses(tested_stress(data), links)
    return kept_link(links)


def names_of(link: Links) -> list[str]:
    """Each link's name as the option ``link`` takes it. A link of the user's own has the name of its class."""
    names = {kind: name for name, kind in LINKS.items()}
    return [names.get(type(one), type(one).__name__) for one in each_link(link)]


def use_of(link: Links) -> Any:
    """The use condition: None, a number, or a pair."""
    uses = tuple(one.use for one in each_link(link))
    if len(uses) == 1:
        return uses[0]
    return uses or None
