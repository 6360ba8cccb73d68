"""A constant-stress plan and its simulation: what to run, how precise it will be, and how far that can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.blocks import Block, Table
from degradlib.cautions import Caution
from degradlib.display import Printable, amount, number, percent
from degradlib.errors import DataError, FitError, check_limit, check_positive
from degradlib.inference.replicates import Replicates
from degradlib.planning.constant_stress.problem import Design, LifeTest, Problem, RepeatedReadings
from degradlib.planning.constant_stress.search import OPTIMAL, Restriction, best_design
from degradlib.planning.criterion import life_of, rehearse
from degradlib.planning.report import Group, Plan, read_past_failure

_FEW_FAILURES = 5  # a level that expects fewer has a real chance of none, and large-sample theory is rough there
_WIDE = 3.0  # an interval this many times above and below the estimate is too wide for the delta method

# How far the planning values are moved in `robustness`: errors that a pilot test or a handbook value may well have.
_WRONG_EFFECT = 0.2
_WRONG_LIFE = 2.0
_WRONG_SCATTER = 1.5


@dataclass(frozen=True, repr=False, eq=False)
class ConstantStressSimulation(Printable):
    """The estimates from simulated runs of a constant-stress plan.

    Attributes
    ----------
    runs : Replicates
        Each run's estimate of the life quantile, and the reason for each run that gave none.
    value, promised : float
        The true quantile, and the large-sample variance of its logarithm that the plan promised.
    """

    runs: Replicates[float]
    value: float
    promised: float

    @property
    def estimates(self) -> Array:
        """The estimate of the life quantile from each run that could be fitted."""
        return np.array(self.runs.values)

    @property
    def unfitted(self) -> int:
        """The number of runs that could not be fitted, or gave a life of zero or infinity."""
        return len(self.runs.failures)

    @property
    def variance(self) -> float:
        """The variance of the log estimates: the figure to set beside `promised`."""
        return float(np.var(np.log(self.estimates), ddof=1))

    def summary(self) -> pd.Series:
        """The promised and the simulated variance, the latter's standard error, the bias, and the unfitted runs."""
        logs = np.log(self.estimates)
        squares = (logs - logs.mean()) ** 2
        figures = {
            "promised variance": self.promised,
            "simulated variance": self.variance,
            "its standard error": squares.std(ddof=1) / np.sqrt(len(logs)),
            "median estimate over the truth": np.median(self.estimates) / self.value,
            "tests not fitted": self.unfitted,
        }
        return pd.Series(figures, name="value")

    def _blocks(self) -> list[Block]:
        sentence = (
            f"The log estimates have a variance of {amount(self.variance)} (standard error "
            f"{amount(self.summary()['its standard error'], digits=2)}), which is "
            f"{self.variance / self.promised:.2f} times the promised {amount(self.promised)}."
        )
        if self.unfitted:
            sentence += " That leaves out the tests that could not be fitted, so it flatters the plan."
        return [*self.runs._blocks(), sentence]


