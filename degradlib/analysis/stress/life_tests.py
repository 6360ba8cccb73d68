"""Likelihood-ratio tests of what an accelerated life model assumes: its acceleration model, and one common shape."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import linalg

from degradlib.aliases import Array
from degradlib.analysis.stress.lack_of_fit import MOST_CONDITIONS, LinkTest, p_text, ratio_test
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import condition_name
from degradlib.errors import FitError
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.accelerated import AcceleratedLife, design_of, histories_of
from degradlib.models.lifetime.likelihood import Likelihood

SIGNIFICANT = 0.05  # the customary level: a life test has few failures, so a stricter one would miss real departures

_FAILURES_FOR_A_SHAPE = 2  # a condition's own fit has two parameters

Outcome = LinkTest | str
"""A test, or the reason why it cannot be made."""


class _Conditions:
    """A fit's data by condition, for refitting some of the conditions under other assumptions."""

    def __init__(self, fit: Fit[AcceleratedLife]) -> None:
        self.lives: Lifetimes = fit.data
        self.model = fit.model
        self.known_sigma = None if "sigma" in fit.free else fit.model.sigma
        histories = histories_of(self.lives)
        self.levels = histories.levels
        self.of_row = histories.condition_at(self.lives.time)
        self.failures = np.bincount(self.of_row, self.lives.count * self.lives.failed, len(self.levels))

    @property
    def too_many(self) -> str:
        """The reason for making no test, if the conditions with failures are too many to be set points."""
        count = np.count_nonzero(self.failures)
        reason = f"There are failures at {count} conditions. Round the stresses to their set points."
        return reason if count > MOST_CONDITIONS else ""

    def loglik(self, kept: Array, design: Array, sigma: float | None = None) -> float:
        """The greatest for the items at some conditions. A step-stress item meets several, so there all are kept."""
        lives = self.lives if self.lives.stepped else self.lives.without(~np.isin(self.of_row, kept))
        return Likelihood(lives, self.model.standard, sigma, design).maximum().value

    def free_locations(self, kept: Array) -> float:
        """The greatest log-likelihood of some conditions with a location each and one sigma."""
        return self.loglik(kept, np.eye(len(self.levels))[:, kept])


def _link_test(found: _Conditions) -> Outcome:
    """The acceleration model against a free location for each condition that has a failure, with one sigma."""
    failing = np.flatnonzero(found.failures)
    design = design_of(found.model.link, found.levels)
    df = len(failing) - design.shape[1]
    if df < 1:
        return (
            f"It passes through any {len(failing)} conditions, and only {len(failing)} have failures. "
            "Test until another has."
        )
    if found.too_many:
        return found.too_many
    departures = np.zeros((len(design), df))
    departures[failing] = linalg.null_space(design[failing].T)
    try:
        linked = found.loglik(failing, design, found.known_sigma)
        free = found.loglik(failing, np.hstack([design, departures]), found.known_sigma)
    except FitError:
        return "The failures are too few to give each condition a life of its own."
    return ratio_test(free, linked, df)


def _shape_test(found: _Conditions) -> Outcome:
    """One sigma against one for each condition that can be fitted alone, with free locations."""
    if found.lives.stepped:
        return "In a step-stress test one item meets several conditions, so none has a shape of its own."
    if found.too_many:
        return found.too_many
    alone = {}
    for condition in np.flatnonzero(found.failures >= _FAILURES_FOR_A_SHAPE):
        with suppress(FitError):  # its failures are tied, or in one interval; the degrees of freedom leave it out
            alone[condition] = found.free_locations(np.array([condition]))
    if len(alone) < 2:
        return "That needs two conditions with enough failures for a shape of their own."
    try:
        return ratio_test(sum(alone.values()), found.free_locations(np.array(list(alone))), len(alone) - 1)
    except FitError:
        return "The conditions cannot be fitted with one shape and a life of their own each."


def _missing_failures(found: _Conditions) -> Iterator[Caution]:
    """Conditions with no failure where the model expects some. The test of the acceleration model leaves those out."""
    lives = found.lives
    empty = np.unique(found.of_row[found.failures[found.of_row] == 0])
    if lives.stepped or not len(empty):
        return
    chances = np.exp(np.bincount(found.of_row, lives.count * found.model.unit_logliks(lives))[empty])
    if chances.min() < SIGNIFICANT / len(empty):
        yield Caution(
            "acceleration-fails",
            f"No item failed at the stress {condition_name(found.levels[empty[chances.argmin()]])}, which under the "
            f"acceleration model has a chance of {p_text(chances.min())}. Life at the use condition rests on that "
            "model, so it may lie well outside its limits.",
        )


@dataclass(frozen=True)
class _Assumption:
    """Something that the model takes for granted, and what to say when a test of it fails."""

    name: str
    code: str
    consequence: str

    def verdict(self, outcome: Outcome) -> str:
        if isinstance(outcome, str):
            return f"The {self.name} cannot be tested. {outcome}"
        if outcome.p_value < SIGNIFICANT:
            return f"The {self.name} fails its test (p = {p_text(outcome.p_value)}). {self.consequence}"
        return f"The {self.name} passes its test (p = {p_text(outcome.p_value)})."

    def cautions(self, outcome: Outcome) -> Iterator[Caution]:
        if isinstance(outcome, str):
            yield Caution(f"{self.code}-untested", self.verdict(outcome))
        elif outcome.p_value < SIGNIFICANT:
            yield Caution(f"{self.code}-fails", self.verdict(outcome))


_LINK = _Assumption(
    "acceleration model",
    "acceleration",
    "Life at the use condition rests on that model, so it may lie well outside its limits. If the harshest stress "
    "brought another failure mode, leave it out.",
)
_SHAPE = _Assumption(
    "common shape",
    "common-shape",
    "The spread of life differs between the conditions, which can mean that they fail in different ways. Early "
    "failures at the use condition may then lie outside their limits.",
)


@dataclass(frozen=True, eq=False)
class LifeTestCheck:
    """The tests that could be made, a sentence on each that passed, and a caution on each other."""

    tests: pd.DataFrame
    passed: list[str]
    cautions: list[Caution]


@lru_cache(maxsize=4)
def check_life_test(fit: Fit[AcceleratedLife]) -> LifeTestCheck:
    """Test the acceleration model and the common shape. Kept, because the cautions and the report both ask."""
    found = _Conditions(fit)
    outcomes = {_LINK: _link_test(found), _SHAPE: _shape_test(found)}
    cautions = list(_missing_failures(found))
    passed = []
    for assumption, outcome in outcomes.items():
        doubts = list(assumption.cautions(outcome))
        cautions += doubts
        if not doubts:
            passed.append(assumption.verdict(outcome))
    made = {assumption.name: test for assumption, test in outcomes.items() if not isinstance(test, str)}
    tests = pd.DataFrame(list(made.values()), pd.Index(list(made), name="test"), list(LinkTest._fields))
    return LifeTestCheck(tests, passed, cautions)
