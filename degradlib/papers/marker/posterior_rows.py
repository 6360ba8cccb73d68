"""Ledger rows for Tables 4 and 5."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.inference.chains import summarise
from degradlib.papers.ledger import ERRORS, Row, rounding
from degradlib.papers.marker.bayes import KEPT, Draws, chain_statistics
from degradlib.papers.marker.printed import CHANGES, as_text, truth

_COLUMNS = {"mean": "mean", "std": "sd", "q025": "lower", "median": "median", "q975": "upper"}
_ROOT = np.sqrt(KEPT)
_MOST = 0.9  # the fraction of Table 4 that the experiment must give, in each sample, for its cause to count

_POSTERIOR = (
    "The paper's priors and likelihood give a far wider posterior for the variances and the correlation than "
    "is printed, and hold b and d near zero: the printed means lie about 40 prior standard deviations away. The "
    "corrected value is from the exact likelihood and the library's priors. Table 5 restates Table 4 in the drifts."
)
_UNMIXED = (
    "The evidence is consistent with a chain that had not mixed. "
    "We repeated the paper's random walk {chains} times for each sample, from "
    "Table 1's values, with short steps chosen on the second sample alone. Of Table 4's {count} statistics, {near} lie "
    "within {errors} chain-to-chain standard deviations of these chains'. Those of c, and so the marker's drifts, fit "
    "worst; a row that falls outside is left unexplained."
)
_MC_ERROR = (
    "The printed Monte Carlo error is the standard deviation over the root of 40,000, which would be right for "
    "independent draws. The corrected value is for our own chains and allows for their autocorrelation."
)
_CENTRE = (
    "Table 5's Monte Carlo errors for the marker's second drift come back from the unmixed chains when that drift's "
    "spread is measured about the printed mean of the first."
)
_BIAS = "Each relative bias in Table 5 is recomputed from the printed estimate above it."
_EXTRA_ZERO = "One relative bias in Table 5 has an extra zero: it is a tenth of what its own estimate gives."
_COPIED = (
    "Table 5 repeats Table 4's Monte Carlo errors for the variances and the correlation, except that two are "
    "Table 4's standard deviations and a third is ten times too large."
)


def _chain_allowance(draws: Array, statistic: str, printed: float) -> float:
    """How far Monte Carlo error could move a statistic of our draws towards the printed value."""
    from arviz_stats.base import array_stats

    fraction = {"lower": 0.025, "median": 0.5, "upper": 0.975}.get(statistic)
    if fraction is None:
        return ERRORS * float(array_stats.mcse(draws, method=statistic))
    # The error of a quantile is lopsided where the density drops away, so it is found on the scale of fractions.
    value = np.quantile(draws, fraction)
    shift = np.sign(printed - value) * ERRORS * array_stats.mcse((draws <= value).astype(float))
    return float(abs(np.quantile(draws, np.clip(fraction + shift, 0, 1)) - value))


def _by_chains(row: Row, cause: str, by_chain: Array, half: float = 0.0) -> Row:
    # With chains that did not mix, a value that happens to match the true posterior has not been reproduced.
    return replace(row, decisive=False).because(cause, by_chain.mean(), half + ERRORS * by_chain.std(ddof=1))


def _table4(change: int, paper: Draws, ours: pd.DataFrame, exact: pd.DataFrame, short: Draws) -> Iterator[Row]:
    for name, entry in as_text("table4").query("tau == @change").set_index("parameter").iterrows():
        by_chain = chain_statistics(short[name])
        for column, statistic in _COLUMNS.items():
            printed = float(entry[column])
            tolerance = rounding(entry[column]) + _chain_allowance(paper[name], statistic, printed)
            numbers = printed, ours.loc[name, statistic], tolerance, exact.loc[name, statistic]
            row = Row("Table 4", f"{column} of {name}, change at {change}", *numbers, _POSTERIOR)
            yield _by_chains(row, _UNMIXED, by_chain[statistic])
        tolerance = rounding(entry["mc_error"]) + rounding(entry["std"]) / _ROOT
        numbers = float(entry["mc_error"]), float(entry["std"]) / _ROOT, tolerance, exact.loc[name, "mc_error"]
        yield Row("Table 4", f"MC-er of {name}, change at {change}", *numbers, _MC_ERROR)


def _table5(change: int, paper: Draws, ours: pd.DataFrame, exact: pd.DataFrame, short: Draws) -> Iterator[Row]:
    table4 = as_text("table4").query("tau == @change").set_index("parameter")
    true = truth()
    table5 = as_text("table5").query("tau == @change").set_index(["parameter", "statistic"])["value"]
    for (name, statistic), text in table5.items():
        label = "Table 5", f"{statistic} of {name}, change at {change}", float(text)
        half = rounding(text)
        right = exact.loc[name]
        draws = short[name]
        if statistic == "BE":
            tolerance = half + ERRORS * ours.loc[name, "mc_error"]
            row = Row(*label, ours.loc[name, "mean"], tolerance, right["mean"], _POSTERIOR)
            yield _by_chains(row, _UNMIXED, draws.mean(axis=1))
        elif statistic == "Rbias":
            bias = float(table5[name, "BE"]) / true[name] - 1
            moved = rounding(table5[name, "BE"]) / true[name]
            row = Row(*label, bias, half + moved, right["mean"] / true[name] - 1, _BIAS)
            tenth = row.because(_EXTRA_ZERO, bias / 10, half + moved / 10)
            yield tenth if tenth.cause_holds and abs(bias - float(text)) > row.tolerance else row
        elif name in table4.index:
            error, sd = table4.loc[name, ["mc_error", "std"]].astype(float)
            row = Row(*label, error, half, right["mc_error"], _COPIED)
            slips = (row.because(_COPIED, value, half) for value in (sd, 10 * error))
            yield next((slip for slip in slips if slip.cause_holds), row)
        else:
            tolerance = half + _chain_allowance(paper[name], "sd", float(text) * _ROOT) / _ROOT
            row = Row(*label, ours.loc[name, "sd"] / _ROOT, tolerance, right["mc_error"], _POSTERIOR)
            if name == "mu_Y2":
                apart = float(table5[name, "BE"]) - float(table5["mu_Y1", "BE"])
                yield _by_chains(row, _CENTRE, np.hypot(apart, draws.std(axis=1)) / _ROOT, half)
            else:
                yield _by_chains(row, _UNMIXED, draws.std(axis=1) / _ROOT)


def posterior_rows(paper: Mapping[int, Draws], exact: Mapping[int, Draws], short: Mapping[int, Draws]) -> list[Row]:
    """The rows, from the draws of the paper's posterior, the exact one and the chains with short steps."""
    runs = [(c, paper[c], summarise(paper[c]), summarise(exact[c]), short[c]) for c in CHANGES]
    table4 = [list(_table4(*run)) for run in runs]
    near = np.array([[row.cause_holds for row in rows if row.cause] for rows in table4])
    holds = bool(near.mean(axis=1).min() >= _MOST)
    figures = {"chains": len(short[CHANGES[0]]["a"]), "count": near.size, "near": near.sum(), "errors": ERRORS}
    rows = [row for rows in (*table4, *(_table5(*run) for run in runs)) for row in rows]
    return [
        replace(row, cause=row.cause.format(**figures), cause_holds=row.cause_holds and holds)
        if row.cause in (_UNMIXED, _CENTRE)
        else row
        for row in rows
    ]
