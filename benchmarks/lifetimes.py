"""A censored Weibull fit against surpyval's."""

import numpy as np
from timing import best_time, row

import degradlib as dl
from degradlib.errors import need_extra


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


def measure() -> list[dict]:
    """The rows of the speed table."""
    return [_weibull(40), _weibull(100_000)]


if __name__ == "__main__":
    print(*measure(), sep="\n")
