"""Units of measurement, and what a column's heading says of its own.

Readers, analyses and sentences all ask here, so that a heading means one thing everywhere.
"""

import re
import unicodedata
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
    "months": 2629800,
    "years": 31557600,
}
"""The length of each unit of calendar time. A year has 365.25 days, and a month is a twelfth of that."""

TIME_UNITS = (*SECONDS, "cycles")
DISTANCES = ("km", "miles")
"""Units in which a vehicle's age is counted."""

TEMPERATURES = ("°C", "K", "°F")


def plain(text: str) -> str:
    """Text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°").casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not "\u0300" <= c <= "\u036f"))


def vocabulary(text: str) -> frozenset[str]:
    """The words of a text, in the form that `plain_words` gives."""
    return frozenset(plain(text).split())


def words(heading: object) -> list[str]:
    """A heading's words in lower case, without a bracketed unit: ``"Test Time (h)"`` gives test, time."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", str(heading)))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("/N", "N").replace("/n", "n"))
    return re.findall(r"[^\W_]+", spaced.casefold())


def plain_words(heading: object) -> set[str]:
    """A heading's words without their accents."""
    return {plain(word) for word in words(heading)}


_SPELLINGS = {
    "seconds": "s sec secs second seconds sek sekunden secondes segundos secondi 秒",
    "minutes": "min mins minute minutes minuten minutos minuti 分 分钟",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren timmar timer godz "
    "godziny hodiny saat ч час часы часов 小时 小時 時間 시간",
    "days": "d day days tag tage tagen jour jours dia dias giorno giorni dag dagen dagar dni дни сутки 天 日",
    "weeks": "w wk wks week weeks woche wochen semaine semaines semana semanas settimane weken veckor 周 週",
    "months": "mo mos mth mths month months monat monate mois mes meses mesi maanden 个月",
    "years": "y yr yrs year years jahr jahre an ans annee annees ano anos anni jaar 年",
    "cycles": "cyc cycle cycles zyklus zyklen ciclo ciclos cicli cykle циклы",
    "km": "kilometer kilometers kilometre kilometres",
    "°C": "c °c oc degc degreec degreesc gradc celsius centigrade °",
    "K": "kelvin °k degk degreesk",
    "°F": "°f degf degreesf fahrenheit",
    "%RH": "rh %rh rh% %rf %hr",
    "%": "% percent pct",
}
_STANDARD = {word: unit for unit, spellings in _SPELLINGS.items() for word in vocabulary(spellings)}
_SYMBOL = re.compile(
    r"[pnuμmckMG]?(m|g|V|A|W|N|F|H|Pa|Hz|Ω|[Oo]hms?|Ah|Wh|J|l|L|lm|cd|bar)(/\w+|[23])?"
    r"|K|dBm?|db|ppm|psi|ksi|in|inch|inches|mils?|microns?|lbf?|lbs|rpm|lux|mi|miles|volts?|v|ma|ms"
)

TEMPERATURE_WORDS = vocabulary(
    "temperature temp celsius kelvin fahrenheit degrees degc temperatur temperatura temperatuur teplota sıcaklık "
    "lämpötila температура 温度 溫度 온도 tj tamb oven ofen chamber ambient"
)
HUMIDITY_WORDS = vocabulary(
    "humidity rh feuchte luftfeuchte luftfeuchtigkeit humidité humedad umidità umidade влажность 湿度"
)
ELECTRICAL_WORDS = vocabulary(
    "voltage volts spannung tension voltaje tensione current milliamps amps strom courant corriente corrente"
)
LOAD_WORDS = vocabulary("load belastung carga pressure druck pression bias")

# Words that say what a time is of, and leave its unit as it is. Any other word may scale it, as "thousand" does.
_OF_TIME = vocabulary(
    "time t age elapsed test in on to of at failure life lifetime duration ageing aging aged exposure storage zeit"
)
_NO_NAME = ("value", "reading", "stress", "stress2", "stress 2", "time", "t")


