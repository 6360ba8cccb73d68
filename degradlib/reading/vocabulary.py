"""What people call their columns and write in them. No list is complete, so the readers judge the numbers too."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from degradlib.data.units import (
    ELECTRICAL_WORDS,
    HUMIDITY_WORDS,
    LOAD_WORDS,
    TEMPERATURE_WORDS,
    TEMPERATURES,
    TIME_UNITS,
    is_climate,
    plain,
    plain_words,
    standard_unit,
    unit_in,
    vocabulary,
    with_unit,
    words,
)

DATES = vocabulary("date datetime timestamp datum fecha")

ROLES = {
    "time": DATES
    | vocabulary(
        "time t times hours hour hrs hr h days day minutes minute mins seconds secs years year weeks week months "
        "month cycles cycle age elapsed duration life lifetime ttf miles km zeit temps tiempo"
    ),
    "stress": vocabulary("stress temperature temp celsius kelvin voltage volts humidity load"),
    "value": vocabulary(
        "value values y reading degradation measurement measure response wear signal result wert valeur"
    ),
    "unit": vocabulary("unit units id serial sn specimen sample item device part component subject dut name"),
    "failed": vocabulary("failed fail failure failures event status state outcome dead"),
    "censored": vocabulary("censored suspended suspension survived"),
    "censor": vocabulary("censor censoring cens"),
    "count": vocabulary("count counts quantity qty frequency freq"),
    "marker": vocabulary("marker"),
}
"""Words that give a column its role."""

HINTS = {
    "start": vocabulary(
        "initial init baseline start starting begin before pre pretest fresh unaged original t0 anfang anfangswert "
        "ausgangswert startwert vorher initiale inicial iniziale debut 初期 初期値 初始 初始值"
    ),
    "electrical": ELECTRICAL_WORDS,
    "stress": TEMPERATURE_WORDS | HUMIDITY_WORDS | ELECTRICAL_WORDS | LOAD_WORDS,
    "repeat": vocabulary("rep replicate repeat repetition trial run wiederholung"),
    "quantity": vocabulary("parameter param quantity variable property characteristic metric test merkmal messgröße"),
    "time": vocabulary(
        "dauer laufzeit prüfzeit testzeit messzeit betriebsstunden uhrzeit durée duración tempo tijd tid czas čas "
        "aika süre время 时间 日期 日付 дата readpoint timepoint exposure"
    ),
    "unit": vocabulary(
        "batch lot cell disk disc drive connector coupon board module panel chip die wafer bearing battery channel "
        "probe prüfling teil muster einheit seriennummer échantillon éprouvette pièce unité muestra probeta pieza "
        "unidad campione provino amostra próbka vzorek monster образец 样品 試料 시료"
    ),
    "counter": vocabulary("no nr num number row line index idx seq step lfd pos n° nº obs"),
}
"""Words that point to a role, and count only where the column's numbers agree."""

SUMMARIES = vocabulary(
    "mean average avg total sum median sd std stdev stddev min max minimum maximum dev deviation sigma variance sem "
    "stderr cv rsd range limit limits spec usl lsl ucl lcl threshold target tolerance criterion mittelwert mittel "
    "durchschnitt summe stabw standardabweichung grenze grenzwert moyenne somme écart limite seuil promedio media "
    "desviación gemiddelde średnia среднее 平均 平均值 平均値"
)
_OF_SUMMARIES = vocabulary("standard st upper lower failure fail grand overall type error")
REMARKS = vocabulary("note notes comment comments remark remarks operator index")
DURATION = vocabulary("elapsed duration")
ELAPSED = DURATION | vocabulary("age hours dauer laufzeit")
AROUND_TIMES = ROLES["time"] | {"x", "m", "at", "after", "post", "nach", "bei", "apres", "après"}
UNIT_OF_MEASUREMENT = vocabulary("unit units uom einheit")
BATCH = vocabulary("batch lot")

