"""Stresses that stand in names and titles, such as "85C 60%RH"."""

import re
import unicodedata
from collections.abc import Sequence

from degradlib.data.units import TEMPERATURES, standard_unit, unit_in, with_unit

_STRESS = re.compile(
    r"(?<![^\W_])(?<![\d.,])(?:[Tt]\s*=?\s*)?((?:(?<![^\s_=(:])[-\u2212])?\d+(?:[.,]\d+)?)[ _]?"
    r"((?i:°\s?[CFK]|deg(?:rees)?\s?[CFK]|%\s?R[HF]|RH|C)|K|[mk]?V|mA|MPa)(?![^\W_])"
)
_LABELLED = re.compile(r"(?<![^\W_])(?:temp[^\W\d_]*\.?\s*(?:\(.*?\))?[\s:=_]*|t\s*=\s*)(-?\d+(?:[.,]\d+)?)", re.I)
_LEAST_BARE_C = 20  # 2C is a rate of charge, or a place on a board
_LEAST_BARE_K = 200  # 10K is a resistor


def stresses_in(text: str) -> dict[str, float]:
    """The stresses that a name or a title states, by unit of measurement."""
    found: dict[str, float] = {}
    for number, spelled in _STRESS.findall(unicodedata.normalize("NFKC", text.replace("º", "°"))):
        level = float(number.replace(",", ".").replace("\u2212", "-"))
        if (spelled in "cC" and abs(level) < _LEAST_BARE_C) or (spelled == "K" and level < _LEAST_BARE_K):
            continue
        found.setdefault(standard_unit(spelled) or spelled, level)
    if not set(found) & set(TEMPERATURES) and (labelled := _LABELLED.search(text)):
        stated = unit_in(text)
        found[stated if stated in TEMPERATURES else ""] = float(labelled[1].replace(",", "."))
    return found


def shared_stresses(texts: Sequence[str]) -> dict[str, list[float]]:
    """The stresses that every one of the texts states: each one's levels, by unit of measurement."""
    found = [stresses_in(text) for text in texts]
    units = [unit for unit in found[0] if all(unit in each for each in found)] if found else []
    return {unit: [each[unit] for each in found] for unit in units}


def differing_stresses(texts: Sequence[str]) -> dict[str, list[float]]:
    """The `shared_stresses` whose levels are not all the same."""
    return {unit: levels for unit, levels in shared_stresses(texts).items() if len(set(levels)) > 1}


def stress_heading(unit: str) -> str:
    """A heading for stresses that came with no more than their unit of measurement."""
    if unit in ("", *TEMPERATURES):
        return with_unit("Temperature", unit)
    return with_unit({"H": "Humidity", "V": "Voltage", "A": "Current"}.get(unit[-1], "Stress"), unit)
