"""Pictures for planning a step-stress test."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.display import amount, number
from degradlib.inference.model import PathModel
from degradlib.planning.step_stress import StepStressPlan, StepStressSimulation
from degradlib.plots.life import against_diagonal
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, RED, SKY, axes, literal

_MARKERS = "os^Dv"
_MOST_POINTS = 3000


def schedule(
    plan: StepStressPlan, ax: Axes | None = None, *, time_label: str = "Time", stress_label: str = "Stress"
) -> Axes:
    """The stress over time, with a mark at each reading and the use condition for comparison."""
    ax = axes(ax)
    steps = plan.schedule
    edges = [0.0, *steps.changes, plan.duration]
    ax.stairs(plan.stresses, edges, baseline=None, color=BLUE, linewidth=2, label="stress")
    if len(plan.times) <= 150:
        ax.plot(plan.times, steps.at(plan.times), "|", color=BLACK, markersize=9, label="reading")
    if plan.model.link is not None:
        ax.axhline(plan.model.link.use, color=GREY, linestyle="--", linewidth=1.2, label="use condition")
    for begin, end, stress, count in zip(edges[:-1], edges[1:], plan.stresses, plan.readings, strict=True):
        ax.annotate(
            amount(count, "readings", 15),
            (end, stress) if end - begin < plan.duration / 5 < end else (begin, stress),
            (0, 9) if begin else (4, 9),
            textcoords="offset points",
            ha="right" if end - begin < plan.duration / 5 < end else "left",
        )
    ax.margins(y=0.18)
    spacing = number(plan.interval * plan.time_unit)
    ax.set_title(f"{amount(plan.units, 'units', 15)}, read at intervals of {spacing}")
    ax.set(xlabel=literal(time_label), ylabel=literal(stress_label), xlim=(0, 1.02 * plan.duration))
    ax.legend(loc="best")
    return ax


def budget_curve(
    curve: pd.DataFrame, ax: Axes | None = None, *, time_label: str = "Time", cost_label: str = "Budget"
) -> Axes:
    """The standard deviation of the best plan against the budget, from `step_stress_curve`."""
    ax = axes(ax)
    ax.plot(curve.index, curve["std"], "o-", color=BLUE)
    for budget, std, units in zip(curve.index, curve["std"], curve["units"], strict=True):
        ax.annotate(amount(units, "units", 15), (budget, std), (4, 6), textcoords="offset points")
    ax.margins(x=0.12)
    ax.set(xlabel=literal(cost_label), ylabel=f"Standard error\n{literal(time_label)}")
    ax.set_ylim(0, 1.15 * curve["std"].max())
    return ax


def simulation(result: StepStressSimulation, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """The estimates from simulated tests, against the normal curve that the plan promises."""
    ax = axes(ax)
    plan = result.plan
    estimates = result.estimates["target"].to_numpy()
    low = min(estimates.min(), plan.value - 3 * plan.std)
    high = max(estimates.max(), plan.value + 3 * plan.std)
    edges = np.linspace(max(low, plan.value - 10 * plan.std), min(high, plan.value + 10 * plan.std), 31)
    weights = np.full(len(estimates), 1 / len(estimates))
    ax.hist(estimates, edges.tolist(), weights=weights, color=SKY, label="simulated tests")
    grid = np.linspace(edges[0], edges[-1], 200)
    density = np.exp(-(((grid - plan.value) / plan.std) ** 2) / 2) / (plan.std * np.sqrt(2 * np.pi))
    ax.plot(grid, density * (edges[1] - edges[0]), color=RED, label="large-sample theory")
    ax.axvline(plan.value, color=BLACK, linestyle="--", linewidth=1.2, label="true value")
    if beyond := int(np.sum((estimates < edges[0]) | (estimates > edges[-1]))):
        ax.set_title(f"{beyond} of {len(estimates)} estimates lie beyond the axis")
    ax.set(xlabel=f"Estimate: {literal(time_label)}", ylabel="Fraction of tests")
    ax.legend()
    return ax


def _thinned(size: int) -> Array:
    return np.unique(np.linspace(0, size - 1, _MOST_POINTS).astype(int))


def residual_quantiles(model: PathModel, paths: Paths, ax: Axes | None = None) -> Axes:
    """The sorted residuals against normal quantiles."""
    scores = np.sort(model.residuals(paths))
    kept = _thinned(paths.n_readings)
    expected = special.ndtri((kept + 0.5) / len(scores))
    return against_diagonal(expected, scores[kept], ax, "Normal quantile", "Residual")


def residual_pairs(model: PathModel, paths: Paths, ax: Axes | None = None) -> Axes:
    """Each residual against the one before it. Measurement error tilts the cloud down; unlike units tilt it up."""
    ax = axes(ax)
    scores = model.residuals(paths)
    follows = paths.index[1:] == paths.index[:-1]
    before = scores[:-1][follows]
    after = scores[1:][follows]
    if len(before) > 2:
        kept = _thinned(len(before))
        ax.plot(before[kept], after[kept], ".", color=BLUE, markersize=4, alpha=0.5)
        ax.set_title(f"correlation {np.corrcoef(before, after)[0, 1]:.2f}")
    ax.set(xlabel="Previous residual", ylabel="Residual")
    return ax


def stress_levels(
    stds: pd.Series, ax: Axes | None = None, *, time_label: str = "Time", stress_label: str = "Stress"
) -> Axes:
    """The standard deviation against the first stress, one line a second stress.

    ``stds`` is indexed by pairs of a first and a second stress.
    """
    ax = axes(ax)
    for position, (second, line) in enumerate(stds.sort_index().groupby(level=1)):
        ax.plot(
            line.index.get_level_values(0),
            line.to_numpy(),
            color=COLOURS[position % len(COLOURS)],
            linestyle=DASHES[position % len(DASHES)],
            marker=_MARKERS[position % len(_MARKERS)],
            label=f"then {number(second)}",
        )
    ax.set(xlabel=f"First step: {literal(stress_label)}", ylabel=f"Standard error\n{literal(time_label)}")
    ax.legend()
    return ax
