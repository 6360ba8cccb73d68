"""The probability plot of lifetimes."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import cycle
from operator import methodcaller
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy import interpolate

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_choice
from degradlib.inference.fit import Fit
from degradlib.life.log_location import NORMAL, SMALLEST_EXTREME
from degradlib.models.lifetime.nonparametric import turnbull
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, axes, literal

_PAPERS = {"Weibull": SMALLEST_EXTREME, "lognormal": NORMAL}
_TICKS = np.array([*np.outer(10.0 ** np.arange(-9, 0), [1, 2, 5]).ravel(), 0.8, 0.95, 0.99, 0.999])
_MOST_POINTS = 400


def observed(lives: Lifetimes) -> str:
    """The name of the estimate that assumes no model."""
    return "Turnbull" if lives.inspected.any() else "Kaplan-Meier"


def _points(lives: Lifetimes, entered: float) -> tuple[Array, Array]:
    """Ages and shares failed: halfway up a jump, or at the end of an interval. ``entered`` reach the first entry."""
    estimate = turnbull(lives)
    after = estimate["reliability"].to_numpy()
    before = np.append(1.0, after[:-1])
    failed = 1 - entered * np.where(estimate["lower"] == estimate["upper"], (before + after) / 2, after)
    rows = np.flatnonzero(failed < 1)
    if len(rows) > _MOST_POINTS:  # the paper stretches both tails, so keep more of them
        half = np.geomspace(1, len(rows) / 2, _MOST_POINTS // 2).astype(int)
        rows = np.unique(np.append(rows[half - 1], rows[-half]))
    return estimate["upper"].to_numpy()[rows], failed[rows]


@lru_cache(maxsize=4)
def _band(fit: Fit[Any], ages: tuple[float, ...], level: float) -> Array:
    return np.array([fit.estimate(methodcaller("cdf", age), level, method="profile")[2:] for age in ages])


def probability(
    lives: Lifetimes,
    fits: Fit[Any] | Mapping[str, Fit[Any]] | None = None,
    ax: Axes | None = None,
    *,
    paper: str = "Weibull",
    level: float = 0.95,
    time_label: str = "Time",
) -> Axes:
    """The share failed with no model, as points, under fitted models, as lines; the first has a profile band.

    On ``"Weibull"`` or ``"lognormal"`` paper that law is a straight line. If no item was watched from new, the points
    allow for the failures that the first model puts before the earliest entry.
    """
    check_choice("paper", paper, _PAPERS)
    if not lives.n_failures:
        raise DataError("There are no failures to plot.")
    named = {fits.name: fits} if isinstance(fits, Fit) else dict(fits or {})
    ax, first = axes(ax), next(iter(named.values()), None)

    def height(failed: Any) -> Array:
        return _PAPERS[paper].at_logsf(np.log1p(-np.clip(failed, 1e-300, 1 - 1e-15)))

    ages, failed = _points(lives, first.model.sf(lives.entry.min()) if first else 1.0)
    ax.plot(
        ages, height(failed), "o", color=BLACK, markersize=4 if len(ages) < 100 else 2, label=observed(lives), zorder=3
    )
    grid = np.geomspace(lives.time[lives.failed].min() / 1.5, 1.5 * lives.time.max(), 200)
    for (name, fit), colour, dash in zip(named.items(), cycle(COLOURS), cycle(DASHES)):
        ax.plot(
            grid, height(fit.model.cdf(grid)), dash, color=colour, lw=2 if fit is first else 1.2, label=literal(name)
        )
    if first:
        knots = np.geomspace(grid[0], grid[-1], 9)
        limits = interpolate.PchipInterpolator(np.log(knots), height(_band(first, tuple(knots), level)))(np.log(grid))
        ax.fill_between(grid, *limits.T, color=BLUE, alpha=0.15, lw=0, label=f"{100 * level:g}% band")
    span = height(failed if len(failed) else [0.1, 0.9])
    low, high = span.min() - 0.15 * np.ptp(span) - 0.4, min(span.max() + 0.15 * np.ptp(span) + 0.4, height(0.99999))
    ticks: list[float] = []
    for share in _TICKS[(height(_TICKS) > low) & (height(_TICKS) < high)][::-1]:
        if not ticks or height(ticks[-1]) - height(share) > (high - low) / 14:
            ticks.append(share)
    ax.set(xscale="log", xlim=(grid[0], grid[-1]), ylim=(low, high), xlabel=literal(time_label))
    ax.set_yticks(height(ticks), [f"{100 * share:g}%" for share in ticks])
    ax.set_ylabel(f"Share failed ({paper} paper)")
    ax.yaxis.set_minor_locator(NullLocator())
    if grid[-1] < 300 * grid[0]:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set(major_formatter=FuncFormatter(lambda age, _: f"{age:,g}"), minor_formatter=NullFormatter())
    ax.legend(loc="lower right", fontsize="small")
    return ax
