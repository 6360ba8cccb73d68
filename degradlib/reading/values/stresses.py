"""Stresses that stand in names and titles."""

import re
import unicodedata

from degradlib.data.units import TEMPERATURES, standard_unit, unit_in, with_unit

_STRESS = re.compile(
    r"(?<![^\W_])(?<![\d.,])(?:[Tt]\s*=?\s*)?((?:(?<![^\s_=(:])[-\u2212])?\d+(?:[.,]\d+)?)[ _]?"
    r"((?i:°\s?[CFK]|deg(?:rees)?\s?[CFK]|%\s?R[HF]|RH|C)|K|[mk]?V|mA|MPa)(?![^\W_])"
)
_LABELLED = re.compile(r"(?<![^\W_])(?:temp[^\W\d_]*\.?\s*(?:\(.*?\))?[\s:=_]*|t\s*=\s*)(-?\d+(?:[.,]\d+)?)", re.I)


def stresses_in(text: str) -> dict[str, float]:
    """The stresses that a name or a title states, by unit of measurement: ``"85C 60%RH"`` gives two."""
    found: dict[str, float] = {}
    for number, spelled in _STRESS.findall(unicodedata.normalize("NFKC", text.replace("º", "°"))):
        level = float(number.replace(",", ".").replace("\u2212", "-"))
        # 2C is a rate of charge or a place on a board, and 10K a resistor.
        if not (spelled in "cC" and abs(level) < 20 or spelled == "K" and level < 200):
            found.setdefault(standard_unit(spelled) or spelled, level)
    if not set(found) & set(TEMPERATURES) and (labelled := _LABELLED.search(text)):
        stated = unit_in(text)
        found[stated if stated in TEMPERATURES else ""] = float(labelled[1].replace(",", "."))
    return found


def stress_heading(found: str) -> str:
    """A heading for stresses that came with no more than their unit of measurement."""
    if found in ("", *TEMPERATURES):
        return with_unit("Temperature", found)
    return with_unit({"H": "Humidity", "V": "Voltage", "A": "Current"}.get(found[-1], "Stress"), found)
