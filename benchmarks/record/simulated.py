"""The forecast on data from the library's own models, beside the true model fitted alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import degradlib as dl
from degradlib.analysis.forecast.crossings import first_crossings

UNITS, TESTS, THRESHOLD = 15, 30, 10.0
FINE = np.arange(1, 2001) / 50  # a typical life is near 10, and a test reads each unit 10 times up to time 5
PACE = {"log_rate": 0.2}
TRUTHS: dict[str, Any] = {
    "M0": dl.LinearWiener(1, 0.2, 0.25, 0.15),
    "M1": dl.LinearWiener(1, 0.2, 0, 0.2),
    "M3": dl.LinearWiener(1, 0.2, 0.25),
    "Wiener": dl.WienerProcess(0, 0.09),
    "gamma": dl.GammaProcess(0, 0.1),
    "inverse Gaussian, random effect": dl.InverseGaussianProcess(0, 15, spread=0.2),
    "mixture": dl.InverseGaussianMixture(1.5, 0.85, 30, 0.3),
    "power": dl.GeneralPath("power", {"log_rate": 1.5, "power": 0.6}, PACE, noise_sd=0.1, diffusion=0.1),
    "exponential": dl.GeneralPath("exponential", {"log_rate": -0.6, "bend": 0.2}, PACE, noise_sd=0.05, diffusion=0.05),
}


def trial(name: str, rng: np.random.Generator) -> dict[str, float]:
    truth = TRUTHS[name]
    noise = truth.parameters().get("noise_sd", 0.0)
    whole = (replace(truth, noise_sd=0) if noise else truth).simulate(FINE, UNITS, rng=rng)
    lives, read = first_crossings(whole, np.full(UNITS, THRESHOLD)), np.isin(whole.time, FINE[24:250:25])
    paths = dl.Paths(whole.unit[read], whole.time[read], whole.value[read] + rng.normal(0, noise, read.sum()))
    forecast, alone = (dl.analyze(paths, THRESHOLD, quantiles=0.1, model=model) for model in (None, name))
    found, tenth, working = {}, truth.life(THRESHOLD).ppf(0.1), lives > 5
    for who, analysis in (("forecast", forecast), ("alone", alone)):
        _, _, lower, upper = analysis.quantiles.iloc[0]
        low, high = 5 + analysis.remaining[["lower", "upper"]].to_numpy()[working].T
        found[f"{who} life"], found[f"{who} life width"] = float(lower <= tenth <= upper), np.log(upper / lower)
        found[f"{who} units"] = np.mean((low <= lives[working]) & (np.minimum(lives[working], FINE[-1]) <= high))
        found[f"{who} units width"] = np.median(np.log(high / low))
    return found


def lines() -> Iterator[str]:
    """The table, as Markdown."""
    yield "| Truth | Tests | 10% life held | True model | Times as wide | Units covered | True model | Times as wide |"
    yield f"|---|{'--:|' * 7}"
    for name in TRUTHS:
        table, cells = pd.DataFrame(dl.replicate(partial(trial, name), TESTS, rng=0).values), []
        for what in ("life", "units"):
            wider = (table[f"forecast {what} width"] / table[f"alone {what} width"]).median()
            cells += [f"{table[f'forecast {what}'].mean():.2f}", f"{table[f'alone {what}'].mean():.2f}", f"{wider:.1f}"]
        yield f"| {name} | {len(table)} | {' | '.join(cells)} |"
