"""Morita et al., *Optimal burn-in policy based on a set of cutoff points using mixture inverse Gaussian
degradation process and copulas*: its methods as printed, and its ledger."""

from collections.abc import Sequence

from degradlib.aliases import Rng
from degradlib.papers.burn_in import copula_rows, estimate_rows, policy_rows
from degradlib.papers.burn_in.bivariate import bivariate_cdf, bivariate_rates
from degradlib.papers.burn_in.elliptical import COPULAS, copula_cdf, copula_rates
from degradlib.papers.burn_in.estimate_rows import life_table
from degradlib.papers.burn_in.findings import findings
from degradlib.papers.burn_in.setting import (
    COSTS,
    THRESHOLD,
    exact_policy,
    inspections,
    printed_model,
    printed_policies,
    total_cost,
)
from degradlib.papers.burn_in.studies import copula_choice, copula_grid, copula_prices
from degradlib.papers.ledger import Ledger

__all__ = [
    "COPULAS",
    "COSTS",
    "THRESHOLD",
    "bivariate_cdf",
    "bivariate_rates",
    "copula_cdf",
    "copula_choice",
    "copula_grid",
    "copula_prices",
    "copula_rates",
    "exact_policy",
    "inspections",
    "ledger",
    "life_table",
    "printed_model",
    "printed_policies",
    "total_cost",
]


def ledger(copula_times: Sequence[float] | None = None, rng: Rng = 0) -> Ledger:
    """Every printed result, recomputed.

    Parameters
    ----------
    copula_times
        The burn-in times whose rows of Tables 3 to 5 are recomputed; by default all of them.
    rng
        For the experiment with a noisy search.
    """
    rows = [
        *estimate_rows.real_lasers(),
        *estimate_rows.table1(),
        *policy_rows.table2(),
        *copula_rows.rows(copula_times, rng),
        *estimate_rows.table7(),
        *estimate_rows.table8(),
        *policy_rows.choices(),
        *policy_rows.verdicts(),
    ]
    return Ledger("Morita et al.", rows, findings())
