"""Pictures of life distributions: alone, against observed lives, and for groups side by side."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike
from scipy import interpolate, special

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, NAME_LETTERS, axes, literal

_KNOTS = 14  # times at which limits are computed, since each can take a search; the curves are smooth between them
_MARGIN = 1.3  # the axis runs this far past the longest life quantile
_EDGE = 1e-9  # keeps a logit finite


def time_grid(life: Life, points: int = 200) -> Array:
    """Times that span the bulk of a life distribution."""
    reach = 1 - life.never_fails
    early, middle, late = life.ppf(reach * np.array([0.001, 0.5, 0.99]))
    return np.linspace(0.8 * early, min(late, 5 * middle), points)


def _curve(life: Life, method: str, times: Any, ax: Axes | None, labels: tuple[str, str], line: Any) -> Axes:
    ax = axes(ax)
    times = time_grid(life) if times is None else times
    if "label" in line:
        line["label"] = literal(line["label"])
    ax.plot(times, getattr(life, method)(times), **line)
    ax.set(xlabel=literal(labels[0]), ylabel=labels[1])
    if "label" in line:
        ax.legend()
    return ax


def pdf(
    life: Life, times: ArrayLike | None = None, ax: Axes | None = None, *, time_label: str = "Time", **line: Any
) -> Axes:
    """The density of life. Further keywords style the line."""
    return _curve(life, "pdf", times, ax, (time_label, "Density (per unit of time)"), line)


def hazard(life: Life, times: Any = None, ax: Axes | None = None, *, time_label: str = "Time", **line: Any) -> Axes:
    """The failure rate. Further keywords style the line."""
    return _curve(life, "hazard", times, ax, (time_label, "Failure rate (per unit of time)"), line)


def cdf(life: Life, times: Any = None, ax: Axes | None = None, *, time_label: str = "Time", **line: Any) -> Axes:
    """The fraction failing over time. Further keywords style the line."""
    return _curve(life, "cdf", times, ax, (time_label, "Fraction failing"), line)


def cdf_band(
    fit: Fit[Any],
    life: Callable[[Any], Life],
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    information: str = "hessian",
    lives: ArrayLike | None = None,
    time_label: str = "Time",
) -> Axes:
    """The fraction failing with a pointwise confidence band. ``life`` maps a model to its life distribution.

    ``lives``, such as pseudo failure times, are drawn at their plotting positions.
    """
    times = time_grid(life(fit.model))
    band = fit.band(lambda model: life(model).cdf(times), level, information=information, scale="logit")
    ax = cdf(life(fit.model), times, ax, time_label=time_label, color=BLUE, label="estimate")
    ax.fill_between(
        times,
        band["lower"],
        band["upper"],
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label=f"{100 * level:g}% confidence band",
    )
    if lives is not None:
        ordered, fractions = plotting_positions(lives)
        shown = ordered <= 2 * times[-1]
        ax.plot(ordered[shown], fractions[shown], "o", color=BLACK, markersize=3.5, label="pseudo failure times")
    ax.legend(loc="lower right")
    return ax


def plotting_positions(lives: ArrayLike) -> tuple[Array, Array]:
    """Sorted lives and their plotting positions, thinned to 200 at most."""
    ordered = np.sort(np.asarray(lives, dtype=float))
    ordered = ordered[~np.isnan(ordered)]
    kept = np.unique(np.linspace(0, len(ordered) - 1, 200).round().astype(int))
    return ordered[kept], (kept + 0.5) / len(ordered)


def against_diagonal(x: Array, y: Array, ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Points that should lie on the diagonal, and the diagonal."""
    ax = axes(ax)
    finite = np.isfinite(x) & np.isfinite(y)
    ax.plot(x[finite], y[finite], "o", color=BLUE, markersize=4)
    ax.axline((float(np.median(x[finite])),) * 2, slope=1, color=GREY, linewidth=1)
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    return ax


def pp(life: Life, lives: ArrayLike, ax: Axes | None = None) -> Axes:
    """The fraction failing under the model against that observed, at each observed life."""
    ordered, fractions = plotting_positions(lives)
    ax = against_diagonal(fractions, life.cdf(ordered), ax, "Fraction failing, observed", "Fraction failing, model")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


def qq(life: Life, lives: ArrayLike, ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """Observed lives against the model's quantiles."""
    ordered, fractions = plotting_positions(lives)
    return against_diagonal(life.ppf(fractions), ordered, ax, f"{time_label}, model", f"{time_label}, observed")


class _Analysed(Protocol):
    @property
    def quantiles(self) -> pd.DataFrame: ...

    def reliability_at(self, times: ArrayLike) -> pd.DataFrame: ...


def _fraction_failing(analysis: _Analysed, times: Array) -> Array:
    """The estimate and its two limits (across) at each time (down)."""
    lives = analysis.quantiles["life"]
    first, last = np.clip([lives.min() / 2, 2 * lives.max()], times[0], times[-1])
    near = np.geomspace(first, last, _KNOTS)
    knots = np.unique([times[0], *near, *np.linspace(0, times[-1], 5)[1:]])
    knots = knots[np.diff(np.log(knots), prepend=-np.inf) > _EDGE]
    failing = 1 - analysis.reliability_at(knots)[["reliability", "upper", "lower"]].to_numpy()
    logits = special.logit(failing.clip(_EDGE, 1 - _EDGE))
    return special.expit(interpolate.PchipInterpolator(np.log(knots), logits)(np.log(times)))


def groups(analyses: Mapping[str, _Analysed], ax: Axes | None = None, *, time_label: str = "Time") -> Axes:
    """The fraction failing over time in each group, with its confidence band, from `GroupAnalysis.analyses`."""
    fitted = {name: analysis for name, analysis in analyses.items() if "life" in analysis.quantiles}
    lives = np.array([life for analysis in fitted.values() for life in analysis.quantiles["life"] if 0 < life < np.inf])
    if not len(lives):
        raise DataError("No group has a finite life to draw.")
    ax = axes(ax)
    times = np.linspace(0, _MARGIN * lives.max(), 301)[1:]
    for analysis, colour, dash in zip(fitted.values(), cycle(COLOURS), cycle(DASHES)):
        estimate, lower, upper = _fraction_failing(analysis, times).T
        ax.fill_between(times, lower, upper, color=colour, alpha=0.18, linewidth=0)
        ax.plot(times, estimate, color=colour, linestyle=dash)
    ax.set(xlabel=literal(time_label, "Time"), ylabel="Fraction failing", xlim=(0, times[-1]), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    names = {name: literal(name, f"Group {place} in the table", NAME_LETTERS) for place, name in enumerate(analyses, 1)}
    ax.legend(ax.lines, [names[name] for name in fitted], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
