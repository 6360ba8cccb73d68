import numpy as np
import pytest
from scipy import integrate, stats

from degradlib import DataError, plan_burn_in
from degradlib.data import datasets
from degradlib.papers import burn_in as paper
from degradlib.papers.burn_in import estimate_rows
from degradlib.papers.ledger import CORRECTED, NEEDS_DATA, NOT_REPRODUCED, REPRODUCED

TIMES = np.array([0.5, 0.75, 1.5, 1.75])
BROWNIAN = np.sqrt(np.minimum.outer(TIMES, TIMES) / np.maximum.outer(TIMES, TIMES))
U = np.array([0.97, 0.6, 0.85, 0.7])


@pytest.fixture(scope="module")
def ledger():
    return paper.ledger(copula_times=[0.75, 3.0])


def test_true_costs_of_the_printed_policies():
    costs = [policy.cost for policy in paper.printed_policies().values()]
    assert costs == pytest.approx([720.156, 883.511, 741.953], abs=5e-4)


def test_no_rule_reaches_the_printed_optimum():
    best = plan_burn_in(paper.printed_model(2.75), paper.COSTS, paper.inspections(2.75), "likelihood-ratio")
    assert best.times[-1] == 2.75 and best.cost == pytest.approx(638.807, abs=5e-4)


def test_theorem_one_is_the_integral_of_its_density_and_exceeds_a_margin():
    means, shape, levels = np.array([4.5, 4.9]), 18.5, np.array([4.5, 4.9])
    laws = [stats.invgauss(1 / (shape * mean), scale=shape * mean**2) for mean in means]

    def tilted(x, law, mean):
        return law.pdf(x) * np.sqrt(8 * shape / mean) * (x - mean) * np.exp(-shape * (x - mean) ** 2 / (2 * x))

    parts = [integrate.quad(tilted, 0, x, args=(law, x))[0] for law, x in zip(laws, levels, strict=True)]
    margins = [law.cdf(x) for law, x in zip(laws, levels, strict=True)]
    joint = paper.bivariate_cdf(levels, means, shape)
    assert joint == pytest.approx(np.prod(margins) + np.sqrt(4.5 / 4.9) * np.prod(parts), abs=1e-8)
    assert joint > max(margins)


@pytest.mark.parametrize("df", [1, 2, 3, 4, 5])
def test_t_copula_matches_scipy(df):
    law = stats.multivariate_t(shape=BROWNIAN, df=df, seed=1)
    assert paper.copula_cdf(U, TIMES, df) == pytest.approx(law.cdf(stats.t.ppf(U, df), maxpts=100_000), abs=5e-5)
    assert paper.copula_cdf([0.5] * 4, [1, 2, 3, 4], df) == pytest.approx(35 / 128, abs=1e-7)
    for u in (1e-5, 0.3, 0.9999):
        assert paper.copula_cdf([u, 1], [1, 2], df) == pytest.approx(u, abs=1e-7)


def test_gaussian_copula_matches_statsmodels():
    from statsmodels.distributions.copula.api import GaussianCopula

    assert paper.copula_cdf(U, TIMES) == pytest.approx(GaussianCopula(BROWNIAN, k_dim=4).cdf(U), abs=1e-4)
    assert paper.copula_cdf(U[:2], TIMES[:2]) == pytest.approx(GaussianCopula(BROWNIAN[:2, :2]).cdf(U[:2]), abs=1e-7)


def test_copula_optimum_falls_with_each_cutoff_while_its_true_cost_rises():
    grid = paper.copula_grid([3.0])
    assert grid["cost"].is_monotonic_decreasing and grid["exact_cost"].is_monotonic_increasing
    assert grid["cost"].iloc[-1] == pytest.approx(683.41, abs=0.1)
    with pytest.raises(DataError, match="Table 3"):
        paper.copula_grid([3.1])


@pytest.mark.parametrize(
    ("source", "quantity", "counts"),
    [
        ("Table 1", "", {REPRODUCED: 44, NOT_REPRODUCED: 16}),
        ("Table 2", "s = 1", {REPRODUCED: 60}),
        ("Table 2", "cost", {REPRODUCED: 15, CORRECTED: 15}),
        ("Table 2", "s = 2", {CORRECTED: 67, NOT_REPRODUCED: 8}),
        ("Table 3", "", {CORRECTED: 1, NOT_REPRODUCED: 10}),
        ("Table 6", "", {CORRECTED: 3, NOT_REPRODUCED: 12}),
        ("Table 7", "estimate", {REPRODUCED: 20}),
        ("Table 7", "interval", {NOT_REPRODUCED: 20}),
        ("Table 8", "", {REPRODUCED: 3}),
        ("Section 4.2", "", {REPRODUCED: 13, CORRECTED: 2}),
    ],
)
def test_statuses(ledger, source, quantity, counts):
    assert ledger.select(source, quantity).counts() == counts


@pytest.mark.parametrize("source", ["Table 4", "Table 5"])
def test_copula_error_rates_are_not_reproduced_but_for_a_chance_agreement(ledger, source):
    rows = ledger.select(source)
    assert len(rows) == 11 and rows.counts()[NOT_REPRODUCED] >= 10


def test_every_difference_has_a_note(ledger):
    assert all(row.note for row in ledger if row.status in (CORRECTED, NOT_REPRODUCED))


def test_real_lasers(ledger, need):
    need("laser.txt")
    differing = [row.quantity for row in ledger.select("Section 4.1") if row.status != REPRODUCED]
    assert differing == ["standard error of θ1"]


def test_real_lasers_need_their_file(monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    assert {row.status for row in estimate_rows.real_lasers()} == {NEEDS_DATA}


def test_what_the_notes_claim():
    for end in paper.inspections(4.0)[1:]:
        summary, printed = estimate_rows.refit(end).summary(), paper.printed_model(end).parameters()
        assert np.all(np.abs(summary["estimate"] - [printed[name] for name in summary.index]) < summary["se"] / 3)
    for (end, group), rows in paper.life_table().query("quantity != 'MTTF'").groupby(["t_b", "group"]):
        density = paper.printed_model(end).life(10, group).pdf(rows["mle"])
        assert np.corrcoef(density, rows["upper"] - rows["lower"])[0, 1] > 0.99
    costs, alphas, betas = (datasets.printed("burn-in", f"table{n}").set_index(["t_b", "s"])["value"] for n in "345")
    for cell in ((2.25, 5), (4.0, 5)):
        model = paper.printed_model(cell[0])
        implied = (costs[cell] - paper.total_cost(model, cell[0], alphas[cell], 0)) / (200 * 90 * model.weak_share)
        assert 9 < betas[cell] / implied < 14