@lru_cache(maxsize=4096)
def standard_unit(text: str) -> str | None:
    """The usual spelling of a unit of measurement, or None if the text is not known as one.

    >>> standard_unit("hrs"), standard_unit("deg C"), standard_unit("mm"), standard_unit("wear")
    ('hours', '°C', 'mm', None)
    """
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).strip(" ()[]")
    if _SYMBOL.fullmatch(text):
        return text
    return _STANDARD.get(re.sub(r"[\s._]", "", plain(text)))


def unit_in(heading: str) -> str | None:
    """The known unit of measurement that a heading states: in brackets, as its last word, or as its only word."""
    for text in re.findall(r"[(\[](.*?)[)\]]", heading):
        if found := standard_unit(text):
            return found
    last = re.split(r"[\s_/,]+", heading.strip())[-1]
    return standard_unit(last) if len(last) > 1 else None


def with_unit(heading: str, unit: str | None) -> str:
    """A heading that states its unit of measurement."""
    return f"{heading} ({unit})" if unit and unit_in(heading) != unit else heading


class Quantity(NamedTuple):
    """What a heading calls its column, and the unit of measurement. Either is empty if the heading does not say."""

    name: str
    unit: str


def _split(heading: str) -> Quantity:
    bracketed = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]\s*", heading, re.S)
    return Quantity(bracketed[1], bracketed[2].strip()) if bracketed else Quantity(heading.strip(), "")


def quantity_of(heading: str) -> Quantity:
    """The name and the unit of a reading or a stress, for a sentence. A heading such as "value" gives no name.

    >>> [tuple(quantity_of(heading)) for heading in ("Crack length (in)", "DegreesC", "Temp_C", "value")]
    [('Crack length', 'in'), ('', '°C'), ('Temp', '°C'), ('', '')]
    """
    name, unit = _split(heading)
    if scale := _stated_temperature(heading):
        if not unit:
            name = "" if standard_unit(name) else re.sub(r"[\s_,/]*(°\s?|deg(rees)?[\s_]?)?[CKF℃]$", "", name)
        unit = scale
    return Quantity("" if name.casefold() in _NO_NAME else name, unit)


def time_unit_of(heading: str) -> str:
    """The unit of a column of times, for a sentence; empty if the heading names none.

    The result is one of `TIME_UNITS` only if nothing in the heading could scale it.

    >>> [time_unit_of(heading) for heading in ("Stunden", "Age (d)", "Thousands of Cycles", "Time (shifts)", "time")]
    ['hours', 'days', 'thousands of cycles', 'shifts', '']
    """
    name, bracketed = _split(heading)
    rest = [word for word in words(name) if plain(word) not in _OF_TIME]
    if bracketed:
        return _counts_time(bracketed) or bracketed
    if len(rest) == 1 and (unit := _counts_time(rest[0])):
        return unit
    if rest and len(rest[-1]) > 1 and (_counts_time(rest[-1]) or rest[-1].endswith("cycles")):
        return " ".join(words(name))
    return ""


def _counts_time(text: str) -> str | None:
    unit = standard_unit(text) if text != "H" else "hours"  # among times, H is no henry
    return unit if unit in (*TIME_UNITS, *DISTANCES) else None


def seconds_in(heading: str) -> int | None:
    """The length in seconds of one unit of a column of times, or None if it is not known as calendar time."""
    return SECONDS.get(time_unit_of(heading))


class StressKind(Enum):
    """The quantity that a stress is, which decides its usual acceleration model."""

    TEMPERATURE = "temperature"
    SWING = "temperature swing"  # the range of a thermal cycle
    HUMIDITY = "level of humidity"
    ELECTRICAL = "voltage or current"
    LOAD = "load"  # or any other quantity that is known to be no temperature
    UNKNOWN = "unknown"


class StressQuantity(NamedTuple):
    """What a heading says of a stress. The name and the unit are empty if it does not give them."""

    kind: StressKind
    name: str
    unit: str


