"""Measuring for the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs in seconds, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(function: Callable[[], object]) -> int:
    """The most memory, in bytes, that a call holds at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(work: str, against: str, ratio: float, target: float, at_least: bool = True) -> dict:
    """A row of the speed table. The ratio is a speed-up to reach, or else a cost to stay under."""
    return {"work": work, "against": against, "ratio": ratio, "target": target, "at_least": at_least}
