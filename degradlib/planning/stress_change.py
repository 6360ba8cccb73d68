"""When to raise the stress in a life test with two steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from degradlib.aliases import Array
from degradlib.cautions import Caution, warn
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_count, check_positive, check_probability
from degradlib.inference.derivatives import jacobian
from degradlib.models.links import Arrhenius, Link
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.wiener import MarkerWiener, number_list

_LIFE_PARAMETERS = ["drifts[0]", "drifts[1]", "variance"]
_CANDIDATES = 15


@lru_cache(maxsize=512)
def _covariance(model: MarkerWiener, change: float, end: float) -> Array | None:
    """One item's large-sample covariance of the parameters that set life; None if they cannot be estimated."""
    information = replace(model, changes=[change]).information(end)
    scales = np.sqrt(np.diag(information))
    if not np.all(scales > 0):
        return None
    scaled = information.to_numpy() / np.outer(scales, scales)
    # With almost no failures in a step the marker's own parameters merge, which need not harm the rest.
    covariance = np.linalg.inv(scaled + 1e-12 * np.eye(len(scales))) / np.outer(scales, scales)
    wanted = information.index.get_indexer(_LIFE_PARAMETERS)
    return None if np.max((np.diag(covariance) * scales**2)[wanted]) > 1e10 else covariance[np.ix_(wanted, wanted)]


@dataclass(frozen=True)
class ChangePrecision:
    """The coefficient of variation of an estimated life quantile, as a function of the change time."""

    model: MarkerWiener
    end: float
    units: int
    life: float
    gradient: Array  # of the log quantile, against the two drifts and the variance

    @classmethod
    def of(
        cls,
        model: MarkerWiener,
        link: Link,
        stresses: Sequence[float],
        end: float,
        units: int,
        quantile: float,
    ) -> "ChangePrecision":
        """The precision for one quantile of life at the link's use stress."""
        life = model.without_marker().accelerate(stresses, link).life()
        time = life.ppf(quantile)

        def log_tail(logs: Array) -> float:
            moved = model.without_marker().with_parameters(dict(zip(_LIFE_PARAMETERS, np.exp(logs), strict=True)))
            other = AcceleratedMarkerWiener._through(moved, stresses, link, quiet=True).life()
            return other.logcdf(time) if quantile < 0.5 else -other.logsf(time)

        values = np.array([*model.drifts, model.variance])
        shift = min(quantile, 1 - quantile) * jacobian(log_tail, np.log(values), np.eye(3), 1e-5) / values
        return cls(model, float(end), units, time, -shift / (life.pdf(time) * time))

    def __call__(self, change: float) -> float:
        covariance = _covariance(self.model, float(change), self.end)
        if covariance is None:
            return np.inf
        return float(np.sqrt(self.gradient @ covariance @ self.gradient / self.units))


@dataclass(frozen=True, repr=False)
class StressChangePlan(Printable):
    """The best time to raise the stress.

    Attributes
    ----------
    change
        That time.
    cv
        The large-sample coefficient of variation of the estimated quantile.
    quantile, life
        The fraction failing, and the time at the use condition by which that many have.
    failing, surviving
        The fraction of items expected to fail in each step, and to outlast the test.
    end, units
        The length and size of the test.
    """

    change: float
    cv: float
    quantile: float
    life: float
    failing: tuple[float, float]
    surviving: float
    end: float
    units: int
    _precision: ChangePrecision = field(compare=False)

    def cv_at(self, change: ArrayLike) -> Any:
        """The coefficient of variation at other change times; infinity where nothing could be estimated."""
        times = np.asarray(change, dtype=float)
        if not np.all((times > 0) & (times < self.end)):
            raise DataError(f"A change must come between time 0 and the end, {self.end:g}.")
        return np.vectorize(self._precision, otypes=[float])(times)[()]

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _blocks(self) -> list[str | pd.DataFrame]:
        first, second, left = (self.units * fraction for fraction in (*self.failing, self.surviving))
        return [
            f"Raise the stress at time {number(self.change)} of {number(self.end)}. Of {self.units} items, expect "
            f"{first:.1f} to fail before that, {second:.1f} after, and {left:.1f} to survive.",
            f"At the use condition the B{100 * self.quantile:g} life is {number(self.life, 4)}. The estimate of that "
            f"life will have a coefficient of variation of {number(self.cv, 4)} in large samples.",
        ]


