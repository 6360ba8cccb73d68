"""From what a user typed to what the models take."""

import re

import numpy as np

from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_choice
from degradlib.models.links import LINKS, Link

QUANTILES = (0.01, 0.1, 0.5)


def parse_start(text: str | None) -> float | str | None:
    """The option ``start`` from text: empty, a number, or ``first``."""
    if not text or text == "first":
        return text or None
    try:
        return float(text)
    except ValueError:
        raise DataError(f"start must be a number or 'first', not {text!r}.") from None


def stress_levels(paths: Paths) -> list[float]:
    """The distinct stresses in the data, in rising order."""
    return [] if paths.stress is None else np.unique(paths.segments.stress).tolist()


def make_link(paths: Paths, kind: str, use: float | None) -> Link | None:
    """The link for data with several stresses; None for data with one or none."""
    check_choice("link", kind, LINKS)
    levels = stress_levels(paths)
    if len(levels) < 2:
        if use is not None and levels != [use]:
            raise DataError(
                f"The data have {'one stress level' if levels else 'no stress column'}, so the stress effect cannot "
                f"be estimated and life at {use:g} is out of reach. Leave out 'use' to get life as tested."
            )
        return None
    heading = paths.headings.get("stress", "")
    if kind == "arrhenius" and re.search(r"kelvin|fahrenheit|volt|humid|load|(^|[\s(\[_°])[kfv][)\]]?$", heading, re.I):
        raise DataError(
            f"The Arrhenius link takes degrees Celsius, and the stress column is {heading!r}. Convert it, or give "
            "'link' as 'inverse-power' or 'exponential'."
        )
    use = levels[0] if use is None else use
    return LINKS[kind](use=use, top=levels[-1] if use != levels[-1] else levels[0])


def check_direction(paths: Paths) -> None:
    """Refuse paths whose first step is a jump from a start that they never had."""
    jump, later = np.median(paths.value[paths.first]), (paths.value[paths.last] - paths.value[paths.first])
    if paths.counts.max() > 1 and np.mean(later[paths.counts > 1] < 0) > 0.8 and jump > -np.median(later) / 10:
        raise DataError(
            f"The readings jump from a start of {np.mean(paths.starts):g} and then move the other way. Give 'start' "
            "as the true reading at time zero, and 'falling' if the signal falls as units wear."
        )
