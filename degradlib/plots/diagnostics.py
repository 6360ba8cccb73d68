"""Pictures of a fit's residuals, and of what it predicts for each unit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.plots.degradation import inspections
from degradlib.plots.life import against_diagonal, plotting_positions
from degradlib.plots.style import BLACK, BLUE, GREY, NAME_LETTERS, RED, axes, literal

_MOST_POINTS = 3000
_MOST_UNITS = 25


def residuals(data: Paths, scores: Array, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """Residuals over time with their running mean. About 95% should lie between the dashed lines."""
    ax = axes(ax)
    drawn = np.random.default_rng(0).permutation(len(scores))[:_MOST_POINTS]
    ax.plot(data.time[drawn], scores[drawn], ".", color=BLUE, ms=3, alpha=0.6 if len(drawn) < 600 else 0.25)
    ax.plot(pd.Series(scores).groupby(inspections(data)[0]).mean(), color=RED, label="mean")
    for limit in (-1.96, 1.96):
        ax.axhline(limit, color=GREY, linestyle="--", linewidth=1)
    if len(drawn) < len(scores):
        ax.set_title(f"{len(drawn):,} of {len(scores):,} readings", loc="left")
    ax.set(xlabel=literal(time_label, "Time"), ylabel="Residual (standard deviations)")
    ax.legend()
    return ax


def normal_scores(scores: Array, ax: Axes | None = None) -> Axes:
    """Residuals against the quantiles of the standard normal distribution."""
    ordered, fractions = plotting_positions(scores)
    return against_diagonal(special.ndtri(fractions), ordered, ax, "Normal quantile", "Residual (standard deviations)")


def remaining(table: pd.DataFrame, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """Remaining useful life of the working units, soonest first, from the table of `remaining_life`.

    Up to 25 units are drawn by name; more become a curve with a band. An infinite limit runs off the plot.
    """
    ax = axes(ax)
    working = table[table["status"] == "working"].sort_values("remaining", kind="stable")
    times = working[["remaining", "lower", "upper"]].to_numpy()
    finite = times[(times > 0) & (times < np.inf)]
    edge = 1.05 * min(finite.max(), 8 * np.median(finite)) if finite.size else 1.0
    middle, lower, upper = np.minimum(times, 2 * edge).T
    rank = np.arange(1, len(working) + 1)
    if len(working) <= _MOST_UNITS:
        ax.hlines(rank, lower, upper, color=BLUE, label="prediction limits")
        ax.plot(middle, rank, "o", color=BLACK, markersize=4, label="median")
        names = [literal(unit, f"No. {row} by RUL", NAME_LETTERS) for row, unit in enumerate(working.index, 1)]
        ax.set_yticks(rank, names, fontsize=8)
        ax.set_ylabel("Unit")
    else:
        kept = np.unique(np.linspace(0, len(rank) - 1, 300).astype(int))
        ax.fill_betweenx(
            rank[kept], lower[kept], upper[kept], color=BLUE, alpha=0.25, linewidth=0, label="prediction limits"
        )
        ax.plot(middle[kept], rank[kept], color=BLACK, label="median")
        ax.set_ylabel("Units, soonest to fail first")
    if past := len(table) - len(working):
        ax.set_title(f"{past:,} of {len(table):,} units are already past the threshold", loc="left")
    ax.set(xlabel=f"{literal(time_label, 'Time')} left after the last reading (RUL)", xlim=(0, edge))
    ax.invert_yaxis()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return ax


def coverage(table: pd.DataFrame, level: float, ax: Axes | None = None) -> Axes:
    """Tables from `coverage`, stacked by study: each kind of interval's coverage against the promised ``level``."""
    ax = axes(ax)
    kinds = list(table.index.unique("interval"))
    for position, (name, study) in enumerate(table.groupby(level=0, sort=False)):
        rows = np.array([kinds.index(kind) for kind in study.index.get_level_values("interval")]) + 0.14 * (
            position - 2
        )
        ax.errorbar(
            study["covered"], rows, xerr=study["error"], fmt="os^Dv"[position % 5], ms=4, lw=1, label=literal(name)
        )
    ax.axvline(level, color=BLACK, linestyle="--", linewidth=1)
    ax.set_yticks(range(len(kinds)), kinds)
    ax.set(
        xlabel="Coverage: fraction of intervals that held the truth, with one standard error",
        ylim=(len(kinds) - 0.5, -0.5),
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
