"""The life of new units by a single model of paths or specimens. The limits are those of its `Fit`."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import LifeOf, MeanLife, Quantile, Reliability


@dataclass(frozen=True, eq=False)
class SingleModel:
    """One fit, and the threshold as its model takes it. A row is an estimate, its standard error and its limits."""

    fit: Fit[Any]
    threshold: float
    information: str

    def quantiles(self, shares: ArrayLike, level: float) -> Array:
        """The time by which each fraction has failed."""
        return self.fit._wald_lives(Quantile(LifeOf(self.threshold), shares), level, self.information)

    def reliability(self, times: ArrayLike, level: float) -> Array:
        """The fraction still working at each time."""
        return self.fit._wald_lives(Reliability(LifeOf(self.threshold), times), level, self.information)

    def mttf(self, level: float) -> Estimate:
        """The mean time to failure."""
        return self.fit._life_estimate(MeanLife(LifeOf(self.threshold)), level, information=self.information)
