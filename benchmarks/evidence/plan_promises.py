"""Promised against delivered for the planners of tests, by simulation. Running this rewrites book/_plan_promises.txt.

A pilot is simulated from a truth that no planner's model holds, and a test is planned from it with the chapters'
defaults. That test is then run many times under the same truth, and analysed by the model that the plan names.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats
from tables import write_tables

import degradlib as dl
from degradlib.planning.criterion import Estimated, life_of

TABLES = Path(__file__).parents[2] / "book" / "_plan_promises.txt"
PILOTS = 9
TESTS = 32  # of each plan: a root mean squared error is then known to 13%, and the median of the pilots to 5%

HEAT = dl.Arrhenius(use=70, top=155)
MEAN = dl.LinearWiener(drift=0.0022, power=0.5, stress_effect=3, link=HEAT)  # the typical path of every truth
THRESHOLD = 1.0
QUANTILE = 0.1
NOISE = 0.008
OVENS = [100, 125, 155]
TIMES = np.linspace(125, 1000, 8)
PILOT = dl.Paths.design(TIMES, 24, OVENS * 8)
RATES = 2000  # evenly spaced quantiles of the units' rates, over which the true fraction failing is averaged


class Truth(NamedTuple):
    """Wear about `MEAN`, read with error. A unit's rate is lognormal, and its path Brownian or a gamma process."""

    spread: float  # the standard deviation of the log rate
    diffusion: float = 0.0
    gamma_scale: float = 0.0

    def simulate(self, design: dl.Paths, rng: np.random.Generator) -> dl.Paths:
        steps = design.increments(MEAN.clock(design))
        means = MEAN.drift * rng.lognormal(0, self.spread, design.n_units)[design.index] * steps
        if self.gamma_scale:
            rises = rng.gamma(means / self.gamma_scale, self.gamma_scale)
        else:
            rises = rng.normal(means, self.diffusion * np.sqrt(steps))
        return design.with_values(design.accumulate(rises) + rng.normal(0, NOISE, design.n_readings))

    def life(self) -> float:
        """The B10 life at the use condition, from scipy's distributions alone."""
        rates = MEAN.drift * np.exp(self.spread * stats.norm.ppf((np.arange(RATES) + 0.5) / RATES))

        def excess(clock: float) -> float:
            if self.gamma_scale:
                failed = stats.gamma.sf(THRESHOLD, rates * clock / self.gamma_scale, scale=self.gamma_scale)
            else:
                shape = (THRESHOLD / self.diffusion) ** 2
                failed = stats.invgauss.cdf(clock, THRESHOLD / rates / shape, scale=shape)
            return failed.mean() - QUANTILE

        typical = THRESHOLD / MEAN.drift
        return optimize.brentq(excess, typical / 10, typical) ** (1 / MEAN.power)


TRUTHS = {
    "Lognormal rates, 15%": Truth(0.15, diffusion=0.002),
    "Lognormal rates, 30%": Truth(0.3, diffusion=0.002),
    "Gamma wear": Truth(0.0, gamma_scale=0.01),
}
MODELS = {"the default": {}, "units alike, exact gauge": {"volatility": "proportional"}}

Planner = Callable[[dl.PlanningValues], tuple[float, dl.Paths]]  # gives the standard error of log life, and the test


def constant_stress(values: dl.PlanningValues) -> tuple[float, dl.Paths]:
    plan = dl.plan_constant_stress(values, 45, times=TIMES, threshold=THRESHOLD, middle=0.2)
    return plan.se, dl.Paths.design(TIMES, 45, np.repeat(plan.table["stress"], plan.table["units"]))


def step_stress(values: dl.PlanningValues) -> tuple[float, dl.Paths]:
    costs = dl.StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85)
    plan = dl.plan_step_stress(values, [100, 155], THRESHOLD, budget=3000, costs=costs, round_times=True)
    return plan.std / plan.value, dl.Paths.design(plan.times, plan.units, plan.schedule)


PLANNERS = {"Constant stress": constant_stress, "Step stress": step_stress}


