"""Figures for screening."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.models.censoring import turnbull
from degradlib.models.lifetime.lomax import Lomax
from degradlib.models.lifetime.lomax_profile import profile_of
from degradlib.planning.screen import ScreenCosts, mission_risk, plan_screen, screen_cost
from degradlib.plots.lifetimes import observed
from degradlib.plots.style import BLACK, BLUE, COLOURS, DASHES, GREEN, GREY, RED, axes, literal


def kaplan_meier(lives: Lifetimes) -> tuple[Array, Array]:
    """Failure times, and the Kaplan-Meier estimate of reliability just after each. With intervals, Turnbull's."""
    estimate = turnbull(lives)
    return estimate["upper"].to_numpy(), estimate["reliability"].to_numpy()


def survival(lives: Lifetimes, model: Any, ax: Axes | None = None, *, time_unit: str = "time") -> Axes:
    """Reliability over time: as observed, by a fitted model, and by the best exponential."""
    ax = axes(ax)
    times, reliabilities = kaplan_meier(lives)
    grid = np.geomspace(max(lives.time.min() / 3, lives.entry.min()), lives.time.max(), 200)
    steps = np.concatenate([[1.0], reliabilities]) * model.sf(lives.entry.min())
    ax.step([grid[0], *times, grid[-1]], [*steps, steps[-1]], where="post", color=BLACK, lw=1.2, label=observed(lives))
    stopped = np.unique(lives.time[~lives.failed])
    if 0 < len(stopped) <= 100:
        ax.plot(stopped, steps[np.searchsorted(times, stopped, "right")], "|", color=BLACK, ms=9, label="still working")
    ax.plot(grid, model.sf(grid), color=BLUE, label=model.name)
    ax.plot(grid, np.exp(-profile_of(lives).exponential_rate * grid), "--", color=RED, label="exponential")
    ax.set(xscale="log", xlabel=f"Time on test ({literal(time_unit)})", ylabel="Reliability")
    ax.legend()
    return ax


def _early(model: Life) -> float:
    """An age at which failures have only begun."""
    return 1 / model.rate if isinstance(model, Lomax) else float(model.ppf(0.05 * (1 - model.never_fails)))


def _length(model: Life, mission: float, target: float, acceleration: float) -> float:
    """The shortest screen; zero where none would meet the target."""
    try:
        return plan_screen(model, mission, target, acceleration=acceleration).duration
    except DataError:
        check_probability(target=target)
        check_positive(mission=mission, acceleration=acceleration)
        return 0.0


def mission_reliability(
    fit: Fit[Any],
    mission: float,
    target: float,
    ax: Axes | None = None,
    *,
    acceleration: float = 1.0,
    level: float = 0.95,
    time_unit: str = "time",
) -> Axes:
    """The chance of failing the mission against the length of the screen, with a profile likelihood band."""
    ax = axes(ax)
    best = _length(fit.model, mission, target, acceleration)
    length = mission / acceleration
    early = min(_early(fit.model), fit.data.time.max())
    longest = min(30 * max(best, early, length), max(float(fit.model.ppf(0.99)), 2 * best))
    durations = np.geomspace(0.3 * min(max(early, 1e-3 * (best or length)), best or early), longest, 20)

    def risk(duration: float) -> Estimate:
        return fit.estimate(lambda model: float(mission_risk(model, duration, length)), level, method="profile")

    value, _, lower, upper = np.transpose([risk(duration) for duration in durations])
    ax.plot(durations, value, color=BLUE, label="estimate")
    ax.fill_between(durations, lower, upper, color=BLUE, alpha=0.2, lw=0, label=f"{100 * level:g}% confidence band")
    ax.axhline(1 - target, color=BLACK, linestyle="--", linewidth=1.2, label="target")
    if best:
        ax.plot(best, 1 - target, "o", color=RED, label="shortest screen")
    ax.set(xscale="log", yscale="log", xlabel=f"Length of the screen ({literal(time_unit)})")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-3 * min(1 - target, value.max())))
    ax.set_ylabel("Chance of failing the mission")
    ax.legend()
    return ax


