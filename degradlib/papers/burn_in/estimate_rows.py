"""The paper's example, and the ledger rows for what it estimates: parameters, lives and groups."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.data import datasets
from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.inference.optimize import jacobian
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.papers.ledger import Row
from degradlib.planning.burn_in import BurnInCosts, BurnInPolicy

INTERVAL = 0.25
THRESHOLD = 10.0
# The paper gives 0.0009 for running the test; its totals follow when that is a price by the hour.
COSTS = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
LAST_DIGIT = 5e-5  # the tables print four decimals
# The shape always ends in a zero, so it has five significant digits.
HALF_UNITS = {"weak_rate": LAST_DIGIT, "normal_rate": LAST_DIGIT, "shape": 5e-4, "weak_share": LAST_DIGIT}
_SYMBOLS = {"weak_rate": "θ1", "normal_rate": "θ2", "shape": "η", "weak_share": "p"}
_LASERS = {
    "weak_rate": (2.6902, 0.1264),
    "normal_rate": (1.8004, 0.0463),
    "shape": (18.2340, 1.8417),
    "weak_share": (0.2661, 0.1143),
}

_WEAK_ERROR = (
    "For the real lasers, the observed information gives three of the four printed standard errors. We have not "
    "found how the larger one for the weak group's rate arises."
)
_TABLE1 = (
    "Table 1 is refitted from the two-decimal readings of Table 8, and its tolerance is three standard deviations "
    "of what that rounding can do. Every estimate is within a third of a standard error of the printed one, but "
    "some differ by more than rounding explains. BFGS reaches our maximum, so an early stop is unlikely. Several rows "
    "of our copy of Table 8 probably differ from the data that were fitted, but we have no experiment that shows it."
)
_INTERVALS = (
    "The intervals of Table 7 are recomputed by the delta method, with the observed information of a refit. The "
    "printed ones are too narrow for the quantiles. Those for the mean life imply other variances for the two rates "
    "than we find, and we do not know why."
)
_DIVISOR = (
    "A quantile's gradient is that of the life CDF divided by the density. Dividing by the mean life instead, with the "
    "rate's variance that the printed interval for the mean life implies, gives the printed widths. No constant is "
    "fitted. The rows that this misses, by a few percent, are in the tails, where the variance of the shape matters."
)
_LABELS = (
    "The copy of Table 8 used here gives no group for units 1 to 40. Theirs are model-labelled, by whichever "
    "group is more probable."
)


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


@cache
def refit(end: float) -> Fit[InverseGaussianMixture]:
    """The fit to Table 8 as it stood at a burn-in time."""
    return InverseGaussianMixture.fit(datasets.simulated_lasers().until(end))


def groups() -> tuple[Array, Array]:
    """The group that Table 8 prints for each unit, empty where it prints none; and the more probable group."""
    printed = table("laser_simulated").groupby("unit")["group"].last().fillna("").to_numpy()
    fit = refit(4.0)
    return printed, np.where(fit.model.weak_probability(fit.data) > 0.5, "weak", "normal")


def real_lasers() -> Iterator[Row]:
    """The fit of section 4.1."""
    summary = None
    if datasets.available("laser.txt"):
        summary = InverseGaussianMixture.fit(datasets.lasers(hours=False)).summary()
    for name, printed in _LASERS.items():
        value, se = (None, None) if summary is None else summary.loc[name, ["estimate", "se"]].tolist()
        note = _WEAK_ERROR if name == "weak_rate" and summary is not None else ""
        yield Row("Section 4.1", _SYMBOLS[name], printed[0], value, HALF_UNITS[name])
        yield Row("Section 4.1", f"standard error of {_SYMBOLS[name]}", printed[1], se, 5e-5, note=note)


def rounding_sds(fit: Fit[InverseGaussianMixture]) -> Array:
    """How far rounding the readings to two decimals moves each estimate, by the delta method."""
    paths = fit.data
    covariance = fit.covariance().loc[list(_SYMBOLS), list(_SYMBOLS)].to_numpy()
    estimates = np.array([getattr(fit.model, name) for name in _SYMBOLS])
    errors = np.sqrt(np.diag(covariance))
    # Units are independent, so one nudge of an inspection gives the slope for every unit's reading at it.
    nudged = [paths.with_values(paths.value + np.where(paths.time == time, 1e-5, 0)) for time in np.unique(paths.time)]

    def reading_slopes(point: Array) -> Array:
        model = fit.model.with_parameters(dict(zip(_SYMBOLS, point, strict=True)))
        return np.ravel([model.unit_logliks(other) for other in nudged] - model.unit_logliks(paths)) / 1e-5

    influence = jacobian(reading_slopes, estimates, np.diag(errors), 0.01) / errors @ covariance
    return np.linalg.norm(influence, axis=0) * 0.01 / np.sqrt(12)


def table1() -> Iterator[Row]:
    """The estimates at each burn-in time."""
    for end in table("table1")["t_b"]:
        fit = refit(end)
        printed = printed_model(end).parameters()
        for name, sd in zip(_SYMBOLS, rounding_sds(fit), strict=True):
            label = f"{_SYMBOLS[name]}, t_b = {end:g}"
            tolerance = HALF_UNITS[name] + 3 * float(sd)
            yield Row("Table 1", label, printed[name], getattr(fit.model, name), tolerance, note=_TABLE1)


def _life_figure(quantity: str, group: str, model: InverseGaussianMixture) -> float:
    life = model.life(THRESHOLD, group)
    return life.mean() if quantity == "MTTF" else life.ppf(float(quantity.removeprefix("t_")))


def life_table() -> pd.DataFrame:
    """Table 7 as printed, beside the estimates and delta-method intervals of a refit to Table 8."""
    printed = table("table7")
    estimates = pd.DataFrame(
        refit(row.t_b).estimate(partial(_life_figure, row.quantity, row.group)) for row in printed.itertuples()
    )
    return printed.assign(refit=estimates["value"], refit_lower=estimates["lower"], refit_upper=estimates["upper"])


def _width_over_mean_life(end: float, group: str, time: float) -> float:
    """The width of a quantile's interval if the gradient of the CDF is divided by the mean life."""
    model = printed_model(end)
    names = [f"{group}_rate", "shape"]
    z = special.ndtri(0.975)
    point = np.array([getattr(model, name) for name in names])

    def cdf_and_mean(values: Array) -> list[float]:
        life = model.with_parameters(dict(zip(names, values, strict=True))).life(THRESHOLD, group)
        return [life.cdf(time), life.mean()]

    of_cdf, of_mean = jacobian(cdf_and_mean, point, np.eye(2))
    printed = table("table7").set_index(["t_b", "group", "quantity"]).loc[(end, group, "MTTF")]
    covariance = refit(end).covariance().loc[names, names].to_numpy(copy=True)
    covariance[0, 0] = ((printed["upper"] - printed["lower"]) / (2 * z * of_mean[0])) ** 2
    return float(2 * z * np.sqrt(of_cdf @ covariance @ of_cdf) / printed["mle"])


