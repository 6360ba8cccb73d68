"""The one runner behind every bootstrap, simulation study and sweep."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from degradlib.aliases import Rng
from degradlib.display import Printable
from degradlib.errors import DataError, DegradlibWarning, FitError, check_count, check_limit, need_extra

T = TypeVar("T")

_PROGRESS: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def parallel(workers: int = 1, scheduler: str | None = None, progress: bool | None = None) -> Iterator[None]:
    """Choose where the replicates inside the block run. The results are the same wherever that is.

    Parameters
    ----------
    workers
        The number of local processes; -1 for one a core.
    scheduler
        The address of a Dask scheduler, whose workers then do the work. Needs the ``cluster`` extra.
    progress
        Whether to show a progress bar. By default, only in a terminal.

    Returns
    -------
    context manager
        For a ``with`` statement. The choice ends with the block.
    """
    import joblib

    if workers != -1:
        check_count(workers=workers)
    with ExitStack() as stack:
        stack.callback(_PROGRESS.reset, _PROGRESS.set(progress))
        if scheduler:
            distributed = need_extra("distributed", "cluster")
            try:
                stack.enter_context(distributed.Client(scheduler, timeout=10))
            except (OSError, ValueError) as error:
                raise DataError(f"No Dask scheduler answers at {scheduler}: {error}") from None
            stack.enter_context(joblib.parallel_config(backend="dask", n_jobs=-1))
        else:
            stack.enter_context(joblib.parallel_config(n_jobs=workers))
        yield


def with_progress(steps: Iterable[T], label: str, count: int) -> Iterator[T]:
    """Yield the steps of a loop, with a progress bar if `parallel` says so. Loops inside it show no bars."""
    shown = _PROGRESS.get()
    if count < 2 or not (sys.stderr.isatty() if shown is None else shown):
        yield from steps
        return
    from rich.console import Console
    from rich.progress import track

    _PROGRESS.set(False)
    try:
        yield from track(steps, label, total=count, console=Console(stderr=True), transient=shown is None)
    finally:
        _PROGRESS.set(shown)


def run_each(
    task: Callable[[Any], T], items: Sequence[Any], label: str = "Working", *, ordered: bool = True
) -> Iterator[T]:
    """Yield ``task(item)`` for each item, in order or as each ends, running where `parallel` says."""
    import joblib

    runner = joblib.Parallel(return_as="generator" if ordered else "generator_unordered")
    yield from with_progress(runner(joblib.delayed(task)(item) for item in items), label, len(items))


@dataclass(frozen=True, repr=False)
class Replicates(Printable, Generic[T]):
    """The outcome of a simulation: the values obtained, and why any replicate gave none."""

    values: list[T]
    failures: dict[int, str]

    @property
    def count(self) -> int:
        """The number of replicates that were run."""
        return len(self.values) + len(self.failures)

    def _blocks(self) -> list[str | pd.DataFrame]:
        reasons = Counter(self.failures.values()).most_common(3)
        return [
            f"{self.count} replicates, {len(self.failures)} with no estimate.",
            *(f"{times} times: {reason}" for reason, times in reasons),
        ]


def replicate(
    task: Callable[[np.random.Generator], T], count: int, rng: Rng = None, label: str = "Replicates"
) -> Replicates[T]:
    """Run ``task`` ``count`` times, each time with a random generator of its own.

    A replicate that raises `FitError` is counted, with its reason. The library's warnings about single
    replicates are silenced.

    Returns
    -------
    Replicates
        What ``task`` returned in each run that succeeded, in order, and the reason for each that failed.

    Examples
    --------
    >>> replicate(lambda rng: rng.normal(), 100, rng=1)
    100 replicates, 0 with no estimate.
    """
    check_count(replicates=count)
    check_limit("replicates", count)
    seeds = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=2).tolist()).spawn(int(count))

    def attempt(seed: np.random.SeedSequence) -> tuple[Any, str | None]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DegradlibWarning)
            try:
                return task(np.random.default_rng(seed)), None
            except FitError as error:
                return None, str(error)

    outcomes = list(run_each(attempt, seeds, label))
    return Replicates(
        [value for value, reason in outcomes if reason is None],
        {position: reason for position, (_, reason) in enumerate(outcomes) if reason is not None},
    )
