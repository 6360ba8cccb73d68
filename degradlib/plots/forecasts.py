"""Pictures of an `Analysis`, and of fitted curves. Axes are named as in the file unless a label is given."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.models.general.model import GeneralPath
from degradlib.plots import degradation
from degradlib.plots.lifetimes import label_times
from degradlib.plots.style import BLACK, BLUE, GREY, ORANGE, RED, axes, literal, threshold_line

_MOST_BANDS = 24
_MOST_FAILURES = 200
_MOST_CURVES = 60
_WIDE = 3  # a confidence interval that spans a greater factor would fill a linear axis
_MOST_RANGE = 1e5  # of a logarithmic axis, whose lower limits can lie at zero


def _labels(paths: Paths, time_label: str | None, value_label: str | None = None) -> dict[str, Any]:
    return {
        "time_label": time_label or paths.headings.get("time", "Time"),
        "value_label": value_label or paths.headings.get("value", "Reading"),
    }


def _evenly(items: Array, most: int) -> Array:
    return items[np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]


def _legend(ax: Axes) -> None:
    """Above the axes, since forecasts fill the corner that the readings leave free."""
    title = ax.get_title(loc="left") or None
    ax.set_title("", loc="left")
    ax.legend(title=title, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)


def _band(table: pd.DataFrame, estimate: str, side: str) -> tuple[Array, Array]:
    """The edges to shade between: an interval's limits, or a one-sided bound and the estimate."""
    lower = estimate if side == "upper" else "lower"
    upper = estimate if side == "lower" else "upper"
    return table[lower].to_numpy(), table[upper].to_numpy()


def _draw_prediction_bands(analysis: Any, working: Array, ax: Axes) -> None:
    drawn = _evenly(working, _MOST_BANDS)
    span = analysis.paths.time.max()
    never = 1e6 * span
    bands = analysis.fans(drawn)
    ends = bands.groupby(level=0).last().clip(upper=never)
    # The axis shows most medians, and as much of their intervals as leaves the readings legible.
    medians = np.quantile(ends["time"], 0.8) if ends["time"].median() < never else span
    edge = 1.03 * max(span, min(_band(ends, "time", analysis.side)[1].max(), 1.8 * medians, 12 * span))
    for _, band in bands.groupby(level=0):
        times = band.clip(upper=1e3 * edge)
        earliest, latest = _band(times, "time", analysis.side)
        ax.fill_betweenx(band["reading"], earliest, latest, color=ORANGE, alpha=0.5 / len(drawn) ** 0.6, lw=0)
        (line,) = ax.plot(times["time"], band["reading"], color=BLACK, linewidth=0.8, linestyle=":")
    some = f", {len(drawn)} of {len(working):,} units" if len(drawn) < len(working) else ""
    line.set_label(f"median forecast{some}")
    name = analysis._question.interval_name("prediction")
    ax.fill_between([], [], color=ORANGE, alpha=0.4, lw=0, label=name if analysis.side == "both" else f"to the {name}")
    ax.set_xlim(0, edge)


def forecast(
    analysis: Any, ax: Axes | None = None, *, time_label: str | None = None, value_label: str | None = None
) -> Axes:
    """Each path, with its median forecast and its prediction band out to the threshold, at the unit's own stress.

    A one-sided band runs from the median to the bound. Past 24 working units, bands are drawn for an even spread of
    them. Transient outliers are crossed.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    paths = analysis.paths
    ax = degradation.paths(paths, analysis.threshold, ax, **_labels(paths, time_label, value_label))
    if len(analysis.spikes):
        ax.plot(analysis.spikes["time"], analysis.spikes["reading"], "x", color=RED, ms=5, label="dip or spike")
    working = analysis.remaining.query("status == 'working'").sort_values("remaining")
    if len(working):
        _draw_prediction_bands(analysis, working.index.to_numpy(), ax)
    _legend(ax)
    return ax


def life_forecast(analysis: Any, ax: Axes | None = None, *, time_label: str | None = None) -> Axes:
    """The fraction failing over time, with its confidence limits, the best model alone, and the observed failures.

    A lower confidence bound on life or reliability is an upper one on the fraction failing, so it lies above the curve.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    failures = analysis.failures
    lives = np.append(analysis.quantiles[["life", "lower"]].to_numpy(), failures["time in use"].quantile(0.9))
    edge = 1.8 * np.max(lives, where=np.isfinite(lives), initial=0.0) or 10 * analysis.paths.time.max()
    lower, upper = analysis._quantile_intervals.loc[analysis.headline_share, ["lower", "upper"]]
    first = max(analysis._quantile_intervals["lower"].min() / 2, edge / _MOST_RANGE) if upper > _WIDE * lower else 0
    edge *= _WIDE if first else 1
    times = np.geomspace(first, edge, 160) if first else np.linspace(0, edge, 161)[1:]
    failed = 1 - analysis.reliability_at(times)
    name = analysis._question.interval_name()
    if analysis.side == "both":
        ax.fill_between(times, failed["lower"], failed["upper"], color=BLUE, alpha=0.2, lw=0, label=name)
    else:
        ax.fill_between(times, *_band(failed, "reliability", analysis.side), color=BLUE, alpha=0.2, lw=0)
        ax.plot(times, failed[analysis.side], color=BLUE, linewidth=0.8, label=f"{name} on life")
    ax.plot(times, failed["reliability"], color=BLUE, label=literal(analysis.model) if analysis.alone else "forecast")
    if not analysis.alone:
        alone = analysis.life_of(analysis.fit.model).cdf(times[::4])
        ax.plot(times[::4], alone, color=GREY, linestyle="--", linewidth=1.2, label="best model alone")
    in_use = "" if analysis.link is None else " at the use condition"
    if len(failures):
        shown = failures.iloc[_evenly(np.arange(len(failures)), _MOST_FAILURES)]
        label = "failed units" if analysis.link is None else "failed units, converted"
        ax.plot(shown["time in use"], shown["share failed"], "o", color=BLACK, markersize=3.5, label=label)
    label = literal(_labels(analysis.paths, time_label)["time_label"], "Time") + in_use
    ax.set(
        xlabel=label, ylabel="Fraction failing", xscale="log" if first else "linear", xlim=(first, edge), ylim=(0, 1)
    )
    label_times(ax.xaxis, first, edge)
    _legend(ax)
    return ax


