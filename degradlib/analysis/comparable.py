"""Whether two data sets can be compared: groups with one another, or new units with those that were tested."""

from collections.abc import Iterator

import numpy as np

from degradlib.analysis.stress.links import stress_columns
from degradlib.cautions import Caution
from degradlib.data.kinds import Data
from degradlib.data.paths import Paths
from degradlib.data.units import StressKind, quantity_of, stress_quantity, time_unit_of
from degradlib.display import number, shown_name
from degradlib.errors import DataError
from degradlib.models.links import Links, each_link

_NEAR_THE_RANGE = 0.25  # of the range of stress: a model that holds over a range can be trusted a little beyond it


def _stated(role: str, heading: str) -> list[str]:
    """The unit and the quantity that a heading names. Either is empty if it does not."""
    if role == "time":
        return [time_unit_of(heading)]
    if role == "value":
        name, unit = quantity_of(heading)
        return [unit, "".join(filter(str.isalnum, name.casefold()))]
    kind, _, unit = stress_quantity(heading)
    if kind is StressKind.TEMPERATURE:
        unit = unit or "°C"  # as the Arrhenius model takes it
    return [unit, "" if kind is StressKind.UNKNOWN else kind.value]


def _differences(first: Data, second: Data) -> Iterator[tuple[str, str, str]]:
    """For each way in which the data differ: what the first has, what the second has, and the remedy."""
    for role in sorted(first.headings.keys() & second.headings.keys()):
        one, other = (data.headings[role] for data in (first, second))
        if any(all(pair) and pair[0] != pair[1] for pair in zip(_stated(role, one), _stated(role, other), strict=True)):
            remedy = "Give the same quantity in the same unit, and if they are the same, the same heading."
            yield repr(shown_name(one)), repr(shown_name(other)), remedy
    if isinstance(first, Paths) and isinstance(second, Paths) and first.scale != second.scale:
        one, other = (
            f"falling={paths.scale.falling} and transform={paths.scale.transform!r}" for paths in (first, second)
        )
        yield one, other, "Read both in the same way."
    counts = [len(stress_columns(data)) for data in (first, second)]
    if all(counts) and counts[0] != counts[1]:
        yield f"{counts[0]} stress column(s)", f"{counts[1]}", "Give both the same stresses."


def check_comparable(first: Data, second: Data, names: tuple[str, str], link: Links) -> list[Caution]:
    """Refuse data sets of different quantities or units. What either one's headings leave unsaid passes.

    Returns a caution for each stress of the second that lies well outside the range of the first, which under its
    acceleration model ``link`` reaches to the use condition.
    """
    for one, other, remedy in _differences(first, second):
        raise DataError(f"The data cannot be compared: {one} for {names[0]}, and {other} for {names[1]}. {remedy}")
    cautions = []
    for model, (_, known), (_, new) in zip(
        each_link(link), stress_columns(first), stress_columns(second), strict=False
    ):
        low = min(known.min(), model.use)
        high = max(known.max(), model.use)
        beyond = np.maximum(low - new, new - high)
        if beyond.max() > _NEAR_THE_RANGE * (high - low):
            message = (
                f"The stress {number(new[beyond.argmax()])} of {names[1]} lies far outside the range of {names[0]}, "
                f"{number(low)} to {number(high)}. Check that both are in the same unit. If they are, the result "
                "rests on the acceleration model far from where it was tested."
            )
            cautions.append(Caution("stress-out-of-range", message))
    return cautions