def plan_stress_change(
    model: MarkerWiener | AcceleratedMarkerWiener,
    *,
    end: float,
    units: int,
    quantile: float = 0.5,
    use: float | None = None,
    stresses: Sequence[float] | None = None,
    link: type[Link] | None = None,
) -> StressChangePlan:
    r"""The change time :math:`\tau` that estimates a quantile :math:`\xi_p` of life at the use condition best.

    It minimises the large-sample coefficient of variation

    .. math:: \mathrm{CV}(\tau) = \sqrt{h^\top I(\tau)^{-1} h / n}, \qquad h = \nabla_\theta \log \xi_p,

    where :math:`I(\tau)` is Fisher's information in one item. Use it to rank designs: in a small test the
    estimate is far from normal, and sometimes does not exist.

    Parameters
    ----------
    model
        Planning values, from a pilot test or from judgement. The model's own change time plays no part. Without
        a marker, the plan is for failure times alone.
    end, units, quantile
        The time at which the test stops, :math:`n` and :math:`p`.
    use, stresses, link
        For a `MarkerWiener`: the use condition, the two stresses that its drifts belong to, and the kind of
        acceleration model, by default `Arrhenius`, which takes degrees Celsius. An `AcceleratedMarkerWiener` has its
        own; give it ``stresses`` or ``use`` to plan for others.

    Returns
    -------
    StressChangePlan
        The best change time, its coefficient of variation, and the fraction of items expected to fail in each step.

    Examples
    --------
    >>> cell = MarkerWiener(drifts=[0.002, 0.003], variance=0.0017, changes=[400])
    >>> plan = plan_stress_change(cell, use=950, stresses=[1200, 1400], end=700, units=30)
    >>> round(plan.change), round(plan.cv, 2)
    (375, 0.67)
    """
    check_positive(end=end)
    check_count(units=units)
    check_probability(quantile=quantile)
    stepped, bound, levels = _planning_values(model, use, stresses, link)
    precision = ChangePrecision.of(stepped, bound, levels, end, int(units), quantile)
    change = _best_change(precision)
    by_change, by_end = replace(stepped, changes=[change]).life().cdf([change, end]).tolist()
    failing = (by_change, by_end - by_change)
    if units * min(failing) < 2:
        message = (
            "This plan expects fewer than two failures in one of its steps, so the test may give no estimate and "
            "its coefficient of variation is a poor guide. Test more items, for longer, or at higher stresses."
        )
        warn(Caution("few-failures", message))
    return StressChangePlan(
        change, precision(change), quantile, precision.life, failing, 1 - by_end, end, int(units), precision
    )


def _planning_values(
    model: Any, use: float | None, stresses: Sequence[float] | None, link: Any
) -> tuple[MarkerWiener, Link, tuple[float, ...]]:
    """A model with the two drifts of the test, the link, and the two stresses."""
    if isinstance(model, AcceleratedMarkerWiener):
        if link is not None:
            raise DataError("An AcceleratedMarkerWiener has its own link. Leave out link.")
        link = type(model.link)
        use = model.link.use if use is None else use
        stresses = model.stresses if stresses is None else stresses
    elif not isinstance(model, MarkerWiener):
        raise DataError(f"This plans for a MarkerWiener, not a {type(model).__name__}. From a fit, pass fit.model.")
    if use is None or stresses is None:
        raise DataError("Give use, the use condition, and stresses, the two of the test.")
    levels = number_list("stresses", stresses)
    link = link or Arrhenius
    if not (isinstance(link, type) and issubclass(link, Link)):
        raise DataError(f"link must be a kind of link, such as Arrhenius or InversePower, not {link!r}.")
    if len(levels) != 2 or levels[0] == levels[1]:
        raise DataError(f"The plan is for a test with two different stresses, not {list(levels)}.")
    if isinstance(model, AcceleratedMarkerWiener):
        model = replace(model, stresses=levels, changes=[1.0]).on_test
    if len(model.drifts) != 2:
        raise DataError(f"The plan is for a test with two steps, and this model has {len(model.drifts)}.")
    return replace(model, changes=[1.0]), link(use, max(levels, key=lambda s: abs(s - use))), levels


def _best_change(precision: ChangePrecision) -> float:
    model = precision.model
    end = precision.end
    # A change is useful only while items are failing, which may be a small part of a long test.
    first_step = MarkerWiener(drifts=model.drifts[:1], variance=model.variance, threshold=model.threshold)
    last = min(end, first_step.life().ppf(0.9999))
    times = last * np.arange(_CANDIDATES + 2) / (_CANDIDATES + 1)
    values = [precision(time) for time in times[1:-1]]
    best = int(np.argmin(values)) + 1
    if np.isinf(values[best - 1]) or replace(model, changes=[times[best]]).life().cdf(end) < 1e-6:
        raise DataError(
            f"Almost no item would fail by time {end:g}, so no change time gives an estimate. "
            "Check the units of end, test for longer, or raise the stresses."
        )
    found = optimize.minimize_scalar(
        lambda time: np.log(min(precision(time), 1e300)),
        bounds=(times[best - 1], times[best + 1]),
        method="bounded",
        options={"xatol": 2e-7 * last},
    )
    return float(found.x if precision(found.x) <= values[best - 1] else times[best])
