"""How often `analyze_lifetimes` misleads, by simulation. Running this rewrites tables of book/few-failures.md."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tables import write_tables

import degradlib as dl
from degradlib.analysis.stress.life_tests import check_life_test

TABLES = Path(__file__).parents[2] / "book" / "_few_failures.txt"
TESTS = 500
FRACTIONS = (0.01, 0.1, 0.5)
ORDINALS = {3: "3rd", 5: "5th", 10: "10th"}

WEIBULL = dl.Weibull(scale=1000, shape=2)
LOGNORMAL = dl.Lognormal(mu=7, sigma=1)
CONSTANT_RATE = dl.Weibull(scale=1000, shape=1)
ACCELERATED = dl.AcceleratedLife("weibull", mu=11, sigma=0.5, stress_effect=4, link=dl.Arrhenius(use=40, top=125))
OVENS = [85, 105, 125]


class Design(NamedTuple):
    """A kind of life test: how to simulate one, the true life in use, and the options of its analysis."""

    simulate: Callable[..., dl.Lifetimes]
    life: Any
    options: dict[str, Any]


def at_one_stress(truth: Any, units: int, options: dict[str, Any] | None = None, **stop: float) -> Design:
    return Design(partial(truth.simulate, units, **stop), truth, options or {})


def in_three_ovens(units: int, end: float) -> Design:
    simulate = partial(ACCELERATED.simulate, units, end, stress=OVENS * (units // len(OVENS)))
    return Design(simulate, ACCELERATED.life(), {"use": 40})


def misses(analysis: dl.LifetimeAnalysis, life: Any) -> list[bool]:
    """For each quantile, whether its lower limit is too high, and whether its upper limit is too low."""
    truth = life.ppf(FRACTIONS)
    return np.column_stack([analysis.quantiles["lower"] > truth, analysis.quantiles["upper"] < truth]).ravel().tolist()


def verdicts(analysis: dl.LifetimeAnalysis, life: Any) -> list[bool]:
    return [analysis.hazard.startswith(direction) for direction in ("rises", "falls")]


def limited(analysis: dl.LifetimeAnalysis, life: Any) -> list[bool]:
    return [analysis.model is not None and "share" in analysis.fit.free]


def alarms(analysis: dl.LifetimeAnalysis, life: Any) -> list[bool]:
    codes = {caution.code for caution in check_life_test(analysis.fit).cautions}
    return ["acceleration-fails" in codes, "common-shape-fails" in codes]


class Study(NamedTuple):
    """One table: what it counts in each analysis, the headings of those counts, and a design for each row."""

    title: str
    count: Callable[[dl.LifetimeAnalysis, Any], list[bool]]
    headings: list[str]
    designs: dict[str, Design]


def stopped_at_a_failure(name: str, truth: Any) -> dict[str, Design]:
    return {
        f"{name}, to the {ordinal} failure": at_one_stress(truth, 20, failures=failures)
        for failures, ordinal in ORDINALS.items()
    }


STUDIES = [
    Study(
        "Limits of life that miss",
        misses,
        [f"{life}, {end}" for life in ("B1", "B10", "B50") for end in ("lower", "upper")],
        {
            "Weibull, to the 3rd failure": at_one_stress(WEIBULL, 20, failures=3),
            "Lognormal, to the 3rd failure": at_one_stress(LOGNORMAL, 20, failures=3),
            "Weibull, to the 3rd failure, uncalibrated": at_one_stress(WEIBULL, 20, {"method": "profile"}, failures=3),
        },
    ),
    Study(
        "A constant failure rate said to change",
        verdicts,
        ["Rises", "Falls"],
        {
            **stopped_at_a_failure("Exponential", CONSTANT_RATE),
            "Exponential, to a time with 4 failures expected": at_one_stress(
                CONSTANT_RATE, 20, end=CONSTANT_RATE.ppf(0.2)
            ),
        },
    ),
    Study(
        "A limited failure population chosen where there is none",
        limited,
        ["Chosen"],
        {
            "Lognormal, 40 units, 30% fail": at_one_stress(LOGNORMAL, 40, end=LOGNORMAL.ppf(0.3)),
            "Lognormal, 200 units, 30% fail": at_one_stress(LOGNORMAL, 200, end=LOGNORMAL.ppf(0.3)),
            "Weibull, 40 units, 30% fail": at_one_stress(WEIBULL, 40, end=WEIBULL.ppf(0.3)),
        },
    ),
    Study(
        "A true accelerated life model said to fail a test",
        alarms,
        ["Acceleration model", "Common shape"],
        {
            "Weibull, 15 units in three ovens, 13 failures expected": in_three_ovens(15, 5000),
            "Weibull, 60 units in three ovens, 51 failures expected": in_three_ovens(60, 5000),
        },
    ),
]


def trial(study: Study, design: Design, rng: np.random.Generator) -> list[bool]:
    analysis = dl.analyze_lifetimes(design.simulate(rng=rng), quantiles=FRACTIONS, **design.options)
    return study.count(analysis, design.life)


def row(study: Study, name: str) -> str:
    """One design's rates. A test that the analysis refuses is not counted."""
    seed = list(study.designs).index(name)
    counts = np.array(dl.replicate(partial(trial, study, study.designs[name]), TESTS, rng=seed).values)
    return f"| {name} | {len(counts)} | {' | '.join(f'{rate:.1%}' for rate in counts.mean(axis=0))} |"


def lines() -> Iterator[str]:
    """The tables, as Markdown."""
    for study in STUDIES:
        yield f"### {study.title}\n"
        yield f"| Truth and test | Tests | {' | '.join(study.headings)} |"
        yield f"|---|--:|{'--:|' * len(study.headings)}"
        yield from (row(study, name) for name in study.designs)
        yield ""


if __name__ == "__main__":
    write_tables(TABLES, lines())
