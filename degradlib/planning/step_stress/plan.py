"""A step-stress plan, and a simulation of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.blocks import Block, Table
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.display import Printable, amount, number, percent
from degradlib.inference.replicates import Replicates
from degradlib.models.clock import Exposure
from degradlib.models.process.wiener import WienerProcess
from degradlib.planning.criterion import Estimated, Target, life_of, rehearse
from degradlib.planning.report import CHANGE, READ, START, Group, Plan, read_past_failure

_CELLS = 800  # of the grid of levels on which survivors are carried across a change of stress


@dataclass(frozen=True, repr=False, eq=False)
class StepStressPlan(Plan):
    """A step-stress test, with its precision and its cost.

    Attributes
    ----------
    units, interval, readings
        How many units, the time units between readings, and the number of readings in each step.
    stresses, time_unit, model
        As given to the planner.
    value, std
        What the test is to estimate, under the model, and the large-sample standard deviation of the
        estimate. A small test does worse than ``std`` says: see `simulate`.
    cost
        None if no prices were given.
    runners_up
        The next best plans, among those with no room for another unit or another reading.
    notes
        Cautions about the size and the steps of this plan. `cautions` has these and all the others.
    """

    model: Any
    stresses: tuple[float, ...]
    units: int
    interval: float
    readings: tuple[int, ...]
    time_unit: float
    value: float
    std: float
    cost: float | None
    _target: Target
    _known_power: bool
    runners_up: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Caution, ...] = ()

    @property
    def times(self) -> Array:
        """The times of the readings, in the model's unit of time."""
        return self.interval * self.time_unit * np.arange(1.0, sum(self.readings) + 1)

    @property
    def duration(self) -> float:
        """The length of the test, in the model's unit of time."""
        return float(self.times[-1])

    @property
    def schedule(self) -> StressSchedule:
        """The stresses, and the times at which they change. Each change follows a reading."""
        return StressSchedule(self.stresses, self.times[np.cumsum(self.readings)[:-1] - 1].tolist())

    @cached_property
    def failing_share(self) -> float:
        """The fraction of units expected to reach the threshold during the test.

        ``std`` assumes that they can still be read afterwards.
        """
        return _failing_share(self.model, self.schedule, self.duration, self._target.threshold)

    def steps(self) -> pd.DataFrame:
        """One row a step: its stress, when it starts and ends, and each unit's readings in it."""
        edges = [0.0, *self.schedule.changes, self.duration]
        table = {"stress": self.stresses, "start": edges[:-1], "end": edges[1:], "readings": self.readings}
        return pd.DataFrame(table, index=pd.RangeIndex(1, len(edges), name="step"))

    def simulate(self, replicates: int = 200, rng: Rng = None) -> "StepStressSimulation":
        """Run the test many times under the model, fit each run, and see how far the estimates stray."""
        model = self.model
        target = self._target
        design = Paths.design(self.times, self.units, self.schedule)
        estimated = Estimated(model, ("power",) if self._known_power else ())

        def run(rng: np.random.Generator) -> dict[str, float]:
            fit = estimated.refit(model.simulate_like(design, rng), model.link)
            values = fit.model.parameters()
            return {**{name: values[name] for name in fit.free}, "target": target(fit.model)}

        return StepStressSimulation(self, rehearse(run, replicates, rng))

    @property
    def instructions(self) -> str:
        """What to run, in words."""
        steps = zip(self.readings, self.stresses, strict=True)
        counts = ", then ".join(f"{amount(count, 'readings', 9)} at {self._at(stress)}" for count, stress in steps)
        spacing = amount(self.interval * self.time_unit, self.unit_of_time, 6)
        price = "" if self.cost is None else f" and costs {amount(self.cost, digits=9)}"
        return (
            f"Test {amount(self.units, 'units', 15)}, and read them all every {spacing}: {counts}. "
            f"The test takes {amount(self.duration, self.unit_of_time, 6)}{price}."
        )

    @property
    def answer(self) -> str:
        unit = "" if callable(self._target.kind) else self.unit_of_time
        share = f", or {percent(self.std / abs(self.value))}" if self.value else ""
        return (
            f"{self.instructions} At the use condition {self._target} is about {amount(self.value, unit)}. "
            f"The test will estimate it with a large-sample standard error of {amount(self.std, unit)}{share}."
        )

    def _own_cautions(self) -> list[Caution]:
        return [*self.notes, *read_past_failure(self.failing_share, "About")]

    def _groups(self) -> Iterator[Group]:
        actions = [(0.0, self.stresses[0], START)]
        for stress, times in zip(self.stresses, np.split(self.times, np.cumsum(self.readings)[:-1]), strict=True):
            if stress != actions[-1][1]:
                actions.append((actions[-1][0], stress, CHANGE))
            actions += [(time, stress, READ) for time in times.tolist()]
        yield self.units, actions

    def _details(self) -> Iterator[Block]:
        steps = self.steps()
        yield Table("steps", "Steps", steps, self._with_units(steps, ["start", "end"]))