def table7() -> Iterator[Row]:
    """Life quantiles and mean lives, with their intervals."""
    for row in life_table().itertuples():
        label = f"{row.quantity}, {row.group}, t_b = {row.t_b:g}"
        value, tolerance = with_tolerance(partial(_life_figure, row.quantity, row.group), printed_model(row.t_b))
        yield Row("Table 7", f"estimate of {label}", row.mle, float(value), float(tolerance))
        # Widths are compared, since a refit moves the centres as it does Table 1. Rounding the readings moves
        # the shape, and with it a width, by less than 1%.
        printed = round(row.upper - row.lower, 4)
        width = row.refit_upper - row.refit_lower
        entry = Row("Table 7", f"interval width of {label}", printed, width, 1e-4 + width / 100, note=_INTERVALS)
        if row.quantity != "MTTF":
            narrow = _width_over_mean_life(row.t_b, row.group, row.mle)
            entry = entry.because(_DIVISOR, narrow, 1e-4 + narrow / 100)
        yield entry


def table8() -> Iterator[Row]:
    """The groups of the 200 units."""
    printed, probable = groups()
    agreeing = int(np.sum(printed == probable))
    yield Row("Table 8", "printed groups that the model agrees with", int(np.sum(printed != "")), agreeing)
    for group, count in (("weak", 58), ("normal", 142)):
        yield Row("Table 8", f"{group} units", count, int(np.sum(probable == group)), note=_LABELS)
