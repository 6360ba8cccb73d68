"""Morita et al., *Optimal burn-in policy based on a set of cutoff points using mixture inverse Gaussian
degradation process and copulas*: its methods as printed, and its ledger."""

from collections.abc import Sequence

from degradlib.aliases import Rng
from degradlib.display import amount, percent
from degradlib.papers.burn_in import copula_rows, estimate_rows, policy_rows
from degradlib.papers.burn_in.elliptical import copula_choice, copula_grid, copula_prices
from degradlib.papers.burn_in.estimate_rows import (
    COSTS,
    THRESHOLD,
    inspections,
    life_table,
    printed_model,
    printed_policies,
    table,
    total_cost,
)
from degradlib.papers.burn_in.policy_rows import bivariate_cdf
from degradlib.papers.ledger import Finding, Ledger

__all__ = [
    "COSTS",
    "THRESHOLD",
    "bivariate_cdf",
    "copula_choice",
    "copula_grid",
    "copula_prices",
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


def findings() -> list[Finding]:
    """What the ledger means for someone who plans a burn-in, weightiest first."""
    one, two, twelve = printed_policies().values()
    claimed = table("table2").set_index(["t_b", "s"]).loc[(2.75, 2)]
    least = table("table3")["value"].min()
    quantiles = life_table().query("quantity != 'MTTF'")
    narrow = (quantiles["refit_upper"] - quantiles["refit_lower"]) / (quantiles["upper"] - quantiles["lower"])
    return [
        Finding(
            "Use one cutoff, not the recommended two.",
            f"The two-cutoff policy is printed at a cost of {amount(claimed['total_cost'])} for 200 lasers. It truly "
            f"costs {amount(two.cost)}, and releases {percent(two.escape_rate)} of the weak units where "
            f"{percent(claimed['beta'])} is promised. The paper's own single cutoff is right, and costs "
            f"{amount(one.cost)}.",
            r"^Table 2: .*t_b = 2\.75,",
        ),
        Finding(
            "More cutoffs do not help either.",
            f"The twelve-cutoff policy is printed at {amount(least)} and truly costs {amount(twelve.cost)}. Its saving "
            "comes from the copula that stands in for the process.",
            "^Table 6: .* at the printed cutoffs",
        ),
        Finding(
            "The life quantiles are less certain than printed.",
            f"The estimates are right, but their intervals should be {amount(narrow.min(), digits=2)} to "
            f"{amount(narrow.max(), digits=2)} times as wide.",
            "^Table 7: interval width of t_",
        ),
        Finding(
            "Do not read a best number of cutoffs from Table 3.",
            "Its ups and downs have the marks of a search on a randomised integral.",
            "^Table 3",
        ),
    ]
