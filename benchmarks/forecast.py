"""The forecast: against surpyval, against itself on more data, and new units against a fresh analysis."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from curves import MOST_GROWTH, columns
from surpyval.degradation import DegradationAnalysis
from timing import best_time, peak_memory, row

import degradlib as dl

WEAR = dl.LinearWiener(1, 0.2, 0.1, 0.05)
CRACKS = dl.GeneralPath(
    "exponential", {"log_rate": -0.6, "bend": 0.2}, {"log_rate": 0.2}, noise_sd=0.05, diffusion=0.05
)
CURVES = ("line", "power", "exponential", "logarithmic", "run-in", "paris", "free-form")
THRESHOLD = 10
WORK = "`analyze` with remaining life"

Columns = tuple[Any, ...]
"""The unit, time and value of each reading."""


def ours(data: Columns) -> object:
    return dl.analyze(dl.Paths(*data), THRESHOLD).remaining


def theirs(data: Columns) -> None:
    unit, time, value = data
    model = DegradationAnalysis.fit(time, value, unit, THRESHOLD, path="best")
    starts = np.flatnonzero(unit[1:] != unit[:-1]) + 1
    for times, values in zip(np.split(time, starts), np.split(value, starts), strict=True):
        model.predict_rul(times, values, random_state=0)


def _lasers() -> dict[str, Any]:
    if dl.datasets.available("laser.txt"):
        name = "15 lasers"
        lasers = dl.datasets.lasers()
    else:
        name = "15 simulated lasers"
        lasers = dl.datasets.simulated_lasers(hours=True).select(range(1, 16))
    data = (lasers.index, np.array(lasers.time), np.array(lasers.value))
    ratio = best_time(partial(ours, data), 3) / best_time(partial(theirs, data), 3)
    return row(f"{WORK}, {name}", "surpyval's best path with remaining life", ratio, 1.5, at_least=False)


def _named_curves() -> dict[str, Any]:
    """The slowest of the curves, each asked for by name, against the default on the same cracks."""
    paths = CRACKS.simulate(np.linspace(0.5, 5, 10), 25, rng=0)

    def work(model: str | None) -> object:
        cracks = dl.Paths(paths.unit, paths.time, 1 + paths.value, start=1)
        return dl.analyze(cracks, THRESHOLD, model=model).remaining

    default, *named = (best_time(partial(work, model), 3) for model in (None, *CURVES))
    return row(f"{WORK}, the slowest curve by name", "the default", max(named) / default, 1, at_least=False)


def _growth(more: str, fewer: str, large: Columns, small: Columns) -> list[dict[str, Any]]:
    """The time and the memory that ten times the data costs."""
    costs: dict[str, Callable[..., float]] = {"time": partial(best_time, repeats=1), "memory": peak_memory}
    return [
        row(
            f"{WORK}, {more}: {name}",
            fewer,
            cost(partial(ours, large)) / cost(partial(ours, small)),
            MOST_GROWTH,
            at_least=False,
        )
        for name, cost in costs.items()
    ]


def _prediction_time(data: Columns) -> float:
    """The seconds to load an analysis of these units and to forecast as many new ones."""
    analysis = dl.analyze(dl.Paths(*data), THRESHOLD)
    new = WEAR.simulate_like(analysis.paths, rng=1)
    with tempfile.TemporaryDirectory() as folder:
        saved = analysis.save(Path(folder) / "saved.json")
        return best_time(lambda: dl.load_analysis(saved).predict(new, within=1), 3)


def measure() -> list[dict[str, Any]]:
    """The rows of the speed table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lasers = _lasers()
        many = columns(WEAR, 1000)
        took = best_time(partial(ours, many), 2)
        faster = best_time(partial(theirs, many), 1) / took
        return [
            row(f"{WORK}, 1,000 units of 20 readings", "surpyval's best path with remaining life", faster, 2),
            lasers,
            _named_curves(),
            row("`load_analysis` and `predict`, 1,000 units", WORK, took / _prediction_time(many), 5),
            *_growth("10,000 units", "1,000 units", columns(WEAR, 10_000), many),
            *_growth("15 units of 2,000 readings", "200 readings", columns(WEAR, 15, 2000), columns(WEAR, 15, 200)),
        ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
