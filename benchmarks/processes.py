"""The process fits against surpyval, from plain arrays."""

from functools import partial

import numpy as np
from timing import best_time, row

import degradlib as dl
from degradlib.errors import need_extra

LINK = dl.Exponential(use=0, top=1)


def arrays(units: int, readings: int, *, stepped: bool = False, ragged: bool = False, spread: float = 0.0) -> tuple:
    """Unit, time and value of gamma paths with a row at time zero, and the stress if it is ``stepped``."""
    rng = np.random.default_rng(0)
    gaps = rng.uniform(0.5, 1.5, (units, readings)) if ragged else np.ones((units, readings))
    stress = np.tile(np.arange(readings + 1) > readings // 2, units) * 0.75 + 0.25
    speed = np.exp(stress[1 : readings + 1]) if stepped else 1.0
    rises = rng.gamma(3 * gaps * speed) * np.exp(spread * rng.standard_normal((units, 1)))
    time, value = (np.pad(x.cumsum(axis=1), ((0, 0), (1, 0))).ravel() for x in (gaps, rises))
    return np.repeat(np.arange(units), readings + 1), time, value, stress if stepped else None


def ours(family: type, columns: tuple, **options: object) -> dl.Fit:
    return family.fit(dl.Paths(*columns), **options)


def against_surpyval(kind: str, units: int, readings: int, target: float) -> dict:
    peer = need_extra("surpyval.degradation", "bench")
    unit, time, value, stress = columns = arrays(units, readings, stepped=kind == "Step-stress Wiener")
    name = "GammaProcess" if kind == "Gamma" else "WienerProcess"
    options = {} if stress is None else {"link": LINK, "volatility": "clock"}
    theirs = {} if stress is None else {"Z": stress, "stress_ref": [0.0]}
    fit, others = partial(ours, getattr(dl, name), columns, **options), []

    def fit_peer() -> None:
        others.append(getattr(peer, name).fit(time, value, unit, 1000.0, **theirs))

    ratio = best_time(fit_peer, 20 if units < 1000 else 2) / best_time(fit, 20 if units < 1000 else 5)
    model, other = fit().model, others[0]
    if kind == "Gamma":
        pairs = [(model.rate() / model.scale, other.alpha), (1 / model.scale, other.beta)]
    else:
        per_time = model.variance * (1 if stress is None else model.rate())
        pairs = [(model.rate(), other.mu), (per_time**0.5, other.sigma)]
        pairs += [] if stress is None else [(model.stress_effect, other.gamma[0])]
    np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=1e-4, err_msg=f"{kind}: the estimates differ")
    return row(f"{kind} fit, {units:,} units of {readings} readings", f"surpyval {name}.fit", ratio, target)


def measure() -> list[dict]:
    return [
        *(against_surpyval(kind, 10_000, 20, 20.0) for kind in ("Wiener", "Gamma", "Step-stress Wiener")),
        *(against_surpyval(kind, 15, 16, 1.0) for kind in ("Wiener", "Gamma")),
    ]


if __name__ == "__main__":
    for result in measure():
        print(result)