def trial(truth: Truth, planner: Planner, options: dict[str, Any], rng: np.random.Generator) -> list[float]:
    """One pilot's promised standard error of the log B10 life, the error delivered, and the tests left unfitted."""
    values = dl.fit_planning_values(truth.simulate(PILOT, rng), HEAT, **options)
    promised, design = planner(values)

    def estimate(rng: np.random.Generator) -> float:
        fit = Estimated(values.model, known=()).refit(truth.simulate(design, rng), HEAT)
        return life_of(fit.model, THRESHOLD).ppf(QUANTILE)

    runs = dl.replicate(estimate, TESTS, rng)
    errors = np.log(np.array(runs.values) / truth.life())
    return [promised, np.sqrt(np.mean(errors**2)), len(runs.failures)]


FURNACE = dl.Arrhenius(use=950, top=1400)
STEPS = [1200, 1400]
ITEMS = 200
END = 700
CELL = dl.AcceleratedMarkerWiener(
    log_rate=np.log(0.001), stress_effect=np.log(3), variance=0.0003, link=FURNACE, stresses=STEPS, changes=[400]
)
HIDDEN = {"Lognormal rates, 15%": Truth(0.15, diffusion=CELL.variance**0.5), "Gamma wear": Truth(0.0, gamma_scale=0.15)}


def failure_times(truth: Truth, stress: np.ndarray, items: int, rng: np.random.Generator) -> dl.Lifetimes:
    """Items whose hidden wear is followed day by day, at each day's stress, until it reaches 1."""
    means = np.outer(
        rng.lognormal(0, truth.spread, items), np.exp(CELL.log_rate + CELL.stress_effect * FURNACE(stress))
    )
    if truth.gamma_scale:
        rises = rng.gamma(means / truth.gamma_scale, truth.gamma_scale)
    else:
        rises = rng.normal(means, truth.diffusion)
    worn = rises.cumsum(axis=1) >= 1
    failed = worn.any(axis=1)
    return dl.Lifetimes(np.where(failed, worn.argmax(axis=1) + 0.5, len(stress)), failed)


def marker_trial(truth: Truth, median: float, rng: np.random.Generator) -> list[float]:
    """`trial` for the planner of the time to raise the stress, and the median life."""

    def fitted(change: float, rng: np.random.Generator) -> dl.AcceleratedMarkerWiener:
        lives = failure_times(truth, dl.StressSchedule(STEPS, [change]).at(np.arange(END) + 0.5), ITEMS, rng)
        return dl.AcceleratedMarkerWiener.fit(lives, STEPS, [change], FURNACE, marker=False).model

    plan = dl.plan_stress_change(fitted(400, rng), end=END, units=ITEMS)
    runs = dl.replicate(lambda rng: fitted(plan.change, rng).life().median(), TESTS, rng)
    return [plan.cv, np.sqrt(np.mean(np.log(np.array(runs.values) / median) ** 2)), len(runs.failures)]


def row(truth: str, model: str, one: Callable[[np.random.Generator], list[float]]) -> str:
    """The medians over the pilots. Every row of one truth has the same pilots."""
    pilots = dl.replicate(one, PILOTS, rng=list(TRUTHS).index(truth))
    promised, delivered, unfitted = np.array(pilots.values).T
    ratios = delivered / promised
    cells = [
        f"{np.median(promised):.1%}",
        f"{np.median(delivered):.1%}",
        f"**{np.median(ratios):.2f}**",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        f"{unfitted.sum() + TESTS * len(pilots.failures):.0f}",
    ]
    return f"| {truth} | {model} | {' | '.join(cells)} |"


def head(title: str) -> list[str]:
    columns = "| Truth | Planning model | Promised | Delivered | Ratio | Its range | No estimate |"
    return [f"### {title}\n", columns, "|---|---|--:|--:|--:|--:|--:|"]


def marker_lines() -> Iterator[str]:
    yield from head("When to raise the stress in a life test")
    for name, truth in HIDDEN.items():
        in_use = failure_times(truth, np.full(2 * END, FURNACE.use), 10_000, np.random.default_rng(0))
        yield row(name, "a hidden Wiener process", partial(marker_trial, truth, float(np.median(in_use.time))))
    yield ""


def lines() -> Iterator[str]:
    """The tables, as Markdown."""
    for title, planner in PLANNERS.items():
        yield from head(title)
        for name, truth in TRUTHS.items():
            yield from (row(name, model, partial(trial, truth, planner, MODELS[model])) for model in MODELS)
        yield ""
    yield from marker_lines()


if __name__ == "__main__":
    warnings.simplefilter("ignore", dl.DegradlibWarning)
    write_tables(TABLES, lines())
