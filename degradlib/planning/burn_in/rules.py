"""What a burn-in costs, the kinds of rule, and the exact performance of any limits under each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array, Values
from degradlib.errors import check_count, check_nonnegative, check_positive
from degradlib.models.mixture.groups import GROUPS, TwoGroups
from degradlib.models.mixture.walk import Corridor, LevelWalk, RatioWalk, normal_walks
from degradlib.models.mixture.wiener import WienerMixture
from degradlib.planning.burn_in import lattice

LEVEL = "degradation since time zero"
RATIO = "log likelihood ratio"
RATE = "estimated rate"


@dataclass(frozen=True)
class BurnInCosts:
    r"""The prices that a burn-in policy trades against each other.

    With a fraction :math:`p` of weak units, a fraction :math:`\alpha` of normal units rejected and a fraction
    :math:`\beta` of weak units released, a batch is expected to cost

    .. math:: n \{C_\alpha (1 - p) \alpha + C_\beta\, p \beta + C_t\, E[\text{time}] + C_r\, E[\text{readings}]\}.

    A unit is read at time zero and at every inspection until it leaves.

    Parameters
    ----------
    false_reject
        :math:`C_\alpha`, for rejecting a normal unit.
    escape
        :math:`C_\beta`, for releasing a weak one.
    per_time
        :math:`C_t`, for keeping one unit on test for one unit of the model's time.
    per_reading
        :math:`C_r`, for reading one unit once.
    units
        :math:`n`. It scales the cost and leaves the best policy as it is.

    Examples
    --------
    >>> costs = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
    >>> round(costs.total(0.29, false_reject_rate=0.01, escape_rate=0.02, time=3, readings=13), 2)
    738.0
    """

    false_reject: float
    escape: float
    per_time: float
    per_reading: float = 0.0
    units: int = 1

    def __post_init__(self) -> None:
        check_positive(false_reject=self.false_reject, escape=self.escape)
        check_nonnegative(per_time=self.per_time, per_reading=self.per_reading)
        check_count(units=self.units)

    def total(
        self, weak_share: Values, false_reject_rate: Values, escape_rate: Values, time: Values, readings: Values
    ) -> Any:
        """The expected cost of a batch, given the error rates and a unit's mean time and number of readings."""
        errors = self.false_reject * (1 - weak_share) * false_reject_rate + self.escape * weak_share * escape_rate
        return self.units * (errors + self.per_time * time + self.per_reading * readings)


class Rule(NamedTuple):
    """What a rule watches, and whether a unit stops costing once it is decided."""

    title: str
    watches: str
    sequential: bool

    @property
    def on_ratio(self) -> bool:
        """Whether the statistic holds all the evidence of a path, as the likelihood ratio does."""
        return self.watches != LEVEL


RULES = {
    "cutoff": Rule("One cutoff on the level", LEVEL, False),
    "cutoffs": Rule("Several cutoffs on the level", LEVEL, False),
    "likelihood-ratio": Rule("One cutoff on the likelihood ratio", RATIO, False),
    "sequential": Rule("Sequential rule on the level", LEVEL, True),
    "sequential-likelihood-ratio": Rule("Sequential rule on the likelihood ratio", RATIO, True),
}


def rule_under(model: TwoGroups, name: str) -> Rule:
    """What a rule's name means under a model. With measurement error, the level serves for one cutoff only."""
    rule = RULES[name]
    if not isinstance(model, WienerMixture):
        return rule
    if rule.sequential:
        return Rule("Sequential rule on the estimated rate", RATE, True)
    return Rule("One cutoff on the estimated rate", RATE, False) if rule.on_ratio else RULES["cutoff"]


class Performance(NamedTuple):
    """The expected cost of a batch, the two error rates, and a unit's mean time on test."""

    cost: float
    false_reject_rate: float
    escape_rate: float
    mean_time: float


def walks(rule: Rule, planned: Any, truth: Any, times: Array) -> list[Any]:
    """The statistic of a rule planned for one model, in the weak and the normal group of another of its kind."""
    if isinstance(planned, WienerMixture):
        return normal_walks(rule.on_ratio, planned, truth, times, np.arange(len(times)))
    means = [truth._rate(group) * np.diff(times**truth.power, prepend=0) for group in GROUPS]
    if not rule.on_ratio:
        return [LevelWalk(mean, truth.shape) for mean in means]
    terms = planned._ratio_terms(np.diff(times**planned.power, prepend=0))
    return [RatioWalk(mean, truth.shape, *terms) for mean in means]


def group_exits(
    rule: Rule, planned: Any, truth: Any, times: Array, lower: Array, upper: Array
) -> list[tuple[Array, Array]]:
    """For the weak group and then the normal: the chance of acceptance at each inspection, and of rejection."""
    deciding = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
    if not isinstance(planned, WienerMixture):
        return [_exits(walk, lower, upper, deciding) for walk in walks(rule, planned, truth, times)]
    chances = np.zeros((2, 2, len(times)))
    for group, walk in zip(chances, normal_walks(rule.on_ratio, planned, truth, times, deciding), strict=True):
        group[:, deciding] = Corridor(walk, lower[deciding], upper[deciding]).exits()
    return [(accepted, rejected) for accepted, rejected in chances]


def _exits(walk: LevelWalk, lower: Array, upper: Array, deciding: Array) -> tuple[Array, Array]:
    chances = np.zeros((2, len(lower)))
    if not isinstance(walk, RatioWalk):
        # The level needs no stop at an inspection that decides nothing.
        merged = LevelWalk(np.diff(np.cumsum(walk.means)[deciding], prepend=0), walk.shape)
        chances[:, deciding] = lattice.exits(merged, lower[deciding], upper[deciding])
    elif len(deciding) == 1 and np.ptp(np.log(walk.loadings / walk.means**2)) < 1e-10:
        accepted = np.clip(walk.final_cdf(len(lower) - 1, upper[-1]), 0, 1)
        chances[:, -1] = accepted, 1 - accepted
    else:
        chances[:] = lattice.exits(walk, lower, upper)
    return chances[0], chances[1]


def charges(rule: Rule, times: Array) -> tuple[Array, Array]:
    """The time and the readings charged to a unit that is decided at each inspection."""
    readings = np.arange(len(times)) + np.where(times > 0, 2.0, 0.0)
    if rule.sequential:
        return times, readings
    return np.full(len(times), times[-1]), np.full(len(times), readings[-1])


def summarise(
    rule: Rule, costs: BurnInCosts, weak_share: float, times: Array, chances: list[tuple[Array, Array]]
) -> Performance:
    """The performance, from the weak and the normal group's chances of leaving each way at each inspection."""
    (escapes, caught), (released, lost) = chances
    leaving = weak_share * (escapes + caught) + (1 - weak_share) * (released + lost)
    time, readings = (float(np.average(charge, weights=leaving)) for charge in charges(rule, times))
    rates = float(lost.sum()), float(escapes.sum())
    return Performance(float(costs.total(weak_share, *rates, time, readings)), *rates, time)