_SWING = re.compile(r"(?<![^\W_])(?:[Δ∆d]|(?i:delta))[\s_-]?T(?:j|emp[a-z]*)?(?![^\W_])")
_SWING_WORDS = vocabulary("delta swing range amplitude excursion difference diff rise temperaturhub")
_ELECTRICAL_UNIT = re.compile(r"[μmkM]?[VA](/\w+)?|v|kv|ma|volts?")
# These may as well head readings, so they make a column a stress only when a use condition is given.
OTHER_LOADS = vocabulary(
    "force torque strain weight vibration speed frequency power rate nm kgf grms mpa gpa kpa ksi psi"
)


def stress_quantity(heading: str) -> StressQuantity:
    """The quantity and the unit of a stress, from its heading.

    >>> for heading in ("T (K)", "Oven", "Delta T (C)", "U_kV", "Stress (MPa)", "stress"):
    ...     kind, _, unit = stress_quantity(heading)
    ...     print(kind.name, repr(unit))
    TEMPERATURE 'K'
    TEMPERATURE ''
    SWING '°C'
    ELECTRICAL 'kV'
    LOAD 'MPa'
    UNKNOWN ''
    """
    name, unit = quantity_of(heading)
    unit = unit or unit_in(heading) or ""
    if letter := re.search(r"[\s_]([VAN])$", name):
        unit = unit or letter[1]
    kind = _stress_kind(heading, standard_unit(unit) or unit)
    if kind is StressKind.LOAD and unit in TEMPERATURES:  # the C of a charge rate
        unit = unit.removeprefix("°")
    return StressQuantity(kind, name, unit)


def _stress_kind(heading: str, unit: str) -> StressKind:
    named = plain_words(heading) | plain_words(unit)
    thermal = unit in TEMPERATURES or bool(named & TEMPERATURE_WORDS)
    if is_swing(heading) or (thermal and named & _SWING_WORDS):
        return StressKind.SWING
    if unit in TEMPERATURES and "rate" not in named:
        return StressKind.TEMPERATURE
    if unit == "%RH" or named & HUMIDITY_WORDS:
        return StressKind.HUMIDITY
    if named & ELECTRICAL_WORDS or re.fullmatch(r"k?v|ma", heading.strip(), re.I):
        return StressKind.ELECTRICAL
    if named & (LOAD_WORDS | OTHER_LOADS):
        return StressKind.LOAD
    if thermal:
        return StressKind.TEMPERATURE
    if _ELECTRICAL_UNIT.fullmatch(unit):
        return StressKind.ELECTRICAL
    return StressKind.LOAD if standard_unit(unit) else StressKind.UNKNOWN


def is_swing(heading: str) -> bool:
    """Whether a heading holds the symbol of a difference in temperature, as "ΔT" and "Delta T" do."""
    return bool(_SWING.search(heading))


def _stated_temperature(heading: str) -> str | None:
    """The scale of temperature that a heading states, as in "T (K)", "DegreesC", "TempC" or "Kelvin"."""
    if (unit := unit_in(heading)) in TEMPERATURES:
        return unit
    for word in words(heading):
        if len(word) > 1 and (unit := standard_unit(word)) in TEMPERATURES:
            return unit
    letter = re.search(r"(?:^|[\s_°(\[]|(?i:temp(?:erature)?|deg(?:rees)?))([CKF])[)\]]?$", heading.strip())
    if not letter and plain_words(heading) & TEMPERATURE_WORDS:
        letter = re.search(r"[\s_(\[]([ckf])[)\]]?$", heading.strip())
    return {"C": "°C", "K": "K", "F": "°F"}[letter[1].upper()] if letter else None


def is_temperature(heading: str) -> bool:
    """Whether a heading is that of a temperature, on any scale."""
    if unit_in(heading) in TEMPERATURES or plain_words(heading) & TEMPERATURE_WORDS or is_swing(heading):
        return True
    return bool(re.fullmatch(r"T[\s_(\[]+[CKF][)\]]?", heading.strip()))


def is_climate(heading: str) -> bool:
    """Whether a heading is that of a temperature or a humidity."""
    return is_temperature(heading) or bool(plain_words(heading) & HUMIDITY_WORDS) or unit_in(heading) == "%RH"
