"""A batch of weak and normal units whose rates vary within each group, read with a gauge that errs."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_choice, check_finite, check_nonnegative
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, check_data
from degradlib.life.base import Life
from degradlib.models.linear.covariance import Tridiagonal, own_lines
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.links import Links
from degradlib.models.mixture.groups import TwoGroups, check_batch, check_gain, check_group_sizes
from degradlib.models.mixture.wiener_search import WienerSearch

READINGS_TO_SEPARATE = 3  # a unit's readings, to tell a rate, a Brownian term and measurement error apart
_CLEAR_GAIN = 2.0  # of log-likelihood, to overturn an exact start: as in a test of one parameter at 5%


@dataclass(frozen=True)
class WienerMixture(TwoGroups):
    r"""A mixture of two `LinearWiener` processes, for weak and normal units. It is not a candidate in `analyze`.

    .. math:: Y(t) = \Theta\,t^q + \sigma_B B(t^q) + \sigma_\epsilon \epsilon, \qquad
              \Theta \sim N(\theta_k, c^2 \theta_k^2) \text{ in group } k

    Parameters
    ----------
    weak_rate, normal_rate
        The mean rates :math:`\theta_1 > \theta_2`.
    rate_cv
        :math:`c`, the coefficient of variation of the rates within either group.
    diffusion, noise_sd
        :math:`\sigma_B`, and the measurement error :math:`\sigma_\epsilon`. One of them must be above zero.
    weak_share, power
        The fraction of units that are weak, and :math:`q`.
    noisy_start
        Whether degradation is counted from a reading at time zero that has measurement error too.

    Examples
    --------
    >>> mix = WienerMixture(0.03, 0.01, rate_cv=0.15, diffusion=0.02, noise_sd=0.02, weak_share=0.08)
    >>> round(WienerMixture.fit(mix.simulate(8 * np.arange(1, 13), units=500, rng=1)).model.weak_rate, 2)
    0.03
    """

    weak_rate: float
    normal_rate: float
    rate_cv: float
    diffusion: float
    noise_sd: float
    weak_share: float
    power: float = 1.0
    noisy_start: bool = False

    domains: ClassVar[dict[str, str]] = {
        "weak_rate": "positive",
        "normal_rate": "real",
        "rate_cv": "nonnegative",
        "diffusion": "nonnegative",
        "noise_sd": "nonnegative",
        "weak_share": "probability",
        "power": "positive",
    }

    def __post_init__(self) -> None:
        check_finite(normal_rate=self.normal_rate)
        super().__post_init__()
        check_nonnegative(rate_cv=self.rate_cv, diffusion=self.diffusion, noise_sd=self.noise_sd)
        check_choice("noisy_start", self.noisy_start, [False, True])
        if self.diffusion == self.noise_sd == 0:
            raise DataError("diffusion or noise_sd must be above zero.")

    @classmethod
    def fit(
        cls, paths: Paths, power: float | None = 1.0, *, noisy_start: bool | None = None, require_groups: bool = True
    ) -> Fit[Self]:
        """Maximum likelihood, from several starts. Units may be read at different times.

        The test for two groups is that of `InverseGaussianMixture.fit`. They must beat one group with normal rates,
        and one with lognormal rates, so that a long tail is not taken for a second group. If no unit has three
        readings, the diffusion cannot be told from the rest, and is held at zero.

        Parameters
        ----------
        power
            The power of time, or None to estimate it.
        noisy_start
            By default true if the units' readings at time zero differ. Otherwise the likelihood decides, since a
            file of changes does not show how its starts were found.
        require_groups
            A batch that does not show two groups raises `FitError`. With False it is fitted all the same,
            where a maximum exists, and the fit carries a caution.
        """
        check_data(paths, Paths)
        check_choice("noisy_start", noisy_start, [None, False, True])
        brownian = bool(paths.counts.max() >= READINGS_TO_SEPARATE)
        estimated = {"power": power is None, "diffusion": brownian}
        free = tuple(name for name in cls.domains if estimated.get(name, True))
        notes = check_batch(paths, power, len(free))
        if noisy_start is None and np.ptp(paths.starts) > 0:
            noisy_start = True
        search = WienerSearch(paths, power, bool(noisy_start), brownian)
        if noisy_start is None:
            other = WienerSearch(paths, power, True, brownian)
            search = other if other.one_group > search.one_group + _CLEAR_GAIN else search
        point, gain = search.rough_maximum()
        notes += check_gain(gain, paths.n_units, require_groups, "LinearWiener")
        model = cls(*search.verify(point))
        notes += check_group_sizes(model.weak_share, paths.n_units)
        boundary = tuple(name for name in free if getattr(model, name) == 0)
        options = {"power": power, "noisy_start": noisy_start, "require_groups": require_groups}
        return Fit(model, paths, model.loglik(paths), free, options, boundary, tuple(notes))

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """None: this model is for planning a burn-in."""
        return {}

    def _covariance(self, times: Array) -> tuple[Array, Tridiagonal]:
        """The steps of the time scale for a unit read at these times, and its increments' covariance given its rate."""
        steps = np.diff(times**self.power, prepend=0)
        return steps, Tridiagonal(np.zeros(1, int), steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)

    def _joint(self, paths: Paths) -> tuple[Array, Array]:
        check_data(paths, Paths)
        steps = paths.increments(paths.time**self.power)
        lines = own_lines(paths, steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)
        weak = lines.logliks(paths.counts, self.weak_rate, self.rate_cv * self.weak_rate)
        normal = lines.logliks(paths.counts, self.normal_rate, self.rate_cv * self.normal_rate)
        return np.log(self.weak_share) + weak, np.log1p(-self.weak_share) + normal

    def _group_life(self, threshold: float, rate: float) -> Life:
        return LinearWiener(rate, self.rate_cv * abs(rate), self.diffusion, power=self.power).life(threshold)

    def estimated_rates(self, paths: Paths) -> Array:
        """At each reading, the unit's generalised least-squares rate so far: all that its path says of its group."""
        check_data(paths, Paths)
        steps = paths.increments(paths.time**self.power)
        matrix = Tridiagonal(paths.first, steps, self.diffusion**2, self.noise_sd**2, self.noisy_start)
        clock, value = matrix.whiten(steps, paths.dy)
        return paths.accumulate(clock * value) / paths.accumulate(clock * clock)

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New units, each drawn into a group afresh, read at the times of ``data``."""
        rng = np.random.default_rng(rng)
        means = np.where(rng.random(data.n_units) < self.weak_share, self.weak_rate, self.normal_rate)
        rates = means * rng.normal(1, self.rate_cv, data.n_units)
        scatter = LinearWiener(0.0, 0.0, self.diffusion, self.noise_sd, self.power).simulate_like(data, rng).value
        if self.noisy_start:
            scatter = scatter - rng.normal(0, self.noise_sd, data.n_units)[data.index]
        return data.with_values(rates[data.index] * data.time**self.power + scatter)
