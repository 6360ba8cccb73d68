"""What `analyze_lifetimes` found in an accelerated life test: life at the use condition, and what it rests on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib import plots
from degradlib.analysis import wording
from degradlib.analysis.base import estimate_in
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.stress.lack_of_fit import MOST_CONDITIONS, stress_constants
from degradlib.analysis.stress.life_tests import check_life_test
from degradlib.analysis.wording import STRESS_ROLES, life_name
from degradlib.blocks import Block, Figure, Table
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import stress_frame
from degradlib.data.units import quantity_of
from degradlib.display import amount
from degradlib.inference.quantities import AccelerationFactor
from degradlib.life.base import Life
from degradlib.models.lifetime.accelerated import histories_of
from degradlib.models.links import each_link

_MEDIAN = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class AcceleratedLifeAnalysis(LifetimeAnalysis):
    """The `LifetimeAnalysis` of an accelerated life test (ALT). Life is at the use condition.

    Its ``constants`` are the activation energy or exponent.
    """

    _title: ClassVar[str] = "Accelerated life test"

    def life_of(self, model: Any, stress: Any = None) -> Life:
        """A model's life distribution at a constant stress: by default, the use condition."""
        return model.life(stress)

    @cached_property
    def _lives_in_use(self) -> Lifetimes:
        return self.fit.model.in_use(self.lives)

    def _usual_times(self) -> list[float]:
        """Round times near the quantiles of life in use, which the time on test says nothing of."""
        lives = [life for life in self.quantiles["life"] if 0 < life < np.inf]
        return sorted({float(f"{life:.2g}") for life in lives})

    def _constant_table(self) -> pd.DataFrame:
        return stress_constants(self.fit, self.level, method=self.method)

    @property
    def tests(self) -> pd.DataFrame:
        """Likelihood-ratio tests of the acceleration model and of the common shape. A small p-value is a failure.

        A test that cannot be made has no row, and a caution says why.
        """
        return check_life_test(self.fit).tests.copy()

    @cached_property
    def acceleration_factors(self) -> pd.DataFrame:
        """For each condition, its failures and the life in use over its own, with two-sided confidence limits.

        Of more than 30 conditions, it has the mildest and the harshest.
        """
        lives = self.lives
        histories = histories_of(lives)
        chosen = histories.conditions_met(lives.time)
        if len(chosen) > MOST_CONDITIONS:
            chosen = chosen[np.argsort(self.fit.model._locations(histories.levels[chosen]))[[-1, 0]]]
        levels = histories.levels[chosen]
        failures = np.zeros(len(histories.levels), dtype=int)
        np.add.at(failures, histories.condition_at(lives.time)[lives.failed], lives.count[lives.failed])
        factors = [self.fit.estimate(AccelerationFactor(level), self.level, method=self.method) for level in levels]
        table = pd.DataFrame(factors).drop(columns="se").rename(columns={"value": "factor"})
        stresses = stress_frame(levels)
        return pd.DataFrame(stresses | {"failures": failures[chosen]}).join(table).set_index(list(stresses))

    # The answer.

    def _life_sentences(self) -> Iterator[str]:
        for share in dict.fromkeys([self.headline_share, _MEDIAN]):
            if share in self.shares:
                yield self._words.life(life_name(share), estimate_in(self.quantiles.loc[share]), self.link)

    def _model_sentences(self) -> Iterator[str]:
        yield from super()._model_sentences()
        for heading, constant in self.constants["estimate"].items():
            name, unit = quantity_of(str(heading))
            yield f"The {name} is {amount(constant, unit)}."

    # The report.

    def _main_figures(self) -> Iterator[Figure]:
        labels = self._words.axis_labels("time")
        yield Figure(
            lambda ax: plots.probability(self.lives, self.fit, ax, level=self.level, method=self.method, **labels),
            "Probability plot: the fraction failing against age, as observed, and by the model at each stress and at "
            "the use condition.",
        )

    def _stress_section(self) -> Iterator[Block]:
        yield from super()._stress_section()
        headings = {role: self.lives.headings[role] for role in STRESS_ROLES if self.lives.headings.get(role)}
        headings |= {"factor": "Acceleration factor", **wording.limit_headings(self.level)}
        factors = self.acceleration_factors
        shown = wording.plain(factors.assign(**wording.as_estimates(factors.drop(columns="failures"))), headings)
        yield Table("acceleration_factors", "Acceleration factors", factors, shown)
        yield " ".join(
            [
                "An acceleration factor is life at the use condition over life at that stress.",
                *check_life_test(self.fit).passed,
            ]
        )
        options: dict[str, Any] = {"level": self.level, "method": self.method, **self._words.axis_labels("time")}
        for along in range(len(each_link(self.link))):
            yield Figure(
                partial(plots.life_stress, self.fit, along=along, **options),
                "Life-stress plot: each item's time against its stress, and the model's lines to the use condition.",
            )

    def _checks_section(self) -> Iterator[Block]:
        yield wording.table("tests", "Likelihood-ratio tests of the model's assumptions", self.tests)
        yield from super()._checks_section()
        if not self.by_age.empty:
            yield "Those ages are at the use condition: each item's time on test, times its acceleration factor."
