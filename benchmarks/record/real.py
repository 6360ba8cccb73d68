"""Forecasts from part of each real data set, scored against what the units went on to do."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from surpyval.degradation import DegradationAnalysis

import degradlib as dl
from degradlib.inference.replicates import run_each
from record.cases import Case, cases, in_use, judge_median, judge_units, manifest, read, summary, true_lives

SHIPPED = "degradlib"
BEST = "its best model alone"
PEER = "surpyval"
SEVERSON_SEEN = 98  # cycle 100, on the file's clock


def _ours(case: Case) -> dict[str, dict[str, float]]:
    """The figures of the forecast, and those of its best model for the median life."""
    about = case.about
    try:
        analysis = dl.analyze(
            case.seen, about["threshold"], quantiles=0.5, use=about.get("use"), link=about.get("link", "arrhenius")
        )
    except (dl.DataError, dl.FitError):
        return {SHIPPED: {"refused": 1}, BEST: {"refused": 1}}
    medians = [table.loc[0.5, ["life", "lower", "upper"]] for table in (analysis.quantiles, analysis.single)]
    ages = analysis.remaining[["remaining", "lower", "upper"]].add(analysis.remaining["last_time"], axis=0)
    return {
        SHIPPED: {"refused": 0} | judge_median(case, *medians[0]) | judge_units(case, ages),
        BEST: {"refused": 0} | judge_median(case, *medians[1]),
    }


def _peer(case: Case) -> dict[str, float]:
    """surpyval's best path. Negative readings and the point (0, 0) would rule out some curves, so it is spared them."""
    paths = in_use(case.seen, case.about)
    sign = np.sign(case.about["threshold"])
    frame = pd.DataFrame({"unit": paths.unit, "time": paths.time, "reading": sign * paths.reading})
    starts = pd.DataFrame({"unit": paths.labels, "time": 0.0, "reading": sign * paths.starts})
    frame = pd.concat([starts[starts["reading"] != 0], frame]).sort_values(["unit", "time"])
    columns = (frame[name].to_numpy() for name in ("time", "reading", "unit"))
    try:
        model = DegradationAnalysis.fit(*columns, sign * case.about["threshold"], path="best")
        ages = {}
        for unit, path in frame[frame["unit"].isin(case.lives.index)].groupby("unit"):
            found = model.predict_rul(
                path["time"].to_numpy(), path["reading"].to_numpy(), n_samples=2000, random_state=0
            )
            ages[unit] = [found.failure_time, *found.failure_time_interval]
        median = np.ravel(model.qf(np.array([0.5])))[0]
    except Exception:  # whatever another library raises, it has refused
        return {"refused": 1}
    return {"refused": 0} | judge_median(case, median, np.nan, np.nan) | judge_units(case, pd.DataFrame(ages).T)


def judged(case: Case) -> list[dict[str, Any]]:
    """A row for each method."""
    warnings.simplefilter("ignore")
    figures = _ours(case) | ({} if case.design == "stress" else {PEER: _peer(case)})
    labels = {"set": case.name, "design": case.design, "cut": case.cut}
    return [labels | {"method": method} | row for method, row in figures.items()]


def scores(collection: str) -> pd.DataFrame:
    """A row for each method and case."""
    return pd.DataFrame([row for rows in run_each(judged, list(cases(collection)), "Forecasting") for row in rows])


def severson_errors() -> pd.Series:
    """The mean relative error in life for each test group, with the training cells seen whole."""
    about = manifest("data")["severson"]
    whole = read(about)
    is_test = ~pd.Series(whole.unit).str.startswith("train").to_numpy()
    table = dl.analyze(whole.without(is_test & (whole.time > SEVERSON_SEEN)), about["threshold"]).remaining
    lives = true_lives(whole, about)
    errors = ((table["last_time"] + table["remaining"]) / lives[lives < np.inf] - 1).abs()
    return errors.groupby(errors.index.str.partition("_").get_level_values(0)).mean().drop("train")


def _cell(figure: str, value: float) -> str:
    digits = {"refused": 0, "blown": 0, "width": 2, "score": 2}.get(figure, 3)
    return "" if np.isnan(value) else f"{value:.{digits}f}"


def lines(table: pd.DataFrame) -> Iterator[str]:
    """The tables of the early and fleet designs, and the outcome under stress, as Markdown."""
    for design in ("early", "fleet"):
        rows = table[table["design"] == design]
        figures = list(summary(rows))
        count = np.sum(rows["method"] == SHIPPED)
        yield f"| {design.capitalize()}, {count} cases | {' | '.join(figures)} |\n|---|{'--:|' * len(figures)}"
        for method in (SHIPPED, BEST, PEER):
            cells = [_cell(*item) for item in summary(rows[rows["method"] == method]).items()]
            yield f"| {method} | {' | '.join(cells)} |"
        yield ""
    stress = table[(table["design"] == "stress") & (table["method"] == SHIPPED)].dropna(subset="held")
    misses = ", ".join(f"`{row.set}` {row.ratio:.2g}" for row in stress.itertuples() if not row.held)
    yield (
        f"Under stress, the confidence interval held the median life in {stress['held'].sum():.0f} of {len(stress)} "
        f"sets. The misses, with the forecast over the true median: {misses}."
    )


def severson_line(errors: pd.Series) -> str:
    """The errors on Severson's cells, in a sentence."""
    return (
        "\nWith Severson's training cells seen whole and the others to cycle 100, the mean error in life is "
        f"{errors['test1']:.0%} in the first test group and {errors['test2']:.0%} in the second."
    )
