"""How long to screen items, and whether to screen them at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from degradlib.aliases import Array, Values
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_nonnegative, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.models.lifetime.lomax import Lomax

_FEWEST = 1e-6  # a screen that a smaller fraction of items survives is not searched for
_EXTRA = 1e-6  # the relative change in the chance of failing a mission that counts as one


@dataclass(frozen=True)
class ScreenCosts:
    """What a screen costs.

    Parameters
    ----------
    per_time
        Keeping one item in the oven for one unit of time. An item holds its place for the whole screen.
    screen_failure
        Losing an item in the screen.
    field_failure
        A failure during the mission.
    """

    per_time: float
    screen_failure: float
    field_failure: float

    def __post_init__(self) -> None:
        check_positive(per_time=self.per_time)
        check_nonnegative(screen_failure=self.screen_failure, field_failure=self.field_failure)


@dataclass(frozen=True, repr=False)
class ScreenPlan(Printable):
    """A screen, and what it achieves.

    Attributes
    ----------
    duration
        Time in the oven. Zero means that no screen is best.
    survivors, lost
        The fractions of items that come through, and that do not.
    reliability
        The chance that a survivor completes its mission.
    cost
        The expected cost for each item shipped; None if no costs were given.
    harmful
        Whether a short screen makes items worse, because their failure rate rises with age.
    """

    duration: float
    survivors: float
    reliability: float
    cost: float | None = None
    harmful: bool = False

    @property
    def lost(self) -> float:
        """The fraction of items that fail in the screen."""
        return 1 - self.survivors

    def _blocks(self) -> list[str | pd.DataFrame]:
        text = (
            f"Screen for {number(self.duration, 4)}, losing {self.lost:.1%} of the items."
            if self.duration
            else "Do not screen."
        )
        if self.harmful and self.duration:
            text += " The failure rate rises before it falls, so a much shorter screen would be harmful."
        elif self.harmful:
            text += " The failure rate rises with age, so a screen would be harmful: it uses up life."
        text += f" Mission reliability is then {self.reliability:.4%}."
        return [text if self.cost is None else f"{text} The cost is {number(self.cost, 4)} for each item shipped."]


def mission_risk(model: Life, duration: Any, mission: float) -> Array:
    """The chance that a survivor of a screen of each duration fails within a further time ``mission``."""
    duration = np.asarray(duration, dtype=float)
    if isinstance(model, Lomax):  # exact however long the screen, where a difference of logarithms is not
        return -np.expm1(-model.shape * np.log1p(mission / (1 / model.rate + duration)))
    before = model.logsf(duration)
    after = model.logsf(duration + mission)
    with np.errstate(invalid="ignore"):
        # Where the difference would be mostly rounding error, the failure rate is level over the mission.
        level = mission * np.exp(model.logpdf(duration + mission / 2) - before)
        return np.where(
            np.isfinite(before), -np.expm1(np.where(mission < 1e-7 * duration, -level, after - before)), 1.0
        )


def screen_cost(model: Life, duration: Values, mission: float, costs: ScreenCosts, acceleration: float = 1.0) -> Array:
    """The expected cost for each item shipped, at each duration.

    To ship one item, ``1 / R`` must enter the screen, where ``R`` is the fraction that survives it.
    """
    duration = np.asarray(duration, dtype=float)
    with np.errstate(over="ignore"):
        losses = np.expm1(np.minimum(-model.logsf(duration), 700.0))
        return (
            costs.per_time * duration * (1 + losses)
            + costs.screen_failure * losses
            + costs.field_failure * mission_risk(model, duration, mission / acceleration)
        )


def _durations(model: Life, mission: float) -> Array:
    """Lengths to try, from zero: evenly spread over the failures, and over the powers of ten around the mission."""
    can_fail = 1 - model.never_fails
    ages = model.ppf(np.minimum(can_fail * special.expit(np.linspace(-25, 30, 300)), 1 - _FEWEST))
    longest = min(float(model.ppf(1 - _FEWEST)), 1e290)
    grid = np.concatenate([[0.0], ages, mission * np.geomspace(1e-9, 1e15, 300)])
    return np.unique(grid[grid <= longest])


def _crossing(model: Life, mission: float, risk: float, failing: float, meeting: float) -> float:
    """The length, between one that misses a target and one that meets it, at which it is just met."""
    ends = sorted([failing, meeting])
    return optimize.brentq(lambda s: mission_risk(model, s, mission) - risk, *ends, xtol=1e-300, rtol=1e-13, disp=False)


def _shortest(model: Life, mission: float, reliability: float) -> float:
    """Infinity when no screen meets the target."""
    if isinstance(model, Lomax):
        with np.errstate(over="ignore"):
            return max(float(mission / np.expm1(-np.log(reliability) / model.shape)) - 1 / model.rate, 0.0)
    if model.sf(mission) >= reliability:
        return 0.0
    grid = _durations(model, mission)
    first = int(np.argmax(mission_risk(model, grid, mission) <= 1 - reliability))
    return _crossing(model, mission, 1 - reliability, grid[first - 1], grid[first]) if first else np.inf


def _cheapest(model: Life, least: float, mission: float, costs: ScreenCosts, acceleration: float, risk: float) -> float:
    """The cheapest length from ``least`` up at which the chance of failing the mission is at most ``risk``."""

    def cost(duration: Values) -> Array:
        return screen_cost(model, duration, mission, costs, acceleration)

    # Past this, the extra oven time alone costs more than every field failure it could prevent.
    reach = costs.field_failure / costs.per_time
    length = mission / acceleration
    if reach == 0:
        return least
    grid = np.append(_durations(model, length), least + np.geomspace(1e-9 * reach, reach, 200))
    grid = np.append(least, np.unique(grid[(grid > least * (1 + 1e-9)) & (grid <= least + reach)]))
    # A failure rate that rises before it falls can meet the target with no screen and miss it with a short one.
    allowed = np.append(True, mission_risk(model, grid[1:], length) <= risk)
    prices = np.where(allowed, cost(grid), np.inf)
    best = int(np.argmin(prices))
    if prices[best] >= prices[0] * (1 - 1e-12):
        return least
    low, high = (
        grid[i] if allowed[i] else _crossing(model, length, risk, grid[i], grid[best])
        for i in (best - 1, min(best + 1, len(grid) - 1))
    )
    found = optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-10 * grid[best]}).x
    return float(min(found, low, high, grid[best], key=cost))


def _duration(
    model: Life, mission: float, reliability: float | None, costs: ScreenCosts | None = None, acceleration: float = 1.0
) -> float:
    """The length that `plan_screen` chooses, or infinity."""
    if not isinstance(model, Life):
        raise DataError(
            f"plan_screen takes a life distribution, such as Weibull.fit(lives).model, not {type(model).__name__}."
        )
    check_positive(mission=mission, acceleration=acceleration)
    if reliability is None and costs is None:
        raise DataError("Give a mission reliability to meet, costs to minimise, or both.")
    duration = 0.0
    if reliability is not None:
        check_probability(reliability=reliability)
        duration = _shortest(model, mission / acceleration, reliability)
    if costs is not None and duration < np.inf:
        duration = _cheapest(model, duration, mission, costs, acceleration, 1 - (reliability or 0.0))
    return duration


def _harmful(model: Life, mission: float) -> bool:
    """Whether a screen a tenth as long as the mission leaves items worse than none."""
    unscreened, screened = mission_risk(model, [0.0, mission / 10], mission)
    return bool(screened > unscreened * (1 + _EXTRA))


def _out_of_reach(model: Life, mission: float) -> str:
    risks = mission_risk(model, _durations(model, mission), mission)
    if _harmful(model, mission):
        cause = "The failure rate rises with age, so screening is harmful: it uses up life"
    elif risks.min() > risks[0] * (1 - _EXTRA):
        cause = "The failure rate does not fall with age, so screening does not help"
    else:
        cause = "The failure rate falls so slowly that all but one item in a million would fail in the screen first"
    return f"{cause}. With no screen the mission reliability is {1 - risks[0]:.4%}."


def plan_screen(
    model: Life,
    mission: float,
    reliability: float | None = None,
    *,
    costs: ScreenCosts | None = None,
    acceleration: float = 1.0,
) -> ScreenPlan:
    r"""The shortest screen that meets a mission ``reliability``, or with ``costs`` the cheapest.

    Given both, it is the cheapest that meets the reliability. Raises `DataError`, saying why, when no screen does.

    A survivor of a screen of length :math:`h` completes a mission of length :math:`m` with probability

    .. math:: R(h + m/A) \,/\, R(h).

    Parameters
    ----------
    model
        Life under the screen's conditions, as fitted to screen data: a `Lomax`, `Weibull`, `Lognormal` or any `Life`.
    mission
        :math:`m`, in service.
    acceleration
        :math:`A`: how much time in service one unit of time in the screen is worth.

    Returns
    -------
    ScreenPlan
        The screen's length, the fraction of items that it loses, and the survivors' reliability over the mission.

    Examples
    --------
    >>> from degradlib import Lomax
    >>> plan_screen(Lomax(shape=0.05, rate=1.0), mission=20, reliability=0.99)
    Screen for 88.83, losing 20.1% of the items. Mission reliability is then 99.0000%.
    """
    duration = _duration(model, mission, reliability, costs, acceleration)
    length = mission / acceleration
    if duration == np.inf:
        raise DataError(f"No screen reaches a reliability of {reliability:g}. {_out_of_reach(model, length)}")
    return ScreenPlan(
        duration,
        float(model.sf(duration)),
        1 - float(mission_risk(model, duration, length)),
        None if costs is None else float(screen_cost(model, duration, mission, costs, acceleration)),
        _harmful(model, length),
    )


def screen_interval(
    fit: Fit[Any], mission: float, reliability: float | None = None, *, level: float = 0.95, **options: Any
) -> Estimate:
    """The length of the screen that `plan_screen` chooses, with a profile likelihood confidence interval.

    ``options`` are its ``costs`` and ``acceleration``. The upper limit is infinite when the data cannot rule out
    a constant or rising failure rate too high for the mission, which no screen would cure; and so is the estimate, when
    the fit itself has such a rate.

    Returns
    -------
    Estimate
        The screen's length and its confidence limits, in the data's unit of time.
    """
    return fit.estimate(lambda model: _duration(model, mission, reliability, **options), level, method="profile")
