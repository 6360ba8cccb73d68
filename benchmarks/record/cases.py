"""Parts of the real data sets, and how a forecast from each is judged. book/forecasts.md defines the figures."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import degradlib as dl
from degradlib.analysis.forecast.outliers import first_crossings
from degradlib.models.censoring import kaplan_meier

FOLDER = Path(os.environ.get("DEGRADLIB_DATA", "absent")).parent / "forecasts"
DESIGNS = ("early", "fleet", "stress")
CUTS = (0.4, 0.7)  # of the median life
FOLDS = 3
FEWEST_READINGS = 3  # of the typical unit, in an early test
FEWEST_FAILURES = 6  # in a fleet
FEWEST_STRESSES = 3  # so that two are left when the use condition is hidden
RANGE = (1e-3, 20)  # forecasts are clipped to these multiples of the test's length, so that a score stays finite
MISS = 40  # the interval score's price for a miss, which is 2 / (1 - 0.95)


class Case(NamedTuple):
    """The readings that a forecast sees, and the truth: the lives to forecast, the median, and the test's length."""

    name: str
    design: str
    cut: str
    seen: dl.Paths
    about: dict[str, Any]
    lives: pd.Series
    median: float
    end: float


def read(about: dict[str, Any]) -> dl.Paths:
    """A whole set, from its entry in the manifest."""
    frame = pd.read_csv(FOLDER / about["file"], dtype={"unit": str})
    return dl.read_paths(frame, falling=about["falling"], start=about["start"])


def manifest(collection: str) -> dict[str, dict[str, Any]]:
    """The entry of each set, by name."""
    entries = json.loads((FOLDER / collection / "manifest.json").read_text())
    return {Path(about["file"]).stem: about | {"file": Path(collection, about["file"])} for about in entries}


def in_use(paths: dl.Paths, about: dict[str, Any]) -> dl.Paths:
    """The units that were tested at the use condition."""
    return paths.select(paths.labels[paths.stress[paths.last] == about["use"]]) if "use" in about else paths


def true_lives(paths: dl.Paths, about: dict[str, Any]) -> pd.Series:
    """When each unit first reached the threshold; infinity if it never did."""
    return pd.Series(first_crossings(paths, paths.distances(about["threshold"])), paths.labels).sort_index()


def _median(paths: dl.Paths, lives: pd.Series) -> float:
    """The Kaplan-Meier median: the middle of the stretch where the curve is one half, or NaN if it stays above."""
    ordered = lives[paths.labels].to_numpy()
    curve = kaplan_meier(np.where(ordered < np.inf, ordered, paths.time[paths.last]), ordered < np.inf)
    ends = [*curve.time[curve.survival < 0.5 + 1e-9][:1], *curve.time[curve.survival < 0.5 - 1e-9][:1]]
    return float(np.mean(ends)) if ends else np.nan


def _views(
    whole: dl.Paths, about: dict[str, Any], failed: pd.Series, median: float
) -> Iterator[tuple[str, str, dl.Paths, pd.Series]]:
    """Each design that suits a set: its name, the cut, the readings seen, and the lives to forecast."""
    judged = in_use(whole, about)
    for cut in CUTS:
        end = cut * (failed.max() if np.isnan(median) else median)
        counts = judged.unit_sums((judged.time <= end).astype(float))
        if counts.any() and np.median(counts[counts > 0]) >= FEWEST_READINGS:
            yield "early", f"{cut:.0%}", whole.until(end), failed[failed > end]
    for fold in range(FOLDS if len(failed) >= FEWEST_FAILURES else 0):
        young = failed.iloc[fold::FOLDS]
        hidden = whole.time > (young / 2).reindex(whole.unit, fill_value=np.inf).to_numpy()
        yield "fleet", f"third {fold + 1}", whole.without(hidden), young
    if "use" in about and len(np.unique(whole.stress)) >= FEWEST_STRESSES:
        yield "stress", "use hidden", whole.without(whole.stress == about["use"]), failed[:0]


def cases(collection: str) -> Iterator[Case]:
    """Every case of every set."""
    for name, about in manifest(collection).items():
        whole = read(about)
        judged = in_use(whole, about)
        lives = true_lives(judged, about)
        median = _median(judged, lives)
        for design, cut, seen, wanted in _views(whole, about, lives[lives < np.inf], median):
            if design in about.get("designs", DESIGNS):
                yield Case(
                    name, design, cut, seen, about, wanted[wanted.index.isin(seen.labels)], median, judged.time.max()
                )


def judge_median(case: Case, estimate: float, lower: float, upper: float) -> dict[str, float]:
    """The figures for the population's median life. A method with no interval gives NaN for its limits."""
    is_known = not np.isnan(case.median + lower)
    return {"ratio": estimate / case.median, "held": float(lower <= case.median <= upper) if is_known else np.nan}


def judge_units(case: Case, ages: pd.DataFrame) -> dict[str, float]:
    """The figures for single units, from each one's forecast age at failure and its prediction limits."""
    if case.lives.empty:
        return {}
    clipped = ages.loc[case.lives.index].fillna(np.inf).clip(*(case.end * np.array(RANGE)))
    estimate, lower, upper = np.log(clipped.to_numpy()).T
    truth = np.log(case.lives.to_numpy())
    missed_by = np.abs(np.clip(truth, lower, upper) - truth)
    return {
        "unit error": np.median(np.abs(np.expm1(estimate - truth))),
        "covered": np.mean(missed_by == 0),
        "early": np.mean(truth < lower),
        "width": np.mean(upper - lower),
        "score": np.mean(upper - lower + MISS * missed_by),
    }


def summary(rows: pd.DataFrame) -> dict[str, float]:
    """The figures over many cases, each of which counts once. Those that were refused count only as that."""
    return {
        "refused": rows["refused"].sum(),
        "error": (rows["ratio"] - 1).abs().median(),
        "held": rows["held"].mean(),
        "unit error": rows["unit error"].median(),
        "covered": rows["covered"].mean(),
        "early": rows["early"].mean(),
        "blown": (rows["covered"].dropna() < 0.5).sum() if rows["covered"].count() else np.nan,
        "width": rows["width"].median(),
        "score": rows["score"].mean(),
    }
