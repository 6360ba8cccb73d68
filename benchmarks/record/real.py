"""Forecasts from part of each real data set, scored against what the units went on to do."""

import copy
import json
import os
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from surpyval.degradation import DegradationAnalysis

import degradlib as dl
from degradlib.analysis.forecast.crossings import first_crossings
from degradlib.inference.replicates import run_each

FOLDER = Path(os.environ.get("DEGRADLIB_DATA", "absent")).parent / "forecasts" / "data"
SETTINGS = list(product((0.02, 0.05, 0.1, 0.2), (0.1, 0.25, 0.4)))  # of the equal share, and of the stretch
OURS, LEFT_OUT = "degradlib", "set left out"
DESIGNS = ("Early cuts", "Fleet")


class Case(NamedTuple):
    """Part of a data set, and the truth: the lives to be forecast, the median life, and the test's length."""

    name: str
    design: str
    cut: str
    seen: dl.Paths
    about: dict[str, Any]
    lives: pd.Series
    median: float
    end: float


Answer = tuple[Any, pd.DataFrame]
"""The median life with its limits, and the limits of each unit's failure time."""


def in_use(paths: dl.Paths, about: dict[str, Any]) -> dl.Paths:
    return paths.select(paths.labels[paths.stress[paths.last] == about["use"]]) if "use" in about else paths


def cases() -> Iterator[Case]:
    for about in json.loads((FOLDER / "manifest.json").read_text()):
        frame = pd.read_csv(FOLDER / about["file"], dtype={"unit": str})
        whole = dl.read_paths(frame, falling=about["falling"], start=about["start"])
        judged, name = in_use(whole, about), Path(about["file"]).stem
        lives = pd.Series(first_crossings(judged, judged.distances(about["threshold"])), judged.labels).sort_index()
        median, end = np.quantile(lives.clip(upper=1e300), 0.5, method="hazen"), judged.time.max()
        failed = lives[lives < np.inf]
        views = [
            (DESIGNS[0], f"{cut:.0%}", whole.until(cut * end * (1 + 1e-9)), failed[failed > cut * end])
            for cut in (0.3, 0.5, 0.7)
        ]
        for third in range(3):
            young = failed.iloc[third::3]
            late = whole.time > (young / 2).reindex(whole.unit, fill_value=np.inf).to_numpy()
            views.append((DESIGNS[1], f"third {third + 1}", whole.without(late), young))
        for design, cut, seen, wanted in views:
            yield Case(name, design, cut, seen, about, wanted[wanted.index.isin(seen.labels)], median, end)


def _limits(table: pd.DataFrame) -> pd.DataFrame:
    return table[["lower", "upper"]].add(table["last_time"], axis=0)


def ours(case: Case) -> dict[Any, Answer]:
    """The forecast as shipped, the same under each setting of its constants, and one model that is not a curve."""
    question = {"use": case.about.get("use"), "link": case.about.get("link", "arrhenius"), "quantiles": 0.5}
    analysis = dl.analyze(case.seen, case.about["threshold"], **question)
    answers: dict[Any, Answer] = {OURS: (analysis.quantiles.iloc[0, [0, 2, 3]], _limits(analysis.remaining))}
    for setting in SETTINGS:
        other = copy.copy(analysis._forecast)
        other.equal, other.stretch = setting
        del other.weights, other._shifts
        limits = other.paths.time[other.paths.last, None] + other.remaining(0.95, True)[:, 1:]
        answers[setting] = other.quantiles([0.5], 0.95)[0, [0, 2, 3]], pd.DataFrame(limits, other.paths.labels)
    for name in (name for name, fit in analysis.fits.items() if not isinstance(fit.model, dl.GeneralPath)):
        try:
            alone = dl.analyze(analysis.fit.data, case.about["threshold"], model=name, **question)
        except (dl.DataError, dl.FitError):
            continue
        answers["one model"] = (
            alone.quantiles.iloc[0, [0, 2, 3]],
            _limits(alone.remaining),
        )
        break
    return answers


def each_path(case: Case) -> Iterator[tuple[Any, Any, Any]]:
    """The name, times and readings of each unit at the stress of use, with its start if that is known."""
    paths = in_use(case.seen, case.about)
    for unit, label in enumerate(paths.labels):
        rows, known = paths.index == unit, int(paths.start_source != "assumed")
        yield (
            label,
            np.append([0.0] * known, paths.time[rows]),
            np.append([paths.starts[unit]] * known, paths.reading[rows]),
        )


