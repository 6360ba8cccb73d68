"""Every fit against itself: ten times the readings, from plain arrays."""

import os
from collections.abc import Callable
from functools import partial

import numpy as np
from lifetimes import fit_life_test, life_test
from processes import LINK, arrays, ours
from timing import best_time, peak_memory

import degradlib as dl

# A fit that is quicker than this, in seconds for a million readings, can spend most of its time being handed memory.
# The allocator reuses small blocks and asks afresh for large ones, so such a fit is timed by `own_time`, at sizes
# long enough for that coarse clock.
QUICK = 0.25

Prepare = Callable[[int], Callable[[], object]]
"""Makes data of so many readings, and returns the fit to time."""


def process(family: type, layout: dict, **options: object) -> Prepare:
    return lambda readings: partial(ours, family, arrays(readings // 20, 20, **layout), **options)


def simulated(truth: dl.PathModel, **options: object) -> Prepare:
    def prepare(readings: int) -> Callable[[], object]:
        paths = truth.simulate(np.arange(1, 21) / 4, readings // 20, rng=0)
        return partial(ours, type(truth), (paths.unit, paths.time, paths.value), **options)

    return prepare


def censored(truth: dl.Lomax | dl.MarkerWiener, end: float, **options: object) -> Prepare:
    def prepare(rows: int) -> Callable[[], object]:
        lives = truth.simulate(rows, end, rng=0)
        return lambda: type(truth).fit(dl.Lifetimes(lives.time, lives.failed, marker=lives.marker), **options)

    return prepare


def own_time(function: Callable[[], object]) -> float:
    """The processor seconds of one call outside the operating system: the mean over three seconds or more."""
    start, calls = os.times().user, 0
    while (spent := os.times().user - start) < 3:
        function()
        calls += 1
    return spent / calls


def measure() -> list[dict]:
    stepped, linear = {"power": None, "link": LINK}, dl.LinearWiener(1, 0.2, 0.3, 0.2)
    cell = dl.MarkerWiener(
        drifts=[0.002, 0.003],
        marker_drifts=[0.0065, 0.0097],
        variance=0.0017,
        marker_variance=0.0021,
        correlation=0.59,
        changes=[400],
        threshold=1,
    )
    fits = {
        **{f"{variant} fit": simulated(linear, variant=variant) for variant in ("M0", "M1", "M2", "M3", "M4", "M5")},
        "Wiener fit": process(dl.WienerProcess, {}),
        "Step-stress Wiener fit": process(dl.WienerProcess, {"stepped": True}, **stepped),
        "Gamma fit": process(dl.GammaProcess, {}),
        "Gamma fit, each unit at its own times": process(dl.GammaProcess, {"ragged": True}),
        "Gamma fit with a random effect": process(dl.GammaProcess, {"spread": 0.2}, random_effect=True),
        "Step-stress inverse Gaussian fit": process(dl.InverseGaussianProcess, {"stepped": True}, **stepped),
        "Mixture fit": simulated(dl.InverseGaussianMixture(2.7, 1.8, 18.7, 0.3)),
        "Wiener mixture fit": simulated(dl.WienerMixture(2.7, 1.8, 0.1, 0.3, 0.1, 0.3), noisy_start=False),
        "Weibull-Arrhenius fit": lambda rows: partial(fit_life_test, *life_test(rows)),
        "Lomax fit": censored(dl.Lomax(0.8, 0.5), 40),
        "Marker fit": censored(cell, 700, changes=[400], threshold=1),
    }
    rows = []
    for work, prepare in fits.items():
        small, large = prepare(100_000), prepare(1_000_000)
        if (seconds := best_time(large, 2)) < QUICK:
            small, large, work = large, prepare(10_000_000), f"{work}: ten million against a million"
            slower = own_time(large) / own_time(small)
        else:
            repeats = int(np.clip(5 / seconds, 1, 30))
            slower = best_time(large, repeats) / best_time(small, max(repeats, 3))
        rows.append({"work": work, "time": slower, "memory": peak_memory(large) / peak_memory(small)})
    return rows


if __name__ == "__main__":
    print(*measure(), sep="\n")
