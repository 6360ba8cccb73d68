"""Pictures for planning a constant-stress test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from degradlib.display import amount, percent
from degradlib.planning.constant_stress.plan import ConstantStressPlan
from degradlib.plots.style import BLACK, BLUE, GREY, RED, axes, literal

_POINTS = 25  # on the curve of life against stress, each of which can take a search
_HEADROOM = 3.0  # the time axis starts this many times below the least that it shows
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}  # keeps a label clear of the curve


def conditions(
    plan: ConstantStressPlan, ax: Axes | None = None, *, time_label: str = "Time", stress_label: str = "Stress"
) -> Axes:
    """A plan's conditions on the life-stress plot, with the confidence interval to expect at the use condition."""
    ax = axes(ax)
    table = plan.table.assign(time=plan.table.get("time", plan.duration))
    aged = table[table["time"] > 0]
    use = plan.model.link.use
    stresses = np.linspace(min(use, aged["stress"].min()), aged["stress"].max(), _POINTS)
    lives = np.array([plan.life_at(stress) for stress in stresses])
    limits = [plan.value / plan.factor, plan.value * plan.factor]
    bottom = min(lives[lives > 0].min(), aged["time"].min(), limits[0]) / _HEADROOM
    ax.plot(stresses, lives, color=BLACK, label=f"B{100 * plan.quantile:g} life under the planning values")
    interval = f"{percent(plan.level, 6)} confidence interval to expect"
    ax.plot([use, use], limits, "_-", color=RED, markersize=12, linewidth=2.5, label=interval)
    ax.vlines(aged["stress"], bottom, aged["time"], color=BLUE, linewidth=4, label="time on test, and number of units")
    for stress, time, units in zip(aged["stress"], aged["time"], aged["units"], strict=True):
        label = amount(units, digits=12)
        ax.annotate(label, (stress, time), (0, 3), textcoords="offset points", ha="center", bbox=_BACKING, color=BLUE)
    if len(aged) < len(table):
        ax.set_title(f"Besides these, {amount(plan.units - aged['units'].sum(), 'specimens', 12)} unaged")
    ax.set(xlabel=literal(stress_label), ylabel=literal(time_label), yscale="log")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.margins(x=0.1)
    ax.set_ylim(bottom=bottom)
    ax.legend(loc="upper right", fontsize="small")
    return ax


def equivalence(plan: ConstantStressPlan, ax: Axes | None = None, *, stress_label: str = "Stress") -> Axes:
    """The general equivalence theorem: the directional derivative, which an optimal plan keeps at or below zero.

    For specimens it is the greatest over the times at which they could be broken.
    """
    ax = axes(ax)
    derivative = plan.equivalence.groupby("stress")["derivative"].max()
    ax.axhline(0, color=GREY, linewidth=1.2)
    ax.plot(derivative.index, derivative, ".-", color=BLUE, label="gain from moving a few units here")
    table = plan.table[plan.table["time"] > 0] if "time" in plan.table else plan.table
    ax.plot(table["stress"], np.zeros(len(table)), "o", color=RED, label="the plan's stresses")
    ax.set(xlabel=literal(stress_label), ylabel="Directional derivative")
    ax.legend(fontsize="small")
    return ax
