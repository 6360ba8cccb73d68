"""Curved paths and the forecast across models, against surpyval and against themselves on more data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from surpyval.degradation import DegradationAnalysis
from timing import best_time, row

import degradlib as dl

GROWTH = dl.Shape(lambda t, a, b: a * np.exp(b * t), {"a": 1, "b": 0.1})
WEAR = dl.LinearWiener(1, 0.2, 0.1, 0.05)
MOST_GROWTH = 12


def columns(model: dl.PathModel, units: int, readings: int = 20) -> tuple[Any, ...]:
    paths = model.simulate(np.linspace(0, 5, readings + 1)[1:], units, rng=0)
    return paths.unit, np.array(paths.time), np.array(paths.value)


def _fits() -> list[dict[str, Any]]:
    truth = dl.GeneralPath(GROWTH, {"a": 1, "b": 0.3}, {"a": 0.1, "b": 0.04}, noise_sd=0.03)
    unit, time, value = columns(truth, 1000)

    def ours(*data: Any) -> Callable[[], Any]:
        return lambda: dl.GeneralPath.fit(dl.Paths(*data), GROWTH)

    def theirs() -> Any:
        return DegradationAnalysis.fit(time, value, unit, 10, path="exponential", population_method="reml")

    np.testing.assert_allclose(list(ours(unit, time, value)().model.mean.values()), theirs().path_param_mean, 2e-3)
    took, work = best_time(ours(unit, time, value), 3), "Curved-path fit with two random coefficients"
    more_units, longer = (best_time(ours(*columns(truth, *size)), 1) / took for size in ((10_000,), (1000, 200)))
    return [
        row(
            f"{work}, 1,000 units of 20 readings", "surpyval's exponential path by REML", best_time(theirs, 3) / took, 1
        ),
        row("The same, 10,000 units", "1,000 units", more_units, MOST_GROWTH, False),
        row("The same, 200 readings a unit", "20 readings", longer, MOST_GROWTH, False),
    ]


def _forecast(unit: Any, time: Any, value: Any, repeats: int = 1) -> float:
    return best_time(lambda: dl.analyze(dl.Paths(unit, time, value), 10).remaining, repeats)


def _peer(unit: Any, time: Any, value: Any, repeats: int = 1) -> float:
    def work() -> None:
        model, starts = (
            DegradationAnalysis.fit(time, value, unit, 10, path="best"),
            np.flatnonzero(unit[1:] != unit[:-1]),
        )
        for times, values in zip(np.split(time, starts + 1), np.split(value, starts + 1), strict=True):
            model.predict_rul(times, values, random_state=0)

    return best_time(work, repeats)


def _forecasts() -> list[dict[str, Any]]:
    real = dl.datasets.available("laser.txt")
    lasers = dl.datasets.lasers() if real else dl.datasets.simulated_lasers(hours=True).select(range(1, 16))
    few, many = (lasers.index, np.array(lasers.time), np.array(lasers.value)), columns(WEAR, 1000)
    work, against, took = (
        "`analyze` with remaining life",
        "surpyval's best path with remaining life",
        _forecast(*many, 2),
    )
    longer = _forecast(*columns(WEAR, 15, 2000)) / _forecast(*columns(WEAR, 15, 200))
    return [
        row(f"{work}, 1,000 units of 20 readings", against, _peer(*many, 2) / took, 2),
        row(f"{work}, 15 {'simulated ' * (not real)}lasers", against, _forecast(*few, 5) / _peer(*few, 5), 3, False),
        row(f"{work}, 10,000 units", "1,000 units", _forecast(*columns(WEAR, 10_000)) / took, MOST_GROWTH, False),
        row(f"{work}, 15 units of 2,000 readings", "200 readings", longer, MOST_GROWTH, False),
    ]


def measure() -> list[dict[str, Any]]:
    """The rows of the speed table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [*_fits(), *_forecasts()]


if __name__ == "__main__":
    print(*measure(), sep="\n")
