"""How long to screen items whose failure rate falls with age."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from degradlib.aliases import Array
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_nonnegative, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.models.lifetime.lomax import Lomax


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
        The shares of items that come through, and that do not.
    reliability
        The chance that a survivor completes its mission.
    cost
        The expected cost for each item shipped; None if no costs were given.
    """

    duration: float
    survivors: float
    reliability: float
    cost: float | None = None

    @property
    def lost(self) -> float:
        """The share of items that fail in the screen."""
        return 1 - self.survivors

    def _blocks(self) -> list[str | pd.DataFrame]:
        text = (
            f"Screen for {number(self.duration, 4)}, losing {self.lost:.1%} of the items."
            if self.duration
            else "Do not screen."
        )
        text += f" Mission reliability is then {self.reliability:.4%}."
        return [text if self.cost is None else f"{text} The cost is {number(self.cost, 4)} for each item shipped."]


def screen_cost(model: Lomax, duration: Any, mission: float, costs: ScreenCosts, acceleration: float = 1.0) -> Array:
    """The expected cost for each item shipped, at each duration.

    To ship one item, ``1 / R`` must enter the screen, where ``R`` is the share that survives it.
    """
    duration = np.asarray(duration, dtype=float)
    mission_failure = -np.expm1(-model.shape * np.log1p(mission / (acceleration * (1 / model.rate + duration))))
    with np.errstate(over="ignore"):
        losses = np.expm1(np.minimum(-model.logsf(duration), 700.0))
        return (
            costs.per_time * duration * (1 + losses)
            + costs.screen_failure * losses
            + costs.field_failure * mission_failure
        )


def _shortest(model: Lomax, mission: float, reliability: float) -> float:
    with np.errstate(over="ignore"):
        return max(float(mission / np.expm1(-np.log(reliability) / model.shape)) - 1 / model.rate, 0.0)


def _cheapest(model: Lomax, least: float, mission: float, costs: ScreenCosts, acceleration: float) -> float:
    def cost(duration: Any) -> Any:
        return screen_cost(model, duration, mission, costs, acceleration)

    # Past this, the extra oven time alone costs more than every field failure it could prevent.
    reach = costs.field_failure / costs.per_time
    if reach == 0:
        return least
    grid = least + np.append(0.0, np.geomspace(1e-6 * min(reach, 1 / model.rate), reach, 400))
    best = int(np.argmin(cost(grid)))
    if best == 0:
        return least
    bounds = (grid[best - 1], grid[min(best + 1, len(grid) - 1)])
    return float(optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-10 * grid[best]}).x)


def plan_screen(
    model: Lomax,
    mission: float,
    reliability: float | None = None,
    *,
    costs: ScreenCosts | None = None,
    acceleration: float = 1.0,
) -> ScreenPlan:
    r"""The shortest screen that meets a mission ``reliability``, or with ``costs`` the cheapest.

    Given both, it is the cheapest that meets the reliability.

    A survivor of a screen of length :math:`h` completes a mission of length :math:`m` with probability

    .. math:: \Big(1 + \frac{m/A}{1/\beta + h}\Big)^{-\alpha}.

    Parameters
    ----------
    model
        Life under the screen's conditions, as fitted to screen data.
    mission
        :math:`m`, in service.
    acceleration
        :math:`A`: how much time in service one unit of time in the screen is worth.

    Examples
    --------
    >>> plan_screen(Lomax(shape=0.05, rate=1.0), mission=20, reliability=0.99)
    Screen for 88.83, losing 20.1% of the items. Mission reliability is then 99.0000%.
    """
    if not isinstance(model, Lomax):
        raise DataError(f"plan_screen takes a Lomax model, such as Lomax.fit(lives).model, not {type(model).__name__}.")
    check_positive(mission=mission, acceleration=acceleration)
    if reliability is None and costs is None:
        raise DataError("Give a mission reliability to meet, costs to minimise, or both.")
    duration = 0.0
    if reliability is not None:
        check_probability(reliability=reliability)
        duration = _shortest(model, mission / acceleration, reliability)
    if costs is not None:
        duration = _cheapest(model, duration, mission, costs, acceleration)
    return ScreenPlan(
        duration,
        float(model.sf(duration)),
        float(model.after_burn_in(duration).sf(mission / acceleration)),
        None if costs is None else float(screen_cost(model, duration, mission, costs, acceleration)),
    )


def screen_interval(
    fit: Fit[Lomax], mission: float, reliability: float | None = None, *, level: float = 0.95, **options: Any
) -> Estimate:
    """The length of the screen that `plan_screen` chooses, with a profile likelihood interval.

    ``options`` are its ``costs`` and ``acceleration``. The upper limit is infinite when the data cannot rule out
    a constant failure rate too high for the mission, which no screen would cure.
    """
    return fit.estimate(
        lambda model: plan_screen(model, mission, reliability, **options).duration, level, method="profile"
    )
