"""Pictures of the readings themselves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions
from degradlib.plots import style
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, RED, SKY, axes, literal, threshold_line

_MOST_LINES = 200
_MOST_BOXES = 30


def paths(
    data: Paths,
    threshold: float | None = None,
    ax: Axes | None = None,
    *,
    groups: ArrayLike | None = None,
    time_label: str = "Time",
    value_label: str = "Reading",
) -> Axes:
    """Each unit's readings over time, on the gauge's own scale.

    ``groups`` gives one name a unit to colour by; the default is the unit's stress, if that is constant.
    Past 200 units, an evenly spaced sample is drawn over the band that holds 98% of all readings.
    """
    ax = axes(ax)
    reading = data.reading
    names = _stress_groups(data) if groups is None else np.asarray(groups)
    drawn = np.unique(np.linspace(0, data.n_units - 1, _MOST_LINES).astype(int))
    if len(drawn) < data.n_units:
        by_time = pd.Series(reading).groupby(inspections(data)[0])
        band = by_time.quantile(0.01), by_time.quantile(0.99)
        ax.fill_between(band[0].index, *band, color=GREY, alpha=0.2, linewidth=0, label="98% of all readings")
        ax.set_title(f"{len(drawn)} of {data.n_units:,} units", loc="left")
    for position, name in enumerate(pd.unique(names) if groups is None else np.unique(names)):
        lines = [_line(data, reading, unit) for unit in drawn[names[drawn] == name]]
        colour = COLOURS[position % len(COLOURS)]
        dash = DASHES[position % len(DASHES)]
        ax.add_collection(
            LineCollection(lines, colors=colour, linestyles=dash, linewidths=1, alpha=0.8 if len(drawn) < 40 else 0.4)
        )
        if name != "":
            ax.plot(
                [], [], color=colour, linestyle=dash, label=literal(name, f"Group {position + 1}", style.NAME_LETTERS)
            )
    if data.n_readings <= 100:
        ax.plot(data.time, reading, ".", color=BLACK, markersize=3)
    if threshold is not None:
        threshold_line(ax, threshold)
    ax.autoscale_view()
    ax.set(xlabel=literal(time_label, "Time"), ylabel=literal(value_label, "Reading"), xlim=(0, None))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=True, edgecolor="none", loc="lower left" if data.scale.falling else "upper left")
    return ax


def _line(data: Paths, reading: Array, unit: int) -> Array:
    rows = slice(data.first[unit], data.first[unit] + data.counts[unit])
    return np.column_stack([np.append(0, data.time[rows]), np.append(data.starts[unit], reading[rows])])


def _stress_groups(data: Paths) -> Array:
    if data.stress is not None:
        levels, position = conditions(data.stress)
        if np.array_equal(position, position[data.first][data.index]) and 1 < len(levels) <= len(COLOURS):
            return np.array([f"stress {condition_name(level)}" for level in levels])[position[data.first]]
    return np.full(data.n_units, "")


def inspections(data: Paths) -> tuple[Array, bool]:
    """Each reading's time, pooled into equal bins when there are too many to draw; and whether it was."""
    if len(np.unique(data.time)) <= _MOST_BOXES:
        return data.time, False
    bins = int(np.clip(data.n_readings // 8, 4, _MOST_BOXES))
    width = data.time.max() / bins
    return (np.minimum(np.ceil(data.time / width), bins) - 0.5) * width, True


def boxes(data: Paths, ax: Axes | None = None, *, time_label: str = "Time", value_label: str = "Reading") -> Axes:
    """A box plot of the readings at each inspection, with their mean. Scattered times are pooled into bins."""
    ax = axes(ax)
    times, pooled = inspections(data)
    groups = {time: group.to_numpy() for time, group in pd.Series(data.reading).groupby(times)}
    ax.boxplot(
        list(groups.values()),
        positions=list(groups),
        widths=0.6 * np.diff([0, *groups]).min(),
        manage_ticks=False,
        patch_artist=True,
        boxprops={"facecolor": SKY, "edgecolor": BLUE},
        medianprops={"color": BLACK},
        flierprops={"markersize": 2.5},
    )
    ax.plot(list(groups), [group.mean() for group in groups.values()], "D", color=RED, ms=3.5, label="mean", zorder=3)
    ax.set(
        xlabel=literal(f"{time_label}, pooled into bins" if pooled else time_label),
        ylabel=literal(value_label, "Reading"),
        xlim=(0, None),
    )
    ax.legend()
    return ax
