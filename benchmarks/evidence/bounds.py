"""How often the default lower bounds are too high. Running this rewrites tables of book/few-failures.md."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from tables import write_tables

import degradlib as dl

TABLES = Path(__file__).parents[2] / "book" / "_bounds.txt"
TESTS = 400
COSTED = 0.25  # the fraction of the tests that are analysed again with the true distribution named
FRACTIONS = (0.01, 0.1, 0.5)
FAILURES = (3, 10, 11, 15, 30, 100)
INSPECTIONS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])  # as fractions of the test

TRUTHS = {"Weibull": dl.Weibull(scale=1000, shape=2), "Lognormal": dl.Lognormal(mu=7, sigma=1)}
HEAT = dl.Arrhenius(use=40, top=125)
OVENS = [85, 105, 125]
HEAT_AND_VOLTS = [HEAT, dl.InversePower(use=5, top=10)]
CORNERS = [(85, 7), (85, 10), (125, 7), (125, 10)]
VOLTS = dl.InversePower(use=2, top=7)
VOLT_STEPS = dl.StressSchedule([2, 3, 4, 5, 6, 7], [250, 350, 370, 380, 390])
VOLT_INSPECTIONS = [250, 300, 350, 360, 370, 375, 380, 385, 390, 400]
STEPPED_HEAT = dl.Arrhenius(use=55, top=125)
HEAT_STEPS = dl.StressSchedule([85, 125], [1000])


class Design(NamedTuple):
    """A kind of life test: how to simulate one, the true life in use and its name, and the options of its analysis."""

    simulate: Callable[..., dl.Lifetimes]
    life: Any
    truth: str
    options: dict[str, Any]


def inspected(
    simulate: Callable[..., dl.Lifetimes], inspections: Any, stress: Any, rng: np.random.Generator
) -> dl.Lifetimes:
    """A test whose failures are found at inspections."""
    lives = simulate(rng=rng)
    ages = np.array([0, *inspections, np.inf])
    after = np.searchsorted(ages, lives.time)
    return dl.Lifetimes.between(ages[after - 1], ages[after], stress=stress)


def plain_designs(truth: str) -> Iterator[tuple[str, Design]]:
    life = TRUTHS[truth]
    for count in (*FAILURES, 200):  # from 200 failures the limits are not calibrated
        yield f"complete | {count}", Design(partial(life.simulate, count), life, truth, {})
    # Weibull lives are the harder case, since a lognormal fit to them is too hopeful. They get every design.
    for count in FAILURES if truth == "Weibull" else FAILURES[1::2]:
        simulate = partial(life.simulate, 4 * count, life.ppf(0.25))
        yield f"stopped at B25 | {count}", Design(simulate, life, truth, {})
    for count in FAILURES if truth == "Weibull" else FAILURES[::2]:
        simulate = partial(inspected, partial(life.simulate, 2 * count), INSPECTIONS * life.median(), None)
        yield f"inspected to the median | {count}", Design(simulate, life, truth, {})


def stressed(model: dl.AcceleratedLife, levels: list[Any], failures: int, inspect: bool = False) -> Design:
    """Equal numbers at each level, stopped when about half are expected to have failed."""
    stress = levels * -(-2 * failures // len(levels))
    end = optimize.brentq(lambda time: sum(model.life(level).cdf(time) for level in stress) - failures, 1, 1e6)
    simulate = partial(model.simulate, len(stress), end, stress=stress)
    if inspect:
        simulate = partial(inspected, partial(model.simulate, len(stress), stress=stress), INSPECTIONS * end, stress)
    options = {"use": [link.use for link in model.link] if isinstance(model.link, tuple) else model.link.use}
    return Design(simulate, model.life(), model.distribution.capitalize(), options)


def accelerated_designs(truth: str) -> Iterator[tuple[str, Design]]:
    heated = dl.AcceleratedLife(truth, 11, 0.5, stress_effect=4, link=HEAT)
    for count in (10, 15, 30) if truth == "Weibull" else (15,):
        yield f"three ovens | {count}", stressed(heated, OVENS, count)
    yield "three ovens, inspected | 15", stressed(heated, OVENS, 15, inspect=True)
    both = dl.AcceleratedLife(truth, 11, 0.5, stress_effect=(3, 2), link=HEAT_AND_VOLTS)
    for count in (11, 30):
        yield f"two stresses | {count}", stressed(both, CORNERS, count)


def stepped_designs(truth: str) -> Iterator[tuple[str, Design]]:
    insulation = dl.AcceleratedLife(truth, np.log(1177), 1 / 2.68, stress_effect=4 / VOLTS.constant(1), link=VOLTS)
    for count in (11, 30) if truth == "Weibull" else (11,):
        simulate = partial(insulation.simulate, count, stress=VOLT_STEPS)
        options = {"use": VOLTS.use, "link": "inverse-power"}
        yield f"six steps of voltage | {count}", Design(simulate, insulation.life(), truth, options)
    if truth == "Weibull":
        simulate = partial(inspected, partial(insulation.simulate, 30, stress=VOLT_STEPS), VOLT_INSPECTIONS, VOLT_STEPS)
        yield "six steps of voltage, inspected | 30", Design(simulate, insulation.life(), truth, options)
    effect = 0.7 / STEPPED_HEAT.constant(1)
    heated = dl.AcceleratedLife(truth, np.log(12_000), 0.5, stress_effect=effect, link=STEPPED_HEAT)
    simulate = partial(heated.simulate, 20, 1200, stress=HEAT_STEPS)
    yield "two steps of temperature | 20", Design(simulate, heated.life(), truth, {"use": STEPPED_HEAT.use})


def bounds(design: Design, rng: np.random.Generator) -> list[float]:
    """Whether each bound is too high; then those on B1 and B10 over what naming the true distribution gives."""
    analysis = dl.analyze_lifetimes(design.simulate(rng=rng), quantiles=FRACTIONS, side="lower", **design.options)
    lower = analysis.quantiles["lower"].to_numpy()
    ratios = [np.nan, np.nan]
    if analysis.model is not None and design.truth in analysis.fits and rng.random() < COSTED:
        named = [analysis.fits[design.truth].quantile(fraction, side="lower").lower for fraction in FRACTIONS[:2]]
        ratios = [bound / own if own else np.nan for bound, own in zip(lower, named, strict=False)]
    return [*(lower > design.life.ppf(FRACTIONS)), *ratios]


def ratio_bounds(first: Design, second: Design, rng: np.random.Generator) -> list[float]:
    """The same for the second group's life over the first's."""
    groups = {"first": first.simulate(rng=rng), "second": second.simulate(rng=rng)}
    ask = partial(dl.analyze_groups, groups, side="lower")
    lower = ask(quantiles=FRACTIONS).ratios["lower"].droplevel([0, 1]).reindex(FRACTIONS, fill_value=0.0).to_numpy()
    named = np.nan
    if first.truth == second.truth and rng.random() < COSTED:
        named = ask(quantiles=FRACTIONS[:2], model=first.truth).ratios["lower"]
    return [*(lower > second.life.ppf(FRACTIONS) / first.life.ppf(FRACTIONS)), *(lower[:2] / np.asarray(named))]


def group_trials() -> Iterator[tuple[str, Callable[..., list[float]]]]:
    weibull, lognormal = (dict(plain_designs(truth)) for truth in TRUTHS)
    for test in ("complete | 15", "stopped at B25 | 10"):
        yield f"Weibull | {test}", partial(ratio_bounds, weibull[test], weibull[test])
    test = "complete | 15"
    yield f"Lognormal | {test}", partial(ratio_bounds, lognormal[test], lognormal[test])
    yield f"Weibull over lognormal | {test}", partial(ratio_bounds, lognormal[test], weibull[test])


def trials(*kinds: Callable[[str], Iterator[tuple[str, Design]]]) -> Iterator[tuple[str, Callable[..., list[float]]]]:
    for truth in TRUTHS:
        for designs in kinds:
            for name, design in designs(truth):
                yield f"{truth} | {name}", partial(bounds, design)


STUDIES = {
    "Life tests at one stress": partial(trials, plain_designs),
    "Accelerated life tests": partial(trials, accelerated_designs, stepped_designs),
    "Ratios between two groups": group_trials,
}


def row(name: str, trial: Callable[..., list[float]], tests: int = TESTS) -> str:
    """One design's rates. A test that the analysis refuses is not counted."""
    found = np.array(dl.replicate(trial, tests, rng=zlib.crc32(name.encode())).values, dtype=float)
    misses = [f"{rate:.1%}" for rate in found[:, :3].mean(axis=0)]
    widths = [f"{np.nanmedian(column):.2f}" if np.isfinite(column).any() else "" for column in found[:, 3:].T]
    return f"| {name} | {len(found)} | {' | '.join([*misses, *widths])} |"


def lines() -> Iterator[str]:
    """The tables, as Markdown."""
    for title, rows in STUDIES.items():
        yield f"### {title}\n"
        yield "| Truth | Test | Failures | Tests | B1 missed | B10 missed | B50 missed | B1 cost | B10 cost |"
        yield "|---|---|--:|--:|--:|--:|--:|--:|--:|"
        yield from (row(name, trial) for name, trial in rows())
        yield ""


if __name__ == "__main__":
    write_tables(TABLES, lines())
