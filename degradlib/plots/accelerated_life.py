"""The life-stress plot of an accelerated life test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from degradlib.aliases import Array
from degradlib.display import number
from degradlib.errors import DataError, check_choice
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.links import Arrhenius, Exponential, Link, each_link
from degradlib.plots.lifetimes import label_times
from degradlib.plots.style import BLACK, BLUE, GREY, RED, axes, literal

_B10 = 0.1
_LINES = {0.9: ("B90", ":"), 0.5: ("median", "-"), _B10: ("B10", "--")}
_MOST_POINTS = 3000  # of each kind; more would only hide one another
_TICK_ROOM = 0.055  # of the axis, which a tick's label needs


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
    link = links[along]
    effect = np.ravel(model.stress_effect)[along]
    stresses = np.atleast_2d(lives.stress.T)[along]
    x = link(stresses)
    times = model.in_use(lives).time * np.exp(-effect * x)
    ax = axes(ax)
    kinds: dict[str, tuple[Array, dict[str, Any]]] = {
        "failed": (lives.exact, {"marker": "o", "color": BLUE, "alpha": 0.6}),
        "failed by then": (lives.inspected, {"marker": "v", "color": BLUE, "alpha": 0.6}),
        "still working": (~lives.failed, {"marker": "^", "color": GREY, "markerfacecolor": "none"}),
    }
    for label, (mask, style) in kinds.items():
        rows = np.flatnonzero(mask)
        if len(rows):
            rows = rows[:: len(rows) // _MOST_POINTS + 1]
            ax.plot(x[rows], times[rows], linestyle="none", markersize=5, label=label, **style)
    ends = np.array([min(x.min(), 0.0), max(x.max(), 0.0)])
    for fraction, (name, dash) in _LINES.items():
        ax.plot(ends, model.life().ppf(fraction) * np.exp(-effect * ends), dash, color=BLACK, lw=1.3, label=name)
    ax.set_yscale("log")
    b10 = fit.quantile(_B10, level=level, method=method)
    bottom, top = ax.get_ylim()
    # An unbounded limit runs off the axes.
    lower = b10.lower if b10.lower > 0 else bottom
    upper = b10.upper if np.isfinite(b10.upper) else top
    label = f"B10 in use,\n{100 * level:g}% interval"
    ax.errorbar(0, b10.value, [[b10.value - lower], [upper - b10.value]], fmt="s", color=RED, capsize=4, label=label)
    _stress_axis(ax, link, stresses, lives.headings.get(("stress", "stress2")[along], ""))
    carried = ", carried by the model" if lives.stepped or len(links) > 1 else ""
    ax.set_ylabel(literal(time_label, "Time") + carried)
    label_times(ax.yaxis, *ax.get_ylim())
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
