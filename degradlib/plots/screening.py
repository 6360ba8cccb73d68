"""Figures for screening."""

import numpy as np
from matplotlib.axes import Axes

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.lomax import Lomax
from degradlib.models.lifetime.lomax_profile import Profile
from degradlib.planning.screen import ScreenCosts, plan_screen, screen_cost
from degradlib.plots.style import BLACK, BLUE, DASHES, GREEN, GREY, RED, axes, literal


def kaplan_meier(lives: Lifetimes) -> tuple[Array, Array]:
    """Failure times, and the Kaplan-Meier estimate of reliability just after each."""
    from statsmodels.duration.survfunc import SurvfuncRight

    estimate = SurvfuncRight(lives.time, lives.failed.astype(float), freq_weights=lives.count.astype(float))
    return estimate.surv_times, estimate.surv_prob


def survival(lives: Lifetimes, model: Lomax, ax: Axes | None = None, *, time_unit: str = "time") -> Axes:
    """The share still working: as observed, by the fitted Lomax, and by the best exponential."""
    ax, (times, shares) = axes(ax), kaplan_meier(lives)
    grid = np.geomspace(lives.time.min() / 3, lives.time.max(), 200)
    steps = np.concatenate([[1.0], shares])
    ax.step(
        [grid[0], *times, grid[-1]],
        [*steps, steps[-1]],
        where="post",
        color=BLACK,
        lw=1.2,
        label="Kaplan-Meier",
    )
    stopped = np.unique(lives.time[~lives.failed])
    if 0 < len(stopped) <= 100:
        ax.plot(
            stopped,
            steps[np.searchsorted(times, stopped, "right")],
            "|",
            color=BLACK,
            ms=9,
            label="still working",
        )
    ax.plot(grid, model.sf(grid), color=BLUE, label="Lomax")
    ax.plot(grid, np.exp(-Profile(lives).exponential_rate * grid), "--", color=RED, label="exponential")
    ax.set(xscale="log", xlabel=f"Time on test ({literal(time_unit)})", ylabel="Share still working")
    ax.legend()
    return ax


def mission_reliability(
    fit: Fit[Lomax],
    mission: float,
    target: float,
    ax: Axes | None = None,
    *,
    acceleration: float = 1.0,
    level: float = 0.95,
    time_unit: str = "time",
) -> Axes:
    """The chance of failing the mission against the length of the screen, with a profile likelihood band."""
    ax, plan = axes(ax), plan_screen(fit.model, mission, target, acceleration=acceleration)
    durations = np.geomspace(
        0.3 / fit.model.rate, 30 * max(plan.duration, 1 / fit.model.rate, mission / acceleration), 20
    )

    def risk(duration: float) -> Estimate:
        return fit.estimate(lambda m: m.after_burn_in(duration).cdf(mission / acceleration), level, method="profile")

    value, _, lower, upper = np.transpose([risk(duration) for duration in durations])
    ax.plot(durations, value, color=BLUE, label="estimate")
    ax.fill_between(durations, lower, upper, color=BLUE, alpha=0.2, lw=0, label=f"{100 * level:g}% band")
    ax.axhline(1 - target, color=BLACK, linestyle="--", linewidth=1.2, label="target")
    if plan.duration:
        ax.plot(plan.duration, 1 - target, "o", color=RED, label="shortest screen")
    ax.set(xscale="log", yscale="log", xlabel=f"Length of the screen ({literal(time_unit)})")
    ax.set_ylabel("Chance of failing the mission")
    ax.legend()
    return ax


def sorting(model: Lomax, screens: list[float], ax: Axes | None = None, *, rng: int | None = None) -> Axes:
    """Simulated items' own failure rates, among those that survive screens of several lengths."""
    ax, generator = axes(ax), np.random.default_rng(rng)
    rates = generator.gamma(model.shape, model.rate, 200_000)
    lives = generator.exponential(size=len(rates)) / rates
    bins = np.linspace(0, np.quantile(rates, 0.99), 50)
    for screen, dash in zip(screens, DASHES, strict=False):
        label = f"still working at time {screen:g}" if screen else "as made"
        ax.stairs(np.histogram(rates[lives > screen], bins)[0] / len(rates), bins, ls=dash, lw=1.8, label=label)
    ax.set(xlabel="An item's own failure rate (per unit of time)", ylabel="Share of the items made")
    ax.legend()
    return ax


def profile(lives: Lifetimes, ax: Axes | None = None, *, time_unit: str = "time") -> Axes:
    """The log-likelihood against the rate, with its peaks and its exponential limit."""
    ax, curve = axes(ax), Profile(lives)
    peaks = np.array(curve.peaks())
    rates = np.geomspace(0.02 / lives.time.max(), 30 * max([*peaks, 0.1 / lives.time.min()]), 150)
    ax.plot(rates, [curve.curve(rate) for rate in rates], color=BLUE, label="Lomax")
    ax.axhline(curve.exponential_loglik, color=RED, linestyle="--", label="exponential")
    ax.plot(peaks, curve.curve(peaks), "o", color=BLACK, markersize=5)
    ax.set(xscale="log", xlabel=f"Rate β (1/{literal(time_unit)})", ylabel="Log-likelihood at the best shape")
    ax.legend()
    return ax


def costs(
    model: Lomax,
    mission: float,
    prices: ScreenCosts,
    ax: Axes | None = None,
    *,
    acceleration: float = 1.0,
    time_unit: str = "time",
) -> Axes:
    """The cost for each item shipped against the length of the screen, and its three parts."""
    ax, plan = axes(ax), plan_screen(model, mission, costs=prices, acceleration=acceleration)
    durations = np.linspace(0, 4 * (plan.duration or 1 / model.rate), 300)
    total, survivors = screen_cost(model, durations, mission, prices, acceleration), model.sf(durations)
    oven, lost = prices.per_time * durations / survivors, prices.screen_failure * (1 / survivors - 1)
    ax.plot(durations, total, color=BLUE, label="total")
    ax.plot(durations, total - oven - lost, "--", color=RED, label="field failures")
    ax.plot(durations, lost, "-.", color=GREEN, label="items lost in the screen")
    ax.plot(durations, oven, ":", color=GREY, label="oven time")
    ax.plot(plan.duration, float(plan.cost or 0), "o", color=BLACK, label="cheapest")
    ax.set(xlabel=f"Length of the screen ({literal(time_unit)})", ylabel="Cost for each item shipped")
    ax.set_ylim(0, 2.5 * float(plan.cost or 0) or None)
    ax.legend(ncols=2)
    return ax
