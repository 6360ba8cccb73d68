"""Pictures of a posterior distribution."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from degradlib.aliases import Array
from degradlib.inference.posterior import Posterior
from degradlib.life.base import Life
from degradlib.plots.style import BLUE, COLOURS, DASHES, RED, SKY, STYLE, axes, literal

_MOST_POINTS = 2000


def density(values: Array, ax: Axes | None = None, *, label: str = "", marks: Sequence[float] = ()) -> Axes:
    """A histogram of the middle 99.8% of some draws, with a dashed line at each of ``marks``."""
    ax = axes(ax)
    values = np.ravel(values)
    counts, edges = np.histogram(values, 50, tuple(np.quantile(values[np.isfinite(values)], [0.001, 0.999])))
    ax.stairs(counts / (len(values) * np.diff(edges)), edges, fill=True, color=SKY)
    for mark in marks:
        ax.axvline(mark, color=RED, linestyle="--", linewidth=1.2)
    ax.set(xlabel=literal(label), ylabel="Density", yticks=[])
    return ax


def densities(draws: Mapping[str, Array], marks: Mapping[str, Sequence[float]] | None = None) -> Figure:
    """A `density` for each named set of draws, such as ``posterior.draws``."""
    panels = [partial(density, x, label=name, marks=(marks or {}).get(name, ())) for name, x in draws.items()]
    return _grid(panels, 1.6)


def _grid(panels: Sequence[Callable[[Axes], Axes]], height: float) -> Figure:
    import matplotlib.pyplot as plt

    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    with mpl.rc_context(STYLE):
        figure = plt.figure(figsize=(6.8, 0.3 + height * rows))
        for position, panel in enumerate(panels, 1):
            panel(figure.add_subplot(rows, columns, position)).locator_params(axis="x", nbins=3)
    return figure


def pair(draws: Mapping[str, Array], x: str, y: str, ax: Axes | None = None) -> Axes:
    """Evenly spaced draws of one parameter against another."""
    ax = axes(ax)
    stride = -(-draws[x].size // _MOST_POINTS)
    ax.plot(draws[x].ravel()[::stride], draws[y].ravel()[::stride], ".", color=BLUE, markersize=2, alpha=0.4)
    ax.locator_params(axis="x", nbins=2)  # long numbers would run together in a small panel
    ax.set(xlabel=literal(x), ylabel=literal(y))
    return ax


def pairs(draws: Mapping[str, Array]) -> Figure:
    """A `pair` for every two of the named sets of draws."""
    return _grid([partial(pair, draws, x, y) for x, y in combinations(draws, 2)], 2.0)


def trace(draws: Mapping[str, Array], name: str, ax: Axes | None = None) -> Axes:
    """The first four chains of a parameter. Chains that have mixed cover the same ground again and again."""
    ax = axes(ax)
    for chain, colour, dash in zip(draws[name], COLOURS, DASHES, strict=False):
        ax.plot(chain, color=colour, linestyle=dash, linewidth=0.6)
    ax.set(xlabel="Step", ylabel=literal(name))
    return ax


def cdf_band(
    posterior: Posterior[Any],
    life: Callable[[Any], Life],
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    reach: float = 0.75,
    time_label: str = "Time",
) -> Axes:
    """The fraction failing with a pointwise credible band. ``life`` maps a model to its life distribution.

    Time runs until the fraction ``reach`` has failed under the central model.
    """
    ax = axes(ax)
    central = life(posterior.model)
    times = np.linspace(0, 1, 80) ** 1.5 * central.ppf(reach * (1 - central.never_fails))
    band = posterior.band(lambda model: life(model).cdf(times), level)
    ax.plot(times, band["value"], color=BLUE, label="posterior median")
    label = f"{100 * level:g}% credible band"
    ax.fill_between(times, band["lower"], band["upper"], color=BLUE, alpha=0.2, linewidth=0, label=label)
    ax.set(xlabel=literal(time_label), ylabel="Fraction failing", xlim=(0, times[-1]), ylim=(0, 1))
    ax.legend(loc="lower right")
    return ax
