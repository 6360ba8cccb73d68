"""The probability plot of lifetimes, at one stress or at several, and the life-stress plot."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy import interpolate

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import condition_name
from degradlib.display import number
from degradlib.errors import DataError, check_choice
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.life.log_location import NORMAL, SMALLEST_EXTREME
from degradlib.models.censoring import turnbull
from degradlib.models.lifetime.accelerated import AcceleratedLife, histories_of
from degradlib.models.links import Arrhenius, Exponential, Link, each_link
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREY, MARKERS, RED, axes, literal

_LINES = {"B90": 0.9, "median": 0.5, "B10": 0.1}
_DASHES = (":", "-", "--")
_STYLES: dict[str, dict[str, Any]] = {
    "failed": {"marker": "o", "color": BLUE, "alpha": 0.6},
    "failed by then": {"marker": "v", "color": BLUE, "alpha": 0.6},
    "still working": {"marker": "^", "color": GREY, "markerfacecolor": "none"},
    "forecast to fail": {"marker": "o", "color": GREY, "markerfacecolor": "none"},
}
_MOST_LIVES = 3000  # of each kind; more would only hide one another
_TICK_ROOM = 0.055  # of the axis, which a tick's label needs
_PAPERS = {"Weibull": SMALLEST_EXTREME, "lognormal": NORMAL}
_TICKS = np.array([*np.outer(10.0 ** np.arange(-9, 0), [1, 2, 5]).ravel(), 0.8, 0.95, 0.99, 0.999])
_MOST_TICKS = 14
_MOST_POINTS = 400
_MANY_POINTS = 100  # from here on, markers are drawn small
_MOST_LINES = 10  # with more conditions, each has too few points to judge, and the legend does not fit
_MARGIN = 1.5  # the axis of time runs this factor past the data
_KNOTS = 9  # ages at which the band is computed, since each takes a search; it is smooth between them
_IN_USE = (0.01, 0.5)  # the fractions failing between which the line for the use condition must be in sight
_LONGEST_LABEL = 1e7  # longer labels would run into one another, so powers of ten stand for them
_FEW_DECADES = 300.0  # over a smaller ratio than this, a log axis has room for ticks at 2 and 5


def observed(lives: Lifetimes) -> str:
    """The name of the estimate that assumes no model."""
    return "Turnbull" if lives.inspected.any() else "Kaplan-Meier"


def _points(lives: Lifetimes, entered: float) -> tuple[Array, Array]:
    """Ages and shares failed: halfway up a jump, or at the end of an interval. ``entered`` reach the first entry."""
    estimate = turnbull(lives)
    after = estimate["reliability"].to_numpy()
    before = np.append(1.0, after[:-1])
    failed = 1 - entered * np.where(estimate["lower"] == estimate["upper"], (before + after) / 2, after)
    rows = np.flatnonzero(failed < 1)
    if len(rows) > _MOST_POINTS:  # the paper stretches both tails, so keep more of them
        half = np.geomspace(1, len(rows) / 2, _MOST_POINTS // 2).astype(int)
        rows = np.unique(np.append(rows[half - 1], rows[-half]))
    return estimate["upper"].to_numpy()[rows], failed[rows]


@lru_cache(maxsize=4)
def _band(fit: Fit[Any], ages: tuple[float, ...], level: float, method: str) -> Array:
    """The limits of the fraction failing at each age."""
    limits = [fit.reliability(age, level=level, method=method) for age in ages]
    return 1 - np.array([(each.upper, each.lower) for each in limits])


def label_times(axis: Axis, first: float, last: float) -> None:
    """Give a logarithmic axis of time plain numbers, unless they would be too long."""
    if last > _LONGEST_LABEL:
        return
    if last < _FEW_DECADES * first:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set(major_formatter=FuncFormatter(lambda age, _: f"{age:,.9g}"), minor_formatter=NullFormatter())


class _Paper:
    """Probability paper: axes on which one family of distributions is a straight line."""

    def __init__(self, ax: Axes, name: str) -> None:
        self.ax = ax
        self._name = name
        self._shown: list[float] = []

    def height(self, failed: Any) -> Array:
        return _PAPERS[self._name].at_logsf(np.log1p(-np.clip(failed, 1e-300, 1 - 1e-15)))

    def show(self, failed: Any) -> None:
        """Keep some fractions failing in sight."""
        self._shown.extend(failed)

    def points(self, lives: Lifetimes, life: Any, marker: str, colour: str, label: str) -> None:
        """The estimate with no model. ``life`` gives the failures before the first entry, if it is not None."""
        ages, failed = _points(lives, 1.0 if life is None else life.sf(lives.entry.min()))
        size = 4 if len(ages) < _MANY_POINTS else 2
        self.ax.plot(ages, self.height(failed), marker, color=colour, markersize=size, label=label, zorder=3)
        self.show(failed)

    def line(self, life: Any, grid: Array, dash: str, **style: Any) -> None:
        self.ax.plot(grid, self.height(life.cdf(grid)), dash, **style)

    def band(self, fit: Fit[Any], grid: Array, level: float, method: str, colour: str) -> None:
        knots = np.geomspace(grid[0], grid[-1], _KNOTS)
        heights = self.height(_band(fit, tuple(knots), level, method))
        limits = interpolate.PchipInterpolator(np.log(knots), heights)(np.log(grid))
        self.ax.fill_between(grid, *limits.T, color=colour, alpha=0.15, lw=0, label=f"{100 * level:g}% band")

    def limits(self) -> tuple[float, float]:
        """The lowest and the highest height in sight."""
        heights = self.height(self._shown or [0.1, 0.9])
        room = 0.15 * np.ptp(heights) + 0.4
        return heights.min() - room, min(heights.max() + room, float(self.height(0.99999)))

    def finish(self, grid: Array, time_label: str) -> None:
        low, high = self.limits()
        ticks: list[float] = []
        for share in _TICKS[(self.height(_TICKS) > low) & (self.height(_TICKS) < high)][::-1]:
            if not ticks or self.height(ticks[-1]) - self.height(share) > (high - low) / _MOST_TICKS:
                ticks.append(share)
        ax = self.ax
        ax.set(xscale="log", xlim=(grid[0], grid[-1]), ylim=(low, high), xlabel=literal(time_label, "Time"))
        ax.set_yticks(self.height(ticks), [f"{100 * share:g}%" for share in ticks])
        ax.set_ylabel(f"Fraction failing ({self._name} paper)")
        ax.yaxis.set_minor_locator(NullLocator())
        label_times(ax.xaxis, grid[0], grid[-1])


def _grid(*ages: float) -> Array:
    return np.geomspace(min(ages) / _MARGIN, _MARGIN * max(ages), 200)


def _draw_distributions(paper: _Paper, lives: Lifetimes, fits: dict[str, Fit[Any]], level: float, method: str) -> Array:
    first = next(iter(fits.values()), None)
    paper.points(lives, first and first.model, "o", BLACK, observed(lives))
    grid = _grid(lives.time[lives.failed].min(), lives.time.max())
    for (name, fit), colour, dash in zip(fits.items(), cycle(COLOURS), cycle(DASHES)):
        paper.line(fit.model, grid, dash, color=colour, lw=2 if fit is first else 1.2, label=literal(name))
    if first:
        paper.band(first, grid, level, method, BLUE)
    paper.ax.legend(loc="lower right", fontsize="small")
    return grid


def _draw_conditions(paper: _Paper, lives: Lifetimes, fit: Fit[AcceleratedLife], level: float, method: str) -> Array:
    model = fit.model
    histories = histories_of(lives)
    condition = histories.condition_at(lives.time)
    tested = histories.conditions_met(lives.time)
    paper.show(_IN_USE)
    if lives.stepped or len(tested) > _MOST_LINES:
        carried = model.in_use(lives)
        paper.points(carried, model.life(), "o", BLUE, "every item,\ncarried to use")
        grid = _grid(carried.time[carried.failed].min(), carried.time.max(), *model.life().ppf(_IN_USE))
    else:
        grid = _grid(lives.time[lives.failed].min(), lives.time.max(), *model.life().ppf(_IN_USE))
        for position, colour, marker in zip(tested, cycle(COLOURS[:-1]), cycle(MARKERS)):
            own = lives.without(condition != position)
            life = model.life(histories.levels[position])
            name = condition_name(histories.levels[position])
            if own.n_failures:
                paper.points(own, life, marker, colour, name)
                paper.line(life, grid, "-", color=colour, lw=1.2)
            else:
                paper.line(life, grid, ":", color=colour, lw=1.6, label=f"{name}, none failed", zorder=2.5)
    uses = [link.use for link in each_link(model.link)]
    use = condition_name(uses if len(uses) > 1 else uses[0])
    paper.line(model.life(), grid, "--", color=BLACK, lw=1.8, label=f"use: {use}")
    paper.band(fit, grid, level, method, BLACK)
    title = ",\n".join(lives.headings[role] for role in ("stress", "stress2") if lives.headings.get(role)) or "Stress"
    paper.ax.legend(
        title=literal(title), fontsize="small", title_fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
    )
    return grid


def probability(
    lives: Lifetimes,
    fits: Fit[Any] | Mapping[str, Fit[Any]] | None = None,
    ax: Axes | None = None,
    *,
    paper: str | None = None,
    level: float = 0.95,
    method: str = "calibrated",
    time_label: str = "Time",
) -> Axes:
    """Probability plot: the fraction failing with no model, as points, and under fitted models, as lines.

    The first fit has a pointwise confidence band, by the ``method`` of `Fit.reliability`. If it is an
    `AcceleratedLife`, it is drawn alone, with a line for each condition and for the use condition; the items of a
    step-stress test, or of more than ten conditions, are carried to the use condition.

    On ``"Weibull"`` or ``"lognormal"`` paper that distribution is a straight line, and by default the first fit's is.
    If no item was watched from new, the points allow for the failures that the first fit puts before any entered.
    """
    named = {fits.name: fits} if isinstance(fits, Fit) else dict(fits or {})
    first = next(iter(named.values()), None)
    if paper is None:
        paper = "lognormal" if first and getattr(first.model, "standard", None) is NORMAL else "Weibull"
    check_choice("paper", paper, _PAPERS)
    if not lives.n_failures:
        raise DataError("There are no failures to plot.")
    sheet = _Paper(axes(ax), paper)
    if first and isinstance(first.model, AcceleratedLife):
        grid = _draw_conditions(sheet, lives, first, level, method)
    else:
        grid = _draw_distributions(sheet, lives, named, level, method)
    sheet.finish(grid, time_label)
    return sheet.ax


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
    model: Any, points: Points, lines: Mapping[str, float], marked: tuple[str, Estimate], ax: Axes | None, *, along: int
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
            rows = rows[:: len(rows) // _MOST_LIVES + 1]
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
