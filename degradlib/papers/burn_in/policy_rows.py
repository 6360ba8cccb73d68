"""Ledger rows for the paper's policies: their cutoffs, error rates, costs and verdicts."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from degradlib.data import datasets
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.papers.burn_in.bivariate import INDEPENDENT_FROM, best_bivariate_cutoffs, bivariate_rates
from degradlib.papers.burn_in.elliptical import copula_rates
from degradlib.papers.burn_in.estimate_rows import groups
from degradlib.papers.burn_in.rounding import LAST_DIGIT, with_tolerance
from degradlib.papers.burn_in.setting import COSTS, exact_policy, printed_model, printed_policies, table, total_cost
from degradlib.papers.burn_in.studies import copula_choice, copula_grid
from degradlib.papers.ledger import Row
from degradlib.planning.burn_in.search import single_cutoff

# A copula CDF by randomised integration is good to about 1e-4, which is worth about 1 in cost.
_COPULA_NOISE = {"cost": 1.0, "α": 1e-4, "β": 1e-4}

_BIVARIATE = (
    "With two cutoffs, Table 2 uses a bivariate inverse Gaussian law that is not the joint law of the process. The "
    "corrected costs and error rates are exact, at the printed cutoffs. "
    "Our search under the exact cost finds no use for the first cutoff."
)
_INDEPENDENT = (
    "From a burn-in time of 2.75, the two-cutoff rows of Table 2 match the product of the two margins, as if the "
    "readings were independent, and are recomputed so. We infer that the dependence term was lost to overflow."
)
_NOT_OPTIMAL = (
    "Up to a burn-in time of 1.25, the printed pair of cutoffs in Table 2 is not the cheapest pair under the "
    "paper's own bivariate law."
)
_GRID = (
    "Tables 3 to 5 are recomputed by minimising the cost under a deterministic t1 copula; the corrected values are "
    "exact, at those cutoffs. An extra cutoff cannot raise the least cost, yet the printed cost often rises with s. "
    "We infer that a randomised copula routine stopped the authors' search early."
)
_MISPRINT = (
    "Two escape rates in Table 5, 0.4999 and 0.0616, are about ten times what the costs in Table 3 imply, and "
    "appear to be misprints."
)
_TABLE6 = (
    "The cutoffs of Table 6 give the printed cost under the t1 copula, to within the noise of a randomised routine. "
    "They are not that copula's optimum, and the process itself gives them a higher cost."
)
_CHOICE = (
    "The paper does not say how it measures a copula's closeness. With each copula at its own best two cutoffs, t1 "
    "is closest to Table 2 at most burn-in times, though not on average. The corrected choice is the copula most "
    "often closest to the exact error rates."
)
_BEST = "The corrected burn-in time and number of cutoffs minimise the exact cost."


def _one_cutoff(end: float, model: InverseGaussianMixture) -> list[float]:
    cutoff = single_cutoff(model, COSTS, end)
    return [*exact_policy(end, [cutoff], model).performance()[:3], cutoff]


def _two_cutoffs(end: float, cutoffs: Any, model: InverseGaussianMixture) -> list[float]:
    rates = bivariate_rates(model, end, cutoffs, dependent=end < INDEPENDENT_FROM)
    return [total_cost(model, end, *rates), *rates]


@cache
def _two_cutoff_optimum(end: float) -> tuple[Any, Any]:
    search = partial(best_bivariate_cutoffs, end=end, dependent=end < INDEPENDENT_FROM)
    return with_tolerance(search, printed_model(end))


def table2() -> Iterator[Row]:
    """One and two cutoffs."""
    for row in table("table2").itertuples():
        model, place = printed_model(row.t_b), f"t_b = {row.t_b:g}, s = {row.s}"
        printed = {"cost": row.total_cost, "α": row.alpha, "β": row.beta}
        if row.s == 1:
            results = with_tolerance(partial(_one_cutoff, row.t_b), model)
            for (name, figure), value, tolerance in zip({**printed, "ξ": row.xi1}.items(), *results, strict=True):
                yield Row("Table 2", f"{name}, {place}", figure, float(value), float(tolerance))
            continue
        cutoffs = np.array([row.xi1, row.xi2])
        note = _INDEPENDENT if row.t_b >= INDEPENDENT_FROM else _BIVARIATE
        values, tolerances = with_tolerance(partial(_two_cutoffs, row.t_b, cutoffs), model)
        for nudge in LAST_DIGIT * np.eye(2):
            tolerances += np.abs(_two_cutoffs(row.t_b, cutoffs + nudge, model) - values)
        exact = exact_policy(row.t_b, cutoffs).performance()
        for i, (name, figure) in enumerate(printed.items()):
            yield Row("Table 2", f"{name}, {place}", figure, float(values[i]), float(tolerances[i]), exact[i], note)
        best, tolerances = _two_cutoff_optimum(row.t_b)
        note = _NOT_OPTIMAL if row.t_b <= 1.25 else note
        for i, right in enumerate([np.inf, single_cutoff(model, COSTS, row.t_b)]):
            figures = float(cutoffs[i]), float(best[i]), float(tolerances[i]), right
            yield Row("Table 2", f"ξ{i + 1}, {place}", *figures, note)


def tables3to5(times: Sequence[float] | None) -> Iterator[Row]:
    """Three or more cutoffs under the t1 copula."""
    grid = copula_grid(times)
    for number, name, column in ((3, "cost", "cost"), (4, "α", "alpha"), (5, "β", "beta")):
        for cell in grid.merge(table(f"table{number}")).to_dict("records"):
            misprint = number == 5 and (cell["t_b"], cell["s"]) in ((2.25, 5), (4.0, 5))
            figures = cell["value"], cell[column], _COPULA_NOISE[name], cell[f"exact_{column}"]
            label = f"{name}, t_b = {cell['t_b']:g}, s = {cell['s']}"
            yield Row(f"Table {number}", label, *figures, _MISPRINT if misprint else _GRID)


def table6() -> Iterator[Row]:
    """The twelve cutoffs, and what the paper says that they cost."""
    model, cutoffs = printed_model(3.0), table("table6")["xi"].to_numpy()
    rates, exact = copula_rates(model, 3.0, cutoffs, df=1), exact_policy(3.0, cutoffs).performance()
    figures = zip(_COPULA_NOISE, (686.6687, 0.0087, 0.0127), (total_cost(model, 3.0, *rates), *rates), strict=True)
    for i, (name, printed, value) in enumerate(figures):
        yield Row("Table 6", f"{name} at the printed cutoffs", printed, value, _COPULA_NOISE[name], exact[i], _TABLE6)
    best = copula_grid([3.0])["cutoffs"].iloc[-1]
    right = [*[np.inf] * 11, single_cutoff(model, COSTS, 3.0)]
    for i, printed in enumerate(cutoffs.tolist()):
        yield Row("Table 6", f"ξ{i + 1}", printed, float(best[i]), LAST_DIGIT, right[i], _TABLE6)


def choices(complete: bool) -> Iterator[Row]:
    """The copula, burn-in times and numbers of cutoffs that the paper picks. The last needs all of Table 3."""

    def cheapest(costs: dict[tuple[float, int], float]) -> str:
        return "t_b = {:g}, s = {}".format(*min(costs, key=lambda place: costs[place]))

    ends = table("table1")["t_b"].tolist()
    one = {(end, 1): _one_cutoff(end, printed_model(end))[0] for end in ends}
    two = {(end, 2): _two_cutoffs(end, _two_cutoff_optimum(end)[0], printed_model(end))[0] for end in ends}
    figures = "t_b = 2.75, s = 2", cheapest(one | two), 0, cheapest(one)
    yield Row("Section 4.2", "best policy with up to two cutoffs", *figures, _BEST)
    closest = copula_choice().idxmax()
    chosen, right = closest["times closest to Table 2"], closest["times closest to exact"]
    yield Row("Section 4.2", "copula chosen", "t1", chosen, 0, right, _CHOICE)
    if complete:
        many = cheapest(copula_grid().set_index(["t_b", "s"])["cost"].to_dict())
        yield Row("Section 4.2", "best policy under the t1 copula", "t_b = 3, s = 12", many, 0, cheapest(one), _BEST)


def verdicts() -> Iterator[Row]:
    """What the two policies make of the 200 units."""
    printed, probable = groups()
    weak, policies = np.where(printed == "", probable, printed) == "weak", printed_policies()
    claims = {
        "2 cutoffs": (3, 0.0517, {1: "accept", 5: "reject at 2.5", 61: "reject at 2.5", 100: "accept"}),
        "12 cutoffs": (1, 0.0172, {1: "accept", 51: "reject at 2.25", 92: "reject at 2"}),
    }
    for name, (escapes, rate, units) in claims.items():
        found = policies[name].apply(datasets.simulated_lasers())
        accepted = (found["decision"] == "accept").to_numpy()
        yield Row("Section 4.2", f"weak units released, {name}", escapes, int(np.sum(accepted & weak)))
        yield Row("Section 4.2", f"observed escape rate, {name}", rate, float(accepted[weak].mean()), LAST_DIGIT)
        yield Row("Section 4.2", f"normal units rejected, {name}", 0, int(np.sum(~accepted & ~weak)))
        for unit, verdict in units.items():
            decision, time = found.loc[unit, ["decision", "time"]]
            said = f"reject at {time:g}" if decision == "reject" else decision
            yield Row("Section 4.2", f"unit {unit}, {name}", verdict, said)
