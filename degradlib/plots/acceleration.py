"""Pictures of an accelerated test: the rates against stress, and specimens about their fitted means."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from degradlib.aliases import Array
from degradlib.data.rows import condition_name, conditions
from degradlib.data.specimens import Specimens
from degradlib.display import number
from degradlib.models.links import Arrhenius, each_link
from degradlib.plots.style import BLACK, COLOURS, DASHES, MARKERS, axes, literal, threshold_line

_MOST_POINTS = 3000
_MOST_CONDITIONS = 12


def _look(position: int) -> tuple[str, str, str]:
    return COLOURS[position % len(COLOURS)], DASHES[position % len(DASHES)], MARKERS[position % len(MARKERS)]


def arrhenius(check: Any, ax: Axes | None = None) -> Axes:
    """The Arrhenius plot, from `check_acceleration`: each condition's rate, and the acceleration model's line.

    The bars are confidence intervals, and the axes are scaled to make the model straight. With two stresses,
    temperature runs along the axis and the other stress has a line for each level.
    """
    ax = axes(ax)
    rates = check.rates
    model = check.fit.model
    links = each_link(model.link)
    effects = np.ravel(model.stress_effect)
    paired = len(links) == 2
    along = 1 if paired and isinstance(links[1], Arrhenius) and not isinstance(links[0], Arrhenius) else 0
    link = links[along]
    name, other = ("stress2", "stress") if along else ("stress", "stress2")
    headings = check.fit.data.headings
    ticks = np.unique([link.use, *rates[name]])
    line = link(ticks[[0, -1]])
    floor = min(rates["link"].min(), 1.0) / 30
    for position, (level, part) in enumerate(rates.groupby(rates.get(other, 0 * rates[name]))):
        colour, dash, marker = _look(position)
        x = link(part[name])
        named = f" at {number(level)}" if paired else ""
        through = part["link"].iloc[0] * np.exp(effects[along] * (line - x[0]))
        ax.plot(line, through, color=colour, linestyle=dash, linewidth=1.3, label=f"model{named}")
        free, lower, upper = (np.maximum(part[column].to_numpy(), floor) for column in ("free", "lower", "upper"))
        bars = [free - lower, upper - free]
        ax.errorbar(x, free, bars, fmt=marker, color=colour, markersize=5, capsize=3, label=f"own rate{named}")
    ax.plot([0], [1], "*", color=BLACK, markersize=10, label="use condition")
    ax.set_yscale("log")
    decades = np.log10(np.divide(*ax.get_ylim()[::-1]))
    wide = LogLocator(subs=(1,) if decades > 3 else (1, 2, 5))
    ax.yaxis.set_major_locator(wide if decades > 1 else MaxNLocator(6))
    ax.yaxis.set(major_formatter=FuncFormatter(lambda y, _: number(y)), minor_formatter=NullFormatter())
    crowded = np.abs(np.diff(link(ticks), prepend=np.inf)) < 0.055 * np.ptp(line)
    ax.set_xticks(link(ticks), ["" if hidden else number(tick, 4) for tick, hidden in zip(ticks, crowded, strict=True)])
    if link.top < link.use:
        ax.invert_xaxis()
    heat = isinstance(link, Arrhenius)
    label = literal(headings.get(name, "Temperature (°C)" if heat else "Stress"), "Stress")
    ax.set(xlabel=f"{label}, spaced as 1 / kelvin" if heat else label, ylabel="Rate relative to the use condition")
    title = literal(headings.get(other, "Other stress")) if paired else ""
    ax.legend(fontsize="small", title=title, title_fontsize="small")
    return ax


def specimens(
    data: Specimens,
    model: Any = None,
    threshold: float | None = None,
    ax: Axes | None = None,
    *,
    time_label: str = "Time",
    value_label: str = "Reading",
) -> Axes:
    """Each specimen's reading against its time, by stress, and a `Destructive` model's median at each stress.

    Censored readings are hollow. Past 3,000 specimens, a sample is drawn.
    """
    ax = axes(ax)
    cells = data.cells
    drawn = np.isin(np.arange(data.n_units), np.random.default_rng(0).permutation(data.n_units)[:_MOST_POINTS])
    levels: list[Any] = [None]
    condition = np.zeros(data.n_units, dtype=int)
    if cells.stress is not None and len((found := conditions(cells.stress))[0]) <= _MOST_CONDITIONS:
        levels = found[0].tolist()
        condition = found[1][cells.index]

    def points(rows: Array, colour: str, marker: str, label: str) -> None:
        for hollow in (False, True):
            if (shown := rows & drawn & (data.censored == hollow)).any():
                style = {"markerfacecolor": "none"} if hollow else {"label": label, "alpha": 0.8}
                ax.plot(
                    data.time[shown], data.value[shown], marker, color=colour, markersize=6 if hollow else 4, **style
                )

    points(data.time == 0, BLACK, "o", "baseline")
    for position, level in enumerate(levels):
        colour, dash, marker = _look(position)
        rows = (condition == position) & (data.time > 0)
        points(rows, colour, marker, "aged" if level is None else f"stress {condition_name(level)}")
        if model is not None and (level is not None or model.link is None):
            times = data.time[rows].max() * np.linspace(0, 1, 100) ** 2
            ax.plot(times, model.typical(times, model.link and level), color=colour, linestyle=dash, linewidth=1.3)
    if data.censored.any():
        ax.plot([], [], "o", color=BLACK, markerfacecolor="none", label="censored: at least this")
    if threshold is not None:
        threshold_line(ax, threshold)
    if not drawn.all():
        ax.set_title(f"{drawn.sum():,} of {data.n_units:,} specimens", loc="left")
    ax.set(xlabel=literal(time_label, "Time"), ylabel=literal(value_label, "Reading"))
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
