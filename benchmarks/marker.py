"""How the marker fit grows with the number of items."""

import tracemalloc
from functools import partial

from timing import best_time

from degradlib import MarkerWiener
from degradlib.papers.marker import table1


def _cost(units: int) -> tuple[float, int]:
    fit = partial(MarkerWiener.fit, table1(400).simulate(units, 700, rng=1), [400])
    seconds = best_time(fit, repeats=1)
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def measure() -> list[dict]:
    """Time and memory at a million items, against a tenth as many."""
    costs = zip(("time", "memory"), _cost(100_000), _cost(1_000_000), strict=True)
    return [
        {
            "work": f"Marker fit, 1,000,000 items: {name}",
            "against": "itself at 100,000 items",
            "ratio": large / small,
            "target": 12.0,
            "at_least": False,
        }
        for name, small, large in costs
    ]


if __name__ == "__main__":
    for row in measure():
        print(row)
