"""Acceleration parameters and factors: what a fitted model says about stress."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.rows import conditions
from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import AccelerationParameter
from degradlib.life.base import Life
from degradlib.models.links import Link, each_link, standardise

_LARGEST_LOG = 99.0  # keeps a factor finite when a stress effect has run away


def links_of(model: Any) -> tuple[Link, ...]:
    """The links of a model whose rate is multiplied by ``exp(stress_effect * s)``; none for any other model."""
    return each_link(getattr(model, "link", None)) if "stress_effect" in model.domains else ()


def required_links(fit: Fit[Any]) -> tuple[Link, ...]:
    """`links_of`, refusing a fit that has none."""
    if not isinstance(fit, Fit) or not links_of(fit.model):
        raise DataError("This takes the Fit of a model with a link and a stress_effect. Fit it with link=.")
    return links_of(fit.model)


def acceleration_factors(model: Any, stress: Array, life_at: Callable[[Any], Life] | None = None) -> Array:
    """How many times as fast as at the use condition a unit ages at each stress.

    A model with no ``stress_effect`` is judged by its median lives, which ``life_at(stress)`` must then give.
    """
    if life_at is None or "stress_effect" in model.domains:
        logs = np.dot(standardise(model.link, stress), model.stress_effect) / getattr(model, "power", 1.0)
        return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
    levels, position = conditions(stress)
    lives = [life_at(level) for level in (None, *levels.tolist())]
    middle = min(1 - life.never_fails for life in lives) / 2
    medians = np.array([life.ppf(middle) for life in lives])
    return (medians[0] / medians[1:])[position]


def _for_life(position: int, model: Any) -> float:
    return AccelerationParameter(position)(model) / model.power


def stress_constants(fit: Fit[Any], level: float = 0.95, **interval: Any) -> pd.DataFrame:
    """Acceleration parameters in the form that handbooks quote, with confidence intervals.

    That is the activation energy in eV for `Arrhenius`, the exponent for `InversePower`, and the rise of the log
    rate per unit of stress for `Exponential`. Each is for the rate that multiplies ``t**power``. Life follows the
    parameter over the power, so when the power is not 1 a second row gives that.

    Parameters
    ----------
    level, interval
        As in `Fit.estimate`.

    Returns
    -------
    DataFrame
        A row for each parameter, with ``estimate``, ``se``, ``lower`` and ``upper``.

    Examples
    --------
    >>> import degradlib as dl
    >>> wear = dl.WienerProcess(0, 0.01, stress_effect=3.25, link=dl.Arrhenius(use=25, top=70))
    >>> fit = wear.fit(wear.simulate([1, 2], 20, stress=[50, 70] * 10, rng=1), link=wear.link)
    >>> stress_constants(fit)["estimate"].round(2).to_dict()
    {'activation energy (eV)': 0.64}
    """
    names = [link.constant_name for link in required_links(fit)]
    if len(set(names)) < len(names):
        names = [f"{name} of stress {number}" for number, name in enumerate(names, 1)]
    functions: dict[str, Callable[[Any], float]] = {
        name: AccelerationParameter(position) for position, name in enumerate(names)
    }
    if getattr(fit.model, "power", 1) != 1:
        functions |= {f"{name}, for life": partial(_for_life, position) for position, name in enumerate(names)}
    rows = [fit.estimate(function, level, **interval) for function in functions.values()]
    return pd.DataFrame(rows, pd.Index(list(functions), name="constant")).rename(columns={"value": "estimate"})
