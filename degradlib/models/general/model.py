"""The general path model: a curve with random coefficients."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng, Values
from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_count, check_finite, check_name, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe
from degradlib.inference.quantities import LifeOf, LifeQuantity
from degradlib.life.base import Life, PowerClock, Remaining
from degradlib.life.curve import CurvePassage
from degradlib.models.clock import Clocked, Stress, StressEffect, acceleration
from degradlib.models.general import likelihood
from degradlib.models.general.candidates import recipes
from degradlib.models.general.search import PathEstimate, PathSearch
from degradlib.models.general.shapes import Shape, coefficient_names
from degradlib.models.links import Links, each_link


@dataclass(frozen=True)
class GeneralPath(Clocked):
    r"""The general path model: a curve with random effects, an optional Brownian term, and measurement error.

    .. math:: Y(t) = f(\tau; \Theta) + \sigma_B B(\tau^\gamma) + \sigma_\epsilon \epsilon, \qquad
              \Theta \sim N(\mu, \Sigma), \qquad \tau = \int_0^t e^{b s(u)}\,du.

    Stress makes the effective time :math:`\tau` run faster. A unit fails when its true level, without measurement
    error, first reaches the threshold. Without the Brownian term :math:`B` this is the nonlinear mixed-effects model
    of Lu and Meeker, *Using degradation measures to estimate a time-to-failure distribution*.

    Parameters
    ----------
    shape
        :math:`f`: a `Shape`, or a name as in `fit`.
    mean
        :math:`\mu`, by name of coefficient. An extra entry ``"start"`` is added to the curve.
    sd
        The standard deviation of each coefficient that is random.
    correlation
        By pair, as in ``{"a,b": -0.5}``; zero if left out. With three or more random coefficients, each is the
        partial correlation given those that come before both in ``sd``.
    noise_sd, diffusion, stress_effect, link
        :math:`\sigma_\epsilon`, :math:`\sigma_B`, :math:`b`, and the acceleration model that gives :math:`s`.
    wander_power
        The Brownian term's time exponent :math:`\gamma`. Below 1 the term calms down with age, as it often does
        where wear slows.
    wander_effect, speeds
        The Brownian term's stress exponent: its variance is also multiplied by the acceleration factor to this
        power. Life takes that factor to lie between ``speeds``, the least and greatest tested, so that lives are as
        scattered in use as at the nearest test condition.
    starts_sd
        How much the time-zero readings differ between units. `Paths` measures each unit from its own, so this
        enters the life of a new unit and not the likelihood.
    nodes
        Along each axis of the quadrature. `fit` raises it until the log-likelihood stops changing.

    Examples
    --------
    >>> crack = GeneralPath("exponential", {"log_rate": 0, "bend": 0.5}, {"log_rate": 0.2}, noise_sd=0.02)
    >>> round(crack.life(threshold=10).median(), 3)
    3.584
    >>> fit = GeneralPath.fit(crack.simulate([0.5, 1, 1.5, 2], units=200, rng=1), shape="exponential")
    >>> round(fit.model.mean["bend"], 2)
    0.5
    """

    shape: str | Shape
    mean: dict[str, float]
    sd: dict[str, float] = field(default_factory=dict)
    correlation: dict[str, float] = field(default_factory=dict)
    _: KW_ONLY
    noise_sd: float = 0.0
    diffusion: float = 0.0
    wander_power: float = 1.0
    wander_effect: float = 0.0
    speeds: tuple[float, float] = (1.0, 1.0)
    stress_effect: StressEffect = 0.0
    link: Links = None
    starts_sd: float = 0.0
    nodes: int = 9

    power = 1.0
    _costly_life = True  # each probability is an integral over the coefficients
    domains: ClassVar = {
        "mean": "real",
        "sd": "nonnegative",
        "correlation": "correlation",
        "noise_sd": "nonnegative",
        "diffusion": "nonnegative",
        "wander_effect": "real",
        "stress_effect": "real",
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        names = coefficient_names(self.shape)
        if not {*names} <= self.mean.keys() <= {*names, likelihood.START}:
            raise DataError(f"mean must give {', '.join(names)}; it has {', '.join(self.mean) or 'nothing'}.")
        for name in self.sd:
            check_name(name, list(self.mean), "coefficient")
        for pair, value in self.correlation.items():
            check_name(pair, [",".join(pair) for pair in combinations(self.sd, 2)], "pair of random coefficients")
            if not -1 <= value <= 1:
                raise DataError(f"A correlation must lie between -1 and 1, not {value!r}.")
        check_finite(**self.mean)
        check_nonnegative(**self.sd)
        check_nonnegative(noise_sd=self.noise_sd, diffusion=self.diffusion, starts_sd=self.starts_sd)
        check_positive(wander_power=self.wander_power)
        check_count(nodes=self.nodes)

    @property
    def name(self) -> str:
        """What tables call this model."""
        return f"GeneralPath ({self.shape if isinstance(self.shape, str) else 'own curve'})"

    @classmethod
    def fit(
        cls,
        paths: Paths,
        shape: str | Shape = "power",
        link: Links = None,
        *,
        wander: bool | str = False,
        wander_power: float = 1.0,
        start: bool = False,
        random: Sequence[str] | None = None,
        tolerance: float = 1e-5,
        brownian: bool | str | None = None,
    ) -> Fit[Self]:
        """Fit by maximum likelihood. The log-likelihood compares with those of the other path models.

        Parameters
        ----------
        shape
            A `Shape`, or ``"line"``, ``"power"``, ``"exponential"``, ``"saturating"``, ``"logarithmic"``,
            ``"run-in"``, ``"paris"`` or ``"free-form"``. These need no starting values.
        link
            The acceleration model, or a list of two. With one, the stress effect is estimated.
        brownian, wander
            Two names for one option: whether paths have a Brownian term about their curves. Under stress,
            ``"free"`` also estimates ``wander_effect``, so that the term's size cannot bias the stress effect.
        wander_power
            The power of time on which the Brownian term runs.
        start
            Whether to estimate where units truly start, and how much they differ there: for a file with no
            time-zero readings, or with noisy ones. The estimate is measured from `Paths.starts`.
        random
            The coefficients that differ between units. A named shape has a lognormal rate, and
            ``"saturating"`` a lognormal plateau too.
        tolerance
            How exact the log-likelihood must be, for every ten units.
        """
        check_positive(wander_power=wander_power, tolerance=tolerance)
        if brownian is not None:
            if wander and wander != brownian:
                raise DataError("brownian and wander are two names for one option. Give only brownian.")
            wander = brownian
        search = PathSearch(paths, shape, link, wander, wander_power, start, random)
        found = search.run(tolerance)
        options = {"shape": shape, "link": search.link, "wander": wander, "start": start, "random": random}
        options |= {"wander_power": wander_power, "tolerance": tolerance}
        nearby = partial(cls._near_estimate, search, found)
        model = cls(**search.fields(found.point))
        return Fit(model, paths, found.loglik, search.free, options, found.boundary, found.notes, nearby)

    @classmethod
    def _near_estimate(cls, search: PathSearch, found: PathEstimate, radius: float) -> list[Self]:
        """The models ``radius`` standard errors from the estimate, as `Fit` asks for them."""
        return [cls(**search.fields(point)) for point in found.around(radius)]

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """The named shapes, for `analyze`."""
        return recipes(cls.fit, paths, link)

    @cached_property
    def _curve(self) -> likelihood.PathCurve:
        names = coefficient_names(self.shape)
        started = likelihood.START in self.mean and likelihood.START not in names
        return likelihood.PathCurve.of(self.shape, started, self.wander_power)

    @cached_property
    def _batch(self) -> likelihood.PathParameters:
        names = self._curve.names
        random = list(self.sd)
        root = np.zeros((len(names), len(random)))
        for i, name in enumerate(random):
            left = self.sd[name]
            for j, earlier in enumerate(random[:i]):
                tie = self.correlation.get(f"{earlier},{name}", 0.0)
                root[names.index(name), j] = left * tie
                left = left * np.sqrt(1 - tie**2)
            root[names.index(name), i] = left
        mean = np.array([self.mean[name] for name in names], dtype=float)
        effects = np.ravel(self.stress_effect)[: len(each_link(self.link))]
        fields = mean, root, self.diffusion, self.noise_sd, self.wander_effect, effects
        return likelihood.PathParameters._make(np.array([x], dtype=float) for x in fields)

    def _likelihood(self, paths: Paths) -> likelihood.PathLikelihood:
        effective_time = self.clock(paths)
        linear = self._curve.linear(np.linspace(0, np.median(effective_time), 5)[1:], self.mean, self.sd)
        nonlinear = max((1 + i for i, name in enumerate(self.sd) if name not in linear), default=0)
        return likelihood.PathLikelihood(paths, self.link, self._curve, nonlinear)

    def _known(self, paths: Paths) -> likelihood.Posteriors:
        return likelihood.Posteriors._make(field[0] for field in self._likelihood(paths).posteriors(self._batch))

    def _diffusion_at(self, speed: float) -> float:
        return self.diffusion * np.clip(speed, *self.speeds) ** (self.wander_effect / 2)

    def _level(self, effective_time: Values, z: Array) -> Array:
        """The curve at effective times, for standard normal ``z`` along the last axis."""
        with np.errstate(all="ignore"):
            return self._curve(effective_time, np.moveaxis(self._batch.mean[0] + z @ self._batch.root[0].T, -1, 0))

    def unit_logliks(self, data: Paths) -> Array:
        """The log-likelihood of each unit."""
        return self._likelihood(data).by_unit(self._batch, self.nodes)[0][0]

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New paths for the same units, times and stresses.

        A unit whose curve runs away, as a crack's can, has no readings from then on.
        """
        rng = np.random.default_rng(rng)
        effective_time = self.clock(data)
        level = self._level(effective_time, rng.standard_normal((data.n_units, len(self.sd)))[data.index])
        level = level + data.accumulate(
            rng.normal(
                0, np.sqrt(likelihood.brownian_variances(data, effective_time[None], self._batch, self.wander_power)[0])
            )
        )
        level += rng.normal(0, self.noise_sd, data.n_readings)
        gone = data.accumulate(np.where(np.isfinite(level), 0.0, 1.0)) > 0
        paths = data.with_values(np.where(gone, 0.0, level))
        return paths.without(gone) if gone.any() else paths

    def mean_path(self, paths: Paths) -> Array:
        """The median curve, whose coefficients are all at their means, at each reading."""
        return self._level(self.clock(paths), np.zeros(len(self.sd)))

    def coefficients(self, paths: Paths) -> dict[str, Array]:
        """Each unit's most likely coefficients, given its own path, in the order of ``paths.labels``."""
        values = self._batch.mean[0] + self._known(paths).z @ self._batch.root[0].T
        return dict(zip(self._curve.names, values.T, strict=True))

    def curves(self, paths: Paths, times: ArrayLike) -> Array:
        """Each unit's most likely curve (down) at ``times`` (across), as degradation.

        After its last reading a unit stays at the stress that it was last under.
        """
        times = np.asarray(times, dtype=float)
        effective_time = self.clock(paths)
        speeds = paths.increments(effective_time)[paths.last] / paths.dt[paths.last]
        clocks = []
        for speed, t, tick in zip(
            speeds, *(np.split(x, paths.first[1:]) for x in (paths.time, effective_time)), strict=True
        ):
            clocks.append(np.interp(times, [0, *t], [0, *tick]) + speed * np.maximum(times - t[-1], 0))
        return self._level(np.array(clocks), self._known(paths).z[:, None])

    def residuals(self, paths: Paths) -> Array:
        """Each reading's error, in standard deviations, as a forecast from its unit's earlier readings.

        The curve is taken as linear in the coefficients, about those most likely for the unit.
        """
        return self._likelihood(paths).residuals(self._batch)

    @property
    def _true_starts_sd(self) -> float:
        """`starts_sd` less the measurement error, which widens both a time-zero reading and the estimated start."""
        start_sd = self.sd.get(likelihood.START, 0.0) if self._curve.started else 0.0
        shared = min(start_sd, self.noise_sd, self.starts_sd)
        return float(np.sqrt(max(self.starts_sd**2 - 2 * shared**2, 0.0)))

    def life(self, threshold: float, stress: Stress = None) -> Life:
        """The life distribution: when a new unit's degradation first reaches ``threshold``, at a constant stress.

        The threshold is measured from the average start, as by `Paths.distance`, and the spread of starts counts.
        """
        check_positive(threshold=threshold)
        if not (self.diffusion or self.starts_sd or any(self.sd.values())):
            raise DataError(
                "With no Brownian term and no random effects every unit fails at the same moment, so there is no "
                "life distribution. Choose a model with one of them."
            )
        starts = self._true_starts_sd
        power = self.wander_power
        varied = np.eye(len(self.sd))[self._batch.root[0].any(axis=0)]  # what does not vary needs no nodes
        size = len(varied)

        def excess(u: Array, z: Array) -> Array:
            return self._level(u ** (1 / power), z[..., :size] @ varied) + starts * z[..., -1] - threshold

        rate = acceleration(stress, self.stress_effect, self.link)
        dimensions = size + 1 if starts > 0 else max(size, 1)
        passage = CurvePassage(excess, dimensions, self._diffusion_at(rate), self._typical(threshold) ** power)
        return PowerClock(passage, rate**power, power)

    def _typical(self, distance: float) -> float:
        """The effective time when the median unit is half way there, or else half as far as it will go."""
        grid = np.exp(np.arange(-60.0, 60.0))
        rise = np.fmin(
            np.abs(self._level(grid, np.zeros(len(self.sd))) - self._level(grid[0], np.zeros(len(self.sd)))), distance
        )
        return float(grid[np.argmax(rise >= rise.max() / 2)]) if rise.any() else 1.0

    def remaining_life(self, paths: Paths, threshold: ArrayLike, stress: Stress = None) -> list[Life | None]:
        """Each unit's remaining useful life, given its own path; None if its last reading is past the threshold.

        What the path says about the unit's coefficients and true level is taken as normal, which is exact for
        linear coefficients. ``threshold`` is degradation: one number, or one a unit.
        """
        threshold = paths.per_unit(threshold)
        known = self._known(paths)
        ages = self.clock(paths)[paths.last]
        power = self.wander_power
        rate = acceleration(stress, self.stress_effect, self.link)
        gaps = threshold - known.level

        varied = np.append(self._batch.root[0].any(axis=0), self.noise_sd > 0)[: known.root.shape[2]]
        if not varied.any():
            varied[0] = True

        def left(unit: int) -> Life:
            root = known.root[unit][:, varied]

            def excess(u: Array, z: Array) -> Array:
                moved = z @ root.T
                age = ages[unit]
                own = known.z[unit] + moved[..., :-1]
                rise = self._level((age**power + u) ** (1 / power), own) - self._level(age, own)
                return rise + moved[..., -1] - gaps[unit]

            passage = CurvePassage(excess, root.shape[1], self._diffusion_at(rate), ages[unit] ** power, working=True)
            return Remaining(passage, rate**power, power, ages[unit] / rate)

        return [left(unit) if working else None for unit, working in enumerate(paths.value[paths.last] < threshold)]

    def _errors_outside_the_likelihood(self, quantity: LifeQuantity, data: Paths) -> Array | float:
        """Those from the mean and the spread of the time-zero readings, each moved by its own standard error."""
        threshold = quantity.life.threshold
        if not self.starts_sd or threshold is None:
            return 0.0
        of_the_mean = self.starts_sd / np.sqrt(data.n_units)
        farther = replace(quantity, life=LifeOf(threshold + of_the_mean, quantity.life.stress))
        wider = replace(self, starts_sd=self.starts_sd + of_the_mean / np.sqrt(2))
        value = quantity.unbounded(self)
        with np.errstate(invalid="ignore"):
            return np.hypot(farther.unbounded(self) - value, quantity.unbounded(wider) - value)
