"""The marker model with its drifts tied to stress, which carries it to the use condition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution, warn
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, FitError, check_finite
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model
from degradlib.inference.posterior import (
    Gamma,
    LogNormal,
    Normal,
    Posterior,
    Prior,
    Uniform,
    check_priors,
    sample_posterior,
)
from degradlib.life.base import Life
from degradlib.models.links import Arrhenius, Link
from degradlib.models.marker.fit import BAYES, best_parameters, data_notes, step_name
from degradlib.models.marker.wiener import MarkerWiener, change_times, checked_test, number_list

_SLOWER = Caution(
    "slower-under-stress",
    "The drift is lower at the higher stress, so life at the use condition comes out shorter than life on test. "
    f"In a small test this is usually chance. {BAYES}",
)
# Each set of drifts, with the parameters of the line that its logarithms follow.
_LINES = {"drifts": ("log_rate", "stress_effect"), "marker_drifts": ("marker_log_rate", "marker_stress_effect")}


def _levels(stresses: Sequence[float], changes: Sequence[float], link: Link) -> Array:
    """The standardised stress of each step."""
    if not isinstance(link, Link):
        raise DataError(f"link must be a link such as Arrhenius(use=950, top=1400), not {link!r}.")
    return link(StressSchedule(number_list("stresses", stresses), changes).stresses)


def _distinct_levels(stresses: Sequence[float], changes: Sequence[float], link: Link) -> Array:
    levels = _levels(stresses, changes, link)
    if np.ptp(levels) == 0:
        raise DataError("The effect of stress needs two different stresses. With one, use MarkerWiener.")
    return levels


@dataclass(frozen=True, kw_only=True)
class AcceleratedMarkerWiener(Model):
    r"""`MarkerWiener` with drifts that follow an acceleration model, the ``link``.

    At a stress that the link standardises to :math:`s`, which is 0 in use,

    .. math:: \mu_X = e^{\alpha_X + \beta_X s}, \qquad \mu_Y = e^{\alpha_Y + \beta_Y s}.

    With two stresses this is `MarkerWiener` in other parameters, as long as its drifts are above zero. With
    more it has fewer parameters. `from_arrhenius` and `arrhenius` convert to and from the form
    :math:`\mu_X = e^{a + b/K}`, :math:`\mu_Y = e^{c + d/K}`, where :math:`K` is the temperature in kelvin.

    Parameters
    ----------
    log_rate, stress_effect, variance
        :math:`\alpha_X`, :math:`\beta_X` and :math:`\sigma_X^2`.
    marker_log_rate, marker_stress_effect, marker_variance, correlation
        :math:`\alpha_Y`, :math:`\beta_Y`, :math:`\sigma_Y^2` and :math:`\rho`. Leave out all four for failure
        times alone.
    link, stresses, changes
        The link, the stress in each step of the test, and the times at which it changes.
    threshold
        The degradation at which an item fails.

    Examples
    --------
    >>> cell = AcceleratedMarkerWiener.from_arrhenius(
    ...     a=-2.818, b=-4996, variance=0.00173, use=950, stresses=[1200, 1400], changes=[400])
    >>> round(cell.life().median()), round(cell.life(stress=1400).median())
    (548, 259)
    """

    log_rate: float
    stress_effect: float
    marker_log_rate: float | None = None
    marker_stress_effect: float | None = None
    variance: float
    marker_variance: float | None = None
    correlation: float | None = None
    link: Link
    stresses: Sequence[float]
    changes: Sequence[float] = ()
    threshold: float = 1.0

    domains: ClassVar[Mapping[str, str]] = {
        "log_rate": "real",
        "stress_effect": "real",
        "marker_log_rate": "real",
        "marker_stress_effect": "real",
        "variance": "positive",
        "marker_variance": "positive",
        "correlation": "correlation",
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "changes", change_times(self.changes))
        object.__setattr__(self, "stresses", number_list("stresses", self.stresses))
        marker = [*_LINES["marker_drifts"], "marker_variance", "correlation"]
        given = {name: getattr(self, name) for name in marker if getattr(self, name) is not None}
        if 0 < len(given) < len(marker):
            raise DataError(f"Give all of {', '.join(marker)}, or none of them.")
        check_finite(log_rate=self.log_rate, stress_effect=self.stress_effect, **given)
        self.on_test  # noqa: B018 - building it checks the rest

    @classmethod
    def from_arrhenius(
        cls,
        *,
        a: float,
        b: float,
        c: float | None = None,
        d: float | None = None,
        use: float,
        stresses: Sequence[float],
        **others: Any,
    ) -> Self:
        """The model from its Arrhenius coefficients. Temperatures are in degrees Celsius.

        ``others`` are the remaining fields: the variances, ``correlation``, ``changes`` and ``threshold``.
        """
        link = Arrhenius(use, max(number_list("stresses", stresses), default=use))
        at_use, rise = _inverse_kelvin(link)
        check_finite(a=a, b=b)
        if c is not None or d is not None:
            check_finite(c=c, d=d)
        if c is not None and d is not None:
            others |= {"marker_log_rate": c + d * at_use, "marker_stress_effect": d * rise}
        return cls(log_rate=a + b * at_use, stress_effect=b * rise, link=link, stresses=stresses, **others)

    def arrhenius(self) -> dict[str, float]:
        """The coefficients ``a`` and ``b``, and with a marker ``c`` and ``d``."""
        if not isinstance(self.link, Arrhenius):
            raise DataError(f"Only the Arrhenius link has these coefficients, not {self.link!r}.")
        result: dict[str, float] = {}
        at_use, rise = _inverse_kelvin(self.link)
        values = self.parameters()
        for (first, second), (log_rate, effect) in zip((("a", "b"), ("c", "d")), _LINES.values(), strict=True):
            if log_rate in values:
                result |= {first: values[log_rate] - values[effect] / rise * at_use, second: values[effect] / rise}
        return result

    @classmethod
    def _through(cls, model: MarkerWiener, stresses: Sequence[float], link: Link, quiet: bool = False) -> Self:
        levels = _distinct_levels(stresses, model.changes, link)
        lines = {}
        for field, (log_rate, effect) in _LINES.items():
            if (drifts := getattr(model, field)) is None:
                continue
            if min(drifts) <= 0:
                where = step_name(int(np.argmin(drifts)), model.changes)
                if field == "drifts":
                    raise FitError(
                        f"The drift in {where} is not above zero, so no acceleration model passes through it and life "
                        f"cannot be extrapolated to another stress. {BAYES}"
                    )
                raise FitError(
                    f"The marker's drift in {where} is not above zero, so no acceleration model passes through it. "
                    f"Change the sign of a falling marker, or leave the marker out. {BAYES}"
                )
            lines[effect], lines[log_rate] = np.polyfit(levels, np.log(drifts), 1).tolist()
            if np.abs(lines[log_rate] + lines[effect] * levels - np.log(drifts)).max() > 1e-6:
                raise DataError(
                    f"No one acceleration model passes through these {len(drifts)} drifts. "
                    "Use AcceleratedMarkerWiener.fit, which holds them to it."
                )
        shared = ("variance", "marker_variance", "correlation", "changes", "threshold")
        result = cls(**lines, **{name: getattr(model, name) for name in shared}, link=link, stresses=stresses)
        if not quiet and result._slower():
            warn(_SLOWER, stacklevel=3)
        return result

    def _slower(self) -> bool:
        """Whether the test's harshest stress gives a lower drift than the use condition."""
        return bool(self.stress_effect * self._levels[np.abs(self._levels).argmax()] < -1e-12)

    @classmethod
    def fit(
        cls,
        data: Lifetimes,
        stresses: Sequence[float],
        changes: Sequence[float],
        link: Link,
        threshold: float = 1.0,
        *,
        marker: bool = True,
    ) -> "Fit[Self]":
        """Maximum likelihood. The arguments are those of the model and of `MarkerWiener.fit`.

        A drift that is lower at the higher stress gets a caution. Raises `FitError` if the data ask for a drift
        that is not above zero. In both cases `posterior` still gives a usable answer.
        """
        changes, marked = checked_test(data, changes, threshold, marker)
        levels = _distinct_levels(stresses, changes, link)
        best = best_parameters(data, changes, threshold, marked, levels if len(levels) > 2 else None)
        model = cls._through(MarkerWiener._from_batch(best, changes, threshold), stresses, link, quiet=True)
        notes = data_notes(data, changes, marked)
        if model._slower():
            notes.append(_SLOWER)
        options = {name: getattr(model, name) for name in ("stresses", "changes", "link", "threshold")}
        free = tuple(model.parameters())
        return Fit(model, data, model.loglik(data), free, options | {"marker": marker}, notes=tuple(notes))

    @classmethod
    def posterior(
        cls,
        data: Lifetimes,
        stresses: Sequence[float],
        changes: Sequence[float],
        link: Link,
        threshold: float = 1.0,
        *,
        marker: bool = True,
        priors: Mapping[str, Prior] | None = None,
        **sampling: Any,
    ) -> "Posterior[Self]":
        r"""The Bayesian fit, which exists even where the likelihood has no maximum.

        ``priors`` replaces any of the defaults by name, and ``sampling`` goes to `sample_posterior`. The
        defaults are proper and take only their units from the data: the mean time on test :math:`\bar t` and
        the root mean square marker :math:`\bar y`.

        - The logarithm of each acceleration, from use to the harshest stress of the test, is gamma with shape
          1.5 and scale 2. So stress never slows wear, and speeds it by a factor from 1.2 to 11,000 (95%).
        - :math:`\alpha_X` and :math:`\alpha_Y` are normal with standard deviation 3, about
          :math:`\log(D/\bar t) - 2` and :math:`\log(\bar y/\bar t) - 2`.
        - The variances are lognormal with log standard deviation 2.5, about :math:`0.2 D^2/\bar t` and
          :math:`0.2 \bar y^2/\bar t`. The correlation is uniform.

        With two steps this takes seconds. With more, each draw needs quadrature and it takes minutes.
        """
        changes, marked = checked_test(data, changes, threshold, marker)
        harshest = float(_distinct_levels(stresses, changes, link).max())
        defaults, start = _default_priors(data, threshold, harshest, marked)
        model = cls(**start, link=link, stresses=stresses, changes=changes, threshold=threshold)
        check_priors(priors or {}, model)
        chosen = {name: defaults[name] for name in model.parameters()} | dict(priors or {})
        if len(changes) > 1:  # the cost then grows with the number of chains, and a few mix as well as many
            sampling.setdefault("chains", max(2 * len(chosen), 8))
        return sample_posterior(model, chosen, data=data, **sampling)

    @cached_property
    def _levels(self) -> Array:
        return _levels(self.stresses, self.changes, self.link)

    def _stepped(self, levels: Array, changes: Sequence[float]) -> MarkerWiener:
        with np.errstate(over="ignore"):
            drifts = {
                field: np.exp(getattr(self, log_rate) + getattr(self, effect) * levels).tolist()
                for field, (log_rate, effect) in _LINES.items()
                if getattr(self, log_rate) is not None
            }
        shared = {name: getattr(self, name) for name in ("variance", "marker_variance", "correlation")}
        return MarkerWiener(**drifts, **shared, changes=changes, threshold=self.threshold)

    @cached_property
    def on_test(self) -> MarkerWiener:
        """The model with a drift for each step of the test."""
        return self._stepped(self._levels, self.changes)

    def at(self, stress: float | StressSchedule | None = None) -> MarkerWiener:
        """The model under another stress, constant or in steps. None means the use condition."""
        if stress is None:
            return self._stepped(np.zeros(1), ())
        schedule = stress if isinstance(stress, StressSchedule) else StressSchedule([stress])
        return self._stepped(self.link(schedule.stresses), schedule.changes)

    def life(self, stress: float | StressSchedule | None = None) -> Life:
        """Life under a stress; by default, the use condition."""
        return self.at(stress).life()

    def remaining_life(
        self, age: float, marker: float | None = None, stress: float | StressSchedule | None = None
    ) -> Life:
        """The remaining useful life of an item that still works at ``age`` and has the reading ``marker``.

        ``stress`` is what it has met since time zero and will go on to meet; by default, the use condition.
        """
        return self.at(stress).remaining_life(age, marker)

    def unit_logliks(self, data: Lifetimes) -> Array:
        """The log-likelihood of one item in each row."""
        return self.on_test.unit_logliks(data)

    def _many_logliks(self, data: Lifetimes) -> Callable[[Mapping[str, Array]], Array]:
        logliks = self.on_test._many_logliks(data)
        own = self.parameters()

        def at_once(changed: Mapping[str, Array]) -> Array:
            values: dict[str, Any] = {**own, **changed}
            for field, (log_rate, effect) in _LINES.items():
                if log_rate in values:
                    base = values.pop(log_rate)
                    slope = values.pop(effect)
                    values |= {f"{field}[{j}]": np.exp(base + slope * s) for j, s in enumerate(self._levels)}
            return logliks(values)

        return at_once

    def simulate(self, units: int, end: ArrayLike | None = None, *, rng: Rng = None) -> Lifetimes:
        """A test of ``units`` items, as in `MarkerWiener.simulate`."""
        return self.on_test.simulate(units, end, rng=rng)

    def simulate_like(self, data: Lifetimes, rng: Rng = None) -> Lifetimes:
        """A test like that of ``data``, as in `MarkerWiener.simulate_like`."""
        return self.on_test.simulate_like(data, rng)

    def _from_steps(self, information: pd.DataFrame) -> pd.DataFrame:
        """Information about the drifts as information about this model's parameters."""
        names = list(self.parameters())
        slopes = pd.DataFrame(np.equal.outer(information.index.to_numpy(), names), information.index, names, float)
        for field, (log_rate, effect) in _LINES.items():
            for j, drift in enumerate(getattr(self.on_test, field) or ()):
                slopes.loc[f"{field}[{j}]", [log_rate, effect]] = drift, drift * self._levels[j]
        return slopes.T @ information @ slopes

    def information(self, end: float, units: int = 1) -> pd.DataFrame:
        """Fisher's information in a test of ``units`` items that stops at the time ``end``."""
        return self._from_steps(self.on_test.information(end, units))

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information in a test like those of `simulate_like`."""
        return self._from_steps(self.on_test.expected_information(data))


def _inverse_kelvin(link: Arrhenius) -> tuple[float, float]:
    """One over the use temperature, and its change up to the top temperature."""
    use, top = (1 / link.kelvin([link.use, link.top])).tolist()
    return use, top - use


def _default_priors(
    data: Lifetimes, threshold: float, harshest: float, marker: bool
) -> tuple[dict[str, Prior], dict[str, float]]:
    """The priors that `posterior` describes, and values to start from.

    ``harshest`` is the test's highest standardised stress.
    """
    if harshest <= 0:
        raise DataError("No stress of the test lies beyond the use condition, towards the link's top stress.")
    priors: dict[str, Prior] = {}
    start = {}
    sizes = {"": threshold}
    time = float(np.average(data.time, weights=data.count))
    if marker and data.marker is not None:
        read = ~np.isnan(data.marker)
        if data.count[read] @ data.marker[read] <= 0:
            raise DataError("The marker does not rise. Change its sign, or leave it out with marker=False.")
        sizes["marker_"] = float(np.sqrt(np.average(data.marker[read] ** 2, weights=data.count[read])))
        priors["correlation"] = Uniform(-1.0, 1.0)
        start["correlation"] = 0.0
    for part, size in sizes.items():
        log_rate = float(np.log(size / time))
        variance = 0.2 * size**2 / time
        priors[f"{part}log_rate"] = Normal(log_rate - 2, 3.0)
        start[f"{part}log_rate"] = log_rate - 1
        priors[f"{part}stress_effect"] = Gamma(1.5, 2 / harshest)
        start[f"{part}stress_effect"] = 1 / harshest
        priors[f"{part}variance"] = LogNormal(variance, 2.5)
        start[f"{part}variance"] = variance
    return priors, start
