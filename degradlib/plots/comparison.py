"""Groups side by side."""

from collections.abc import Mapping
from itertools import cycle
from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike
from scipy import interpolate, special

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.plots.style import COLOURS, DASHES, NAME_LETTERS, axes, literal

_KNOTS = 14  # times at which limits are computed, since each can take a search; the curves are smooth between them
_MARGIN = 1.3  # the axis runs this far past the longest life quantile
_EDGE = 1e-9  # keeps a logit finite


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
