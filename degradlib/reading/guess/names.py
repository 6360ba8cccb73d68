"""What people call their columns. No list is complete, so `evidence` judges the numbers too."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from degradlib.data.units import TEMPERATURES, TIME_UNITS, plain, standard_unit, unit_in

DATES = ("date", "datetime", "timestamp", "datum", "fecha")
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
_TEMPERATURE = (
    "temperature temp celsius kelvin fahrenheit degrees degc temperatur temperatura temperatuur teplota sıcaklık "
    "lämpötila температура 温度 溫度 온도 tj tamb oven ofen chamber ambient "
)
_HUMIDITY = "humidity rh feuchte luftfeuchte luftfeuchtigkeit humidité humedad umidità umidade влажность 湿度 "
_ELECTRICAL = "voltage volts spannung tension voltaje tensione current milliamps amps strom courant corriente corrente "
# Words that count only where the column's numbers agree.
HINTS: dict[str, frozenset[str]] = {
    role: frozenset(plain(words).split())
    for role, words in {
        "start": "initial init baseline start starting begin before pre pretest fresh unaged original t0 anfang "
        "anfangswert ausgangswert startwert vorher initiale inicial iniziale debut 初期 初期値 初始 初始值",
        "temperature": _TEMPERATURE,
        "humidity": _HUMIDITY,
        "electrical": _ELECTRICAL,
        "stress": _TEMPERATURE + _HUMIDITY + _ELECTRICAL + "stress load belastung carga pressure druck pression bias",
        "repeat": "rep replicate repeat repetition trial run wiederholung",
        "quantity": "parameter param quantity variable property characteristic metric test merkmal messgröße",
        "time": "dauer laufzeit prüfzeit testzeit messzeit betriebsstunden uhrzeit durée duración tempo tijd tid czas "
        "čas aika süre время 时间 日期 日付 дата readpoint timepoint exposure",
        "unit": "batch lot cell disk disc drive connector coupon board module panel chip die wafer bearing battery "
        "channel probe prüfling teil muster einheit seriennummer échantillon éprouvette pièce unité muestra probeta "
        "pieza unidad campione provino amostra próbka vzorek monster образец 样品 試料 시료",
        "counter": "no nr num number row line index idx seq step lfd pos n° nº obs",
    }.items()
}
SUMMARIES = frozenset(
    plain(
        "mean average avg total sum median sd std stdev stddev min max minimum maximum dev deviation sigma variance "
        "sem stderr cv rsd range limit limits spec usl lsl ucl lcl threshold target tolerance criterion mittelwert "
        "mittel durchschnitt summe stabw standardabweichung grenze grenzwert moyenne somme écart limite seuil promedio "
        "media desviación gemiddelde średnia среднее 平均 平均值 平均値"
    ).split()
)
_QUALIFIERS = frozenset(("standard", "st", "upper", "lower", "failure", "fail", "grand", "overall", "type", "error"))
REMARKS = frozenset(("note", "notes", "comment", "comments", "remark", "remarks", "operator", "index"))


def words(name: object) -> list[str]:
    """A heading's words in lower case, without a bracketed unit: ``"Test Time (h)"`` gives test, time."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKC", str(name)))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("/N", "N").replace("/n", "n"))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_summary(name: object) -> bool:
    """Whether a heading or a unit's name marks figures computed from the others."""
    parts = set(words(plain(str(name))))
    return bool(parts & SUMMARIES) and parts <= SUMMARIES | _QUALIFIERS


def is_remark(heading: str) -> bool:
    """Whether a heading is blank, or marks a column that holds no data."""
    return not heading or " ".join(words(heading)) in REMARKS or heading.startswith("Unnamed: ")


def hints(name: object, role: str) -> bool:
    """Whether any word of a heading, or its unit of measurement, points to a role."""
    text = str(name)
    parts = {plain(part) for part in words(text)}
    if role == "stress" and unit_in(text) in (*TEMPERATURES, "%RH"):
        return True
    if role == "time" and any(
        len(part) > 2 and part not in SUMMARIES and standard_unit(part) in TIME_UNITS for part in parts
    ):
        return True
    if role == "time" and text.endswith((")", "]")) and unit_in(text) in TIME_UNITS:
        return True
    if role == "counter":
        return text == "#" or bool(parts) and parts <= HINTS[role]
    return any(len(part) > 1 and (part in HINTS.get(role, ()) or part in ROLES.get(role, ())) for part in parts)


def family(labels: Sequence[str]) -> list[bool]:
    """Which labels follow the commonest pattern, as A, B, C or UN1, UN2 do. None, if no two are alike."""
    patterns = [re.sub(r"\d+", "0", re.sub(r"(?<![^\W\d_])[A-Z](?![^\W\d_])", "A", label)) for label in labels]
    patterns = ["a" if re.fullmatch("[a-z]", pattern) else pattern for pattern in patterns]
    usual, count = max(Counter(patterns).items(), key=lambda item: item[1], default=("", 0))
    return [count > 1 and pattern == usual for pattern in patterns]


@lru_cache(maxsize=1 << 16)
def role_of(name: object) -> tuple[str | None, int]:
    """The role that a heading suggests, and how strongly: 3 for its very name, down to 0 for a date."""
    parts = words(name)
    if not parts or any(character.isdigit() for part in parts for character in part):
        return None, 0
    if parts == ["t"] and unit_in(str(name)) in TEMPERATURES:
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
    for i in list(found):  # H after G is a unit's name, and no hours
        if i and len(headings[i]) == 1 and headings[i - 1] == chr(ord(headings[i]) - 1) and headings[i] not in "yY":
            del found[i]
    return [i for i, strength in found.items() if strength == max(found.values())]


def is_temperature(heading: str) -> bool:
    """Whether a stress's heading is that of a temperature."""
    return unit_in(heading) in TEMPERATURES or hints(heading, "temperature")


def is_climate(heading: str) -> bool:
    """Whether a heading is that of a temperature or a humidity."""
    return is_temperature(heading) or hints(heading, "humidity") or unit_in(heading) == "%RH"
