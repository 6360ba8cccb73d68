"""Pictures of burn-in policies and of what they cost."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from degradlib.data.paths import Paths
from degradlib.errors import check_choice
from degradlib.models.mixture.groups import TwoGroups
from degradlib.planning.burn_in import RULES, BurnInPolicy
from degradlib.planning.burn_in.rules import RATE
from degradlib.plots import life
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, RED, axes, literal

_MOST_LINES = 200
_MARKERS = "osD^v"
_OUTCOMES = {"accept": (BLUE, "o", "accepted"), "reject": (RED, "x", "rejected"), "continue": (GREY, "s", "undecided")}


def _style(name: str, position: int) -> dict[str, Any]:
    """A rule looks the same in every figure."""
    position = list(RULES).index(name) if name in RULES else position
    return {"color": COLOURS[position % len(COLOURS)], "marker": _MARKERS[position % len(_MARKERS)], "ms": 5}


def limits(
    policy: BurnInPolicy,
    paths: Paths | None = None,
    ax: Axes | None = None,
    *,
    time_label: str = "Time",
    value_label: str = "Degradation",
) -> Axes:
    """A policy's limits, with up to 200 of the units, each followed until it is decided."""
    ax = axes(ax)
    on_ratio = policy._rule.on_ratio and policy.burns_in
    if not policy.burns_in:
        ax.set_title("No burn-in, so there are no limits")
    elif paths is not None:
        _follow(ax, policy, paths)
    for column, marker, dash, label in (
        (policy.reject_above, "^", "--", "reject above"),
        (policy.accept_below, "v", "-", "accept at or below"),
    ):
        if (finite := np.isfinite(column)).any():
            shown = np.where(finite, column, np.nan)
            ax.plot(policy.times, shown, dash, marker=marker, ms=5, color=BLACK, lw=1.3, label=label, zorder=4)
    statistic = policy._statistic_name()
    ax.set(
        xlabel=literal(time_label), ylabel=literal(statistic[0].upper() + statistic[1:] if on_ratio else value_label)
    )
    ax.set_xlim(left=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="best" if on_ratio else "upper left")
    return ax


def _follow(ax: Axes, policy: BurnInPolicy, paths: Paths) -> None:
    paths = paths.select(paths.labels[np.unique(np.linspace(0, paths.n_units - 1, _MOST_LINES).astype(int))])
    if (inspected := policy._inspected(paths)) is None:
        return
    read, step = inspected
    verdicts = policy.apply(read)
    values = policy._statistic(read, None)
    times = np.array(policy.times)[step]
    on_test = times <= verdicts["time"].to_numpy()[read.index]
    points = np.column_stack([times, values])
    origin = np.zeros((0 if policy._rule.watches == RATE else 1, 2))  # there is no rate at time zero
    for decision, (colour, marker, label) in _OUTCOMES.items():
        units = np.flatnonzero(verdicts["decision"] == decision)
        if len(units):
            lines = [np.vstack([origin, points[on_test & (read.index == unit)]]) for unit in units]
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.7, alpha=0.3))
            ends = verdicts.iloc[units]
            ax.plot(ends["time"], ends["statistic"], marker, color=colour, ms=4, label=label)


def group_lives(
    model: TwoGroups, threshold: float, kind: str = "cdf", ax: Axes | None = None, *, time_label: str = "Time"
) -> Axes:
    """The life ``"cdf"`` or ``"pdf"`` of each group and of the whole batch."""
    check_choice("kind", kind, ["cdf", "pdf"])
    ax = axes(ax)
    times = np.linspace(model.life(threshold, "weak").ppf(1e-4), model.life(threshold, "normal").ppf(0.9999), 300)
    for group, colour, dash in (("weak", RED, "--"), ("normal", BLUE, "-"), (None, BLACK, ":")):
        line = {"color": colour, "linestyle": dash, "label": group or "whole batch"}
        getattr(life, kind)(model.life(threshold, group), times, ax, time_label=time_label, **line)
    return ax


def _cost_curves(table: pd.DataFrame, column: str, ax: Axes | None, cost_label: str) -> Axes:
    ax = axes(ax)
    for position, (rule, rows) in enumerate(table[table[column] > 0].groupby("rule", sort=False)):
        dash = DASHES[position % len(DASHES)]
        ax.plot(rows[column], rows["cost"], linestyle=dash, label=literal(rule), **_style(rule, position))
    ax.set(ylabel=literal(cost_label), ylim=(0, None))
    if ax.lines:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.legend()
    return ax


def cost_against_escapes(
    table: pd.DataFrame, ax: Axes | None = None, *, cost_label: str = "Expected cost of a batch"
) -> Axes:
    """The table of `cost_by_escapes`, with a ring round each rule's cheapest policy."""
    ax = _cost_curves(table, "escape_rate", ax, cost_label)
    best = table.loc[table.groupby("rule")["cost"].idxmin()].query("escape_rate > 0")
    ax.plot(best["escape_rate"], best["cost"], "o", ms=12, mfc="none", color=BLACK)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda fraction, _: f"{100 * fraction:g}%"))
    ax.set_xlabel("Fraction of weak units released")
    return ax


def cost_against_interval(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    time_label: str = "Time between inspections",
    cost_label: str = "Expected cost of a batch",
) -> Axes:
    """The table of `cost_by_interval`."""
    ax = _cost_curves(table, "interval", ax, cost_label)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:g}"))
    ax.set_xlabel(literal(time_label))
    return ax


def stress_test(table: pd.DataFrame, ax: Axes | None = None, *, cost_label: str = "Expected cost of a batch") -> Axes:
    """The table of `stress_test_burn_in`: each policy's cost in each scenario, with its interval."""
    ax = axes(ax)
    scenarios = pd.Index(table["scenario"].unique())
    for position, (name, rows) in enumerate(groups := table.groupby("policy", sort=False)):
        height = scenarios.get_indexer(rows["scenario"]) + 0.6 * ((position + 0.5) / len(groups) - 0.5)
        style = _style(name, position)
        ax.hlines(height, rows["lower"], rows["upper"], color=style["color"], linewidth=1.2)
        ax.plot(rows["cost"], height, linestyle="", label=literal(name), **style)
    ax.set_yticks(range(len(scenarios)), map(literal, scenarios))
    ax.set(xlabel=literal(cost_label), xlim=(0, None), ylim=(len(scenarios) - 0.5, -0.5))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax


def copula_costs(grid: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """One row of the paper's Table 3: the printed cost, the copula's least cost, and the exact cost there."""
    ax = axes(ax)
    ax.plot(grid["s"], grid["printed"], "x:", color=GREY, label="printed")
    ax.plot(grid["s"], grid["cost"], "s--", color=RED, ms=5, label="least cost under the t1 copula")
    ax.plot(grid["s"], grid["exact_cost"], "o-", color=BLUE, ms=5, label="exact cost of those cutoffs")
    ax.set(xlabel="Number of cutoffs", ylabel="Expected cost of 200 units", xticks=grid["s"])
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
