"""Forecasts from part of each real data set, scored against what the units went on to do."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from surpyval.degradation import DegradationAnalysis

import degradlib as dl
from degradlib.analysis.forecast.averaging import Average, average
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import prepared
from degradlib.analysis.forecast.settings import SETTINGS, ForecastSettings
from degradlib.analysis.paths import candidates
from degradlib.analysis.stress.links import make_link
from degradlib.inference.replicates import run_each
from record.cases import Case, cases, in_use, judge_median, judge_units, manifest, read, summary, true_lives

LEVEL = 0.95
SHIPPED = "degradlib"
LEFT_OUT = "degradlib, set left out"
PEER = "surpyval"

# What each setting may be in place of its shipped value. `rarest` is absent because no score depends on it.
ALTERNATIVES = {
    "model_error": (0.2, 0.4),
    "steady_share": (0.25, 0.55),
    "prior_units": (1.5, 6.0),
    "landmark_split": (0.3, 0.7),
    "equal_share": (0.05, 0.2),
    "stress_trend": (2.0, np.inf),
    "outlier_steps": (np.inf,),
    "outlier_window": (2,),
    "most_readings": (15,),
}
TARGETS = {
    "early": ["0", "0.16", "0.90", "0.15", "0.92", "0.06", "2", "", "2.05"],
    "fleet": ["0", "0.05", "0.90", "0.13", "0.93", "0.04", "0", "", "1.30"],
}
SEVERSON_SEEN = 98  # cycle 100, on the file's clock


class Forecaster:
    """What `analyze` does for one case, under any settings. No fit is made twice."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.link = make_link(case.seen, case.about.get("link", "arrhenius"), case.about.get("use"))
        self._fits: dict[bytes, Any] = {}
        self._averages: dict[tuple[Any, ...], Average] = {}

    def forecast(self, settings: ForecastSettings) -> Forecast:
        readings = prepared(self.case.seen, settings)
        threshold = self.case.about["threshold"]
        rows = readings.is_fitted.tobytes()
        if rows not in self._fits:
            self._fits[rows] = candidates.fit_candidates(readings.fitted, self.link, None).fits
        key = (rows, settings.equal_share, None if self.link is None else settings.stress_trend)
        if key not in self._averages:
            self._averages[key] = average(self._fits[rows], threshold, "hessian", settings)
        return Forecast(self.case.seen, threshold, self._averages[key], settings)

    def judged(self, settings: ForecastSettings, with_median: bool = True) -> dict[str, float]:
        seen = self.case.seen
        try:
            forecast = self.forecast(settings)
        except (dl.DataError, dl.FitError):
            return {"refused": 1}
        ages = seen.time[seen.last, None] + forecast.units(seen, LEVEL).in_use[:, :3]
        figures = {"refused": 0} | judge_units(self.case, pd.DataFrame(ages, seen.labels))
        if with_median:
            figures |= judge_median(self.case, *forecast.population.quantiles([0.5], LEVEL)[0, [0, 2, 3]])
        return figures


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


def _labelled(case: Case, method: str, figures: dict[str, float]) -> dict[str, Any]:
    return {"set": case.name, "design": case.design, "cut": case.cut, "method": method, **figures}


def first_pass(case: Case) -> list[dict[str, Any]]:
    """A case as shipped, by surpyval, and under each alternative to one setting."""
    warnings.simplefilter("ignore")
    forecaster = Forecaster(case)
    rows = [_labelled(case, SHIPPED, forecaster.judged(SETTINGS))]
    if case.design != "stress":
        rows.append(_labelled(case, PEER, _peer(case)))
        for name, values in ALTERNATIVES.items():
            for value in values:
                figures = forecaster.judged(replace(SETTINGS, **{name: value}), with_median=False)
                rows.append(_labelled(case, f"{name}={value}", figures))
    return rows


def chosen_without(name: str, table: pd.DataFrame) -> ForecastSettings:
    """Each setting at the value with the best mean score on the other sets."""
    scores = table[table["set"] != name].groupby("method")["score"].mean()
    chosen = {}
    for setting, values in ALTERNATIVES.items():
        options = {getattr(SETTINGS, setting): scores[SHIPPED]} | {each: scores[f"{setting}={each}"] for each in values}
        chosen[setting] = min(options, key=options.__getitem__)
    return replace(SETTINGS, **chosen)


def second_pass(task: tuple[Case, ForecastSettings]) -> dict[str, Any]:
    """A case under the settings that were chosen without its set."""
    warnings.simplefilter("ignore")
    case, settings = task
    return _labelled(case, LEFT_OUT, Forecaster(case).judged(settings))


def scores() -> pd.DataFrame:
    """A row for each method and case."""
    every = list(cases())
    table = pd.DataFrame([row for rows in run_each(first_pass, every, "Forecasting") for row in rows])
    tasks = [(case, chosen_without(case.name, table)) for case in every if case.design != "stress"]
    return pd.concat([table, pd.DataFrame(run_each(second_pass, tasks, "Leaving each set out"))])


def severson_errors() -> pd.Series:
    """The mean relative error in life for each test group, with the training cells seen whole."""
    about = manifest()["severson"]
    whole = read(about)
    is_test = ~pd.Series(whole.unit).str.startswith("train").to_numpy()
    table = dl.analyze(whole.without(is_test & (whole.time > SEVERSON_SEEN)), about["threshold"]).remaining
    lives = true_lives(whole, about)
    errors = ((table["last_time"] + table["remaining"]) / lives[lives < np.inf] - 1).abs()
    return errors.groupby(errors.index.str.partition("_").get_level_values(0)).mean().drop("train")


def _cell(figure: str, value: float) -> str:
    if figure in ("refused", "blown"):
        return str(int(value))
    return "" if np.isnan(value) else f"{value:.{2 if figure in ('width', 'score') else 3}f}"


def _design_lines(table: pd.DataFrame, design: str) -> Iterator[str]:
    rows = table[table["design"] == design]
    figures = list(summary(rows))
    count = np.sum(rows["method"] == SHIPPED)
    yield f"| {design.capitalize()}, {count} cases | {' | '.join(figures)} |\n|---|{'--:|' * len(figures)}"
    for method in (LEFT_OUT, SHIPPED, PEER):
        cells = [_cell(*item) for item in summary(rows[rows["method"] == method]).items()]
        yield f"| {method} | {' | '.join(cells)} |"
    yield f"| target | {' | '.join(TARGETS[design])} |\n"


def lines(table: pd.DataFrame, severson: pd.Series) -> Iterator[str]:
    """The tables of the early and fleet designs, as Markdown."""
    for design in TARGETS:
        yield from _design_lines(table, design)
    yield (
        "With Severson's training cells seen whole and the others to cycle 100, the mean error in life is "
        f"{severson['test1']:.0%} in the first test group and {severson['test2']:.0%} in the second. The target is 40%."
    )
    yield "\nThe cases with the worst scores:\n"
    yield "| Set | Design | Forecast over true median | covered | width |\n|---|---|--:|--:|--:|"
    for row in table[table["method"] == SHIPPED].nlargest(6, "score").itertuples():
        yield f"| `{row.set}` | {row.design}, {row.cut} | {row.ratio:.2f} | {row.covered:.2f} | {row.width:.2f} |"


def stress_lines(table: pd.DataFrame) -> Iterator[str]:
    """The table of the stress design."""
    yield "| Set | Forecast over true median | The confidence interval held it |\n|---|--:|---|"
    for row in table[table["design"] == "stress"].itertuples():
        yield f"| `{row.set}` | {row.ratio:.2f} | {'yes' if row.held else '**no**'} |"
