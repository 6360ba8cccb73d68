"""When to raise the stress in a life test with two steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from degradlib.aliases import Array
from degradlib.blocks import Block, Table
from degradlib.cautions import Caution, warn
from degradlib.display import amount, number, percent
from degradlib.errors import DataError, check_count, check_positive, check_probability
from degradlib.inference.optimize import jacobian
from degradlib.models.links import LINKS, Arrhenius, Link
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.wiener import MarkerWiener, number_list
from degradlib.planning.report import CHANGE, STOP, UNNAMED_TIME, WATCH, Group, Plan, Promise

_LIFE_PARAMETERS = ["drifts[0]", "drifts[1]", "variance"]
_CANDIDATES = 15
_LONGER = (1.5, 2, 3, 5, 10)  # the multiples of a test's length that are tried when it is too short
_FEWEST_FAILURES = 2  # a step that expects fewer has over one chance in eight of none, and then gives no drift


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
        cls, model: MarkerWiener, link: Link, stresses: Sequence[float], end: float, units: int, quantile: float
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
class StressChangePlan(Plan):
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
    stresses
        The stress in each step.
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
    stresses: tuple[float, ...] = ()

    def cv_at(self, change: ArrayLike) -> Any:
        """The coefficient of variation at other change times; infinity where nothing could be estimated."""
        times = np.asarray(change, dtype=float)
        if not np.all((times > 0) & (times < self.end)):
            raise DataError(f"A change must come between time 0 and the end, {self.end:g}.")
        return np.vectorize(self._precision, otypes=[float])(times)[()]

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name."""
        names = ("change", "cv", "quantile", "life", "failing", "surviving", "end", "units", "stresses")
        return {name: getattr(self, name) for name in names}

    @property
    def _round_change(self) -> float:
        """The change time as a lab would set it. The precision is flat so near its best."""
        rounded = float(f"{self.change:.3g}")
        return rounded if rounded < self.end else self.change

    @property
    def answer(self) -> str:
        unit = self.unit_of_time
        when = (
            f"at time {number(self.change)}" if unit == UNNAMED_TIME else f"after {amount(self._round_change, unit, 6)}"
        )
        first, second = map(self._at, self.stresses)
        return (
            f"Test {amount(self.units, 'items', 12)} for {amount(self.end, unit, 6)}. Raise the stress {when}, from "
            f"{first} to {second}. The estimate of the B{100 * self.quantile:g} life at the use condition will have a "
            f"large-sample coefficient of variation of {percent(self.cv)}."
        )

    def _own_cautions(self) -> Iterator[Caution]:
        if self.units * min(self.failing) < _FEWEST_FAILURES:
            yield Caution(
                "few-failures",
                "This plan expects fewer than two failures in one of its steps, so the test may give no estimate and "
                "its coefficient of variation is a poor guide. Test more items, for longer, or at higher stresses.",
            )

    def _groups(self) -> Iterator[Group]:
        first, second = self.stresses
        marker = "" if self._precision.model.correlation is None else ", with each unit's marker then"
        actions = [
            (0.0, first, WATCH + marker),
            (self._round_change, second, CHANGE),
            (self.end, second, STOP + marker),
        ]
        yield self.units, actions

    def _details(self) -> Iterator[Block]:
        columns = {"stress": self.stresses, "start": [0.0, self._round_change], "end": [self._round_change, self.end]}
        steps = pd.DataFrame(columns, pd.RangeIndex(1, 3, name="step"))
        steps["expected failures"] = np.round(self.units * np.array(self.failing), 1)
        yield Table("steps", "Steps", steps, self._with_units(steps, ["start", "end"]))


def plan_stress_change(
    model: MarkerWiener | AcceleratedMarkerWiener,
    *,
    end: float,
    units: int,
    quantile: float = 0.5,
    use: float | None = None,
    stresses: Sequence[float] | None = None,
    link: type[Link] | None = None,
    lengthen: bool = False,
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
    lengthen
        Whether the test may run up to ten times as long, if one of its steps would expect fewer than two failures.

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
    plans = (_plan(stepped, bound, levels, end * times, int(units), quantile) for times in (1, *_LONGER))
    plan = next(plans)
    if lengthen and plan.cautions:
        plan = next((longer for longer in plans if not longer.cautions), plan)
    for caution in plan.cautions:
        warn(caution)
    return plan


def _plan(
    model: MarkerWiener, link: Link, stresses: tuple[float, ...], end: float, units: int, quantile: float
) -> StressChangePlan:
    precision = ChangePrecision.of(model, link, stresses, end, units, quantile)
    change = _best_change(precision)
    by_change, by_end = replace(model, changes=[change]).life().cdf([change, end]).tolist()
    read = "failure times alone" if model.correlation is None else "failure times and a marker"
    sentence = (
        f"The plan's precision is for a hidden Wiener process fitted to {read}. It takes the items to be alike, and "
        "the variance of their wear not to depend on stress."
    )
    figures = (change, precision(change), quantile, precision.life, (by_change, by_end - by_change), 1 - by_end)
    plan = StressChangePlan(*figures, end, units, precision, stresses)
    name = next((name for name, kind in LINKS.items() if type(link) is kind), None)
    command = (
        f"degradlib run marker -p data results.csv -p stresses {stresses[0]:g},{stresses[1]:g} "
        f"-p changes {plan._round_change:g} -p use {link.use:g} -p link {name} -p quantile {quantile:g}"
    )
    promise = Promise(sentence, command if name else "")
    return replace(plan, _promise=promise, unit_of_stress=link.unit if isinstance(link, Arrhenius) else "")


def _planning_values(
    model: Any, use: float | None, stresses: Sequence[float] | None, link: Any
) -> tuple[MarkerWiener, Link, tuple[float, ...]]:
    """A model with the two drifts of the test, the link, and the two stresses."""
    if isinstance(model, AcceleratedMarkerWiener):
        if link is not None:
            raise DataError("An AcceleratedMarkerWiener has its own link. Leave out link.")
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
    top = max(levels, key=lambda s: abs(s - use))
    if isinstance(model, AcceleratedMarkerWiener):
        bound = replace(model.link, use=use, top=top)  # which keeps its unit of temperature
        model = replace(model, stresses=levels, changes=[1.0]).on_test
    else:
        bound = link(use, top)
    if len(model.drifts) != 2:
        raise DataError(f"The plan is for a test with two steps, and this model has {len(model.drifts)}.")
    return replace(model, changes=[1.0]), bound, levels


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