@dataclass(frozen=True, repr=False, eq=False)
class ConstantStressPlan(Plan):
    """A constant-stress test plan, from `plan_constant_stress` or `evaluate_constant_stress`.

    Attributes
    ----------
    level : float
        The confidence of the interval that `factor` describes.
    """

    _problem: Problem
    _design: Design  # its weights count units
    _ideal: Design  # and these are the same before rounding
    _restriction: Restriction
    level: float

    @property
    def model(self) -> Any:
        """The planning values."""
        return self._problem.experiment.model

    @property
    def units(self) -> float:
        """The number of units in all."""
        return self._design.weight.sum().item()

    @property
    def duration(self) -> float:
        """The length of the test."""
        return float(self._design.time.max())

    def life_at(self, stress: float) -> float:
        """The life quantile at a stress, under the planning values."""
        return float(life_of(self.model, self._problem.experiment.threshold, stress).ppf(self._problem.quantile))

    @property
    def quantile(self) -> float:
        """The fraction failing at the life that the test is to estimate."""
        return self._problem.quantile

    @cached_property
    def value(self) -> float:
        """The life quantile at the use condition, under the planning values."""
        return float(self._problem.target(self.model))

    @cached_property
    def variance(self) -> float:
        """The large-sample variance of the logarithm of the estimated life quantile."""
        return self._problem.variance(self._design)

    @cached_property
    def ideal_variance(self) -> float:
        """`variance` before the units were rounded to whole numbers."""
        return self._problem.variance(self._ideal)

    @property
    def se(self) -> float:
        """The standard error of the log estimate, which is about the relative standard error of the life."""
        return math.sqrt(self.variance)

    @property
    def _z(self) -> float:
        return float(special.ndtri((1 + self.level) / 2))

    @property
    def factor(self) -> float:
        """The precision factor: the confidence limits will be the estimate divided and multiplied by this."""
        with np.errstate(over="ignore"):
            return float(np.exp(self._z * self.se))

    def units_for(self, factor: float) -> int:
        """The sample size: the number of units, in this plan's proportions, that gives a precision `factor`."""
        check_positive(factor=factor)
        if factor <= 1:
            raise DataError(f"A precision factor is above 1, such as 1.5 or 2, not {factor:g}.")
        return math.ceil(self.units * self.ideal_variance * (self._z / math.log(factor)) ** 2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a condition, with its stress, its units, and the failures or the wear to be expected.

        For specimens the column ``time`` says when to break them. Those at time zero are not aged at all.
        """
        experiment = self._problem.experiment
        stress, time, units = self._design
        columns = {"stress": stress, "time": time} if experiment.timed else {"stress": stress}
        failing = experiment.fraction_failing(stress, time)
        columns |= {"units": units, **experiment.expected(stress, time)}
        return pd.DataFrame(columns | {"fraction failing": failing, "expected failures": units * failing})

    @cached_property
    def equivalence(self) -> pd.DataFrame:
        """The check of the general equivalence theorem, for each condition on offer.

        ``derivative`` is the relative rate at which the variance would fall if a few units moved to that condition.
        A plan is optimal exactly when none is above zero. The check is made before the units are rounded.
        """
        grid = self._problem.grid
        derivative = self._problem.directional_derivative(self._ideal)
        return pd.DataFrame({"stress": grid.stress, "time": grid.time, "derivative": derivative})

    @property
    def is_optimal(self) -> bool:
        """Whether `equivalence` confirms that no plan has a variance lower by 0.1% or more."""
        return bool(self.equivalence["derivative"].max() < OPTIMAL)

    def _under(self, model: Any) -> Problem:
        if type(model) is not type(self.model) or model.link != self.model.link:
            raise DataError(f"Give a {type(self.model).__name__} with the same link as the planning values.")
        return replace(self._problem, experiment=replace(self._problem.experiment, model=model))

    def _efficiency(self, problem: Problem, restriction: Restriction) -> float:
        least = problem.variance(best_design(problem, restriction))
        return least / problem.variance(self._design.scaled(1.0))

    def efficiency(self, model: Any = None) -> float:
        """The optimum plan's variance over this one's, if ``model`` is the truth: by default, the planning values.

        An efficiency of 0.8 means that the optimum would do as well with 80% of the units.
        """
        return self._efficiency(self._problem if model is None else self._under(model), Restriction())

    def _alternatives(self) -> Iterator[tuple[str, Any]]:
        experiment = self._problem.experiment
        yield "as planned", self.model
        for sign, word in ((-1, "weaker"), (1, "stronger")):
            effect = self.model.stress_effect * (1 + sign * _WRONG_EFFECT)
            yield (
                f"stress effect {percent(_WRONG_EFFECT)} {word}",
                self.model.with_parameters({"stress_effect": effect}),
            )
        yield f"life divided by {_WRONG_LIFE:g}", experiment.scaled_life(1 / _WRONG_LIFE)
        yield f"life multiplied by {_WRONG_LIFE:g}", experiment.scaled_life(_WRONG_LIFE)
        yield f"scatter divided by {_WRONG_SCATTER:g}", experiment.scaled_scatter(1 / _WRONG_SCATTER)
        yield f"scatter multiplied by {_WRONG_SCATTER:g}", experiment.scaled_scatter(_WRONG_SCATTER)

    def robustness(self) -> pd.DataFrame:
        """Sensitivity analysis: how the plan fares when one planning value is wrong.

        Returns
        -------
        DataFrame
            For each truth, the plan's precision ``factor``, and its ``efficiency`` against the best plan of the same
            kind had that truth been known. A truth under which the quantile is zero or infinite has no row.
        """
        rows = {}
        for name, model in self._alternatives():
            if model is None:
                continue
            problem = self._under(model)
            if 0 < problem.target(model) < np.inf:
                rows[name] = (replace(self, _problem=problem).factor, self._efficiency(problem, self._restriction))
        return pd.DataFrame.from_dict(rows, "index", columns=["factor", "efficiency"]).rename_axis("truth")

    def simulate(self, replicates: int = 200, rng: Rng = None) -> ConstantStressSimulation:
        """Run the test many times under the planning values, and compare the estimates' spread with `variance`."""
        problem = self._problem
        design = self._design
        counts = design.weight.astype(np.int64)
        if np.any(counts != design.weight):
            raise DataError("Only a plan with whole numbers of units can be simulated. Round them.")
        check_limit("simulated units", counts.sum())
        stress = np.repeat(design.stress, counts)
        time = np.repeat(design.time, counts)
        link = None if problem.is_all_at_use(design) else self.model.link

        def run(rng: np.random.Generator) -> float:
            estimate = problem.target(problem.experiment.run(stress, time, link, rng).model)
            if not 0 < estimate < np.inf:
                raise FitError("The estimated life is zero or infinite.")
            return float(estimate)

        return ConstantStressSimulation(rehearse(run, replicates, rng), self.value, self.variance)

    def _own_cautions(self) -> Iterator[Caution]:
        table = self.table
        experiment = self._problem.experiment
        if isinstance(experiment, LifeTest):
            for stress, failures in zip(table["stress"], table["expected failures"], strict=True):
                if failures < _FEW_FAILURES:
                    yield Caution(
                        "few-failures",
                        f"At the stress {number(stress, 4)} only {amount(failures, digits=2)} failures are expected, "
                        f"where {_FEW_FAILURES} are the fewest to rely on. Add units or time, or raise that stress.",
                    )
        elif not experiment.timed:
            yield from read_past_failure(table["fraction failing"].max(), "At one stress")
        if getattr(self.model, "resolution", None) is not None:
            yield Caution(
                "resolution", "The precision assumes exact readings. A simulation allows for the gauge's step."
            )
        if np.any(self._ideal.weight < self._design.weight / 2):
            yield Caution(
                "thin-condition",
                "A condition has one unit, which is there only so that the model can be fitted. The estimate may then "
                "be much less precise than promised. Simulate the plan, or give 'middle' or 'allocation'.",
            )
        if self.factor > _WIDE:
            yield Caution(
                "wide", "The interval is too wide for a large-sample figure to be trusted. Simulate the plan."
            )
        if len(np.unique(self._design.stress[self._design.time > 0])) == 2:
            remedy = "A compromise plan can: give 'middle'."
            if self._restriction.middle is not None:
                remedy = "The best compromise leaves its third stress empty. To fill it, give 'allocation'."
            yield Caution("two-levels", f"With two stresses the test cannot check the acceleration model. {remedy}")

    @property
    def _as_set(self) -> Design:
        """The design as a lab would set it. A stress that was freely chosen is rounded to about 0.1% of the range."""
        problem = self._problem
        stress = self._design.stress
        chosen = problem.settings is None and self._ideal is not self._design
        free = chosen & (stress > problem.use) & (stress < problem.highest)
        rounded = stress.round(3 - round(math.log10(problem.highest - problem.use)))
        return self._design._replace(stress=np.where(free, rounded, stress))

    def describe(self, time_unit: str = "time units", stress_unit: str = "") -> str:
        """The plan and its precision in words, with the units given, such as ``"days"`` and ``"°C"``."""
        timed = self._problem.experiment.timed
        parts = []
        for stress, time, units in zip(*self._as_set, strict=True):
            count = amount(units, "specimens" if timed else "units", 12)
            where = amount(stress, stress_unit, 6) if stress_unit else f"the stress {amount(stress, digits=6)}"
            if not timed:
                parts.append(f"{count} at {where}")
            elif time > 0:
                parts.append(f"{count} at {where} for {amount(time, time_unit)}")
            else:
                parts.append(f"{count} unaged")
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        lasting = "" if timed else f", for {amount(self.duration, time_unit, 6)}"
        if isinstance(self._problem.experiment, RepeatedReadings):
            lasting += f", with {amount(len(self._problem.experiment.times), 'readings', 9)} of each"
        return (
            f"Test {listed}{lasting}. At the use condition {self._problem.target} is about "
            f"{amount(self.value, time_unit)}. Its {percent(self.level, 6)} confidence interval will reach a factor of "
            f"{amount(self.factor)} above and below the estimate."
        )

    @property
    def answer(self) -> str:
        return self.describe(self.unit_of_time, self.unit_of_stress)

    def _groups(self) -> Iterator[Group]:
        for stress, time, units in zip(*self._as_set, strict=True):
            yield units, [(when, stress, what) for when, what in self._problem.experiment.actions(time)]

    def _details(self) -> Iterator[Block]:
        shown = self.table.assign(stress=self._as_set.stress).round({"fraction failing": 3, "expected failures": 1})
        for column in self.table.columns.intersection(["expected wear", "median reading"]):
            shown[column] = [float(f"{value:.4g}") for value in shown[column]]
        yield Table("conditions", "Conditions", self.table, self._with_units(shown, ["time"]))
        if self.is_optimal:
            yield "The general equivalence theorem confirms that no other plan is more precise."
        else:
            yield f"The optimum plan would do as well with {percent(self.efficiency())} of the units."
