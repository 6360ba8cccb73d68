"""The forecast on data from each of the library's own families, beside the true model fitted alone."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import degradlib as dl
from degradlib.analysis.forecast.outliers import first_crossings
from degradlib.inference.replicates import run_each

UNITS = 15
TESTS = 200
TESTS_OF_TRUE_MODEL = 20  # enough for its typical width
THRESHOLD = 10.0
FINE = np.arange(1, 2001) / 50  # the times at which the true paths are known. A typical life is near 10
READ = FINE[24:250:25]  # ten readings, up to about half of that life
FRACTIONS = (0.1, 0.5, 0.9)  # reliability is judged at the times by which so many have truly failed
RATE = {"log_rate": 0.2}


class Truth(NamedTuple):
    """A model that makes data, its name among the candidates, and the times at which its units are read."""

    model: Any
    candidate: str
    times: Any = READ


MIXTURE = dl.InverseGaussianMixture(1.5, 0.85, 30, 0.3)
TRUTHS = {
    "Linear Wiener": Truth(dl.LinearWiener(1, 0.2, 0.25, 0.15), "M0"),
    "Wiener": Truth(dl.WienerProcess(0, 0.09), "Wiener"),
    "Gamma": Truth(dl.GammaProcess(0, 0.1), "gamma"),
    "Inverse Gaussian": Truth(dl.InverseGaussianProcess(0, 15, spread=0.2), "inverse Gaussian, random effect"),
    "Mixture": Truth(MIXTURE, "mixture"),
    "Mixture, with failures": Truth(MIXTURE, "mixture", FINE[34:350:35]),
    "Power curve": Truth(
        dl.GeneralPath("power", {"log_rate": 1.5, "power": 0.6}, RATE, noise_sd=0.1, diffusion=0.1), "power"
    ),
    "Exponential curve": Truth(
        dl.GeneralPath("exponential", {"log_rate": -0.6, "bend": 0.2}, RATE, noise_sd=0.05, diffusion=0.05),
        "exponential",
    ),
}


def simulate(name: str, seed: int) -> tuple[dl.Paths, Any]:
    """The readings of one test, and its units' true lives."""
    model, _, times = TRUTHS[name]
    rng = np.random.default_rng([seed, list(TRUTHS).index(name)])
    noise = model.parameters().get("noise_sd", 0.0)
    whole = (replace(model, noise_sd=0) if noise else model).simulate(FINE, UNITS, rng=rng)
    read = np.isin(whole.time, times)
    paths = dl.Paths(whole.unit[read], whole.time[read], whole.value[read] + rng.normal(0, noise, read.sum()))
    return paths, first_crossings(whole, np.full(UNITS, THRESHOLD))


def _population(analysis: dl.Analysis, true_quantiles: Any) -> Iterator[dict[str, Any]]:
    """For each figure: whether its lower limit was too high or its upper too low, and the interval's width."""
    for figure, truth, row in zip(("B10", "Median"), true_quantiles, analysis.quantiles.itertuples(), strict=False):
        width = np.log(row.upper) - np.log(row.lower)
        ratio = row.life / truth
        yield {"figure": figure, "high": row.lower > truth, "low": row.upper < truth, "width": width, "ratio": ratio}
    for fraction, row in zip(FRACTIONS, analysis.reliability_at(true_quantiles).itertuples(), strict=True):
        truth = 1 - fraction
        width = row.upper - row.lower
        yield {"figure": f"R = {truth:.1f}", "high": row.lower > truth, "low": row.upper < truth, "width": width}


def _units(analysis: dl.Analysis, lives: Any) -> dict[str, Any]:
    """The fractions of the working units that failed before and after their prediction intervals."""
    units = analysis.remaining
    working = (lives > units["last_time"]) & (units["status"] == "working")
    lower = (units["last_time"] + units["lower"])[working]
    upper = (units["last_time"] + units["upper"])[working]
    late = upper < np.minimum(lives[working], FINE[-1])
    return {"figure": "RUL", "high": np.mean(lower > lives[working]), "low": np.mean(late)}


def trial(test: tuple[str, int]) -> list[dict[str, Any]]:
    """One test, judged by the forecast and perhaps by the true model alone."""
    warnings.simplefilter("ignore")
    name, seed = test
    model, candidate, _ = TRUTHS[name]
    paths, lives = simulate(name, seed)
    true_quantiles = model.life(THRESHOLD).ppf(FRACTIONS)
    forecast = dl.analyze(paths, THRESHOLD, quantiles=FRACTIONS[:2])
    judged = {"forecast": [*_population(forecast, true_quantiles), _units(forecast, lives)]}
    if seed < TESTS_OF_TRUE_MODEL:
        with suppress(dl.FitError):  # a mixture has no fit to a sample that looks like one population
            alone = dl.analyze(paths, THRESHOLD, quantiles=FRACTIONS[:2], model=candidate)
            judged["true model"] = list(_population(alone, true_quantiles))
    return [{"truth": name, "method": method, **row} for method, rows in judged.items() for row in rows]


def scores() -> pd.DataFrame:
    """A row for each test, method and figure."""
    tests = [(name, seed) for seed in range(TESTS) for name in TRUTHS]
    return pd.DataFrame([row for rows in run_each(trial, tests, "Simulating") for row in rows])


def lines(table: pd.DataFrame) -> Iterator[str]:
    """The tables of misses and of widths, as Markdown."""
    figures = list(dict.fromkeys(table["figure"]))
    groups = table.astype({"high": float, "low": float}).groupby(["truth", "method", "figure"])
    misses = 100 * groups[["high", "low"]].mean()
    widths = groups["width"].median()
    tests = groups.size()
    ratios = groups["ratio"].median()
    yield "The percentage of tests in which the lower limit was too high / the upper limit too low:\n"
    yield f"| Truth | Tests | {' | '.join(figures)} |\n|---|--:|{'--:|' * len(figures)}"
    for name in TRUTHS:
        cells = ["{:.1f} / {:.1f}".format(*misses.loc[name, "forecast", figure]) for figure in figures]
        yield f"| {name} | {tests[name, 'forecast', 'B10']} | {' | '.join(cells)} |"
    yield "\nThe typical width of the interval, with that of the true model fitted alone in brackets:\n"
    figures.remove("RUL")
    yield f"| Truth | {' | '.join(figures)} | Estimated over true median |\n|---|--:|{'--:|' * len(figures)}"
    for name in TRUTHS:
        cells = [f"{widths[name, 'forecast', each]:.2f} ({widths[name, 'true model', each]:.2f})" for each in figures]
        yield f"| {name} | {' | '.join(cells)} | {ratios[name, 'forecast', 'Median']:.2f} |"
