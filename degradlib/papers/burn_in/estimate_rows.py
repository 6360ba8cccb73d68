"""Ledger rows for what the paper estimates: parameters, lives and groups."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data import datasets
from degradlib.inference.derivatives import jacobian
from degradlib.inference.fit import Fit
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.papers.burn_in.setting import HALF_UNITS, THRESHOLD, printed_model, table, with_tolerance
from degradlib.papers.ledger import Row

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
