"""Myhre and Saunders, "Screen Testing and Conditional Probability of Survival": its rules, and the ledger."""

from degradlib.data import datasets
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import amount
from degradlib.models.falling_hazard import spacings_test
from degradlib.models.lifetime.lomax import Lomax
from degradlib.models.lifetime.lomax_profile import Profile
from degradlib.papers.ledger import Finding, Ledger, Row, rounding
from degradlib.planning.screen import plan_screen

ESTIMATE = Lomax(shape=0.0453, rate=1.03)

# Three small samples that show the limits of Theorem 3. They are not in the paper.
TWO_PEAKS = Lifetimes([0.2, 44.7, 633.5, 7, 23.9, 69.3], [1, 1, 1, 0, 0, 0])
FAILS_CONDITION_7 = Lifetimes([0.4, 165.6, 8.8, 57, 178.4], [1, 1, 0, 0, 0])
NO_MAXIMUM = Lifetimes([90, 100, 110, 120], [1, 1, 1, 1])


def condition_7(lives: Lifetimes) -> tuple[float, float]:
    """The two sides of condition 7. When the left is smaller, the likelihood climbs away from the exponential limit."""
    weights = lives.count / lives.n_units
    mean_failure = (lives.count * lives.failed) @ lives.time / lives.n_failures
    return float(2 * mean_failure * (weights @ lives.time)), float(weights @ lives.time**2)


def smallest_root(lives: Lifetimes) -> Lomax:
    """The estimate of Theorem 3 for a sample that meets condition 7: the first peak, which need not be the highest."""
    profile = Profile(lives)
    rate = profile.peaks()[0]
    return Lomax(profile.shape_given(rate), rate)


def with_fourth_failure() -> Lifetimes:
    """The flight-control data as the paper's F test supposes them: the test ends with a failure at 59 minutes."""
    return Lifetimes([1, 8, 10, 59, 59], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 10])


def _findings(best: Lomax, p_values: list[float]) -> list[Finding]:
    printed, fitted = (plan_screen(model, 20, 0.99).duration for model in (ESTIMATE, best))
    return [
        Finding(
            "Compare the roots of the likelihood equation.",
            "Theorem 3 takes the smallest. In a sample of six items, a later root has the higher likelihood.",
            "^Theorem 3",
        ),
        Finding(
            "The example's screen is a little short.",
            "The printed estimates are not the maximum for the printed times. For a 99% chance of surviving 20 minutes "
            f"they call for a screen of {amount(printed, 'minutes', 2)}, and the maximum for "
            f"{amount(fitted, 'minutes', 2)}. The paper's case against a screen of 96 hours stands.",
            "^Section 3: (shape|rate)",
        ),
        Finding(
            "The F test is suggestive, and no more.",
            f"Its p-value runs from {amount(min(p_values), digits=1)} to {amount(max(p_values), digits=1)}, depending "
            "on a choice that the paper does not state.",
            "F test",
        ),
    ]


def ledger() -> Ledger:
    """Every result that the paper prints. Its two figures carry no numbers, and are redrawn in the chapter."""
    lives = datasets.flight_control()
    root = smallest_root(lives)
    gap = Lomax.fit(lives).loglik - ESTIMATE.loglik(lives)
    off_peak = (
        f"The printed estimates are {gap:.3f} below the maximum log-likelihood on the 14 printed times. The cause is "
        "not known: the list of times that reached us may be incomplete, but no single added time gives them."
    )
    p_values = [spacings_test(with_fourth_failure(), split)[1] for split in (1, 2, 3)]
    split_note = (
        "The paper gives neither its level nor where it splits the spacings. After the first, second and third, p is "
        f"{', '.join(f'{p:.4f}' for p in p_values)}: every split rejects at 10%, and only the last at 5%."
    )
    first_is_highest = smallest_root(TWO_PEAKS).rate == Lomax.fit(TWO_PEAKS).model.rate
    return Ledger(
        "Myhre and Saunders",
        [
            Row("Section 3", "shape", ESTIMATE.shape, root.shape, rounding("0.0453"), note=off_peak),
            Row("Section 3", "rate", ESTIMATE.rate, root.rate, rounding("1.03"), note=off_peak),
            Row(
                "Section 3",
                "F test of a constant rate",
                "rejects",
                "rejects" if max(p_values) < 0.1 else "accepts",
                note=split_note,
                decisive=False,
            ),
            Row(
                "Theorem 3",
                "the smallest root is the maximum",
                "always",
                "always" if first_is_highest else "not always",
                note="Failures at 0.2, 44.7 and 633.5 with survivors at 7, 23.9 and 69.3 meet condition 7, and their "
                "likelihood has a second, higher peak. The proof shows that a root exists, not that it is the maximum.",
                claim=True,
            ),
        ],
        _findings(root, p_values),
    )
