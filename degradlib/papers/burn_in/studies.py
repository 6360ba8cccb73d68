"""The paper's copula searches, and how its copulas compare with the process itself."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from degradlib.errors import check_choice
from degradlib.inference.replicates import run_each
from degradlib.papers.burn_in.elliptical import COPULAS, best_copula_cutoffs, copula_rates
from degradlib.papers.burn_in.setting import COSTS, exact_policy, printed_model, table, total_cost
from degradlib.planning.burn_in.search import single_cutoff


def _cell(place: tuple[float, int]) -> dict[str, object]:
    end, count = place
    model = printed_model(end)
    cutoffs = best_copula_cutoffs(model, end, count, df=1)
    alpha, beta = copula_rates(model, end, cutoffs, df=1)
    exact = exact_policy(end, cutoffs)
    return {
        "cost": total_cost(model, end, alpha, beta),
        "alpha": alpha,
        "beta": beta,
        "exact_cost": exact.cost,
        "exact_alpha": exact.false_reject_rate,
        "exact_beta": exact.escape_rate,
        "cutoffs": cutoffs,
    }


@cache
def _grid_row(end: float) -> pd.DataFrame:
    printed = table("table3").rename(columns={"value": "printed"})
    printed = printed[printed["t_b"] == end].reset_index(drop=True)
    return printed.join(pd.DataFrame(run_each(_cell, [(end, s) for s in printed["s"]], f"Table 3 at {end:g}")))


def copula_grid(times: Sequence[float] | None = None) -> pd.DataFrame:
    """Tables 3 to 5 at the given burn-in times: the best cutoffs under the t1 copula, and their exact cost."""
    offered = table("table3")["t_b"].unique().tolist()
    for end in times or ():
        check_choice("a burn-in time of Table 3", end, offered)
    return pd.concat([_grid_row(float(end)) for end in times or offered], ignore_index=True)


@cache
def _copula_gaps() -> pd.DataFrame:
    rows = []
    for row in table("table2").query("s == 2").itertuples():
        model = printed_model(row.t_b)
        best = exact_policy(row.t_b, [single_cutoff(model, COSTS, row.t_b)])
        for name, df in COPULAS.items():
            rates = copula_rates(model, row.t_b, best_copula_cutoffs(model, row.t_b, 2, df), df)
            targets = [[row.alpha, row.beta], [best.false_reject_rate, best.escape_rate]]
            rows.append((row.t_b, name, *np.abs(np.subtract(targets, rates)).sum(axis=1)))
    return pd.DataFrame(rows, columns=["t_b", "copula", "Table 2", "exact"])


def copula_choice() -> pd.DataFrame:
    """The paper's rule for choosing a copula: closeness of its error rates with two cutoffs.

    Each copula takes its own best two cutoffs at each burn-in time. Its gap is the sum of the absolute differences
    in the two error rates, from those of Table 2 and from the exact ones of the best cutoff.
    """
    gaps = _copula_gaps()
    columns = {}
    for target in ("Table 2", "exact"):
        wide = gaps.pivot(index="t_b", columns="copula", values=target)
        columns[f"times closest to {target}"] = wide.idxmin(axis=1).value_counts().reindex(COPULAS, fill_value=0)
        columns[f"mean gap from {target}"] = wide.mean()
    return pd.DataFrame(columns).rename_axis("copula")


def copula_prices(end: float, cutoffs: Sequence[float]) -> pd.DataFrame:
    """The cost and error rates of the same cutoffs under each copula, and under the process itself."""
    model = printed_model(end)
    exact = exact_policy(end, cutoffs)
    rates = {name: copula_rates(model, end, cutoffs, df) for name, df in COPULAS.items()}
    rates["exact"] = exact.false_reject_rate, exact.escape_rate
    prices = pd.DataFrame.from_dict(rates, orient="index", columns=["alpha", "beta"]).rename_axis("copula")
    return prices.assign(cost=total_cost(model, end, prices["alpha"], prices["beta"]))
