"""A planned constant-stress test, run many times under its planning values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.blocks import Block
from degradlib.display import Printable, amount
from degradlib.errors import DataError, FitError, check_limit
from degradlib.inference.replicates import Replicates, replicate
from degradlib.planning.constant_stress.problem import Design, Problem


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


def simulate(problem: Problem, design: Design, replicates: int, rng: Rng) -> ConstantStressSimulation:
    """Run a design whose weights count whole units, and fit each run as its analysis would."""
    counts = design.weight.astype(np.int64)
    if np.any(counts != design.weight):
        raise DataError("Only a plan with whole numbers of units can be simulated. Round them.")
    check_limit("simulated units", counts.sum())
    experiment = problem.experiment
    stress = np.repeat(design.stress, counts)
    time = np.repeat(design.time, counts)
    link = None if problem.is_all_at_use(design) else experiment.model.link

    def run(rng: np.random.Generator) -> float:
        try:
            estimate = problem.target(experiment.run(stress, time, link, rng).model)
        except DataError as error:  # here the data are a run's own bad luck, and no mistake of the user's
            raise FitError(str(error)) from None
        if not 0 < estimate < np.inf:
            raise FitError("The estimated life is zero or infinite.")
        return float(estimate)

    runs = replicate(run, replicates, rng, "Simulating the test")
    if len(runs.values) < 2:
        raise FitError(f"Too few simulated tests gave an estimate. {runs}")
    return ConstantStressSimulation(runs, problem.target(experiment.model), problem.variance(design))
