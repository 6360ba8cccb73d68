"""What files of lifetimes call their columns, and how they mark a failure."""

import re
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS, plain, standard_unit, unit_in
from degradlib.reading.guess import names
from degradlib.reading.values.cells import text_of


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


_FAILURE = _vocabulary(
    "fail fails failed failing failure failures event events dead death deaths died broken cracked defective defects "
    "rejects uncensored ausfall ausfälle ausgefallen ausgefallene defekt défaillance défaillances défaillant "
    "défaillants panne pannes falla fallas fallo fallos fallido fallidos falló falha falhas falhou guasto guasti "
    "uitval gefaald awaria awarie отказ отказы отказов 故障 故障数 失效 失效数"
)
_WITHDRAWAL = _vocabulary(
    "censored suspended suspension suspensions removed removals withdrawn withdrawals zensiert entnommen censuré "
    "censurés suspendu retirés censurado censurados suspendido suspensión retirados censurato sospeso 打ち切り 删失"
)
_SURVIVAL = _WITHDRAWAL | _vocabulary(
    "survived survivor survivors surviving alive running working operating ok good pass passed passing intact "
    "unfailed uncracked remaining eventfree nonfailed intakt überlebt überlebende läuft survivant survivants "
    "superviviente supervivientes sobreviviente sobrevivientes sobreviventes funcionando 正常"
)
_NEGATION = _vocabulary("not non no never without free nicht kein keine ohne pas sans sin não sem senza niet geen не")
_STATE = _vocabulary("status state outcome zustand état statut estado stato состояние 状态 状態")
_NUMBER = _vocabulary("number no nr num n nb nombre número numero zahl")
_COUNT = _vocabulary(
    "count counts quantity qty frequency freq pcs pieces anzahl anz häufigkeit stück stückzahl menge effectif "
    "effectifs quantité qté fréquence cantidad frecuencia quantità frequenza quantidade frequência aantal antal "
    "liczba ilość počet adet kpl количество 数量 个数 個数 件数 台数 度数 频数 수량"
)
_ITEMS = _vocabulary(
    "units items parts samples specimens devices components cases observations ties state group weight weights teile "
    "einheiten prüflinge unités pièces unidades piezas pezzi"
)
_TESTED = _vocabulary("tested inspected examined risk entering exposed size ss geprüft testés inspeccionados")
_LOWER = _vocabulary(
    "lower left l lo xl previous prior untere untergrenze inférieure inférieur inferior inferiore 下限"
)
_START = _vocabulary("start starting from begin after tl tstart von ab beginn anfang début desde inicio inizio da van")
_UPPER = _vocabulary(
    "upper right r u hi xr tr end ending to until stop tstop before exit obere obergrenze bis ende supérieure "
    "supérieur fin superior superiore hasta fim até fine tot 上限"
)
_ENTRY = _vocabulary("entry enter entered truncation truncated trunc eintritt eintrittsalter entrée entrada ingresso")
_FILLERS = _vocabulary("bound limit endpoint point interval of at in the state grenze borne limite de d l")
_LABELS = _vocabulary("subset group mode code cause type vendor supplier site line shift year rack slot position")
_CUMULATIVE = _vocabulary("cumulative cum cumul total kumuliert kumulierte cumulé cumulées acumulado acumuladas")
_LIFE = _vocabulary("ttf life lifetime lifetimes lebensdauer ausfallzeit")

FAILED, WORKING, LEFT, BETWEEN, YES, NO, UNKNOWN = range(7)
_MARKS = {
    **dict.fromkeys(_FAILURE | {"f", "exact", "exact failure", "complete"}, FAILED),
    **dict.fromkeys(_SURVIVAL | {"s", "c", "r", "right", "right censored", "in service"}, WORKING),
    **dict.fromkeys(("l", "left", "left censored"), LEFT),
    **dict.fromkeys(("i", "interval", "interval censored"), BETWEEN),
    **dict.fromkeys(_vocabulary("1 yes y true t wahr ja vrai oui sí sim verdadero да 是"), YES),
    **dict.fromkeys(_vocabulary("0 no n false falsch nein faux non não nee falso нет 否"), NO),
}


