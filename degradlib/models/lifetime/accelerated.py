"""The accelerated life test (ALT) model: Weibull, lognormal or exponential life, shortened by stress."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution
from degradlib.data.histories import Stress, StressHistories
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import condition_name, row_number
from degradlib.errors import DataError, FitError, check_choice, check_count, check_finite, check_limit, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.inference.quantities import AccelerationParameter, LifeOf, LifeQuantity, Parameter, tail_is_unseen
from degradlib.life.barrier import interval
from degradlib.life.log_location import Standard
from degradlib.models import clock
from degradlib.models.censoring import censor
from degradlib.models.lifetime import signed_root
from degradlib.models.lifetime.base import Scheme
from degradlib.models.lifetime.likelihood import LARGEST_LOCATION, Likelihood, Optimum
from degradlib.models.lifetime.log_location import LogLocationModel, Lognormal, Weibull
from degradlib.models.links import Links, each_link, kept_link, standardise

DISTRIBUTIONS: dict[str, type[LogLocationModel]] = {"weibull": Weibull, "lognormal": Lognormal, "exponential": Weibull}
LONGER = Caution(clock.SLOWER.code, "The fitted life is longer under more stress. Check the stresses.")

_MOST_SCHEMES = 30  # with more stress histories than this, each has too few items to show its own censoring
_NEGLIGIBLE = 1e-14  # the probability in each tail that the information's integral leaves out
_TINY_FRACTION = 1e-200  # failing: any less would underflow, and gives no information either way
_NODES = 96  # of that integral, which is then good to nine digits


@dataclass(frozen=True)
class AcceleratedLife(signed_root.LogLocationScale):
    r"""Accelerated failure time model: stress divides every quantile of life by one acceleration factor.

    .. math:: \log T = \mu - b s + \sigma Z

    The standardised stress :math:`s` is 0 at the use condition, so the acceleration factor is :math:`e^{bs}`. With two
    stresses :math:`bs` stands for :math:`b_1 s_1 + b_2 s_2`. When the stress changes, an item carries on from the
    fraction of its life that it has used up (the cumulative exposure model).

    Parameters
    ----------
    distribution
        ``"weibull"``, ``"lognormal"`` or ``"exponential"``, which sets the distribution of :math:`Z`.
    mu, sigma
        The location of log life at the use condition, and its scale. A Weibull has the characteristic life
        ``exp(mu)`` and the shape ``1 / sigma``. The exponential has a sigma of 1.
    stress_effect, link
        :math:`b`, and the acceleration model that turns a stress into :math:`s`. Two stresses have two of each.

    Examples
    --------
    >>> import degradlib as dl
    >>> truth = AcceleratedLife("weibull", mu=11, sigma=0.5, stress_effect=4, link=dl.Arrhenius(use=40, top=125))
    >>> lives = truth.simulate(90, end=5000, stress=[85, 105, 125] * 30, rng=1)
    >>> b10 = AcceleratedLife.fit(lives, "weibull", link=truth.link).quantile(0.1)
    >>> b10.lower < truth.life().ppf(0.1) < b10.upper
    True
    """

    distribution: str
    mu: float
    sigma: float = 1.0
    _: KW_ONLY
    stress_effect: Any = 0.0
    link: Any = None

    domains: ClassVar = {"mu": "real", "stress_effect": "real", "sigma": "positive"}

    def __post_init__(self) -> None:
        object.__setattr__(self, "distribution", _distribution(self.distribution))
        check_finite(mu=self.mu)
        check_positive(sigma=self.sigma)
        if self.distribution == "exponential" and self.sigma != 1:
            raise DataError(
                f"The exponential has a sigma of 1, not {self.sigma:g}. Leave sigma out, or give 'weibull'."
            )
        _need_link(self.link)
        clock.settle_stress(self)

    @classmethod
    def fit(
        cls,
        lives: Lifetimes,
        distribution: str = "weibull",
        link: Links = None,
        *,
        shape: float | None = None,
        sigma: float | None = None,
    ) -> Fit[Self]:
        """Fit by maximum likelihood, to any mix of failure times, survivors, intervals and entry ages.

        Parameters
        ----------
        link
            The acceleration model, such as ``Arrhenius(use=40, top=125)``, or a list of two for two stresses.
        shape, sigma
            A known Weibull shape, or a known sigma, to hold fixed.

        Returns
        -------
        Fit
            Its `Fit.quantile`, `Fit.reliability` and `Fit.mttf` are at the use condition unless given a stress.

        Raises
        ------
        FitError
            When the failures are at too few stresses to estimate the acceleration, or there is no maximum.
        """
        check_data(lives, Lifetimes)
        distribution = _distribution(distribution)
        known = _known_sigma(distribution, shape, sigma)
        _need_link(link)
        link = kept_link(link)
        check_estimable(lives, link)
        likelihood = _likelihood(lives, DISTRIBUTIONS[distribution].standard, link, known)
        best = _maximum(likelihood)
        model = cls(distribution, 0.0, known or 1.0, link=link)._at(likelihood, best.point)
        free = ("mu", *clock.effect_names(link), "sigma") if known is None else ("mu", *clock.effect_names(link))
        options = {"distribution": distribution, "link": link, "shape": shape, "sigma": sigma}
        notes = (LONGER,) if clock.runs_backwards(model) else ()
        return Fit(model, lives, best.value, free, options, notes=notes)

    @property
    def name(self) -> str:
        return f"AcceleratedLife ({self.distribution.capitalize()})"

    @property
    def standard(self) -> Standard:
        """The distribution of :math:`Z`."""
        return DISTRIBUTIONS[self.distribution].standard

    def acceleration_factor(self, stress: Any) -> float:
        """Life at the use condition over life at a constant stress, or at a pair of them."""
        return clock.acceleration(stress, self.stress_effect, self.link)

    def life(self, stress: Any = None) -> LogLocationModel:
        """The life distribution at a stress as in `acceleration_factor`: a `Weibull` or a `Lognormal`."""
        location = self.mu - float(np.log(self.acceleration_factor(stress)))
        return DISTRIBUTIONS[self.distribution]._from_log_time(location, self.sigma, 1.0)

    def _locations(self, levels: Array) -> Array:
        return design_of(self.link, levels) @ np.append(self.mu, self.stress_effect)

    def unit_logliks(self, data: Lifetimes) -> Array:
        """The log-likelihood of one item in each row, given that it reached its entry age."""
        histories = histories_of(data)
        time = self._time_in_use(histories, data.time)
        lower = self._time_in_use(histories, data.lower) if data.inspected.any() else time
        logliks = self.life()._logliks_at(data, self._time_in_use(histories, data.entry), lower, time)
        # A density in time on test is that in time at the use condition, times the acceleration factor.
        log_speeds = np.log(self._speeds(histories))[histories.condition_at(data.time)]
        return logliks + np.where(data.exact, log_speeds, 0.0)

    def _speeds(self, histories: StressHistories) -> Array:
        """The acceleration factor at each condition."""
        return np.exp(self.mu - self._locations(histories.levels))

    def _time_in_use(self, histories: StressHistories, ages: Array) -> Array:
        return clock.time_in_use(ages, histories, self._speeds(histories))

    def in_use(self, lives: Lifetimes) -> Lifetimes:
        """The data with each age replaced by the time at the use condition that would age an item as much.

        If the model holds, these are a sample from `life`, so they serve as its residuals.
        """
        histories = histories_of(lives)
        lower, time, entry = (self._time_in_use(histories, ages) for ages in (lives.lower, lives.time, lives.entry))
        return Lifetimes.between(lower, np.where(lives.failed, time, np.inf), lives.count, entry)

    def _tail_is_unseen(self, data: Lifetimes, life: LifeOf) -> bool:
        return tail_is_unseen(self.life(), self.in_use(data).time.max())

    def _draw(self, histories: StressHistories, entry: Array, rng: np.random.Generator) -> Array:
        """The age at failure of an item with each row's history that works at its entry age."""
        left = self.life()._draw(self._time_in_use(histories, entry), rng)
        speeds = self._speeds(histories)[histories.condition[histories.index]]
        starts = histories.starts[histories.index]
        with np.errstate(invalid="ignore"):  # the steps that pad a short history have no length
            lengths = np.diff(starts, axis=1, append=np.inf)
        ages = np.zeros(len(entry))
        for length, speed in zip(lengths.T, speeds.T, strict=True):
            spent = np.where(np.isnan(length), 0.0, np.minimum(left / speed, length))
            ages += spent
            left = np.maximum(left - spent * speed, 0.0)
        return ages

    def simulate(
        self, units: int, end: ArrayLike | None = None, *, stress: Stress, failures: int | None = None, rng: Rng = None
    ) -> Lifetimes:
        """An accelerated life test of ``units`` items, with ``stress`` as in `Lifetimes`.

        It stops at ``end`` (Type I censoring), at one ``end`` an item, or at the given number of ``failures`` in all
        (Type II), whichever comes first.
        """
        check_count(units=units)
        check_limit("simulated units", units)
        histories = StressHistories.of(stress, int(units), row_number)
        ages = self._draw(histories, np.zeros(int(units)), np.random.default_rng(rng))
        lives = censor(ages, np.inf if end is None else end, failures)
        lives.histories = histories
        return lives

    def simulate_like(self, data: Lifetimes, rng: Rng = None) -> Lifetimes:
        """A new test of as many items at each stress, entered, inspected and censored as those were."""
        histories = histories_of(data)
        check_limit("simulated units", data.n_units)
        rng = np.random.default_rng(rng)
        items = histories.take(np.repeat(np.arange(len(data.time)), data.count))
        ages = self._draw(items, np.repeat(data.entry, data.count), rng)
        groups = histories.index if len(histories.starts) <= _MOST_SCHEMES else np.zeros(len(data.time), dtype=int)
        records = np.empty((3, data.n_units))
        for group in np.unique(groups):
            chosen = np.repeat(groups == group, data.count)
            records[:, chosen] = Scheme(data.without(groups != group)).record(ages[chosen], rng)
        lives = Lifetimes.between(records[0], records[1], entry=records[2])
        lives.histories = items
        return lives

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information in a constant-stress test like those of `simulate_like`, labelled by parameter."""
        histories = histories_of(data)
        if histories.stepped:
            raise DataError("A step-stress life test has no expected information. Use 'hessian', 'score' or 'robust'.")
        names = list(self.parameters())
        total = np.zeros((len(names), len(names)))
        for position in np.unique(histories.index):
            life = self.life(histories.levels[position])
            own = life.expected_information(data.without(histories.index != position)).to_numpy()
            jacobian = np.zeros((2, len(names)))
            jacobian[0, :-1] = design_of(self.link, histories.levels)[position]
            jacobian[1, -1] = 1.0
            jacobian *= life._log_time_jacobian()[:, None]
            total += jacobian.T @ own @ jacobian
        return pd.DataFrame(total, names, names)

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in one item at each constant stress, watched until its ``time``. See `Plannable`.

        With censoring it is the integral, up to the end, of the outer product of the log hazard's gradient under the
        density. The parameters are in the order of `parameters`.
        """
        standard = self.standard
        stress = np.ravel(stress)
        design = design_of(self.link, stress)
        last = (np.log(np.ravel(time)) - self._locations(stress)) / self.sigma
        earliest, latest = standard.at_logsf(np.array([-_TINY_FRACTION, np.log(_NEGLIGIBLE)]))
        last = np.clip(last, earliest, latest)
        first = standard.at_logsf(-_NEGLIGIBLE * np.exp(standard.logcdf(last)))
        z, weights = interval(first, last, _NODES)
        logpdf = standard.logpdf(z)
        log_hazard_slope = standard.logpdf_gradient(z) + np.exp(logpdf - standard.logsf(z))
        of_location = log_hazard_slope[:, :, None] * design[:, None, :]
        gradient = np.dstack([of_location, 1 + z * log_hazard_slope]) / self.sigma
        return np.einsum("cn,cni,cnj->cij", weights * np.exp(logpdf), gradient, gradient)

    def _target(self, function: Callable[[Any], float]) -> signed_root.Target | None:
        if isinstance(function, LifeQuantity):
            self.acceleration_factor(function.life.stress)  # refuses a stress at which there is no life
        location, *effects = np.eye(1 + len(each_link(self.link)))

        def row(stress: ArrayLike | None) -> Array:
            if stress is None:
                return location
            return design_of(self.link, np.reshape(stress, (1, *np.shape(self.stress_effect))))[0]

        parameters: dict[Any, signed_root.Target] = {
            Parameter("mu"): signed_root.Contrast(location),
            Parameter("sigma"): signed_root.Spread(1),
        }
        for position, (name, link) in enumerate(zip(clock.effect_names(self.link), each_link(self.link), strict=True)):
            parameters[Parameter(name)] = signed_root.Contrast(effects[position])
            parameters[AccelerationParameter(position)] = signed_root.Contrast(link.constant(1.0) * effects[position])
        return signed_root.target_of(function, self.standard, row, parameters)

    def _peak(self, fit: Fit[Any]) -> signed_root.Peak:
        likelihood = _likelihood(fit.data, self.standard, self.link, None if "sigma" in fit.free else self.sigma)
        point = likelihood.point(np.append(self.mu, self.stress_effect), self.sigma)
        return signed_root.Peak(likelihood, point, self._at)

    def _at(self, likelihood: Likelihood, point: Array) -> Self:
        coefficients, sigma, _ = likelihood.natural(point)
        mu, *effects = coefficients.tolist()
        return replace(self, mu=mu, sigma=sigma if likelihood.sigma_is_free else self.sigma, stress_effect=effects)


