"""What the ledger means for someone who plans a burn-in."""

from degradlib.display import amount, percent
from degradlib.papers.burn_in.estimate_rows import life_table
from degradlib.papers.burn_in.setting import printed_policies, table
from degradlib.papers.ledger import Finding


def findings() -> list[Finding]:
    """The findings, weightiest first."""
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
        ),
        Finding(
            "More cutoffs do not help either.",
            f"The twelve-cutoff policy is printed at {amount(least)} and truly costs {amount(twelve.cost)}. Its saving "
            "comes from the copula that stands in for the process.",
        ),
        Finding(
            "The life quantiles are less certain than printed.",
            f"The estimates are right, but their intervals should be {amount(narrow.min(), digits=2)} to "
            f"{amount(narrow.max(), digits=2)} times as wide.",
        ),
        Finding(
            "Do not read a best number of cutoffs from Table 3.",
            "Its ups and downs have the marks of a search on a randomised integral.",
        ),
    ]