def backtest(analysis: Any, ax: Axes | None = None) -> Axes:
    """Each back-test forecast with its prediction interval, over the time that came true. Intervals should cross 1.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if analysis.backtest.reason:
        raise DataError(analysis.backtest.summary)
    ax = axes(ax)
    table = analysis.backtest.table
    ratios = table[["forecast", "lower", "upper"]].div(table["reached"], axis=0).clip(upper=1e3).to_numpy()
    rank = 1 + np.argsort(np.argsort(ratios[:, 0], kind="stable"))
    inside = (table["outcome"] == "inside").to_numpy()
    for rows, marker, colour, label in (
        (inside, "o", BLUE, "inside its prediction interval"),
        (~inside, "x", RED, "outside"),
    ):
        if rows.any():
            ax.vlines(rank[rows], *ratios[rows, 1:].T, color=colour, linewidth=1, alpha=0.6)
            ax.plot(rank[rows], ratios[rows, 0], marker, color=colour, markersize=4, label=label)
    ax.axhline(1, color=BLACK, linestyle="--", linewidth=1)
    ax.set(xlabel="Units, in order of their error", ylabel="Forecast time over true time", xticks=[])
    ax.set_ylim(top=min(ax.get_ylim()[1], 3))
    _legend(ax)
    return ax


def curves(
    fit: Fit[GeneralPath],
    threshold: float,
    ax: Axes | None = None,
    *,
    until: float | None = None,
    time_label: str | None = None,
    value_label: str | None = None,
) -> Axes:
    """Each unit's readings under its own fitted curve, which runs on to the threshold at the unit's last stress.

    The axis ends at ``until``: by default, when nine units in ten have got there. Sixty units are drawn at most.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if not isinstance(fit.model, GeneralPath):
        raise DataError(f"This draws a GeneralPath fit, not {fit.model.name}.")
    ax = axes(ax)
    paths = fit.data.select(_evenly(fit.data.labels, _MOST_CURVES))
    span = paths.time.max()
    times = np.append(np.linspace(0, span, 100)[1:], span * np.geomspace(1, 10, 200)[1:])
    levels = fit.model.curves(paths, times)
    over = ~(levels < np.maximum(paths.distances(threshold), paths.value[paths.last])[:, None])
    drawn = np.where(np.cumsum(over, axis=1) > 1, np.nan, levels)
    group = np.zeros(paths.n_units, int) if paths.stress is None else conditions(paths.stress[paths.last])[1]
    for unit, level in enumerate(drawn):
        ax.plot(times, paths.scale.reading(level, paths.starts[unit]), color=f"C{group[unit] % 7}", lw=0.9, alpha=0.8)
    ax.plot(paths.time, paths.reading, ".", color=BLACK, markersize=2.5, label="readings")
    ax.plot([], [], color="C0", lw=0.9, label="fitted curves, coloured by stress" if group.any() else "fitted curves")
    threshold_line(ax, threshold, f"threshold {threshold:g}")
    low, high = np.quantile([*paths.reading, *paths.starts, threshold], [0, 1])
    labels = _labels(paths, time_label, value_label)
    ends = np.where(over.any(axis=1), times[over.argmax(axis=1)], span)
    ax.set(xlabel=literal(labels["time_label"], "Time"), ylabel=literal(labels["value_label"], "Reading"))
    ax.set(
        xlim=(0, until or 1.05 * max(span, np.quantile(ends, 0.9))),
        ylim=(low - (high - low) / 20, high + (high - low) / 20),
    )
    _legend(ax)
    return ax
