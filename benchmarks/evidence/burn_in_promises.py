"""What a burn-in promises against what it delivers. Running this rewrites its table in book/promises.md."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tables import write_tables

import degradlib as dl

TABLE = Path(__file__).parents[2] / "book" / "_burn_in_promises.txt"
PILOTS = 60
PILOT_UNITS = 200
NEW_UNITS = 50_000  # of each group, on which a policy is run

TIMES = 8.0 * np.arange(1, 13)
STEP = 8.0
COSTS = dl.BurnInCosts(false_reject=80, escape=1500, per_time=0.02, per_reading=0.25)
WEAK_RATE = 0.02
NORMAL_RATE = 0.01
WEAK_SHARE = 0.1
SHAPE = 120.0  # the mean of an increment over its variance

Rises = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def inverse_gaussian(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.wald(means, SHAPE * means**2)


def gamma(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(SHAPE * means, 1 / SHAPE)


class Truth(NamedTuple):
    """How units wear: their increments, the sigma of lognormal rates in a group, and every reading's error."""

    rises: Rises
    sigma: float = 0.0
    noise_sd: float = 0.0

    def simulate(self, rates: np.ndarray, rng: np.random.Generator) -> dl.Paths:
        rates = rates * rng.lognormal(-(self.sigma**2) / 2, self.sigma, len(rates))
        wear = self.rises(np.outer(rates, np.full(len(TIMES), STEP)), rng).cumsum(axis=1)
        readings = np.column_stack([np.zeros(len(rates)), wear])
        readings += rng.normal(0, self.noise_sd, readings.shape)
        units = np.repeat(np.arange(len(rates)), len(TIMES) + 1)
        return dl.Paths(units, np.tile([0, *TIMES], len(rates)), readings.ravel())


TRUTHS = {
    "The paper's model": Truth(inverse_gaussian),
    "The same, with lognormal rates": Truth(inverse_gaussian, sigma=0.15),
    "Gamma wear, read with error": Truth(gamma, noise_sd=0.02),
    "The same, with lognormal rates too": Truth(gamma, sigma=0.15, noise_sd=0.02),
}
FAMILIES = {"wiener": "Wiener mixture", "inverse-gaussian": "The paper's"}
ONE_GROUP = {
    "Units alike": Truth(gamma, noise_sd=0.02),
    "Lognormal rates, sigma 0.15": Truth(gamma, sigma=0.15, noise_sd=0.02),
    "Lognormal rates, sigma 0.5": Truth(gamma, sigma=0.5, noise_sd=0.02),
}


def delivered(policy: dl.BurnInPolicy, weak: dl.Paths, normal: dl.Paths) -> tuple[float, float]:
    """The cost of a unit and the escape rate when a sequential policy judges new units."""
    verdicts = [policy.apply(group) for group in (weak, normal)]
    escapes, released = (np.mean(each["decision"] == "accept") for each in verdicts)
    time = np.dot([WEAK_SHARE, 1 - WEAK_SHARE], [each["time"].mean() for each in verdicts])
    return COSTS.total(WEAK_SHARE, 1 - released, escapes, time, 1 + time / STEP), escapes


def trial(truth: Truth, family: str, new: list[dl.Paths], rng: np.random.Generator) -> list[float]:
    pilot = truth.simulate(np.where(rng.random(PILOT_UNITS) < WEAK_SHARE, WEAK_RATE, NORMAL_RATE), rng)
    plan = dl.plan_burn_in_from_pilot(pilot, COSTS, family=family)
    promised = plan.cost, plan.escape_rate
    cost, escapes = delivered(plan.policy, *new)
    understated = [found > figure.upper for found, figure in zip((cost, escapes), promised, strict=True)]
    return [plan.cost.value, cost, cost / plan.cost.value, plan.escape_rate.value, escapes, *understated]


def row(name: str, family: str) -> str:
    """The medians over the pilots that gave a policy, and how often the truth lay above an upper limit."""
    truth = TRUTHS[name]
    seed = list(TRUTHS).index(name)
    rng = np.random.default_rng([seed, 1])
    new = [truth.simulate(np.full(NEW_UNITS, rate), rng) for rate in (WEAK_RATE, NORMAL_RATE)]
    found = np.array(dl.replicate(partial(trial, truth, family, new), PILOTS, rng=seed).values)
    promised, cost, ratio, *escapes = np.median(found[:, :5], axis=0)
    cells = [f"{promised:.2f}", f"{cost:.2f}", f"{ratio:.2f}", *(f"{rate:.3%}" for rate in escapes)]
    cells += [f"{rate:.0%}" for rate in found[:, 5:].mean(axis=0)]
    return f"| {name} | {FAMILIES[family]} | {len(found)} | {' | '.join(cells)} |"


def finds_two_groups(truth: Truth, rng: np.random.Generator) -> bool:
    return dl.plan_burn_in_from_pilot(truth.simulate(np.full(PILOT_UNITS, NORMAL_RATE), rng), COSTS).policy is not None


def lines() -> Iterator[str]:
    """The tables, as Markdown. The paper's model refuses readings that fall, so it has no rows with error."""
    yield (
        "| Truth | Planned with | Pilots | Cost promised | delivered | Delivered over promised "
        "| Escapes promised | delivered | Cost above its limit | Escapes above their limit |"
    )
    yield f"|---|---|{'--:|' * 8}"
    for name, truth in TRUTHS.items():
        yield from (row(name, family) for family in FAMILIES if family == "wiener" or not truth.noise_sd)
    yield "\n| One group of gamma wear, read with error | Pilots | Taken for two groups |\n|---|--:|--:|"
    for seed, (name, truth) in enumerate(ONE_GROUP.items()):
        found = dl.replicate(partial(finds_two_groups, truth), PILOTS, rng=seed).values
        yield f"| {name} | {len(found)} | {np.mean(found):.0%} |"
    yield ""


if __name__ == "__main__":
    write_tables(TABLE, lines())
