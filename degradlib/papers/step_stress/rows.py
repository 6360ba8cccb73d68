"""The ledger of He, Yue and He's printed results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Rng
from degradlib.data import datasets
from degradlib.display import amount, percent
from degradlib.inference.fit import Fit
from degradlib.models.process.wiener import WienerProcess
from degradlib.papers.ledger import ERRORS, Finding, Ledger, Row, one_digit_apart, rounding
from degradlib.papers.step_stress import printed as paper

TITLE = "He, Yue and He"
# The paper rounds some figures and cuts others short, so a last digit is good to one unit, not to a half.
_CENT = 0.01
_PAPER_RUNS = 1000
_MENDED = (8, 11, 34, 1, 20)  # the three-step plan for a budget of 2000, with 20 last readings for the printed 14

_TABLE_1 = (
    "Table 1 comes back only with two departures from the stated model together: the previous increment is "
    "subtracted from each reading in place of the previous reading, and the Arrhenius model takes degrees Celsius "
    "in place of kelvin. That the authors did so is inferred from the match. The corrected fit does neither."
)
_PILOT = (
    "The pilot estimates come from one simulated test, which cannot be drawn again. Another draw lies "
    "within chance of them, which does not regenerate them."
)
_DERIVATIVES = (
    "The printed plans and standard deviations come back with two slips in the derivatives. After the first "
    "step, the derivative of the time scale with respect to its power has a product in place of a sum, as in "
    "the appendix. The quantile's derivative with respect to the variance also loses a bracket; that slip is "
    "inferred from the match. The corrected values keep the paper's Celsius scale and approximate quantile."
)
_ONE_DIGIT = (
    "Two standard deviations, the first in Table 2 and the fourth in Table 6, differ from their recomputed "
    "values in one digit, while their neighbours agree to the last. That marks a misprint."
)
_THIRD_STEP = (
    "With three steps, the derivatives that regenerate the two-step tables give standard deviations that are "
    "less than 0.1% below the printed ones. The cause of that remainder has not been found."
)
_BUDGET_2000 = (
    "The three-step plan printed for a budget of 2000 has a misprint. With 20 readings in the last step in place of "
    "14 it costs exactly the printed 2000, and its standard deviation is as close to the printed one as in the other "
    "rows. It is closer still to that of the recomputed optimum, so the two plans are tied."
)
_QUANTILE = (
    "Equation 13 is an approximation, as the paper says. It leaves out paths that cross the threshold and come "
    "back, so it always overstates the quantile. The corrected value is the exact quantile."
)
_SIMULATED = (
    "Simulated means and errors are compared within 3.4 standard errors of the difference between the "
    "paper's 1,000 runs and the runs made here."
)
_SMALLEST = (
    "The text says that the chosen plan has the smallest simulated error of the five. In Table 6 itself the "
    "last two plans have smaller ones, as the correct information predicts."
)


def _values(fit: Fit[WienerProcess]) -> dict[str, float]:
    values = {symbol: getattr(fit.model, field) for symbol, field in paper.PARAMETERS.items()}
    return {**values, "sigmaB2": fit.model.variance, "loglik": fit.loglik, "AIC": fit.aic}


def _table_1() -> Iterator[Row]:
    again = {}
    right = {}
    if datasets.available("luminosity.rda"):
        leds = datasets.leds()
        again = {name: _values(fit) for name, fit in paper.led_fits(leds, as_printed=True).items()}
        right = {name: _values(fit) for name, fit in paper.led_fits(leds).items()}
    for name, row in paper.table(1, dtype=str).set_index("model").iterrows():
        for symbol, text in row.dropna().items():
            recomputed, corrected = (fits[name][symbol] if fits else None for fits in (again, right))
            yield Row("Table 1", f"{name} {symbol}", float(text), recomputed, 2 * rounding(text), corrected, _TABLE_1)


def _pilot(rng: Rng) -> Iterator[Row]:
    summary = paper.pilot_study(rng).summary(information="expected")
    for symbol, field in paper.PARAMETERS.items():
        estimate, se = summary.loc[field, ["estimate", "se"]]
        yield Row(
            "Pilot study",
            symbol,
            getattr(paper.PILOT, field),
            estimate,
            ERRORS * 2**0.5 * se,
            note=_PILOT,
            decisive=False,
        )


def _quantile(source: str, quantity: str, value: float, model: WienerProcess) -> Row:
    exact = model.life(paper.THRESHOLD).ppf(0.1)
    return Row(source, quantity, value, paper.approximate_quantile(model), _CENT, exact, _QUANTILE)


def _std(source: str, label: str, printed: float, again: float, right: float) -> Row:
    row = Row(source, f"{label}: std", printed, again, _CENT, right, _DERIVATIVES)
    misprint = abs(again - printed) > 1 and one_digit_apart(f"{printed:.2f}", again)
    return replace(row, cause=_ONE_DIGIT, cause_holds=True) if misprint else row


def _plans(number: int) -> Iterator[Row]:
    source = f"Table {number}"
    for case in paper.cases(number):
        best = [str(case.optimum(derivatives)) for derivatives in ("tables", "correct")]
        rows = [
            Row(source, f"{case.label}: plan", str(case.plan), best[0], 0.0, best[1], _DERIVATIVES),
            _std(source, case.label, case.row["std"], case.std("tables"), case.std("correct")),
        ]
        if "cost" in case.row:
            rows.append(Row(source, f"{case.label}: cost", case.row["cost"], _cost(case.plan), 0.05))
        if "xi" in case.row:
            rows.append(_quantile(source, f"{case.label}: B10 life", case.row["xi"], case.model))
        if (number, case.budget) == (2, 3000):
            least = case.std("correct", case.optimum("correct"))
            rows.append(replace(rows[1], quantity=f"{case.label}: least std of any plan", corrected=least))
        if number == 3:
            rows[1] = replace(rows[1], note=_THIRD_STEP)
        yield from _mended(case, *rows) if (number, case.budget) == (3, 2000) else rows


def _cost(plan: paper.Plan) -> float:
    return paper.COSTS.total(plan[0], plan[1], sum(plan[2:]))


def _mended(case: paper.Case, plan: Row, std: Row, cost: Row) -> list[Row]:
    """The rows for three steps and a budget of 2000, judged by how near the table's other rows come."""
    others = (other for other in paper.cases(3) if other.budget != case.budget)
    near = case.row["std"] * max(abs(other.std("tables") / other.row["std"] - 1) for other in others)
    mended = case.std("tables", _MENDED)
    tied = abs(mended - case.std("tables", case.optimum("tables"))) < near
    return [
        replace(plan, cause=_BUDGET_2000, cause_holds=tied),
        std.because(_BUDGET_2000, mended, near),
        cost.because(_BUDGET_2000, _cost(_MENDED), cost.tolerance),
    ]


