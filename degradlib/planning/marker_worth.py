"""What reading the marker adds to a step-stress life test."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from degradlib.errors import DataError, DegradlibWarning
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.wiener import number_list
from degradlib.planning.stress_change import ChangePrecision, plan_stress_change


def marker_worth(
    model: AcceleratedMarkerWiener,
    *,
    correlations: Sequence[float],
    ends: Sequence[float],
    quantile: float = 0.5,
    change: float | None = None,
) -> pd.DataFrame:
    r"""The fraction of the variance of an estimated life quantile that the marker saves.

    .. math:: \text{saved} = 1 - \frac{\mathrm{CV}^2 \text{ with the marker}}{\mathrm{CV}^2 \text{ from times alone}}

    A test with the marker needs that fraction fewer items for the same precision. Only survivors contribute: at
    a failure the degradation is known, so the reading tells of the marker alone.

    Parameters
    ----------
    model
        Planning values for a test with two stresses.
    correlations, ends
        The correlations to try in place of the model's, and the times at which the test might stop.
    quantile
        The quantile of life at the use condition.
    change
        The time of the change of stress. By default, the best for failure times alone at each end.

    Returns
    -------
    pandas.DataFrame
        One row for each end and correlation, with the ``change``, the fraction ``censored`` and the fraction ``saved``.

    Examples
    --------
    >>> cell = AcceleratedMarkerWiener.from_arrhenius(
    ...     a=-2.818, b=-4996, c=-1.645, d=-4996, variance=0.00173, marker_variance=0.00208, correlation=0.59,
    ...     use=950, stresses=[1200, 1400], changes=[400])
    >>> marker_worth(cell, correlations=[0.59, 0.9], ends=[700], quantile=0.1, change=400)["saved"].round(2).tolist()
    [0.01, 0.05]
    """
    if not isinstance(model, AcceleratedMarkerWiener) or model.correlation is None or len(model.stresses) != 2:
        raise DataError("This needs an AcceleratedMarkerWiener with a marker and two stresses.")
    alone = replace(model, marker_log_rate=None, marker_stress_effect=None, marker_variance=None, correlation=None)
    with warnings.catch_warnings(
        action="ignore", category=DegradlibWarning
    ):  # on the size of a test, which cancels here
        plans = [plan_stress_change(alone, end=end, units=1, quantile=quantile) for end in number_list("ends", ends)]
    rows = []
    for plan, correlation in product(plans, number_list("correlations", correlations)):
        time = plan.change if change is None else change
        without = plan.cv_at(time)
        marked: ChangePrecision = replace(plan._precision, model=replace(model.on_test, correlation=correlation))
        censored = replace(model.on_test, changes=[time]).life().sf(plan.end)
        rows.append((plan.end, correlation, time, censored, 1 - (marked(time) / without) ** 2))
    return pd.DataFrame(rows, columns=["end", "correlation", "change", "censored", "saved"])
