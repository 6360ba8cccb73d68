"""The linear Wiener and Lomax fits against other libraries, and the cost of starting up."""

import subprocess
import sys
import warnings
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.api import MixedLM
from timing import best_time, row

import degradlib as dl


def _mixed_model() -> dict[str, Any]:
    paths = dl.LinearWiener(1, 0.2, 0, 0.5).simulate(np.arange(1, 21) / 4, units=1000, rng=0)
    unit, time, value = paths.unit, np.array(paths.time), np.array(paths.value)

    def ours() -> Any:
        return dl.LinearWiener.fit(dl.Paths(unit, time, value), "M1")

    def theirs() -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return MixedLM(value, time[:, None], unit, time[:, None]).fit(reml=False)

    model, other = ours().model, theirs()
    np.testing.assert_allclose(
        [model.drift, model.drift_sd**2, model.noise_sd**2],
        [other.fe_params[0], other.cov_re[0, 0], other.scale],
        rtol=1e-3,
    )
    return row("M1 fit, 1,000 units of 20 readings", "statsmodels MixedLM", best_time(theirs, 3) / best_time(ours), 50)


def _lomax() -> dict[str, Any]:
    lives = dl.Lomax(0.8, 0.5).simulate(100_000, np.linspace(1, 40, 100_000), rng=0)
    time, failed = np.array(lives.time), np.array(lives.failed)

    def ours() -> Any:
        return dl.Lomax.fit(dl.Lifetimes(time, failed))

    def theirs() -> Any:
        return stats.lomax.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)

    model, (shape, _, scale) = ours().model, theirs()
    np.testing.assert_allclose([model.shape, model.rate], [shape, 1 / scale], rtol=1e-3)
    return row("Censored Lomax fit, 100,000 rows", "scipy.stats.lomax.fit", best_time(theirs, 3) / best_time(ours), 5)


def _starting_up() -> list[dict[str, Any]]:
    def seconds(code: str) -> float:
        return best_time(lambda: subprocess.run([sys.executable, "-c", code], check=True))

    usual, against = seconds("import scipy.stats, pandas"), "importing scipy.stats and pandas"
    return [
        row("`import degradlib`", against, seconds("import degradlib") / usual, 1, False),
        row("The same, then loading a model", against, seconds("from degradlib import LinearWiener") / usual, 1, False),
    ]


def measure() -> list[dict[str, Any]]:
    """The rows of the speed table."""
    return [_mixed_model(), _lomax(), *_starting_up()]


if __name__ == "__main__":
    print(*measure(), sep="\n")
