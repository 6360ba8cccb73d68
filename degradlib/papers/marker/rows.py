"""The ledger's rows."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data import datasets
from degradlib.inference.chains import summarise
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.ledger import Ledger, Row, rounding
from degradlib.papers.marker import design
from degradlib.papers.marker.bayes import Draws, exact_draws, paper_draws
from degradlib.papers.marker.examples import CELLS_CHANGE, CHANGES, END, KELVIN, THETA, cells, table1
from degradlib.papers.marker.printed import compare_fits, probabilities, theta_of
from degradlib.papers.marker.simulation import AS_PRINTED, EXACT, Study, study

PAPER = "Shemehsavar and Amini"
_ERRORS = 3.4  # standard errors allowed: over a table of 63 entries, a false alarm one time in 25
_PAPER_REPLICATES, _PAPER_DRAWS = 10_000, 40_000

_TOTAL = (
    "After the change of stress, the printed densities treat a failed item as if it had the second drift from "
    "the start, and a survivor as if it had the average drift. They then do not sum to one."
)
_STUDY = (
    "Table 2 comes back from the printed likelihood when b and d are held at their true values and the paths "
    "are simulated on a daily grid. The paper does not say so: we infer it from the table, whose mean drifts "
    "keep the true ratio. The corrected value is from the exact likelihood with all seven parameters free."
)
_SECOND_DRIFT = (
    "The relative errors printed for the second drift of X are two thirds of those for the first, and disagree "
    "with the table's own means. Dividing the first drift's error by the second drift would give them."
)
_LABEL = "Item 20 of the first sample fails at time 699 and is labelled as failing in step 1. Fits use the times."
_POSTERIOR = (
    "The paper's priors and likelihood give a far wider posterior for the variances and the correlation than "
    "is printed, and hold b and d near zero: the printed means lie about 40 prior standard deviations away. A "
    "chain that began near the true values and had not mixed would look like this, but that is a guess. The "
    "corrected value is from the exact likelihood and the library's priors."
)
_MC_ERROR = (
    "The printed Monte Carlo error is the standard deviation over the root of 40,000, which would be right for "
    "independent draws. The corrected value is for our own chains and allows for their autocorrelation."
)
_TABLE5 = "Table 5 restates the posterior of Table 4 in terms of the drifts, and differs for the same reasons."
_BIAS = (
    "Each relative bias in Table 5 is recomputed from the printed estimate above it. The two for the marker's "
    "drifts with the change at 500 do not follow from theirs; one seems to have an extra zero."
)
_COPIED = (
    "Table 5 repeats Table 4's Monte Carlo errors for the variances and the correlation, except that two are "
    "Table 4's standard deviations and a third is ten times too large."
)
_QUOTED = (
    "The estimates quoted for the aluminium cells are not the maximum of the printed likelihood, nor of the "
    "exact one. The two quoted as standard deviations are read as variances, as Table 7 requires for the first."
)
_PLAIN = (
    "The quantiles and probabilities of Table 7 need more digits than the quoted estimates have, so two drifts "
    "and a variance were recovered from these 27 entries, at the printed change times. The corrected value is "
    "from the exact fit to the cells and its own best change time."
)
_OPTIMUM = (
    "We could not regenerate the change times or coefficients of variation of Table 7. The recomputed value "
    "follows Section 4, which counts the probability of each outcome twice, with numerical derivatives in place "
    "of the Appendix. The corrected value is from the exact fit to the cells and the exact information."
)


def _printed(table: str) -> pd.DataFrame:
    """A table as text, so that the digits show how it was rounded."""
    return datasets.printed("marker", table, dtype=str).astype({"tau": int})


def _truth() -> dict[str, float]:
    return dict(zip(THETA, theta_of(table1().on_test).tolist(), strict=True))


def _model_rows() -> Iterator[Row]:
    totals = probabilities()["total"]
    for change in CHANGES:
        quantity = f"total probability (implied), change at {change}"
        yield Row("Section 2", quantity, 1.0, totals[change, "printed"], 1e-9, totals[change, "exact"], _TOTAL)
    coefficients = rounding("2.817991") + rounding("4996.008") / KELVIN[1]
    drifts = ("0.002009813", "0.00301472", "0.006496424", "0.009744636")
    for (name, value), text in zip(_truth().items(), drifts, strict=False):
        yield Row("Table 1", name, float(text), value, rounding(text) + value * coefficients)


def _label_rows() -> Iterator[Row]:
    for change, items in datasets.printed("marker", "marker_simulated").groupby("tau"):
        labels = items["delta"], 1 + (items["time"] >= change) + (items["time"] >= END)
        printed, by_time = (", ".join(map(str, np.bincount(x, minlength=4)[1:])) for x in labels)
        quantity = f"items in step 1, step 2 and censored, change at {change}"
        yield Row("Table 3", quantity, printed, by_time, note=_LABEL * (printed != by_time))


def _study_rows(results: Study) -> Iterator[Row]:
    table = results.table()
    for change, name, statistic, text in _printed("table2").itertuples(index=False):
        ours, exact = table.loc[(AS_PRINTED, change, name)], table.loc[(EXACT, change, name)]
        replicates = len(results.runs[AS_PRINTED, change].values)
        error = ours[f"{statistic} error"] * np.sqrt(1 + replicates / _PAPER_REPLICATES)
        note = _SECOND_DRIFT if name == "mu_X2" and statistic != "MLE" else _STUDY
        numbers = float(text), ours[statistic], rounding(text) + _ERRORS * error, exact[statistic]
        yield Row("Table 2", f"{statistic} of {name}, change at {change}", *numbers, note)


def _chain_allowance(draws: Array, statistic: str, printed: float) -> float:
    """How far Monte Carlo error could move a statistic of our draws towards the printed value."""
    from arviz_stats.base import array_stats

    share = {"lower": 0.025, "median": 0.5, "upper": 0.975}.get(statistic)
    if share is None:
        return _ERRORS * float(array_stats.mcse(draws, method=statistic))
    # The error of a quantile is lopsided where the density drops away, so it is found on the scale of shares.
    value = np.quantile(draws, share)
    shift = np.sign(printed - value) * _ERRORS * array_stats.mcse(1.0 * (draws <= value))
    return float(abs(np.quantile(draws, np.clip(share + shift, 0, 1)) - value))


def _posterior_rows(change: int, paper: Draws, exact: Draws) -> Iterator[Row]:
    ours, corrected, truth = summarise(paper), summarise(exact), _truth()
    table4 = _printed("table4").query("tau == @change").set_index("parameter")
    columns = {"mean": "mean", "std": "sd", "q025": "lower", "median": "median", "q975": "upper"}
    root = np.sqrt(_PAPER_DRAWS)
    for name, entry in table4.iterrows():
        for column, statistic in columns.items():
            tolerance = rounding(entry[column]) + _chain_allowance(paper[name], statistic, float(entry[column]))
            numbers = (
                float(entry[column]),
                ours.loc[name, statistic],
                tolerance,
                corrected.loc[name, statistic],
            )
            yield Row("Table 4", f"{column} of {name}, change at {change}", *numbers, _POSTERIOR)
        tolerance = rounding(entry["mc_error"]) + rounding(entry["std"]) / root
        numbers = (
            float(entry["mc_error"]),
            float(entry["std"]) / root,
            tolerance,
            corrected.loc[name, "mc_error"],
        )
        yield Row("Table 4", f"MC-er of {name}, change at {change}", *numbers, _MC_ERROR)
    table5 = _printed("table5").query("tau == @change").set_index(["parameter", "statistic"])["value"]
    for (name, statistic), text in table5.items():
        estimate, tolerance, right = table5[name, "BE"], rounding(text), corrected.loc[name]
        if statistic == "BE":
            value, fixed, note = ours.loc[name, "mean"], right["mean"], _TABLE5
            tolerance += _ERRORS * ours.loc[name, "mc_error"]
        elif statistic == "Rbias":
            value, fixed, note = float(estimate) / truth[name] - 1, right["mean"] / truth[name] - 1, _BIAS
            tolerance += rounding(estimate) / truth[name]
        elif name in table4.index:
            value, fixed, note = float(table4.loc[name, "mc_error"]), right["mc_error"], _COPIED
        else:
            value, fixed, note = ours.loc[name, "sd"] / root, right["mc_error"], _TABLE5
            tolerance += _chain_allowance(paper[name], "sd", float(text) * root) / root
        yield Row(
            "Table 5",
            f"{statistic} of {name}, change at {change}",
            float(text),
            value,
            tolerance,
            fixed,
            note,
        )


def _cell_rows() -> Iterator[Row]:
    fits = compare_fits().loc["cells"]
    for name, text in zip(THETA, design.QUOTED, strict=True):
        numbers = float(text), fits.loc["printed", name], rounding(text), fits.loc["exact", name]
        yield Row("Section 5", f"{name} of the cells", *numbers, _QUOTED)
    implied, printed = design.implied_model(), design.table7()
    ours = design.plans(implied, printed=True)
    exact = design.plans(MarkerWiener.fit(cells(), [CELLS_CHANGE]).model)
    plain, changes = ["xi_p", *design.COLUMNS[3:]], printed["tau_star"].to_numpy()
    ours[plain] = design.plain_columns(implied, changes)
    tolerances = pd.DataFrame({"min_cv": 5e-4, "tau_star": 5e-3}, printed.index)
    tolerances[plain] = design.plain_tolerances(implied)
    for quantile in printed.index:
        for column in design.COLUMNS:
            value, again, tolerance, fixed = (t.loc[quantile, column] for t in (printed, ours, tolerances, exact))
            note = _PLAIN if column in plain else _OPTIMUM
            yield Row("Table 7", f"{column} at p = {quantile}", value, again, tolerance, fixed, note)
    for source, column in (("Figure 4", "tau_star"), ("Figure 5", "min_cv")):
        trend, trend_again, trend_fixed = (_trend(table[column]) for table in (printed, ours, exact))
        yield Row(source, f"{column} as p grows", trend, trend_again, 0.0, trend_fixed, _OPTIMUM)


def _trend(column: pd.Series) -> str:
    return "rises" if column.is_monotonic_increasing else "falls" if column.is_monotonic_decreasing else "turns"


def ledger(
    results: Study | None = None,
    paper: Mapping[int, Draws] | None = None,
    exact: Mapping[int, Draws] | None = None,
    rng: Rng = 1,
) -> Ledger:
    """Every printed result.

    ``results`` is from `study`. ``paper`` and ``exact`` hold, by change time, the draws of `paper_draws` and of
    `exact_draws`. Any that are not given are computed at their default size, which takes half a minute.
    """
    rng = np.random.default_rng(rng)
    rows = [*_model_rows(), *_study_rows(study(rng=rng) if results is None else results), *_label_rows()]
    bayes = [
        row
        for change in CHANGES
        for row in _posterior_rows(
            change,
            paper[change] if paper else paper_draws(change, rng=rng),
            exact[change] if exact else exact_draws(change, rng=rng),
        )
    ]
    return Ledger(PAPER, [*rows, *sorted(bayes, key=lambda row: row.source), *_cell_rows()])