def _words(heading: str) -> set[str]:
    return {plain(word) for word in names.words(heading)}


def _is_time(word: str) -> bool:
    return (
        word in names.ROLES["time"]
        or word in names.HINTS["time"]
        or (len(word) > 1 and standard_unit(word) in TIME_UNITS)
    )


def _polarity(words: set[str]) -> str | None:
    """Whether words speak of failures or of survivors, allowing for a negation."""
    if bool(words & _FAILURE) == bool(words & _SURVIVAL):
        return None
    return "failed" if bool(words & _FAILURE) != bool(words & _NEGATION) else "censored"


def role_of(heading: str) -> str | None:
    """What a heading suggests. ``"start"`` could be a lower end or an entry age, and ``"censor"`` either polarity."""
    words = _words(heading)
    if words & {"time1", "time2", "t1", "t2"}:
        return "start" if words & {"time1", "t1"} else "upper"
    rest = {word for word in words if not _is_time(word)}
    if words & _ENTRY:
        return "entry"
    if "last" in words and rest & (_SURVIVAL | {"inspected", "inspection", "seen", "checked", "check", "readout"}):
        return "lower"
    core = rest - _FILLERS or rest & {"l"}
    for role, vocabulary in {"lower": _LOWER, "start": _START, "upper": _UPPER}.items():
        if core and core - {"inspection"} <= vocabulary and core & vocabulary:
            return role
    if rest != words:
        return None
    numbered = bool(re.search(r"#|\bno(\.|\s+of\b)", heading, re.I))
    if side := _polarity(words - {"no"} if numbered else words):
        return "censor" if "no" in words and not numbered and words & {"failed", "censored"} else side
    if words & _TESTED or {"on", "test"} <= words:
        return "tested"
    counted = (
        (numbered or words & _NUMBER) and words & _ITEMS and re.search(r"\b(of|in|de|di|d)\b|^(n|no|#)", heading, re.I)
    )
    if (words & _COUNT or counted) and not unit_in(heading) and "hz" not in heading.casefold():
        return "count"
    usual = names.role_of(heading)[0]
    if usual == "censor" or words & {"censoring", "censor", "zensur", "zensierung", "censure", "censura"}:
        return "censor"
    return "failed" if words & _STATE or usual == "failed" else None


def legend(heading: str) -> str | None:
    """What 1 means where a heading says so, as in ``Status (0 = failed)``."""
    for digit, text in re.findall(r"(?<!\d)([01])\s*(?:[=:]|if\b|for\b)\s*([^\d,;/)\]]+)", heading):
        if role := _polarity(_words(text)):
            return "failed" if (role == "failed") == (digit == "1") else "censored"
    return None


def says(heading: str, what: str) -> bool:
    """Whether a heading speaks of a ``withdrawal``, a ``cumulative`` count, ``items``, a ``label`` or a ``life``."""
    vocabulary = {
        "withdrawal": _WITHDRAWAL,
        "cumulative": _CUMULATIVE,
        "items": _ITEMS - {"state", "group"} | _COUNT,
        "label": _LABELS,
        "life": _LIFE | _FAILURE,
    }[what]
    return bool(_words(heading) & vocabulary) or (what == "items" and _words(heading) in [{n} for n in ("n", "number")])


def _mark(cell: Any) -> int:
    text = re.sub(r"^([01])[.,]0+$", r"\1", re.sub(r"(?<=\w)[-_\s]+", " ", plain(text_of(cell))))
    if text in _MARKS:
        return _MARKS[text]
    words = set(text.split()) - {"still", "yet"}
    known = _polarity(words) if words <= _FAILURE | _SURVIVAL | _NEGATION else None
    return {"failed": FAILED, "censored": WORKING, None: UNKNOWN}[known]


def marks(cells: Array) -> Array:
    """What each cell of a column of flags says."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    found = np.array([_mark(cell) for cell in distinct])
    letters = [str(cell).casefold() for cell in distinct]
    if "t" in letters and "f" in letters:  # beside T for true, F is false
        found[np.equal(letters, "f")] = NO
    return found[codes]
