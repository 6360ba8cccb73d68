"""The paper's example: its costs, inspections, and printed estimates with their rounding. Time is in 1,000 hours."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Values
from degradlib.data import datasets
from degradlib.errors import DataError
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.planning.burn_in import BurnInCosts, BurnInPolicy

INTERVAL = 0.25
THRESHOLD = 10.0
# The paper gives 0.0009 for running the test; its totals follow when that is a price by the hour.
COSTS = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
LAST_DIGIT = 5e-5  # the tables print four decimals
# The shape always ends in a zero, so it has five significant digits.
HALF_UNITS = {"weak_rate": LAST_DIGIT, "normal_rate": LAST_DIGIT, "shape": 5e-4, "weak_share": LAST_DIGIT}


@cache
def table(name: str) -> pd.DataFrame:
    """One of the printed tables, shared between callers."""
    return datasets.printed("burn-in", name)


def inspections(end: float) -> Array:
    """The inspections up to a burn-in time."""
    return INTERVAL * np.arange(1, round(end / INTERVAL) + 1)


def printed_model(end: float) -> InverseGaussianMixture:
    """The row of Table 1 for a burn-in time, which the other tables use for that time."""
    estimates = table("table1").set_index("t_b")
    if end not in estimates.index:
        raise DataError(f"Table 1 has burn-in times from 0.5 to 4 in steps of 0.25, not {end!r}.")
    return InverseGaussianMixture(*estimates.loc[end].tolist())


def total_cost(model: InverseGaussianMixture, end: float, alpha: Values, beta: Values) -> Any:
    """Equation 14."""
    return COSTS.total(model.weak_share, alpha, beta, end, len(inspections(end)) + 1)


def exact_policy(
    end: float, cutoffs: Array | Sequence[float], model: InverseGaussianMixture | None = None
) -> BurnInPolicy:
    """Cutoffs at the last inspections up to ``end``, priced exactly; by default under Table 1."""
    times = inspections(end)
    limits = np.append(np.full(len(times) - len(cutoffs), np.inf), cutoffs)
    return BurnInPolicy(model or printed_model(end), COSTS, "cutoffs", times, limits)


def printed_policies() -> dict[str, BurnInPolicy]:
    """The paper's best policy with one, two and twelve cutoffs, priced exactly."""
    rows = table("table2").set_index(["t_b", "s"])
    return {
        "1 cutoff": exact_policy(3.0, [rows.loc[(3.0, 1), "xi1"]]),
        "2 cutoffs": exact_policy(2.75, rows.loc[(2.75, 2), ["xi1", "xi2"]].to_numpy()),
        "12 cutoffs": exact_policy(3.0, table("table6")["xi"].to_numpy()),
    }


def with_tolerance(
    function: Callable[[InverseGaussianMixture], Any], model: InverseGaussianMixture
) -> tuple[Array, Array]:
    """A function of a row of Table 1, and the most that rounding the row and the result can move it."""
    value = np.asarray(function(model))
    nudged = (replace(model, **{name: getattr(model, name) + half}) for name, half in HALF_UNITS.items())
    return value, LAST_DIGIT + np.sum([np.abs(function(other) - value) for other in nudged], axis=0)