def _trend(values: dict[tuple[float, ...], float], step: int) -> str:
    """How the standard deviation moves as one step's stress rises and the other's is held."""
    lines = pd.Series(values).sort_index().groupby(level=1 - step).diff().dropna()
    return "rises" if (lines > 0).all() else "falls" if (lines < 0).all() else "rises and falls"


def _figure_1() -> Iterator[Row]:
    found = [
        {case.stresses: case.std(derivatives, case.optimum(derivatives)) for case in paper.cases(5)}
        for derivatives in ("tables", "correct")
    ]
    for step, (which, claim) in enumerate([("first", "rises"), ("second", "falls")]):
        again, right = (_trend(values, step) for values in found)
        yield Row("Figure 1", f"std as the {which} stress rises", claim, again, corrected=right)


def _table_6(replicates: int, rng: Rng) -> Iterator[Row]:
    table = paper.table(6)
    model = paper.PILOT
    truth = {"a": model.log_rate, "b": model.stress_effect, "sigma": model.variance**0.5, "beta": model.power}
    truth["xi"] = paper.approximate_quantile(model)
    runs = paper.stability_study(replicates, rng)
    for (plan, estimates), row in zip(runs.items(), table.to_dict("records"), strict=False):
        allowance = ERRORS * np.sqrt(1 / len(estimates) + 1 / _PAPER_RUNS)
        for symbol, values in estimates.items():
            squares = (values - truth[symbol]) ** 2
            rmse = float(squares.mean() ** 0.5)
            found = {"mean": (values.mean(), values.std()), "rmse": (rmse, squares.std() / (2 * rmse))}
            for kind, (value, sd) in found.items():
                quantity = f"{plan}: simulated {kind} of {symbol}"
                yield Row("Table 6", quantity, row[f"{symbol}_{kind}"], value, allowance * sd, note=_SIMULATED)
        yield _std("Table 6", str(plan), row["TS"], paper.std(plan, "tables"), paper.std(plan, "correct"))
    yield Row("Table 6", "true sigma", table["sigma_mean"].iloc[-1], truth["sigma"], _CENT)
    yield _quantile("Table 6", "true B10 life", table["xi_mean"].iloc[-1], model)
    smallest = str(list(runs)[table["xi_rmse"].idxmin()])
    predicted = str(min(runs, key=lambda plan: paper.std(plan, "correct")))
    figures = "(12, 13, 36, 29)", smallest, 0.0, predicted
    yield Row("Section 4.4", "plan with the smallest error", *figures, _SMALLEST, claim=True)


def _findings() -> list[Finding]:
    tables = {number: paper.plan_table(number) for number in (2, 3, 4, 5)}
    largest = tables[2].loc["3000"]
    excess = pd.concat(tables.values())["excess (%)"]
    promised, delivered, possible = (amount(largest[name]) for name in ("printed std", "its true std", "optimum's std"))
    late = paper.PILOT.life(paper.THRESHOLD).cdf(paper.approximate_quantile(paper.PILOT))
    return [
        Finding(
            "The plans promise more precision than they deliver.",
            f"At the largest budget the paper promises a standard deviation of {promised} hours for the B10 life. Its "
            f"plan delivers {delivered}, as its own simulation shows, and {possible} is possible for the same money. "
            "The appendix has a wrong derivative.",
            "^Table 2: .*std",
        ),
        Finding(
            "Spend more of the test at the low stress.",
            f"The {len(excess)} printed plans have standard deviations {excess.min():.0f}% to {excess.max():.0f}% "
            "above the least for their budgets. The paper's advice to start low and finish high holds.",
            "^Table [2-5]: .*plan",
        ),
        Finding(
            "Do not reuse the LED estimates.",
            "They come back only if the increments are formed wrongly and the Arrhenius model is given degrees "
            "Celsius. We infer both slips from the match.",
            "^Table 1",
        ),
        Finding(
            "The approximate life is a little optimistic.",
            f"By the paper's B10 life, {percent(late, 3)} of the LEDs have failed.",
            "true B10 life",
        ),
    ]


def ledger(replicates: int = _PAPER_RUNS, rng: Rng = 0) -> Ledger:
    """Every printed result. ``replicates`` is the number of runs of each plan in Table 6; the paper has 1,000."""
    rng = np.random.default_rng(rng)
    plans = [row for number in (2, 3, 4, 5) for row in _plans(number)]
    return Ledger(TITLE, [*_table_1(), *_pilot(rng), *plans, *_figure_1(), *_table_6(replicates, rng)], _findings())
