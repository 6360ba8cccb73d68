"""What every model of a weak and a normal group shares."""

from abc import abstractmethod

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError, check_choice, check_positive, check_probability
from degradlib.inference.model import PathModel
from degradlib.inference.optimize import Objective, bfgs
from degradlib.life.base import Life, Mixture
from degradlib.models.clock import POOLED, FreeClock

GROUPS = ("weak", "normal")

_FEW_UNITS = 10  # in a group, whose fraction of the batch is then uncertain by a third or more
_NO_GAIN = 1e-4  # so small a gain means that the two groups have merged
# The fraction of units that begin in the weak group, at each start. Each group gets at least one.
_START_SHARES = (0.0, 0.03, 0.15, 0.5, 0.85, 1.0)
_POOLED = Caution(POOLED.code, "The data have several stresses, which this model ignores: its groups may be those.")


class OneGroupError(FitError):
    """A batch shows no evidence of two groups."""


class TwoGroups(PathModel):
    """Base of the mixtures of weak units and normal units, which wear more slowly."""

    weak_rate: float
    normal_rate: float
    weak_share: float
    power: float

    def __post_init__(self) -> None:
        check_positive(weak_rate=self.weak_rate, power=self.power)
        check_probability(weak_share=self.weak_share)
        if self.weak_rate <= self.normal_rate:
            raise DataError(
                f"weak_rate ({self.weak_rate:g}) must be above normal_rate ({self.normal_rate:g}): "
                "the weak group is the one that wears faster."
            )

    def _rate(self, group: str | None) -> float:
        check_choice("group", group, (*GROUPS, None))
        return self.weak_rate if group == "weak" else self.normal_rate

    @abstractmethod
    def _joint(self, paths: Paths) -> tuple[Array, Array]:
        """The log probability of each unit's path and of its being weak; and of its being normal."""

    @abstractmethod
    def _group_life(self, threshold: float, rate: float) -> Life:
        """The life distribution of the group that has this rate."""

    def unit_logliks(self, data: Paths) -> Array:
        return np.logaddexp(*self._joint(data))

    def weak_probability(self, paths: Paths) -> Array:
        """Each unit's probability of being weak, given its whole path, in the order of ``paths.labels``."""
        weak, normal = self._joint(paths)
        return special.expit(weak - normal)

    def life(self, threshold: float, group: str | None = None) -> Life:  # type: ignore[override]
        """The life distribution: the time to wear by ``threshold``, for ``"weak"``, ``"normal"`` or all units."""
        if group is None:
            lives = tuple(self.life(threshold, name) for name in GROUPS)
            return Mixture(lives, (self.weak_share, 1 - self.weak_share))
        return self._group_life(threshold, self._rate(group))


def check_batch(paths: Paths, power: float | None, parameters: int) -> list[Caution]:
    """Refuse a batch that is too small for so many parameters, and return the cautions about its stresses."""
    notes = list(FreeClock(paths, power, None, _POOLED).notes)
    if paths.n_units < 3 or paths.n_readings <= parameters:
        raise DataError(
            f"Two groups need at least 3 units and {parameters + 1} readings; there are "
            f"{paths.n_units} and {paths.n_readings}. Test more units, or fit one group."
        )
    return notes


def check_gain(gain: float, units: int, required: bool, one_group: str) -> list[Caution]:
    """Test twice the gain in log-likelihood over the model named ``one_group``. Too little raises, or is a caution."""
    needed = max(special.chdtri(2, 0.01), 2 * np.log(units))
    if gain >= needed:
        return []
    message = (
        "This batch shows no evidence of two groups: twice the gain in log-likelihood over one group "
        f"is {gain:.2f}, and {needed:.2f} is needed. A burn-in would have nothing to separate. Fit "
        f"{one_group}, or test more units for longer."
    )
    if required or gain < _NO_GAIN:
        raise OneGroupError(message)
    return [Caution("no-two-groups", message)]


def check_group_sizes(weak_share: float, units: int) -> list[Caution]:
    """A caution if either group has few units."""
    smaller = units * min(weak_share, 1 - weak_share)
    if smaller >= _FEW_UNITS:
        return []
    message = (
        f"The smaller group rests on about {max(1, round(smaller))} of the {units} units, so "
        "its rate and its fraction of the batch are rough, and so is any policy planned from them."
    )
    return [Caution("small-group", message)]


def start_sizes(units: int) -> Array:
    """The number of units that begin in the weak group, at each start of a search."""
    return np.unique(np.clip(np.round(np.multiply(_START_SHARES, units)), 1, units - 1)).astype(int)


def ascend(loglik: Objective, point: Array, scales: Array, readings: int) -> Array:
    """Ascend the likelihood of a thousand average readings, so that rounding cannot prolong a large fit."""
    size = max(1.0, readings / 1000)
    return bfgs(lambda x: loglik(x) / size, point, scales * np.sqrt(size))
