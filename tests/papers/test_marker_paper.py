from dataclasses import replace

import numpy as np
import pytest

from degradlib import Lifetimes
from degradlib.papers import marker as paper
from degradlib.papers.ledger import CORRECTED, EXPLAINED, INCONCLUSIVE, NOT_REPRODUCED, REFUTED, REPRODUCED
from degradlib.papers.marker import appendix, bayes, rows, simulation
from degradlib.papers.marker.posterior_rows import posterior_rows
from degradlib.papers.marker.printed import Samples, best_theta, printed_logliks, theta_of
from degradlib.papers.marker.simulation import AS_PRINTED, EXACT

CHANGES = (300, 400, 500)


@pytest.fixture(scope="module")
def draws():
    return {change: paper.paper_draws(change, steps=400, rng=1) for change in CHANGES}


@pytest.fixture(scope="module")
def exact():
    with pytest.warns(UserWarning, match="not mixed"):
        return {change: paper.exact_draws(change, steps=100, rng=1) for change in CHANGES}


@pytest.fixture(scope="module")
def ledger(draws, exact):
    study = paper.study(rng=1, methods=[AS_PRINTED, EXACT])
    return paper.ledger(study, draws, exact, short=paper.short_step_chains(rng=1))


def having(status, found):
    return [row.quantity for row in found if row.status == status]


def test_the_printed_likelihood_is_exact_only_while_the_drift_stays_the_same():
    data, model = paper.sample(400), paper.table1().on_test
    level = replace(model, drifts=[0.002, 0.002])
    printed = printed_logliks(data, 400)(np.array([theta_of(model), theta_of(level)]))
    assert printed == pytest.approx([-215.791882, level.loglik(data)], abs=5e-7)
    totals = paper.probabilities()["total"]
    assert totals.tolist() == pytest.approx([0.888218, 1, 0.896067, 1, 0.923126, 1], abs=5e-7)


def test_left_unconstrained_the_printed_likelihood_reverses_the_effect_of_stress():
    fits = paper.compare_fits()
    assert (fits["mu_X2"] > fits["mu_X1"]).tolist() == [False, True] * 4


def test_the_chains_find_the_shelf(draws):
    # Importance sampling with 400,000 points gives 0.154 and 0.023.
    assert np.mean(draws[400]["a"] < -10) == pytest.approx(0.154, abs=0.03)
    assert np.mean(draws[500]["a"] < -10) == pytest.approx(0.023, abs=0.012)


def test_many_samples_at_once_give_the_printed_likelihood_and_its_maximum():
    model = paper.table1().on_test
    drawn = simulation.simulate_on_grid(model, 4, np.random.default_rng(0))
    samples, start = Samples(*drawn, np.full(4, 400.0)), theta_of(model)
    best = simulation.fit_tied(samples, 4, start)
    for theta, height, time, failed, marker in zip(best, samples.logliks(best.T), *drawn, strict=True):
        alone = printed_logliks(Lifetimes(time, failed, marker=marker), 400)
        assert height == pytest.approx(alone(theta[None])[0], abs=1e-9)
        assert height == pytest.approx(alone(best_theta(alone, start, tied=True)[None])[0], abs=1e-6)


def test_the_appendix():
    wrong = paper.appendix_table()["wrong"]
    assert wrong[wrong > 0].to_dict() == {"ζ_1": 2, "ζ_2": 9, "c_2(y; 1, 1)": 17, "c_2(y; 2, 1)": 17}
    assert appendix.wrong_zetas(1) == [17, 77] and appendix.wrong_zetas(2, exact_gap=True) == [17, 27, 77]
    assert appendix.wrong_zetas(2, mended=True, exact_gap=True) == [77]


def test_the_appendix_differentiates_c2_with_the_ratio_of_deviations_upside_down(monkeypatch):
    def upside_down(name, theta):
        s = appendix._symbols(theta, 700.0, appendix._READING)
        swap = s.e3 * s.q * (s.rho**2 / s.e2 - s.e2)
        return appendix._survivor_terms(theta)[name] + swap * name.endswith("1)")

    monkeypatch.setattr(appendix, "_survivor_term", upside_down)
    assert not any(wrong for name, (_, wrong) in appendix._check.__wrapped__().items() if name.startswith("c"))


def test_statuses_of_the_computed_tables(ledger):
    assert len(ledger) == 325
    assert ledger.select("Table 1").counts() == {REPRODUCED: 4}
    assert ledger.select("Section").counts() == {REFUTED: 3, EXPLAINED: 7}
    assert ledger.select("Table 3").counts() == {REPRODUCED: 2, NOT_REPRODUCED: 1}
    assert ledger.select("Table 7").counts() == {CORRECTED: 24, INCONCLUSIVE: 3, NOT_REPRODUCED: 18}
    assert ledger.select("Appendix").counts() == {REPRODUCED: 5, REFUTED: 4}
    assert [row.status for row in ledger.select("Figure")] == [NOT_REPRODUCED, REPRODUCED]
    # The variance is flat at its least: an error of 1e-8 in it, from the differences, moves the time by 0.02 days.
    assert ledger.select("Table 7", "tau_star at p = 0.5").rows[0].corrected == pytest.approx(504.801, abs=0.02)


def test_statuses_of_the_simulated_tables(ledger):
    table2 = ledger.select("Table 2")
    assert having(EXPLAINED, table2) == [
        f"{name} of mu_X2, change at {c}" for c in CHANGES for name in ("Rbias", "RRMSE")
    ]
    assert having(NOT_REPRODUCED, table2) == [] and all("Rbias" in name for name in having(INCONCLUSIVE, table2))
    assert table2.select(quantity="Rbias of rho").counts() == {INCONCLUSIVE: 3}
    assert table2.select(quantity="Rbias of mu_X1").counts() == {CORRECTED: 3}
    assert ledger.select("Table 4").counts() == {CORRECTED: 21, EXPLAINED: 102, NOT_REPRODUCED: 3}
    assert ledger.select("Table 5").counts() == {CORRECTED: 24, EXPLAINED: 35, NOT_REPRODUCED: 3, INCONCLUSIVE: 1}


def test_chains_with_longer_steps_do_not_explain_table_4(draws, exact, monkeypatch):
    monkeypatch.setattr(bayes, "DRAWS", 2000)
    longer = paper.short_step_chains(10, 1, 50 * bayes.STEPS)
    assert having(EXPLAINED, (row for row in posterior_rows(draws, exact, longer) if row.source == "Table 4")) == []


def test_the_stalled_search_fails_as_a_cause_for_other_estimates(monkeypatch):
    monkeypatch.setattr(rows.design, "QUOTED", (*rows.design.QUOTED[:6], "0.9222"))
    assert having(EXPLAINED, rows._quoted_rows()) == []
