"""Pictures of a step-stress life test with a marker."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from degradlib.aliases import Rng
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import number
from degradlib.errors import DataError
from degradlib.life.wiener import exposures, step_of
from degradlib.models.censoring import kaplan_meier
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.planning.stress_change import StressChangePlan
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, RED, axes, literal

_MOST_POINTS = 2000


def _mark_changes(ax: Axes, changes: Sequence[float]) -> None:
    for position, change in enumerate(changes):
        ax.axvline(change, color=GREY, linewidth=1, label=None if position else "change of stress")


def paths(
    model: MarkerWiener, end: float, ax: Axes | None = None, *, rng: Rng = None, time_label: str = "Time"
) -> Axes:
    """Simulated hidden paths: one that fails in each step and one that survives, where those are at all likely."""
    ax = axes(ax)
    times = np.linspace(0, end, 500)
    moves = np.random.default_rng(rng).normal(0, np.sqrt(model.variance * times[1]), (500, len(times)))
    levels = np.asarray(model.drifts) @ exposures(times, model.changes) + moves.cumsum(axis=1) - moves[:, :1]
    over = levels >= model.threshold
    last = np.where(over.any(axis=1), over.argmax(axis=1), len(times) - 1)
    outcome = np.where(over.any(axis=1), step_of(times[last], model.changes), len(model.drifts))
    for kind, colour, dash in zip(np.unique(outcome), cycle(COLOURS), cycle(DASHES)):
        alike = np.flatnonzero(outcome == kind)
        row = alike[np.argsort(last[alike])[len(alike) // 2]]
        path = np.minimum(levels[row, : last[row] + 1], model.threshold)
        survives = kind == len(model.drifts)
        label = "survives" if survives else f"fails in step {kind + 1}"
        ax.plot(times[: len(path)], path, color=colour, linestyle=dash, linewidth=1.1, label=label)
        ax.plot(times[len(path) - 1], path[-1], ">" if survives else "o", color=colour, clip_on=False)
    ax.axhline(model.threshold, color=BLACK, linewidth=1.2, label="threshold")
    _mark_changes(ax, model.changes)
    ax.set(xlabel=literal(time_label), ylabel="Hidden degradation", xlim=(0, end))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def readings(
    lives: Lifetimes,
    changes: Sequence[float] = (),
    ax: Axes | None = None,
    *,
    time_label: str = "Time",
    marker_label: str = "Marker",
) -> Axes:
    """Each item's marker against the time at which it was read. Past 2,000 rows, an even sample of them."""
    lives.require_plain("This plot")
    if lives.marker is None:
        raise DataError("These lifetimes have no marker to draw.")
    ax = axes(ax)
    stride = -(-len(lives.time) // _MOST_POINTS)
    for failed, shape, colour, label in ((True, "o", BLUE, "failed"), (False, ">", RED, "still working")):
        rows = np.flatnonzero(lives.failed == failed)[::stride]
        if len(rows):
            size = 5 if len(lives.time) < 200 else 2
            ax.plot(lives.time[rows], lives.marker[rows], shape, color=colour, markersize=size, label=label)
    _mark_changes(ax, changes)
    ax.set(xlabel=literal(time_label), ylabel=literal(marker_label), xlim=(0, None))
    ax.legend()
    return ax


def failures(lives: Lifetimes, model: MarkerWiener, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """The fraction failing during the test under the model, over the Kaplan-Meier estimate from the data."""
    lives.require_plain("This plot")
    ax = axes(ax)
    curve = kaplan_meier(lives.time, lives.failed, lives.count)
    times = curve.time
    observed = 1 - curve.survival
    ax.step([0, *times], [0, *observed], where="post", color=BLACK, linewidth=1.2, label="observed")
    grid = np.linspace(0, times[-1], 200)
    ax.plot(grid, model.life().cdf(grid), "--", color=BLUE, label="model")
    _mark_changes(ax, model.changes)
    ax.set(xlabel=literal(time_label), ylabel="Fraction failing on test", xlim=(0, None), ylim=(0, 1.02))
    ax.legend(loc="upper left")
    return ax


def precision(plan: StressChangePlan, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """The coefficient of variation against the time of the change, with the best time marked."""
    ax = axes(ax)
    times = np.linspace(0, min(plan.end, 3 * plan.change), 34)[1:-1]
    ax.plot(times, plan.cv_at(times), color=BLUE)
    ax.plot(plan.change, plan.cv, "o", color=RED, label=f"best: {number(plan.change, 4)}")
    ax.set(xlabel=f"{literal(time_label)} at the change of stress", ylabel="Coefficient of variation")
    ax.set(xlim=(0, times[-1] + times[0]), ylim=(0, 3 * plan.cv))
    ax.legend(loc="lower right")
    return ax


def worth(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The variance that the marker saves against its correlation, from the table of `marker_worth`."""
    ax = axes(ax)
    for (_, rows), colour, shape in zip(table.groupby("end"), cycle(COLOURS), cycle("os^Dv")):
        label = f"{rows['censored'].iloc[0]:.0%} censored"
        ax.plot(rows["correlation"], rows["saved"], marker=shape, markersize=4, color=colour, label=label)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Correlation of marker and degradation", ylabel="Variance saved by the marker")
    ax.legend()
    return ax


def remaining(
    model: MarkerWiener, age: float, markers: Sequence[float], ax: Axes | None = None, *, time_label: str = "Time"
) -> Axes:
    """The chance that a survivor of this age goes on working: with no reading, and with each of ``markers``."""
    ax = axes(ax)
    unread = model.remaining_life(age)
    times = np.linspace(0, 1, 120) ** 2 * unread.ppf(0.85 * (1 - unread.never_fails))
    ax.plot(times, unread.sf(times), color=BLACK, label="marker not read")
    for marker, colour, dash in zip(markers, cycle(COLOURS), cycle(DASHES[1:])):
        chance = model.remaining_life(age, marker).sf(times)
        ax.plot(times, chance, color=colour, linestyle=dash, label=f"marker {number(marker, 3)}")
    ax.set(xlabel=f"{literal(time_label)} after age {number(age, 4)}", ylabel="Reliability")
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    ax.legend()
    return ax


def by_quantile(curves: Mapping[str, pd.Series], ylabel: str, ax: Axes | None = None) -> Axes:
    """Named curves against the quantile of life that a plan is meant to estimate."""
    ax = axes(ax)
    for (name, values), colour, dash, shape in zip(curves.items(), cycle(COLOURS), cycle(DASHES), cycle("os^D")):
        ax.plot(values.index, values, color=colour, linestyle=dash, marker=shape, markersize=4, label=literal(name))
    ax.set(xlabel="Fraction failing, p", ylabel=literal(ylabel))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
