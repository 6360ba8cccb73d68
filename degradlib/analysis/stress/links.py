"""The acceleration model for some data, from the names and numbers that a user typed."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.stress.lack_of_fit import tested_stress
from degradlib.data.kinds import Data
from degradlib.data.rows import condition_name, stress_frame
from degradlib.data.units import TEMPERATURES, StressKind, stress_quantity
from degradlib.display import amount
from degradlib.errors import DataError, check_choice, check_finite
from degradlib.models.clock import check_stresses
from degradlib.models.links import LINKS, ZERO_CELSIUS, Arrhenius, Link, Links, each_link, kept_link
from degradlib.reading.values.series import holds_one_level

SomeData = TypeVar("SomeData", bound=Data)

_COLDEST_KELVIN = 200  # no product that is tested warmer serves below -73 °C, so such a number was meant as Celsius
_MOST_CLOSE_SET_POINTS = 3  # more levels than this, within what a chamber strays, are measurements of one
_NEAREST_TOP = 0.1  # of the tested range. A top nearer to use makes the standardised stresses too large to search on


def listed(value: Any) -> list[Any]:
    """An option that is given once for each stress, as a list."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def stress_columns(data: Data) -> list[tuple[str, Array]]:
    """The heading and the tested values of each stress. A heading is empty if the data came from no file."""
    columns = {} if data.stress is None else stress_frame(tested_stress(data))
    return [(data.headings.get(role, ""), values) for role, values in columns.items()]


def with_stresses(data: SomeData, use: Any) -> SomeData:
    """The data with a stress for each use condition given, if their file has columns that are named like stresses."""
    return data if use is None else data._reread(len(listed(use))) or data


def usual_links(headings: Sequence[str]) -> list[str]:
    """The acceleration model for each stress when none is given.

    A temperature gets Arrhenius, and any other quantity the inverse power, as in the models of Peck, Black, and Coffin
    and Manson. If no heading names a temperature, the first that names no quantity is taken for one.
    """
    kinds = [stress_quantity(heading).kind for heading in headings]
    if StressKind.TEMPERATURE not in kinds and StressKind.UNKNOWN in kinds:
        kinds[kinds.index(StressKind.UNKNOWN)] = StressKind.TEMPERATURE
    return ["arrhenius" if kind is StressKind.TEMPERATURE else "inverse-power" for kind in kinds]


def _is_one_level(values: Array) -> bool:
    """Whether a stress is one set point, or measurements that stay about one."""
    return not np.ptp(values) or (len(np.unique(values)) > _MOST_CLOSE_SET_POINTS and holds_one_level(values))


def _refuse_use(data: Data, uses: list[float]) -> None:
    """Refuse a use condition other than the one stress that was tested."""
    wanted = ", ".join(map(condition_name, uses))
    columns = stress_columns(data)
    if not columns:
        lack = "No column was read as a stress" if data._how_read else "The data have no stress column"
        raise DataError(
            f"{lack}, so life at {wanted} is out of reach. Give the stress with 'stress', or leave out 'use' if every "
            f"unit was tested at the use condition. {data._how_read}".strip()
        )
    tested = " and ".join(
        f"{heading!r} is {amount(np.median(values))}" if heading else amount(np.median(values))
        for heading, values in columns
    )
    raise DataError(
        f"The data have one stress level ({tested}), so the stress effect cannot be estimated and life at {wanted} is "
        "out of reach. If the acceleration is known, give 'activation_energy' or 'exponent'. Or leave out 'use' to get "
        "life as tested."
    )


def _check_one_each(option: str, given: list[Any], headings: list[str]) -> None:
    if len(given) != len(headings):
        wanted = "one stress" if len(headings) == 1 else "two stresses"
        if any(headings):
            wanted += f" ({' and '.join(map(repr, filter(None, headings)))})"
        raise DataError(f"The data have {wanted}, so give '{option}' once for each, not {len(given)} in all.")


def named_link(name: str, heading: str, use: float, top: float) -> Link:
    """The acceleration model of this name for a stress with this heading, whose unit ``use`` and ``top`` are in."""
    check_choice("link", name, LINKS)
    if name != "arrhenius":
        return LINKS[name](use=use, top=top)
    kind, _, unit = stress_quantity(heading)
    if kind not in (StressKind.TEMPERATURE, StressKind.UNKNOWN):
        raise DataError(
            f"The Arrhenius model takes degrees Celsius, kelvin or Fahrenheit, and {heading!r} names a {kind.value}. "
            "Give 'link' as 'inverse-power' or 'exponential'; or if it is a temperature, head it so."
        )
    link = Arrhenius(use, top, unit=unit if unit in TEMPERATURES else "°C")
    if link.unit == "K" and use < _COLDEST_KELVIN < top:
        raise DataError(
            f"'use' is in the unit of {heading!r}, and {use:g} K is {use - ZERO_CELSIUS:g} °C. For {use:g} °C, give "
            f"{use + ZERO_CELSIUS:g}."
        )
    return link


def _link_at(name: str, heading: str, values: Array, use: float) -> Link:
    # The top is a tested stress well apart from use. With none, any number lets `check_stresses` name the cause.
    levels = (float(values.max()), float(values.min()), use + 1)
    top = next(level for level in levels if abs(level - use) > _NEAREST_TOP * np.ptp(values))
    return named_link(name, heading, use, top)


def links_for(data: Data, kind: str | Sequence[str] | None, use: Any) -> tuple[Link, ...]:
    """A link for each stress of the data. ``use`` is by default the lowest levels, and ``kind`` the `usual_links`.

    With two stresses, ``"arrhenius"`` alone means those too.
    """
    columns = stress_columns(data)
    headings = [heading for heading, _ in columns]
    names = [] if kind is None else listed(kind)
    if not names or (names == ["arrhenius"] and len(columns) > 1):
        names = usual_links(headings)
    uses = ([] if use is None else listed(use)) or [float(values.min()) for _, values in columns]
    _check_one_each("link", names, headings)
    _check_one_each("use", uses, headings)
    for level in uses:
        check_finite(use=level)
    return tuple(_link_at(name, *column, level) for name, column, level in zip(names, columns, uses, strict=True))


def make_link(data: Data, kind: str | Sequence[str] | None, use: float | Sequence[float] | None) -> Any:
    """The acceleration model to estimate: None for data at one stress or none; a link; or a tuple of two."""
    uses = [] if use is None else listed(use)
    for name in [] if kind is None else listed(kind):
        check_choice("link", name, LINKS)
    for level in uses:
        check_finite(use=level)
    columns = stress_columns(data)
    if all(_is_one_level(values) for _, values in columns):
        as_tested = [values.min() <= level <= values.max() for (_, values), level in zip(columns, uses, strict=False)]
        if uses and not (len(uses) == len(columns) and all(as_tested)):
            _refuse_use(data, uses)
        return None
    links = links_for(data, kind, use)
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