def laws(
    models: Mapping[str, Life],
    mission: float,
    target: float,
    durations: Array,
    ax: Axes | None = None,
    *,
    acceleration: float = 1.0,
    time_unit: str = "time",
) -> Axes:
    """The chance of failing the mission against the length of the screen, under several life distributions."""
    ax = axes(ax)
    for (name, model), colour, dash in zip(models.items(), cycle(COLOURS), cycle(DASHES)):
        ax.plot(durations, mission_risk(model, durations, mission / acceleration), dash, c=colour, label=literal(name))
        if durations[0] <= (best := _length(model, mission, target, acceleration)) <= durations[-1]:
            ax.plot(best, 1 - target, "o", color=colour)
    ax.axhline(1 - target, color=GREY, linewidth=1, label="target")
    ax.set(xscale="log", yscale="log", xlabel=f"Length of the screen ({literal(time_unit)})")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], (1 - target) / 30))
    ax.set_ylabel("Chance of failing the mission")
    ax.legend()
    return ax


def sorting(model: Lomax, screens: list[float], ax: Axes | None = None, *, rng: int | None = None) -> Axes:
    """Simulated items' own failure rates, among those that survive screens of several lengths."""
    ax = axes(ax)
    generator = np.random.default_rng(rng)
    rates = generator.gamma(model.shape, model.rate, 200_000)
    lives = generator.exponential(size=len(rates)) / rates
    bins = np.linspace(0, np.quantile(rates, 0.99), 50)
    for screen, dash in zip(screens, DASHES, strict=False):
        label = f"still working at time {screen:g}" if screen else "as made"
        ax.stairs(np.histogram(rates[lives > screen], bins)[0] / len(rates), bins, ls=dash, lw=1.8, label=label)
    ax.set(xlabel="An item's own failure rate (per unit of time)", ylabel="Fraction of the items made")
    ax.legend()
    return ax


def profile(lives: Lifetimes, ax: Axes | None = None, *, time_unit: str = "time") -> Axes:
    """The log-likelihood against the rate, with its peaks and its exponential limit."""
    ax = axes(ax)
    curve = profile_of(lives)
    peaks = np.array(curve.peaks())
    rates = np.geomspace(0.02 / lives.time.max(), 30 * max([*peaks, 0.1 / lives.time.min()]), 150)
    ax.plot(rates, [curve.curve(rate) for rate in rates], color=BLUE, label="Lomax")
    ax.axhline(curve.exponential_loglik, color=RED, linestyle="--", label="exponential")
    ax.plot(peaks, curve.curve(peaks), "o", color=BLACK, markersize=5)
    ax.set(xscale="log", xlabel=f"Rate β (1/{literal(time_unit)})", ylabel="Log-likelihood at the best shape")
    ax.legend()
    return ax


def costs(
    model: Life,
    mission: float,
    prices: ScreenCosts,
    ax: Axes | None = None,
    *,
    acceleration: float = 1.0,
    time_unit: str = "time",
    longest: float | None = None,
) -> Axes:
    """The cost for each item shipped against the length of the screen, up to ``longest``, and its three parts."""
    ax = axes(ax)
    plan = plan_screen(model, mission, costs=prices, acceleration=acceleration)
    durations = np.linspace(0, longest or 4 * (plan.duration or min(_early(model), 10 * mission / acceleration)), 300)
    total = screen_cost(model, durations, mission, prices, acceleration)
    survivors = model.sf(durations)
    oven = prices.per_time * durations / survivors
    lost = prices.screen_failure * (1 / survivors - 1)
    ax.plot(durations, total, color=BLUE, label="total")
    ax.plot(durations, total - oven - lost, "--", color=RED, label="field failures")
    ax.plot(durations, lost, "-.", color=GREEN, label="items lost in the screen")
    ax.plot(durations, oven, ":", color=GREY, label="oven time")
    ax.plot(plan.duration, float(plan.cost or 0), "o", color=BLACK, label="cheapest")
    ax.set(xlabel=f"Length of the screen ({literal(time_unit)})", ylabel="Cost for each item shipped")
    ax.set_ylim(0, 2.5 * float(plan.cost or 0) or None)
    ax.legend(ncols=2)
    return ax
