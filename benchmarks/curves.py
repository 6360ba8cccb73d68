"""The general path model, against surpyval and against itself on more data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from surpyval.degradation import DegradationAnalysis
from timing import best_time, row

import degradlib as dl

GROWTH = dl.Shape(lambda t, a, b: a * np.exp(b * t), {"a": 1, "b": 0.1})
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


def measure() -> list[dict[str, Any]]:
    """The rows of the speed table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _fits()


if __name__ == "__main__":
    print(*measure(), sep="\n")