# Failures and survivors, in headings and in cells
FAILURE = vocabulary(
    "fail fails failed failing failure failures event events dead death deaths died broken cracked defective defects "
    "rejects uncensored ausfall ausfälle ausgefallen ausgefallene defekt défaillance défaillances défaillant "
    "défaillants panne pannes falla fallas fallo fallos fallido fallidos falló falha falhas falhou guasto guasti "
    "uitval gefaald awaria awarie отказ отказы отказов 故障 故障数 失效 失效数"
)
WITHDRAWAL = vocabulary(
    "censored suspend suspended suspension suspensions removed removals withdrawn withdrawals zensiert entnommen "
    "censuré censurés suspendu retirés censurado censurados suspendido suspensión retirados censurato "
    "sospeso 打ち切り 删失"
)
SURVIVAL = WITHDRAWAL | vocabulary(
    "survived survivor survivors surviving alive running working operating ok good pass passed passing intact "
    "unfailed uncracked remaining eventfree nonfailed intakt überlebt überlebende läuft survivant survivants "
    "superviviente supervivientes sobreviviente sobrevivientes sobreviventes funcionando 正常"
)
NEGATION = vocabulary("not non no never without free nicht kein keine ohne pas sans sin não sem senza niet geen не")
STATE = vocabulary("status state outcome zustand état statut estado stato состояние 状态 状態")
STATUS = STATE | FAILURE | SURVIVAL | vocabulary("result condition verdict")
NUMBER_OF = vocabulary("number no nr num n nb nombre número numero zahl")
COUNT = vocabulary(
    "count counts quantity qty frequency freq pcs pieces anzahl anz häufigkeit stück stückzahl menge effectif "
    "effectifs quantité qté fréquence cantidad frecuencia quantità frequenza quantidade frequência aantal antal "
    "liczba ilość počet adet kpl количество 数量 个数 個数 件数 台数 度数 频数 수량"
)
ITEMS = vocabulary(
    "units items parts samples specimens devices components cases observations ties state group weight weights teile "
    "einheiten prüflinge unités pièces unidades piezas pezzi"
)
TESTED = vocabulary("tested inspected examined risk entering exposed size ss geprüft testés inspeccionados")
LOWER = vocabulary("lower left l lo xl previous prior untere untergrenze inférieure inférieur inferior inferiore 下限")
OPENING = vocabulary("start starting from begin after tl tstart von ab beginn anfang début desde inicio inizio da van")
UPPER = vocabulary(
    "upper right r u hi xr tr end ending to until stop tstop before exit obere obergrenze bis ende supérieure "
    "supérieur fin superior superiore hasta fim até fine tot 上限"
)
ENTRY = vocabulary("entry enter entered truncation truncated trunc eintritt eintrittsalter entrée entrada ingresso")
END_FILLERS = vocabulary("bound limit endpoint point interval of at in the state grenze borne limite de d l")
LABEL = vocabulary("subset group mode code cause type vendor supplier site line shift year rack slot position")
CUMULATIVE = vocabulary("cumulative cum cumul total kumuliert kumulierte cumulé cumulées acumulado acumuladas")
LIFE = vocabulary("ttf life lifetime lifetimes survival lebensdauer ausfallzeit")

CENSORING = vocabulary("censoring censor zensur zensierung censure censura")
LAST_SEEN = SURVIVAL | vocabulary("inspected inspection seen checked check readout")
MODE = vocabulary("mode modes cause causes mechanism ausfallart ausfallursache ursache modo causa")
YES = vocabulary("1 yes y true t x wahr ja vrai oui sí sim verdadero да 是")
NO = vocabulary("0 no n false falsch nein faux non não nee falso нет 否")
OPEN_ENDS = frozenset(("*", "∞", "+∞", "inf", "+inf", "infinity"))

# Data that belong to other tools
REPAIR = vocabulary("repair repairs repaired replacement replacements recurrence recurrences")
EVENT = vocabulary("event action type")
READ = vocabulary("read measured test sample interim intermediate")
END = vocabulary("end ended retired scrapped")
SYSTEM = vocabulary("system machine vehicle engine equipment asset")
SHIPMENT = vocabulary("shipped shipment shipments sold sales delivered")
DRUG = vocabulary("assay potency impurity impurities dissolution")

# How strongly a heading suggests its role
BY_NAME = 3  # "Time"
BY_WORD = 2  # "Hours", or "Time on test"
BY_PART = 1  # "Test hours", or the letter "t"
BY_DATE = 0  # "Date", which gives way to any other time
_STRESS = re.compile(
    r"(?<![^\W_])(?<![\d.,])(?:[Tt]\s*=?\s*)?((?:(?<![^\s_=(:])[-\u2212])?\d+(?:[.,]\d+)?)[ _]?"
    r"((?i:°\s?[CFK]|deg(?:rees)?\s?[CFK]|%\s?R[HF]|RH|C)|K|[mk]?V|mA|MPa)(?![^\W_])"
)
_LABELLED = re.compile(r"(?<![^\W_])(?:temp[^\W\d_]*\.?\s*(?:\(.*?\))?[\s:=_]*|t\s*=\s*)(-?\d+(?:[.,]\d+)?)", re.I)
_LEAST_BARE_C = 20  # 2C is a rate of charge, or a place on a board
_LEAST_BARE_K = 200  # 10K is a resistor


