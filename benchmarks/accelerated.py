"""Accelerated tests: that cost is linear in the rows, and that the caution about the link is cheap."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import best_time, peak_memory, row

import degradlib as dl
from degradlib.analysis.stress.check import link_caution

LINKS = (dl.Arrhenius(25, 70), dl.InversePower(50, 80))
CELLS = np.array([(50, 20), (50, 80), (60, 20), (60, 80), (70, 20), (70, 80)], dtype=float)
CLOCK = {"stress_effect": (3.0, 0.3), "power": 0.6, "link": LINKS}


def specimens(rows: int, batch: bool) -> Callable[[], dl.Fit]:
    """With ``batch``, batches of ten; otherwise each specimen has its own time. A tenth are censored."""
    rng, size = np.random.default_rng(0), 10 if batch else 1
    time = np.repeat(rng.uniform(0, 16, rows // size), size)
    stress = np.repeat(rng.choice(CELLS, rows // size), size, axis=0)
    truth = dl.Destructive(4.5, -4.3, 0.12, batch_sd=0.1 * batch, transform="log", **CLOCK)
    value = truth.simulate(time, stress, rng=rng).value
    cap = np.quantile(value, 0.9)
    columns = time, np.minimum(value, cap), stress, value > cap
    return lambda: dl.Destructive.fit(dl.Specimens(*columns), "log", 0.6, LINKS, batch=batch)


def paths(rows: int) -> Callable[[], dl.Fit]:
    truth = dl.WienerProcess(-1.0, 0.02, **CLOCK)
    drawn = truth.simulate(np.arange(1, 21), rows // 20, stress=np.resize(CELLS, (rows // 20, 2)), rng=0)
    return lambda: truth.fit(dl.Paths(drawn.unit, drawn.time, drawn.value, drawn.stress), None, LINKS)


def measure() -> list[dict]:
    fits = {
        "Destructive fit, each specimen at its own time": (partial(specimens, batch=False), 20_000),
        "Destructive fit with a batch effect": (partial(specimens, batch=True), 5_000),
        "Wiener fit under two stresses": (paths, 100_000),
    }
    rows = []
    for work, (prepare, size) in fits.items():
        small, large = prepare(size), prepare(10 * size)
        sized, against = f"{work}, {10 * size:,} rows", f"the same on {size:,}"
        rows.append(row(f"{sized}: time", against, best_time(large, 2) / best_time(small, 3), 12, at_least=False))
        rows.append(row(f"{sized}: memory", against, peak_memory(large) / peak_memory(small), 12, at_least=False))
    ratio = best_time(partial(link_caution, large())) / best_time(large)
    return [*rows, row("The caution about the link, a million readings", "that Wiener fit", ratio, 1, at_least=False)]


if __name__ == "__main__":
    print(*measure(), sep="\n")
