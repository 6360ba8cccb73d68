"""The optimal change times of Table 7."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data import datasets
from degradlib.errors import DegradlibWarning
from degradlib.inference.optimize import differences, jacobian
from degradlib.life import barrier
from degradlib.life.wiener import exposures
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.marker import printed as paper
from degradlib.planning.stress_change import ChangePrecision, plan_stress_change

CELLS = 29
COLUMNS = ("xi_p", "min_cv", "tau_star", "G1_tau", "G2_C_minus_G2_tau")
PLAIN = ("xi_p", *COLUMNS[3:])  # the columns that need no information matrix
SOLVED_FROM = [0, 8, 4], [0, 0, 1]  # rows and columns of those: the first and last quantile, and the middle G1
# The estimates quoted in Section 5, in the order of `THETA`. The two printed as sigma are read as variances.
QUOTED = ("0.0005", "0.0007", "0.0005", "0.0006", "0.0011", "0.0188", "0.9422")


def table7() -> pd.DataFrame:
    """Table 7, by quantile."""
    return datasets.printed("marker", "table7").set_index("p")


def _model(drifts_and_variance: Array) -> MarkerWiener:
    *drifts, variance = drifts_and_variance.tolist()
    _, _, *marker_drifts, _, marker_variance, correlation = map(float, QUOTED)
    return MarkerWiener(
        drifts=drifts,
        marker_drifts=marker_drifts,
        variance=variance,
        marker_variance=marker_variance,
        correlation=correlation,
        changes=[paper.CELLS_CHANGE],
    )


def plain_columns(model: MarkerWiener, changes: Array) -> Array:
    """The quantiles and the two printed probabilities of Table 7, at the given change times."""
    lives = model.without_marker().accelerate(paper.STRESSES, paper.LINK).life().ppf(table7().index.to_numpy())
    return np.column_stack([lives, [paper.printed_shares(replace(model, changes=[t]))[:2] for t in changes]])


def _plain(logs: Array, shift: float = 0.0) -> Array:
    return plain_columns(_model(np.exp(logs)), table7()["tau_star"].to_numpy() + shift)


@cache
def _implied_logs() -> Array:
    printed = table7()[list(PLAIN)].to_numpy()
    quoted = np.log([float(QUOTED[i]) for i in (0, 1, 4)])
    return optimize.least_squares(lambda logs: (_plain(logs) / printed - 1)[SOLVED_FROM], quoted, gtol=1e-14).x


def implied_model() -> MarkerWiener:
    """The quoted estimates, with the digits of the two drifts and the variance of X that Table 7 implies.

    Those three are solved from three entries, which leaves the other 24 of `plain_columns` as a test.
    """
    return _model(np.exp(_implied_logs()))


def plain_tolerances() -> Array:
    """What rounding allows in `plain_columns`: their own, the change time's, and that of the three entries solved."""
    logs = _implied_logs()
    own = [0.05, 5e-5, 5e-5] + np.abs(_plain(logs, 5e-3) - _plain(logs))
    derivatives = jacobian(_plain, logs, np.eye(3), 1e-6)
    return own + np.abs(derivatives @ np.linalg.inv(derivatives[SOLVED_FROM])) @ own[SOLVED_FROM]


def printed_information(model: MarkerWiener, change: float) -> Array:
    """Section 4's information in one item, with the derivatives taken numerically.

    Its integral over each kind of outcome already carries that outcome's probability, and is multiplied by the
    probability again.
    """
    model = replace(model, changes=[change])
    theta = paper.theta_of(model)
    fractions = paper.printed_shares(model)
    times, widths = barrier.panels(np.append(change * np.linspace(0, 1, 6) ** 2, paper.END))
    value, _, noise = model._batch().reading(0.0, times, exposures(times, [change]), 1.0)
    # Second derivatives at a failure are quadratic in the marker, so two nodes integrate them exactly.
    at_failure = (np.sqrt(noise.T) * [-1, 1] - value.T).ravel()
    centre = exposures(paper.END, [change]) @ theta[2:4]
    sd = np.sqrt(theta[5] * paper.END)
    at_end, end_widths = barrier.interval(centre - 9 * sd, centre + 9 * sd, 128)
    time = np.append(np.repeat(times, 2), np.full(len(at_end), paper.END))
    nodes = time, time < paper.END, np.append(at_failure, at_end), change
    sizes = np.append(np.repeat(widths * np.sqrt(np.pi * np.exp(1) * noise[0] / 2), 2), end_widths)
    again = np.select([time < change, time < paper.END], fractions[:2].tolist(), 1 - fractions[:2].sum())
    weights = again * sizes * np.exp(paper.printed_rows(theta[None], *nodes)[0])
    scales = 0.1 * np.append(theta[:6], 1 - theta[6] ** 2)
    return differences(lambda points: paper.printed_rows(points, *nodes) @ weights, theta, scales)[2]


def _printed_plans(model: MarkerWiener) -> pd.DataFrame:
    @cache
    def covariance(change: float) -> Array:
        return np.linalg.inv(printed_information(model, change))[np.ix_([0, 1, 4], [0, 1, 4])] / CELLS

    rows = []
    for quantile in table7().index:
        precision = ChangePrecision.of(model, paper.LINK, paper.STRESSES, paper.END, CELLS, quantile)
        best = optimize.minimize_scalar(
            lambda change, h=precision.gradient: h @ covariance(change) @ h,
            bounds=(0.2 * paper.END, 0.95 * paper.END),
            options={"xatol": 0.01},
        )
        fractions = paper.printed_shares(replace(model, changes=[best.x]))
        rows.append((precision.life, np.sqrt(best.fun), best.x, *fractions[:2]))
    return pd.DataFrame(rows, table7().index, list(COLUMNS))


@cache
def _plans(model: MarkerWiener, printed: bool) -> pd.DataFrame:
    if printed:
        return _printed_plans(model)
    with warnings.catch_warnings(action="ignore", category=DegradlibWarning):
        found = [
            plan_stress_change(
                model, use=paper.USE, stresses=paper.STRESSES, end=paper.END, units=CELLS, quantile=quantile
            )
            for quantile in table7().index
        ]
    return pd.DataFrame([(p.life, p.cv, p.change, *p.failing) for p in found], table7().index, list(COLUMNS))


def plans(model: MarkerWiener, printed: bool = False) -> pd.DataFrame:
    """Table 7 for a model: by the exact information, or by that of Section 4 if ``printed``."""
    return _plans(model, printed).copy()