def _distribution(name: str) -> str:
    name = name.lower() if isinstance(name, str) else name
    check_choice("distribution", name, DISTRIBUTIONS)
    return name


def _need_link(link: Links) -> None:
    if not each_link(link):
        raise DataError(
            "AcceleratedLife needs an acceleration model, such as link=Arrhenius(use=40, top=125). "
            "For lifetimes at one stress use Weibull or Lognormal."
        )


def _known_sigma(distribution: str, shape: float | None, sigma: float | None) -> float | None:
    if distribution == "exponential":
        if shape is not None or sigma is not None:
            raise DataError("The exponential distribution has a shape and a sigma of 1. Leave them out.")
        return 1.0
    if shape is None:
        if sigma is not None:
            check_positive(sigma=sigma)
        return sigma
    if distribution != "weibull" or sigma is not None:
        raise DataError("Give shape for the Weibull distribution or sigma for either, and not both.")
    check_positive(shape=shape)
    return 1 / shape


def histories_of(lives: Lifetimes) -> StressHistories:
    """The stress histories of lifetimes, refusing those that have none."""
    check_data(lives, Lifetimes)
    if lives.histories is None:
        raise DataError("These lifetimes have no stress. Give one, as in Lifetimes(time, failed, stress=celsius).")
    return lives.histories


