"""The ledger's rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data import datasets
from degradlib.display import amount, percent
from degradlib.inference.optimize import Batched, maximize
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.ledger import ERRORS, Finding, Ledger, Row, rounding
from degradlib.papers.marker import design
from degradlib.papers.marker.appendix import appendix_table
from degradlib.papers.marker.bayes import Draws, exact_draws, paper_draws, short_step_chains
from degradlib.papers.marker.design import implied_model
from degradlib.papers.marker.posterior_rows import posterior_rows
from degradlib.papers.marker.printed import (
    CELLS_CHANGE,
    CHANGES,
    END,
    KELVIN,
    THETA,
    as_text,
    cells,
    compare_fits,
    printed_logliks,
    probabilities,
    scaled_theta,
    table1,
    theta_of,
    truth,
)
from degradlib.papers.marker.simulation import AS_PRINTED, EXACT, Study, study

PAPER = "Shemehsavar and Amini"
_PAPER_REPLICATES = 10_000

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
    "with the table's own means. Dividing the first drift's error by the second drift gives them."
)
_LABEL = (
    "Item 20 of the first sample fails at time 699 and is labelled as failing in step 1. That may be a misprint, or a "
    "slip in our transcription. Fits use the times."
)
_QUOTED = (
    "The estimates quoted for the aluminium cells are not the maximum of the printed likelihood, nor of the "
    "exact one. The two quoted as standard deviations are read as variances, as Table 7 requires for the first."
)
_STALLED = (
    "The search seems to have left the drifts where they began. Holding them at the quoted values and maximising the "
    "printed likelihood over the rest gives the other three quoted estimates, within the rounding of the drifts."
)
_ZETA = (
    "Against numerical derivatives, the appendix's ζ(1,7) and ζ(2,7) have η_4 where η_5 is needed, and ζ(7,7) is "
    "wrong too. Six more entries of ζ_2 differentiate P_2(t)², and not the (D - μ_X2 t)² of the printed Q_2."
)
_RATIO = (
    "The appendix differentiates c_2(y; 1, 1) and c_2(y; 2, 1) as if they held ρσ_Y/σ_X. Section 2.2 rightly gives "
    "them ρσ_X/σ_Y."
)
_PLAIN = (
    "The quantiles and probabilities of Table 7 need more digits than the quoted estimates have, so two drifts "
    "and a variance were solved from three entries, at the printed change times. Those three test nothing; the other "
    "24 are predictions. The corrected value is from the exact fit to the cells and its own best change time."
)
_OPTIMUM = (
    "We could not regenerate the change times or coefficients of variation of Table 7. The recomputed value "
    "follows Section 4, which counts the probability of each outcome twice, with numerical derivatives in place "
    "of the Appendix. The corrected value is from the exact fit to the cells and the exact information."
)


def _model_rows() -> Iterator[Row]:
    totals = probabilities()["total"]
    for change in CHANGES:
        found = (totals[change, name] for name in ("printed", "exact"))
        again, right = ("a distribution" if abs(total - 1) < 1e-9 else f"sums to {total:.3f}" for total in found)
        quantity = f"the distribution of an item's outcome, change at {change}"
        yield Row("Section 2", quantity, "a distribution", again, 0.0, right, _TOTAL, claim=True)
    coefficients = rounding("2.817991") + rounding("4996.008") / KELVIN[1]
    drifts = ("0.002009813", "0.00301472", "0.006496424", "0.009744636")
    for (name, value), text in zip(truth().items(), drifts, strict=False):
        yield Row("Table 1", name, float(text), value, rounding(text) + value * coefficients)


def _appendix_rows() -> Iterator[Row]:
    for name, count, wrong, _ in appendix_table().itertuples():
        cause = _ZETA if name.startswith("ζ") else _RATIO
        note = cause if wrong else ""
        yield Row("Appendix", f"derivatives that are right, {name}", count, count - wrong, note=note, claim=True)


def _label_rows() -> Iterator[Row]:
    for change, items in datasets.printed("marker", "marker_simulated").groupby("tau"):
        labels = items["delta"], np.digitize(items["time"], [0, change, END])
        printed, by_time = (", ".join(map(str, np.bincount(x, minlength=4)[1:])) for x in labels)
        quantity = f"items in step 1, step 2 and censored, change at {change}"
        yield Row("Table 3", quantity, printed, by_time, note="" if printed == by_time else _LABEL)


def _study_rows(results: Study) -> Iterator[Row]:
    table = results.table()
    for change, name, statistic, text in as_text("table2").itertuples(index=False):
        ours = table.loc[AS_PRINTED].loc[change]
        both = np.sqrt(1 + len(results.runs[AS_PRINTED, change].values) / _PAPER_REPLICATES)
        values = ours[statistic]
        allowed = rounding(text) + ERRORS * both * ours[f"{statistic} error"]
        numbers = float(text), values[name], allowed[name], table.loc[(EXACT, change, name), statistic]
        row = Row("Table 2", f"{statistic} of {name}, change at {change}", *numbers, _STUDY)
        if name == "mu_X2" and statistic != "MLE":
            ratio = truth()["mu_X1"] / truth()["mu_X2"]
            row = row.because(_SECOND_DRIFT, ratio * values["mu_X1"], ratio * allowed["mu_X1"])
        yield row


def held_drifts(drifts: Array) -> Array:
    """The variances and correlation that maximise the printed likelihood of the cells when the drifts cannot move."""
    logliks = printed_logliks(cells(), CELLS_CHANGE)
    start = np.append(drifts, theta_of(table1().on_test)[4:])

    def theta(points: Array) -> Array:
        return scaled_theta(start, True, np.column_stack([np.ones((len(points), 2)), points]))

    best = maximize(Batched(lambda points: logliks(theta(points))), np.zeros(3), np.full(3, 0.1))
    return theta(best[None])[0, 4:]


def _quoted_rows() -> Iterator[Row]:
    fits = compare_fits().loc["cells"]
    quoted = np.array(design.QUOTED, dtype=float)
    drifts = quoted[:4]
    rest = held_drifts(drifts)
    half = rounding(design.QUOTED[0])
    allowed = half + np.sum([np.abs(held_drifts(drifts + half * axis) - rest) for axis in np.eye(4)], axis=0)
    holds = bool(np.all(np.abs(rest - quoted[4:]) <= allowed))
    for i, name in enumerate(THETA):
        numbers = quoted[i], fits.loc["printed", name], half, fits.loc["exact", name]
        row = Row("Section 5", f"{name} of the cells", *numbers, _QUOTED)
        yield replace(row, cause=_STALLED, with_cause=rest[i - 4] if i >= 4 else None, cause_holds=holds)


def _design_rows() -> Iterator[Row]:
    implied = design.implied_model()
    printed = design.table7()
    ours = design.plans(implied, printed=True)
    exact = design.plans(MarkerWiener.fit(cells(), [CELLS_CHANGE]).model)
    plain = list(design.PLAIN)
    changes = printed["tau_star"].to_numpy()
    ours[plain] = design.plain_columns(implied, changes)
    tolerances = pd.DataFrame({"min_cv": 5e-4, "tau_star": 5e-3}, printed.index)
    tolerances[plain] = design.plain_tolerances()
    solved = {(printed.index[i], plain[j]) for i, j in zip(*design.SOLVED_FROM, strict=True)}
    for quantile in printed.index:
        for column in design.COLUMNS:
            value, again, tolerance, fixed = (t.loc[quantile, column] for t in (printed, ours, tolerances, exact))
            note = _PLAIN if column in plain else _OPTIMUM
            row = Row("Table 7", f"{column} at p = {quantile}", value, again, tolerance, fixed, note)
            yield replace(row, decisive=(quantile, column) not in solved)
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
    short: Mapping[int, Draws] | None = None,
) -> Ledger:
    """Every printed result.

    ``results`` is from `study`. ``paper``, ``exact`` and ``short`` hold, by change time, the draws of `paper_draws`,
    `exact_draws` and `short_step_chains`. Any that are not given are computed at their default size.
    """
    rng = np.random.default_rng(rng)
    results = results or study(rng=rng, methods=[AS_PRINTED, EXACT])
    paper = paper or {change: paper_draws(change, rng=rng) for change in CHANGES}
    exact = exact or {change: exact_draws(change, rng=rng) for change in CHANGES}
    bayes = posterior_rows(paper, exact, short or short_step_chains(rng=rng))
    rows = [*_model_rows(), *_study_rows(results), *_label_rows(), *bayes, *_quoted_rows(), *_design_rows()]
    return Ledger(PAPER, [*rows, *_appendix_rows()], findings(Ledger(PAPER, rows)))


def findings(ledger: Ledger) -> list[Finding]:
    """The findings, weightiest first."""
    totals = probabilities()["total"].xs("printed", level="formulas")
    bias = ledger.select("Table 2", "Rbias of mu_X1, change at 400").to_frame().iloc[0]
    spreads = ledger.select("Table 4", "std of sigma2").to_frame()
    narrow = spreads["recomputed"] / spreads["printed"]
    change = ledger.select("Table 7", "tau_star at p = 0.5").to_frame().iloc[0]
    appendix = appendix_table()
    return [
        Finding(
            "Do not fit the printed likelihood once the stress changes.",
            f"Its probabilities sum to between {totals.min():.2f} and {totals.max():.2f}, not to one. The paper's "
            f"own simulation underestimates the rate of wear by {percent(-bias['printed'])}. The printed likelihood "
            "gives that bias under a procedure that we inferred, with two parameters held at their true values; with "
            "all of them free it overestimates. The exact likelihood has little bias.",
            "^Section 2|^Table 2: Rbias of mu_X1",
        ),
        Finding(
            "Do not take the change times of Table 7.",
            f"They rest on estimates that give a cell a {percent(implied_model().life().cdf(END))} chance of failing "
            f"by day {END:g}, when every cell did. For the median life the paper says day "
            f"{change['printed']:.0f}, and the exact fit day {change['corrected']:.0f}. We could not regenerate them.",
            "^Table 7: tau_star",
        ),
        Finding(
            "The Bayesian intervals are far too narrow.",
            f"Under the paper's own model and priors, the standard deviations of the two variances are "
            f"{amount(narrow.min(), digits=2)} to {amount(narrow.max(), digits=2)} times those printed. Chains that "
            "have not mixed give the printed table.",
            "^Table 4: std of sigma2",
        ),
        Finding(
            "Do not program the appendix as it stands.",
            f"Of its {appendix['entries'].sum()} derivatives, zeros included, {appendix['wrong'].sum()} disagree with "
            "the functions that they differentiate.",
            "^Appendix",
        ),
    ]