@dataclass(frozen=True, repr=False, eq=False)
class StepStressSimulation(Printable):
    """The estimates from simulated runs of a plan."""

    plan: StepStressPlan
    runs: Replicates[dict[str, float]]

    @property
    def estimates(self) -> pd.DataFrame:
        """One row for each run that could be fitted: the parameters, and the ``target``."""
        return pd.DataFrame(self.runs.values)

    def summary(self) -> pd.DataFrame:
        """Each estimate's true value, mean and root mean squared error, and that error's standard error."""
        estimates = self.estimates
        truth = pd.Series({**self.plan.model.parameters(), "target": self.plan.value})[estimates.columns]
        squares = (estimates - truth) ** 2
        rmse = squares.mean() ** 0.5
        columns = {"true": truth, "mean": estimates.mean(), "rmse": rmse, "rmse_se": squares.sem() / (2 * rmse)}
        return pd.DataFrame(columns).rename_axis("estimate")

    @property
    def rmse(self) -> float:
        """The root mean squared error of the target's estimate: the figure to set beside the plan's ``std``."""
        return float(self.summary()["rmse"]["target"])

    def _blocks(self) -> list[str | pd.DataFrame]:
        table = self.summary()
        sentence = (
            f"The estimate of {self.plan._target} has a root mean squared error of {number(self.rmse, 4)} "
            f"(give or take {number(table['rmse_se']['target'], 2)}), which is {self.rmse / self.plan.std:.2f} "
            f"times the large-sample figure of {number(self.plan.std, 4)}."
        )
        return [*self.runs._blocks(), sentence, table]


def _failing_share(model: Any, schedule: StressSchedule, end: float, threshold: float) -> float:
    """The probability that a path reaches the threshold by ``end``, at a reading or between two."""
    steps = Paths.design([*schedule.changes, end], 1, schedule)
    if not isinstance(model, WienerProcess) or model.volatility == "clock":
        # Stress only changes the speed of the clock, so the test is worth some age at the use condition.
        exposure = Exposure.of(steps, model.link)
        age = exposure.clock(model.stress_effect, model.power)[-1] ** (1 / model.power)
        return float(life_of(model, threshold).cdf(age))
    # Otherwise each step has its own ratio of variance to drift. Carry the survivors' levels across the steps.
    means = steps.increments(model.mean_path(steps))
    sds = np.sqrt(steps.increments(model.path_variance(steps)))
    level = np.zeros((1, 1))
    mass = np.ones(1)
    for mean, sd, centre, width in zip(means, sds, np.cumsum(means), np.sqrt(np.cumsum(sds**2)), strict=True):
        if centre - 8 * width >= threshold:
            return 1.0
        edges = np.linspace(centre - 8 * width, min(centre + 8 * width, threshold), _CELLS + 1)
        gap = threshold - level
        mirrored = 2 * mean * gap / sd**2 + special.log_ndtr((edges - threshold - gap - mean) / sd)
        mass = np.diff(mass @ (special.ndtr((edges - level - mean) / sd) - np.exp(mirrored)))
        level = (edges[1:] + edges[:-1])[:, None] / 2
    return float(np.clip(1 - mass.sum(), 0.0, 1.0))
