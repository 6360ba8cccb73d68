"""The Wiener process with a power of time and a stress link."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from degradlib.aliases import Array, Rng, Values
from degradlib.data.paths import Paths
from degradlib.errors import FitError, check_choice, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, with_both_clocks
from degradlib.life.barrier import log_normal_density
from degradlib.life.base import Life
from degradlib.life.wiener import WienerPassage
from degradlib.models.clock import Exposure, StressEffect
from degradlib.models.links import Links
from degradlib.models.process.base import MEAN_DOMAINS, NO_SCATTER, Cells, ClockSearch, Process, Scatter

VOLATILITIES = {"constant": 0, "clock": 1, "proportional": 2}  # the power of the rate in the variance


@dataclass(frozen=True)
class WienerProcess(Process):
    r"""The Wiener process: degradation that moves up and down, as Brownian motion, about a rising mean path.

    At a constant standardised stress :math:`s`, with :math:`B` a standard Brownian motion,

    .. math:: Y(t) = \eta t^\beta + \sigma \eta^{k/2} B(t^\beta), \qquad \eta = e^{a + bs}.

    When the stress changes, a unit carries on from the age at which the new stress would have given the
    same mean.

    Parameters
    ----------
    log_rate, variance, stress_effect, power
        :math:`a`, :math:`\sigma^2`, :math:`b` and :math:`\beta`.
    volatility
        How the scatter follows the rate. ``"constant"`` (:math:`k = 0`): not at all. ``"clock"``
        (:math:`k = 1`): stress only makes time run faster, so the variance is proportional to the drift.
        ``"proportional"`` (:math:`k = 2`): the standard deviation is proportional to the drift, as in He,
        Yue and He. At a single stress the three are one model, written in three ways.
    link
        The acceleration model, which turns a stress into :math:`s`.

    Examples
    --------
    >>> from degradlib.models.links import Arrhenius
    >>> led = WienerProcess(log_rate=-12.9156, stress_effect=1.3097, variance=12764.23, power=1.4906,
    ...                     volatility="proportional", link=Arrhenius(use=20, top=105))
    >>> round(led.life(threshold=np.log(2)).ppf(0.1), 1)
    3724.3
    """

    variance: float
    volatility: str = field(default="constant", kw_only=True)

    domains: ClassVar = MEAN_DOMAINS | {"variance": "positive"}

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(variance=self.variance)
        check_choice("volatility", self.volatility, VOLATILITIES)

    @property
    def name(self) -> str:
        return "WienerProcess" if self.link is None else f"WienerProcess ({self.volatility} volatility)"

    @property
    def scatter(self) -> Scatter:
        """The second parameter of an increment is its variance."""
        return Scatter("variance", 1, VOLATILITIES[self.volatility] - 1, 1)

    def _variance_per_mean(self, rate: Values) -> Values:
        return self.variance * rate ** (VOLATILITIES[self.volatility] - 1)

    def information_weights(self, mean: Values, rate: Values) -> tuple[Any, Any]:
        """An increment's information about the logarithms of its mean and of its variance."""
        return mean / self._variance_per_mean(rate), 0.5

    def _passage(self, threshold: float, rate: float, mean: float = 0.0, level: float = 0.0) -> Life:
        return WienerPassage(threshold, 1.0, float(np.sqrt(self._variance_per_mean(rate))))

    def fit_options(self) -> dict[str, Any]:
        """The volatility."""
        return {"volatility": self.volatility}

    def _moments(self, paths: Paths) -> tuple[Array, Array]:
        """The mean and standard deviation of each increment."""
        exposure = self._exposure(paths)
        means, variances = _shapes(exposure, self.stress_effect, self.power, self.volatility)
        rate = self.rate()
        return rate * means, np.sqrt(self._variance_per_mean(rate) * rate * variances)

    def path_variance(self, paths: Paths) -> Array:
        """The variance of each reading about `mean_path`, under that unit's history of stress."""
        return paths.accumulate(self._moments(paths)[1] ** 2)

    def unit_logliks(self, data: Paths) -> Array:
        mean, sd = self._moments(data)
        return data.unit_sums(log_normal_density((data.dy - mean) / sd) - np.log(sd))

    def residuals(self, paths: Paths) -> Array:
        """Each increment in standard deviations from its mean: independent normals if the model holds."""
        mean, sd = self._moments(paths)
        return (paths.dy - mean) / sd

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New paths at the times and stresses of ``data``."""
        return data.with_values(data.accumulate(np.random.default_rng(rng).normal(*self._moments(data))))

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """Constant and proportional volatility, for `analyze`. The third kind is M2 of `LinearWiener`."""
        recipes = {"Wiener": partial(cls.fit, paths, link=link)}
        if link is not None:
            recipes["Wiener, proportional"] = partial(cls.fit, paths, link=link, volatility="proportional")
        return with_both_clocks(recipes)

    @classmethod
    def fit(
        cls, paths: Paths, power: float | None = 1.0, link: Links = None, *, volatility: str = "constant"
    ) -> Fit["WienerProcess"]:
        """Fit by maximum likelihood.

        The rate and the variance have closed forms, so a search is needed only over the stress effect and
        the power.

        Parameters
        ----------
        power
            The power of time; None estimates it.
        link
            With a link, the stress effect is estimated. Two stresses take a list of two links.
        volatility
            ``"constant"``, ``"clock"`` or ``"proportional"``.

        Examples
        --------
        >>> paths = Paths([1, 1, 2, 2], [1, 2, 1, 2], [1.0, 4.0, 2.0, 4.0])
        >>> model = WienerProcess.fit(paths).model
        >>> round(model.rate(), 6), round(model.variance, 6)
        (2.0, 0.5)
        """
        check_choice("volatility", volatility, VOLATILITIES)
        search = ClockSearch(paths, power, link)
        cells = Cells(paths, search.link)
        count = cells.count
        centre = cells.average(cells.rise)
        within = count * cells.average((cells.rise - cells.spread_out(centre)) ** 2)
        size = within + count * centre**2

        def solve(effect: StressEffect, power: float) -> tuple[float, float, float]:
            means, variances = _shapes(cells.exposure, effect, power, volatility)
            weights = count * means / variances
            rate = weights @ centre / (weights @ means)
            left = np.sum((within + count * (centre - rate * means) ** 2) / variances)
            if left <= 1e-22 * np.sum(size / variances):
                raise FitError(NO_SCATTER)
            variance = left / paths.n_readings
            return -(paths.n_readings * np.log(variance) + count @ np.log(variances)) / 2, rate, variance

        point = search.best(lambda effect, power: solve(effect, power)[0], cells)
        value, rate, variance = solve(*search.shape(point))
        loglik = float(value - paths.n_readings * (np.log(2 * np.pi) + 1) / 2)
        if rate <= 0:
            raise FitError(
                "The paths do not rise on average, and this model needs a rate above zero. If the signal "
                "falls as a unit wears, give falling=True when reading the data."
            )
        shared = search.fields(point, np.log(rate), cells)
        variance *= np.exp((1 - VOLATILITIES[volatility]) * shared["log_rate"]) / rate
        model = cls(variance=float(variance), volatility=volatility, **shared)
        options = {"power": power, "link": search.link, "volatility": volatility}
        free = ("log_rate", *search.free, "variance")
        return Fit(model, paths, loglik, free, options, notes=search.cautions(model))


def _shapes(exposure: Exposure, effect: StressEffect, power: float, volatility: str) -> tuple[Array, Array]:
    """The mean and the variance of each increment, each up to a common factor."""
    steps = exposure.steps(effect, power)
    exponents = np.multiply(VOLATILITIES[volatility] - 1, effect)
    means = exposure.by_reading(steps)
    return means, exposure.by_reading(steps * np.exp(np.dot(exposure.stress, exponents))) if exponents.any() else means
