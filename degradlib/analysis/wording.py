"""An analysis in words, with the file's own names for its quantities."""

import re
from functools import partial
from typing import Any

import numpy as np

from degradlib.data.paths import Paths
from degradlib.display import TIME_UNITS, amount, number, percent
from degradlib.models.general.likelihood import START
from degradlib.models.general.model import GeneralPath
from degradlib.models.links import Arrhenius, Exponential, InversePower, each_link

_LINK_NAMES = {Arrhenius: "Arrhenius", InversePower: "inverse power", Exponential: "exponential"}
_COUNTS_TIME = re.compile(rf"\b({'|'.join(TIME_UNITS)}|hrs|h|km|miles)$|cycles$", re.I)


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]\s*", heading, re.S)
    return (found[1], found[2]) if found else (heading, "")


def quantity(paths: Paths, role: str, value: float) -> tuple[str, str]:
    """What the file calls a reading or a stress, and a value with its unit: "Crack length" and "1.6 in"."""
    name, unit = _name_and_unit(paths.headings.get(role, ""))
    if re.fullmatch(r"celsius|deg(rees)?.?c|°c", name, re.I):
        name, unit = "", "°C"
    if name.lower() in ("value", "stress", "stress2"):
        name = ""
    return name, f"{number(value)}{' ' * (unit != '%')}{unit}".strip()


def moment(paths: Paths, text: str) -> str:
    """A time, as in "3,850 hours" or, where the file names no unit, "time 3,850"."""
    name, unit = _name_and_unit(paths.headings.get("time", ""))
    if not unit and _COUNTS_TIME.search(name.replace("_", " ")):
        unit = name[0].lower() + name[1:] if name[1:].islower() else name
    if unit:
        return f"{text} {unit}" if unit[0].isalpha() else f"{text} × {unit}"
    return f"{name if len(name) > 1 and name.lower() != 'time' else 'time'} {text}"


def stress_of_use(paths: Paths, link: Any) -> str:
    """As in "80 °C and 20 mA", or where the file names no unit, "Load 20"."""
    parts = [quantity(paths, role, one.use) for role, one in zip(("stress", "stress2"), each_link(link), strict=False)]
    return " and ".join(f"{name or 'stress'} {text}" if text[-1].isdigit() else text for name, text in parts)


def estimated_start(paths: Paths, model: Any, least: float) -> float | None:
    """The reading at time zero, if the file has none and the model puts it ``least`` or more from that assumed."""
    if paths.start_source == "assumed" and isinstance(model, GeneralPath) and abs(model.mean.get(START, 0)) >= least:
        return float(paths.scale.reading(model.mean[START], paths.starts.mean()))
    return None


def is_absurd(paths: Paths, life: float) -> bool:
    """Whether a life lies so far before the first reading that no test could show it."""
    return life < 1e-4 * paths.time.min()


def answer(paths: Paths, threshold: float, share: float, row: Any, level: float, model: Any, alone: str | None) -> str:
    """One sentence from a row of the quantiles. ``alone`` names the model if the row is from it alone."""
    life, _, lower, upper = row
    links = each_link(model.stress_link)
    shown: Any = amount if alone is None else partial(number, digits=4)
    opening = [f"by the model '{alone}'"] * (alone is not None) + [f"at {stress_of_use(paths, links)}"] * bool(links)
    name, limit = quantity(paths, "value", threshold)
    units, reach = f"{percent(share, 6)} of units", f"reach {limit}{f' ({name})' * bool(name)}"
    low = "0" if is_absurd(paths, lower) else shown(lower)
    if life > 1e12 * paths.time.max():
        claim = f"fewer than {units} ever {reach}"
        claim += f", though it may be as soon as {moment(paths, low)}" * bool(0 < lower < 1e12 * paths.time.max())
    elif is_absurd(paths, life):
        claim = f"{units} would {reach} before the first reading, at a time that these data cannot tell"
    else:
        limits = f"{low} to {shown(upper)}" if upper < 1e12 * paths.time.max() else f"{low} or more"
        claim = f"{units} {reach} by {moment(paths, shown(life))} ({percent(level, 6)} interval {limits})"
    given = []
    if (start := estimated_start(paths, model, paths.distance(threshold) / 50)) is not None:
        given.append(f"from a start estimated at {amount(start)}")
    elif paths.start_source != "read":
        given.append(
            f"from {'an assumed' if paths.start_source == 'assumed' else 'a'} start of {number(np.mean(paths.starts))}"
        )
    if links:
        names = " and ".join(_LINK_NAMES.get(type(one), type(one).__name__) for one in links)
        given.append(f"by the {names} link{'s' * (len(links) > 1)}")
    sentence = ", ".join(filter(None, [" ".join(opening), claim, " and ".join(given)])) + "."
    return sentence[0].upper() + sentence[1:]


def reasons(left_out: dict[str, str], suffix: str) -> list[str]:
    """Why models were left out: one sentence for each cause. A name with ``suffix`` is that model's twin."""
    causes: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        twin = name.removesuffix(suffix) if name.endswith(suffix) else name + suffix
        if left_out.get(twin) != reason or not name.endswith(suffix):
            causes.setdefault(reason, []).append(name + " and its power time" * (left_out.get(twin) == reason))
    return [f"Left out ({'; '.join(names)}): {reason}" for reason, names in causes.items()]
