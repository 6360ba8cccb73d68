"""What people call their columns."""

import re
import unicodedata
from collections.abc import Sequence

DATES = ("date", "datetime", "timestamp", "datum")
ROLES: dict[str, frozenset[str]] = {
    role: frozenset(words.split())
    for role, words in {
        "time": "time t times hours hour hrs hr h days day minutes minute mins seconds secs years year weeks week "
        "months month cycles cycle age elapsed duration life lifetime ttf miles km zeit temps tiempo "
        + " ".join(DATES),
        "stress": "stress temperature temp celsius kelvin voltage volts humidity load",
        "value": "value values y reading degradation measurement measure response wear signal result wert valeur",
        "unit": "unit units id serial sn specimen sample item device part component subject dut name",
        "failed": "failed fail failure failures event status state outcome dead",
        "censored": "censored suspended suspension survived",
        "censor": "censor censoring cens",
        "count": "count counts quantity qty frequency freq",
        "marker": "marker",
    }.items()
}
SUMMARIES = frozenset(("mean", "average", "avg", "total", "sum", "median", "sd", "std", "stdev", "min", "max"))
REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "operator", "index"))


def words(name: object) -> list[str]:
    """A heading's words in lower case, without a bracketed unit: ``"Test Time (h)"`` gives test, time."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", str(name)))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("/N", "N").replace("/n", "n"))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_summary(name: object) -> bool:
    """Whether a heading or a unit's name marks figures computed from the others."""
    return " ".join(words(name)) in SUMMARIES


def role_of(name: object) -> tuple[str | None, int]:
    """The role that a heading suggests, and how strongly: 3 for its very name, down to 0 for a date."""
    parts = words(name)
    if not parts or any(character.isdigit() for part in parts for character in part):
        return None, 0
    for role, usual in ROLES.items():
        if len(parts) == 1 and parts[0] in usual:
            return role, 3 if parts[0] == role else 0 if parts[0] in DATES else 1 if len(parts[0]) == 1 else 2
    if parts[0] in ROLES and parts[0] not in ("failed", "unit"):
        return parts[0], 2
    for role, usual in ROLES.items():
        if any(part in usual and len(part) > 1 for part in parts):
            return role, 0 if set(parts) & set(DATES) else 1
    return None, 0


def candidates(headings: Sequence[str], role: str) -> list[int]:
    """The positions of the headings that suggest a role most strongly."""
    found = {i: strength for i, (suggested, strength) in enumerate(map(role_of, headings)) if suggested == role}
    return [i for i, strength in found.items() if strength == max(found.values())]
