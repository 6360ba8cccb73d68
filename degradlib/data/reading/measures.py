"""Units of measurement, as they stand in headings, cells and the names of sheets."""

import re
import unicodedata
from functools import lru_cache

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
TIMES = (*SECONDS, "cycles")
TEMPERATURES = ("°C", "K", "°F")


def plain(text: str) -> str:
    """Text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°").casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not "\u0300" <= c <= "\u036f"))


_SPELLINGS = {
    plain(word): measure
    for measure, spellings in {
        "seconds": "s sec secs second seconds sek sekunden secondes segundos secondi 秒",
        "minutes": "min mins minute minutes minuten minutos minuti 分 分钟",
        "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren timmar timer godz "
        "godziny hodiny saat ч час часы часов 小时 小時 時間 시간",
        "days": "d day days tag tage tagen jour jours dia dias giorno giorni dag dagen dagar dni дни сутки 天 日",
        "weeks": "w wk wks week weeks woche wochen semaine semaines semana semanas settimane weken veckor 周 週",
        "months": "mo mos mth mths month months monat monate mois mes meses mesi maanden 个月",
        "years": "y yr yrs year years jahr jahre an ans annee annees ano anos anni jaar 年",
        "cycles": "cyc cycle cycles zyklus zyklen ciclo ciclos cicli cykle циклы",
        "°C": "c °c oc degc degreec degreesc gradc celsius centigrade °",
        "K": "kelvin °k degk degreesk",
        "°F": "°f degf degreesf fahrenheit",
        "%RH": "rh %rh rh% %rf %hr",
        "%": "% percent pct",
    }.items()
    for word in spellings.split()
}
_OTHERS = re.compile(
    r"[pnuμmckMG]?(m|g|V|A|W|N|F|H|Pa|Hz|Ω|[Oo]hms?|Ah|Wh|J|l|L|lm|cd|bar)(/\w+|[23])?"
    r"|K|dBm?|db|ppm|psi|ksi|in|inch|inches|mils?|microns?|lbf?|lbs|rpm|lux|mi|miles|volts?|v|ma|ms"
)
_STRESS = re.compile(
    r"(?<![^\W_])(?<![\d.,])(?:[Tt]\s*=?\s*)?((?:(?<![^\s_=(:])[-\u2212])?\d+(?:[.,]\d+)?)[ _]?"
    r"((?i:°\s?[CFK]|deg(?:rees)?\s?[CFK]|%\s?R[HF]|RH|C)|K|[mk]?V|mA|MPa)(?![^\W_])"
)
_LABELLED = re.compile(r"(?<![^\W_])(?:temp[^\W\d_]*\.?\s*(?:\(.*?\))?[\s:=_]*|t\s*=\s*)(-?\d+(?:[.,]\d+)?)", re.I)


@lru_cache(maxsize=4096)
def measure(text: str) -> str | None:
    """The usual spelling of a unit of measurement, or None if the text is not known as one."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).strip(" ()[]")
    if _OTHERS.fullmatch(text):
        return text
    return _SPELLINGS.get(re.sub(r"[\s._]", "", plain(text)))


def measure_in(heading: str) -> str | None:
    """The unit of measurement that a heading states: in brackets, as its last word, or as its only word."""
    for text in re.findall(r"[(\[](.*?)[)\]]", heading):
        if found := measure(text):
            return found
    last = re.split(r"[\s_/,]+", heading.strip())[-1]
    return measure(last) if len(last) > 1 else None


def with_measure(heading: str, found: str | None) -> str:
    """A heading that states its unit of measurement."""
    return f"{heading} ({found})" if found and measure_in(heading) != found else heading


def stresses_in(text: str) -> dict[str, float]:
    """The stresses that a name or a title states, by unit of measurement: ``"85C 60%RH"`` gives two."""
    found: dict[str, float] = {}
    for number, spelled in _STRESS.findall(unicodedata.normalize("NFKC", text.replace("º", "°"))):
        level = float(number.replace(",", ".").replace("\u2212", "-"))
        # 2C is a rate of charge or a place on a board, and 10K a resistor.
        if not (spelled in "cC" and abs(level) < 20 or spelled == "K" and level < 200):
            found.setdefault(measure(spelled) or spelled, level)
    if not set(found) & set(TEMPERATURES) and (labelled := _LABELLED.search(text)):
        stated = measure_in(text)
        found[stated if stated in TEMPERATURES else ""] = float(labelled[1].replace(",", "."))
    return found


def stress_heading(found: str) -> str:
    """A heading for stresses that came with no more than their unit of measurement."""
    if found in ("", *TEMPERATURES):
        return with_measure("Temperature", found)
    return with_measure({"H": "Humidity", "V": "Voltage", "A": "Current"}.get(found[-1], "Stress"), found)
