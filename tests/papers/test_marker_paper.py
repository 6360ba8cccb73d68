from dataclasses import replace

import numpy as np
import pytest

from degradlib.papers import marker as paper
from degradlib.papers.ledger import CORRECTED, NOT_REPRODUCED, REPRODUCED
from degradlib.papers.marker.printed import printed_logliks, theta_of
from degradlib.papers.marker.simulation import AS_PRINTED, EXACT

CHANGES = (300, 400, 500)


@pytest.fixture(scope="module")
def draws():
    return {change: paper.paper_draws(change, steps=400, rng=1) for change in CHANGES}


@pytest.fixture(scope="module")
def ledger(draws):
    with pytest.warns(UserWarning, match="not mixed"):
        exact = {change: paper.exact_draws(change, steps=100, rng=1) for change in CHANGES}
    return paper.ledger(paper.study(rng=1, methods=[AS_PRINTED, EXACT]), draws, exact)


def missed(rows):
    return [row.quantity for row in rows if row.status == NOT_REPRODUCED]


def test_the_printed_likelihood_is_exact_only_while_the_drift_stays_the_same():
    data, model = paper.sample(400), paper.table1().on_test
    level = replace(model, drifts=[0.002, 0.002])
    printed = printed_logliks(data, 400)(np.array([theta_of(model), theta_of(level)]))
    assert printed == pytest.approx([-215.791882, level.loglik(data)], abs=5e-7)
    totals = paper.probabilities()["total"]
    assert totals.tolist() == pytest.approx([0.888218, 1, 0.896067, 1, 0.923126, 1], abs=5e-7)


def test_the_printed_likelihood_reverses_the_effect_of_stress():
    fits = paper.compare_fits()
    assert (fits["mu_X2"] > fits["mu_X1"]).tolist() == [False, True] * 4


def test_the_chains_find_the_shelf(draws):
    # Importance sampling with 400,000 points gives 0.154 and 0.023.
    assert np.mean(draws[400]["a"] < -10) == pytest.approx(0.154, abs=0.03)
    assert np.mean(draws[500]["a"] < -10) == pytest.approx(0.023, abs=0.012)


def test_statuses_of_the_computed_tables(ledger):
    assert len(ledger) == 316
    assert ledger.select("Table 1").counts() == {REPRODUCED: 4}
    assert ledger.select("Section").counts() == {NOT_REPRODUCED: 10}
    assert ledger.select("Table 3").counts() == {REPRODUCED: 2, NOT_REPRODUCED: 1}
    assert ledger.select("Table 7").counts() == {CORRECTED: 27, NOT_REPRODUCED: 18}
    assert [row.status for row in ledger.select("Figure")] == [NOT_REPRODUCED, REPRODUCED]
    assert ledger.select("Table 7", "tau_star at p = 0.5").rows[0].corrected == pytest.approx(504.801, abs=2e-3)


def test_statuses_of_the_simulated_tables(ledger):
    assert missed(ledger.select("Table 2")) == [
        f"{name} of mu_X2, change at {change}" for change in CHANGES for name in ("Rbias", "RRMSE")
    ]
    assert ledger.select("Table 2", "Rbias of mu_X1, change at 300").counts() == {CORRECTED: 1}
    assert ledger.select("Table 4", "MC-er").counts() == {CORRECTED: 21}
    for name in ("of b", "of d", "std of sigma2", "std of rho"):
        rows = [row for row in ledger.select("Table 4", name) if "MC-er" not in row.quantity]
        assert len(missed(rows)) == len(rows) > 0
    assert missed(ledger.select("Table 5", "Rbias")) == [f"Rbias of mu_Y{j}, change at 500" for j in (1, 2)]
    assert len(missed(ledger.select("Table 5", "MC-er of sigma2"))) == 3