def design_of(link: Links, levels: Array) -> Array:
    """A row for each condition, which gives its location when multiplied by mu and the stress effects."""
    return np.column_stack([np.ones(len(levels)), -standardise(link, levels)])


def _likelihood(lives: Lifetimes, standard: Standard, link: Links, sigma: float | None) -> Likelihood:
    return Likelihood(lives, standard, sigma, design_of(link, histories_of(lives).levels))


def _maximum(likelihood: Likelihood) -> Optimum:
    try:
        best = likelihood.maximum()
    except FitError:
        raise FitError(
            "The likelihood has no maximum: the failures are too few, or their times too coarse, to show both the "
            "spread of life and the effect of stress.",
            "Give 'shape' or 'sigma' if it is known." if likelihood.sigma_is_free else "",
        ) from None
    if abs(likelihood.natural(best.point)[0][0]) > LARGEST_LOCATION:
        raise FitError("Life at the use condition is too extreme to compute. Check the stresses and the use condition.")
    return best


def check_estimable(lives: Lifetimes, link: Links) -> None:
    """Refuse a test whose failures cannot show the effect of each stress, and say what it can still show."""
    histories = histories_of(lives)
    design = design_of(link, histories.levels)
    tested = histories.levels[histories.conditions_met(lives.time)]
    if len(tested) == 1:
        raise DataError(
            f"Every item was tested at one stress, {condition_name(tested[0])}, so the acceleration cannot be "
            "estimated. These data still give life at that stress: leave out the link and the use condition."
        )
    clock.check_stresses(tested, link)
    failing = np.unique(histories.condition_at(lives.time)[lives.failed])
    if not len(failing):
        raise FitError(
            "There are no failures, so neither life nor the acceleration can be estimated.",
            "The time survived still gives a lower bound on life at each tested stress, and at any milder one: "
            "analyse the items at one stress on their own, with a known Weibull shape if there is one.",
        )
    if np.linalg.matrix_rank(design[failing]) < design.shape[1]:
        where = " and ".join(map(condition_name, histories.levels[failing]))
        needed = "a second stress" if design.shape[1] == 2 else "conditions in which each stress changes on its own"
        raise FitError(
            f"Every failure was at the stress {where}, so the acceleration cannot be estimated. That needs failures "
            f"at {needed}.",
            "Life where items failed can still be estimated, and it is a lower bound on life at any milder stress: "
            "analyse those items on their own.",
        )
