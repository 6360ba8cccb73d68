"""Weibull fits, plain and accelerated, against surpyval's; and what calibrating the limits costs."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import best_time, row

import degradlib as dl
from degradlib.errors import need_extra
from degradlib.models.links import KELVIN_PER_EV, ZERO_CELSIUS

# Device A's test (Hooper and Amster, 1990), and about its fitted model.
ARRHENIUS = dl.Arrhenius(use=10, top=80)
DEVICES = dl.AcceleratedLife("weibull", mu=12.66, sigma=0.707, stress_effect=5.15, link=ARRHENIUS)
OVENS = np.repeat([10.0, 40.0, 60.0, 80.0], [30, 100, 20, 15])


def life_test(rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, flags and temperatures of an accelerated life test, one row a unit."""
    celsius = np.resize(OVENS, rows)
    lives = DEVICES.simulate(rows, 5000, stress=celsius, rng=0)
    return np.array(lives.time), np.array(lives.failed), celsius


def fit_life_test(time: np.ndarray, failed: np.ndarray, celsius: np.ndarray) -> dl.Fit:
    return dl.AcceleratedLife.fit(dl.Lifetimes(time, failed, stress=celsius), "weibull", ARRHENIUS)


def _weibull(rows: int) -> dict:
    surpyval = need_extra("surpyval", "bench")
    lives = dl.Weibull(scale=1000, shape=1.5).simulate(rows, np.linspace(500, 2000, rows), rng=0)
    time, failed = np.array(lives.time), np.array(lives.failed)

    def ours() -> dl.Fit:
        return dl.Weibull.fit(dl.Lifetimes(time, failed))

    def theirs() -> list[float]:
        return surpyval.Weibull.fit(time, c=(~failed).astype(int)).params

    model = ours().model
    np.testing.assert_allclose([model.scale, model.shape], theirs(), rtol=1e-4)
    return row(f"Censored Weibull fit, {rows:,} rows", "surpyval", best_time(theirs) / best_time(ours), 5)


def _weibull_arrhenius(rows: int, target: float) -> dict:
    surpyval = need_extra("surpyval", "bench")
    time, failed, celsius = life_test(rows)

    def ours() -> dl.Fit:
        return fit_life_test(time, failed, celsius)

    def theirs() -> list[float]:
        inverse_energy = KELVIN_PER_EV * (1 / (celsius + ZERO_CELSIUS) - 1 / (ARRHENIUS.use + ZERO_CELSIUS))
        return surpyval.WeibullAFT.fit(time, Z=inverse_energy[:, None], c=(~failed).astype(int)).params

    model = ours().model
    life = model.life()
    np.testing.assert_allclose([life.scale, life.shape, -ARRHENIUS.constant(model.stress_effect)], theirs(), rtol=1e-3)
    return row(f"Weibull-Arrhenius fit, {rows:,} rows", "surpyval", best_time(theirs) / best_time(ours), target)


def _calibration() -> dict:
    """The costliest case: with so few failures the limits of two distributions are calibrated."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "lifetimes.csv"
        dl.Weibull(scale=1000, shape=2).simulate(20, failures=5, rng=0).to_frame().to_csv(file, index=False)

        def seconds(method: str) -> float:
            command = [sys.executable, "-m", "degradlib", "analyze", str(file), "--method", method]
            return best_time(lambda: subprocess.run(command, check=True, capture_output=True), 3)

        ratio = seconds("calibrated") / seconds("profile")
    return row("`degradlib analyze` on 20 lifetimes, calibrated", "uncalibrated", ratio, 2, at_least=False)


def _verdict() -> dict:
    """A two-sided analysis, whose verdict needs one-sided bounds of its own."""
    lives = dl.Weibull(scale=1000, shape=2).simulate(30, end=900, rng=0)
    plain, judged = (
        best_time(lambda life=life: dl.analyze_lifetimes(lives, required_life=life).to_json()) for life in (None, 200)
    )
    return row("Analysis of 30 lifetimes with a verdict", "without one", judged / plain, 1.1, at_least=False)


def measure() -> list[dict]:
    """The rows of the speed table."""
    fits = [_weibull(40), _weibull(100_000), _weibull_arrhenius(165, 5), _weibull_arrhenius(100_000, 3)]
    return [*fits, _calibration(), _verdict()]


if __name__ == "__main__":
    print(*measure(), sep="\n")