class Suggestion(NamedTuple):
    """The role that a heading suggests, and how strongly."""

    role: str | None
    strength: int


_NO_SUGGESTION = Suggestion(None, 0)


def has_digit(text: str) -> bool:
    """Whether a name holds a number, as a serial number does and a heading or a summary's name seldom."""
    return any(character.isdigit() for character in text)


def says(heading: object, listed: frozenset[str]) -> bool:
    """Whether a heading holds any of the words listed."""
    return bool(plain_words(heading) & listed)


def is_summary(name: object) -> bool:
    """Whether a heading or a unit's name marks figures computed from the others."""
    parts = set(words(plain(str(name))))
    return bool(parts & SUMMARIES) and parts <= SUMMARIES | _OF_SUMMARIES


def is_remark(heading: str) -> bool:
    """Whether a heading is blank, or marks a column that holds no data."""
    return not heading or " ".join(words(heading)) in REMARKS or heading.startswith("Unnamed: ")


def is_start(label: object) -> bool:
    """Whether a heading or a cell stands for time zero, as "Initial" does."""
    return hints(label, "start") and not set(words(label)) & (DATES | ROLES["stress"])


def is_censoring(heading: str) -> bool:
    """Whether a heading speaks of censoring."""
    return any(word.startswith("censor") for word in words(heading))


def mentions(heading: str, part: object) -> bool:
    """Whether a heading holds a word or words, as "Vf_168h" holds "Vf"."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(str(part))}(?![^\W\d_])", heading, re.I))


def hints(name: object, role: str) -> bool:
    """Whether any word of a heading, or its unit of measurement, points to a role."""
    text = str(name)
    parts = plain_words(text)
    if role == "counter":
        return text == "#" or (bool(parts) and parts <= HINTS[role])
    if role == "stress" and is_climate(text):
        return True
    if role == "time" and _names_unit_of_time(text, parts):
        return True
    return any(len(part) > 1 and (part in HINTS.get(role, ()) or part in ROLES.get(role, ())) for part in parts)


def _names_unit_of_time(heading: str, parts: set[str]) -> bool:
    spelled_out = [part for part in parts if len(part) > 2 and part not in SUMMARIES]  # "min" and "std" are summaries
    if any(standard_unit(part) in TIME_UNITS for part in spelled_out):
        return True
    return heading.endswith((")", "]")) and unit_in(heading) in TIME_UNITS


@lru_cache(maxsize=1 << 16)
def suggestion(name: object) -> Suggestion:
    """The role that a heading suggests."""
    parts = words(name)
    if not parts or any(map(has_digit, parts)) or (parts == ["t"] and is_climate(str(name))):
        return _NO_SUGGESTION
    for role, usual in ROLES.items():
        if len(parts) == 1 and parts[0] in usual:
            return Suggestion(role, _strength_alone(parts[0], role))
    if parts[0] in ROLES and parts[0] not in ("failed", "unit"):
        return Suggestion(parts[0], BY_WORD)
    for role, usual in ROLES.items():
        if any(part in usual and len(part) > 1 for part in parts):
            return Suggestion(role, BY_DATE if set(parts) & DATES else BY_PART)
    return _NO_SUGGESTION


def _strength_alone(word: str, role: str) -> int:
    if word == role:
        return BY_NAME
    if word in DATES:
        return BY_DATE
    return BY_PART if len(word) == 1 else BY_WORD


def named_alike(labels: Sequence[str]) -> list[bool]:
    """Which labels follow the commonest pattern, as A, B, C or UN1, UN2 do. None does, if no two are alike."""
    patterns = [re.sub(r"\d+", "0", re.sub(r"(?<![^\W\d_])[A-Z](?![^\W\d_])", "A", label)) for label in labels]
    patterns = ["a" if re.fullmatch("[a-z]", pattern) else pattern for pattern in patterns]
    usual, count = max(Counter(patterns).items(), key=lambda item: item[1], default=("", 0))
    return [count > 1 and pattern == usual for pattern in patterns]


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