def surpyval(case: Case) -> Answer:
    """Its best path. Negative readings and the point (0, 0) would rule out some of its curves, so it is spared them."""
    sign = np.sign(case.about["threshold"])
    threshold, paths = sign * case.about["threshold"], {}
    for label, time, reading in each_path(case):
        kept = (time > 0) | (reading != 0)
        paths[label] = time[kept], sign * reading[kept]
    units = np.repeat(list(paths), [len(time) for time, _ in paths.values()])
    model = DegradationAnalysis.fit(
        *map(np.concatenate, zip(*paths.values(), strict=True)), units, threshold, path="best"
    )
    limits = {
        label: model.predict_rul(*path, n_samples=2000, random_state=0).failure_time_interval
        for label, path in paths.items()
    }
    return [np.ravel(model.qf(np.array([0.5])))[0], np.nan, np.nan], pd.DataFrame(limits).T


def straight_line(case: Case) -> Answer:
    """Each unit's least-squares line, with the delta method's interval for where it meets the threshold."""
    rows = {}
    for label, time, reading in each_path(case):
        line = stats.linregress(time, reading)
        life = (case.about["threshold"] - line.intercept) / line.slope
        se = line.stderr / abs(line.slope) * np.sqrt(np.var(time) + (life - time.mean()) ** 2)
        half = stats.t.ppf(0.975, len(time) - 2) * se if len(time) > 2 else np.inf
        rows[label] = (life, life - half, life + half) if life > 0 else (np.inf, time[-1], np.inf)
    table = pd.DataFrame(rows).T
    return [table[0].median(), np.nan, np.nan], table[[1, 2]]


def judge(case: Case, answer: Answer) -> dict[str, float]:
    """The figures that book/forecasts.md defines, for one case."""
    (point, lower, upper), limits = answer
    found = {
        "error": abs(point / case.median - 1),
        "held": np.nan if np.isnan(lower) else float(lower <= case.median <= upper),
    }
    if len(case.lives):
        low, high = (
            np.log(limits.loc[case.lives.index].fillna(np.inf).clip(case.end / 1000, 20 * case.end)).to_numpy().T
        )
        early, late = (np.maximum(x, 0) for x in (low - np.log(case.lives), np.log(case.lives) - high))
        found |= {"covered": np.mean(early + late == 0), "early": np.mean(early > 0), "width": np.mean(high - low)}
        found["score"] = found["width"] + 40 * np.mean(early + late)
    return found


def _rows(case: Case) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    judged = {method: judge(case, answer) for method, answer in ours(case).items()}
    for method, forecast in (("surpyval", surpyval), ("straight line", straight_line)):
        try:
            judged[method] = judge(case, forecast(case))
        except Exception:  # whatever the other method raises, it has refused
            judged[method] = {"refused": 1.0}
    return [
        {"method": method, "set": case.name, "design": case.design, "cut": case.cut, **row}
        for method, row in judged.items()
    ]


def scores() -> pd.DataFrame:
    """A row for each method and case, with the constants also chosen afresh without each set."""
    table = pd.DataFrame([row for rows in run_each(_rows, list(cases()), "Forecasting") for row in rows])
    tuning = table["method"].map(lambda method: isinstance(method, tuple))
    parts = [table[~tuning]]
    for name, own in table[tuning].groupby("set"):
        best = table[tuning & (table["set"] != name)].groupby("method")["score"].mean().idxmin()
        parts.append(own[own["method"].map(best.__eq__)].assign(method=LEFT_OUT))
    return pd.concat(parts).reindex(columns=[*dict.fromkeys([*table.columns, "refused"])])


def lines() -> Iterator[str]:
    """The tables, as Markdown."""
    table = scores()
    methods = dict.fromkeys([OURS, LEFT_OUT, *table["method"]])
    for design in DESIGNS:
        yield f"| {design} | error | held | covered | early | blown | width | score | refused |\n|---|{'--:|' * 8}"
        for method in methods:
            rows = table[(table["design"] == design) & (table["method"] == method)]
            held, covered, early, score = rows[["held", "covered", "early", "score"]].mean()
            cells = [
                f"{rows['error'].median():.3f}",
                f"{held:.2f}".replace("nan", ""),
                f"{covered:.2f}",
                f"{early:.2f}",
            ]
            cells += [str((rows["covered"] < 0.5).sum()), f"{rows['width'].median():.2f}", f"{score:.2f}"]
            yield f"| {method} | {' | '.join(cells)} | {rows['refused'].count()} |"
        yield ""
    yield "The cases in which degradlib did worst:\n\n| Set | Cut | error | covered | width |\n|---|---|--:|--:|--:|"
    for row in table[table["method"] == OURS].nlargest(6, "score").itertuples():
        yield f"| {row.set.replace('_', ' ')} | {row.cut} | {row.error:.2f} | {row.covered:.2f} | {row.width:.2f} |"
