"""What the ledger means for someone who analyses or plans a test with a marker."""

from degradlib.display import amount, percent
from degradlib.papers.ledger import Finding, Ledger
from degradlib.papers.marker.appendix import appendix_table
from degradlib.papers.marker.design import implied_model
from degradlib.papers.marker.examples import END
from degradlib.papers.marker.printed import probabilities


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
            f"Its probabilities sum to between {totals.min():.2f} and {totals.max():.2f}, not to one. It is why the "
            f"paper's own simulation underestimates the rate of wear by {percent(-bias['printed'])}. The exact "
            "likelihood has little bias.",
        ),
        Finding(
            "Do not take the change times of Table 7.",
            f"They rest on estimates that give a cell a {percent(implied_model().life().cdf(END))} chance of failing "
            f"by day {END:g}, when every cell did. For the median life the paper says day "
            f"{change['printed']:.0f}, and the exact fit day {change['corrected']:.0f}. We could not regenerate them.",
        ),
        Finding(
            "The Bayesian intervals are far too narrow.",
            f"Under the paper's own model and priors, the standard deviations of the two variances are "
            f"{amount(narrow.min(), digits=2)} to {amount(narrow.max(), digits=2)} times those printed. Chains that "
            "have not mixed give the printed table.",
        ),
        Finding(
            "Do not program the appendix as it stands.",
            f"Of its {appendix['entries'].sum()} derivatives, zeros included, {appendix['wrong'].sum()} disagree with "
            "the functions that they differentiate.",
        ),
    ]
