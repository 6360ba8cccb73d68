"""The life-stress plot of an accelerated test."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from degradlib.aliases import Array
from degradlib.display import number
from degradlib.errors import DataError, check_choice
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.links import Arrhenius, Exponential, Link, each_link
from degradlib.plots.lifetimes import label_times
from degradlib.plots.style import BLACK, BLUE, GREY, RED, axes, literal

_LINES = {"B90": 0.9, "median": 0.5, "B10": 0.1}
_DASHES = (":", "-", "--")
_STYLES: dict[str, dict[str, Any]] = {
    "failed": {"marker": "o", "color": BLUE, "alpha": 0.6},
    "failed by then": {"marker": "v", "color": BLUE, "alpha": 0.6},
    "still working": {"marker": "^", "color": GREY, "markerfacecolor": "none"},
    "forecast to fail": {"marker": "o", "color": GREY, "markerfacecolor": "none"},
}
_MOST_POINTS = 3000  # of each kind; more would only hide one another
_TICK_ROOM = 0.055  # of the axis, which a tick's label needs


class Points(NamedTuple):
    """Each unit's stress and its time at the use condition; which units are of each kind; and the axes' labels."""

    stress: Any
    in_use: Array
    kinds: Mapping[str, Array]
    headings: Mapping[str, str]
    label: str


def _stress_axis(ax: Axes, link: Link, stresses: Array, heading: str) -> None:
    """Mark the use condition and as many tested stresses as there is room for, on the scale that straightens a link."""
    room = _TICK_ROOM * np.ptp(link([link.use, *stresses]))
    ticks = [link.use]
    for stress in np.unique(stresses)[::-1]:
        if np.abs(link(ticks) - link(stress)).min() > room:
            ticks.append(stress)
    ax.set_xticks(link(ticks), [number(tick, 4) for tick in ticks])
    if link.top < link.use:
        ax.invert_xaxis()
    if isinstance(link, Arrhenius):
        ax.set_xlabel(f"{literal(heading or 'Temperature (°C)', 'Temperature')}, spaced as 1 / kelvin")
    else:
        ax.set_xlabel(
            literal(heading or "Stress", "Stress") + ("" if isinstance(link, Exponential) else ", on a log scale")
        )


def life_stress(
    fit: Fit[AcceleratedLife],
    ax: Axes | None = None,
    *,
    along: int = 0,
    level: float = 0.95,
    method: str = "calibrated",
    time_label: str = "Time",
) -> Axes:
    """Life-stress plot: each item's time against its stress, and the fitted quantiles out to the use condition.

    The axes make the acceleration model straight. Of two stresses, ``along`` (0 or 1) picks the one to draw, and the
    model carries each time to the use level of the other. In a step-stress test it carries each to the item's last
    stress. The B10 life at the use condition has its confidence interval, by the ``method`` of `Fit.quantile`.
    """
    if not isinstance(fit, Fit) or not isinstance(fit.model, AcceleratedLife):
        raise DataError("The life-stress plot takes the Fit of an AcceleratedLife, such as analysis.fit.")
    model = fit.model
    lives = fit.data
    links = each_link(model.link)
    check_choice("along", along, range(len(links)))
    kinds = {"failed": lives.exact, "failed by then": lives.inspected, "still working": ~lives.failed}
    lines = {name: model.life().ppf(fraction) for name, fraction in _LINES.items()}
    marked = (f"B10 in use,\n{100 * level:g}% interval", fit.quantile(_LINES["B10"], level=level, method=method))
    carried = ", carried by the model" if lives.stepped or len(links) > 1 else ""
    points = Points(
        lives.stress, model.in_use(lives).time, kinds, lives.headings, literal(time_label, "Time") + carried
    )
    return draw_life_stress(model, points, lines, marked, ax, along=along)


def draw_life_stress(
    model: Any,
    points: Points,
    lines: Mapping[str, float],
    marked: tuple[str, Estimate],
    ax: Axes | None,
    *,
    along: int,
) -> Axes:
    """The plot for any model. ``lines`` are lives in use by name, and ``marked`` is one with its label and limits."""
    link = each_link(model.link)[along]
    effect = np.ravel(model.stress_effect)[along] / getattr(model, "power", 1.0)
    stresses = np.atleast_2d(points.stress.T)[along]
    x = link(stresses)
    times = points.in_use * np.exp(-effect * x)
    ax = axes(ax)
    for label, mask in points.kinds.items():
        rows = np.flatnonzero(mask & np.isfinite(times) & (times > 0))
        if len(rows):
            rows = rows[:: len(rows) // _MOST_POINTS + 1]
            ax.plot(x[rows], times[rows], linestyle="none", markersize=5, label=label, **_STYLES[label])
    ends = np.array([min(x.min(), 0.0), max(x.max(), 0.0)])
    for (name, life), dash in zip(lines.items(), cycle(_DASHES)):
        ax.plot(ends, life * np.exp(-effect * ends), dash, color=BLACK, lw=1.3, label=name)
    ax.set_yscale("log")
    label, (value, _, lower, upper) = marked
    bottom, top = ax.get_ylim()
    if 0 < value < np.inf:  # an unbounded limit runs off the axes
        bars = [[value - (lower or min(bottom, value))], [(upper if upper < np.inf else max(top, value)) - value]]
        ax.errorbar(0, value, bars, fmt="s", color=RED, capsize=4, label=label)
    _stress_axis(ax, link, stresses, points.headings.get(("stress", "stress2")[along], ""))
    ax.set_ylabel(points.label)
    label_times(ax.yaxis, *ax.get_ylim())
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
