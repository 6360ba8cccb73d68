import numpy as np
import pytest
from scipy import integrate, optimize, stats

from degradlib import DataError, plan_burn_in
from degradlib.data import datasets
from degradlib.papers import burn_in as paper
from degradlib.papers.burn_in import copula_rows, elliptical, estimate_rows
from degradlib.papers.ledger import CORRECTED, EXPLAINED, NEEDS_DATA, NOT_REPRODUCED, REPRODUCED

TIMES = np.array([0.5, 0.75, 1.5, 1.75])
BROWNIAN = np.sqrt(np.minimum.outer(TIMES, TIMES) / np.maximum.outer(TIMES, TIMES))
U = np.array([0.97, 0.6, 0.85, 0.7])


@pytest.fixture(scope="module")
def ledger():
    return paper.ledger()


def test_true_costs_of_the_printed_policies():
    costs = [policy.cost for policy in paper.printed_policies().values()]
    assert costs == pytest.approx([720.156, 883.511, 741.953], abs=5e-4)


def test_no_rule_that_keeps_every_unit_on_test_reaches_the_printed_optimum():
    best = plan_burn_in(paper.printed_model(2.75), paper.COSTS, paper.inspections(2.75), "likelihood-ratio")
    assert best.times[-1] == 2.75 and best.cost == pytest.approx(638.807, abs=5e-4)
    early = plan_burn_in(paper.printed_model(2.75), paper.COSTS, paper.inspections(2.75), "sequential-likelihood-ratio")
    assert early.cost < 599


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
    assert elliptical.copula_cdf(U, TIMES, df) == pytest.approx(law.cdf(stats.t.ppf(U, df), maxpts=100_000), abs=5e-5)
    assert elliptical.copula_cdf([0.5] * 4, [1, 2, 3, 4], df) == pytest.approx(35 / 128, abs=1e-7)
    for u in (1e-5, 0.3, 0.9999):
        assert elliptical.copula_cdf([u, 1], [1, 2], df) == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("df", [None, 1, 5])
def test_close_times_are_answered_or_refused_without_a_huge_grid(df):
    orthant = 1 / 4 + np.arcsin((1 + 1e-8) ** -0.5) / (2 * np.pi)
    assert elliptical.copula_cdf([0.5, 0.5], [1, 1 + 1e-8], df) == pytest.approx(orthant, abs=1e-9)
    by_grid = elliptical.copula_cdf([0.9, 0.6, 1], [1, 2, 3], df)
    assert elliptical.copula_cdf([0.9, 0.6], [1, 2], df) == pytest.approx(by_grid, abs=1e-6)
    for times in ([1, 1 + 1e-8, 2], np.arange(1, 1001)):
        with pytest.raises(DataError, match="Use fewer"):
            elliptical.copula_cdf(np.full(len(times), 0.5), times, df)


def test_gaussian_copula_matches_statsmodels():
    from statsmodels.distributions.copula.api import GaussianCopula

    assert elliptical.copula_cdf(U, TIMES) == pytest.approx(GaussianCopula(BROWNIAN, k_dim=4).cdf(U), abs=1e-4)
    assert elliptical.copula_cdf(U[:2], TIMES[:2]) == pytest.approx(
        GaussianCopula(BROWNIAN[:2, :2]).cdf(U[:2]), abs=1e-7
    )


def test_copula_optimum_falls_with_each_cutoff_while_its_true_cost_rises():
    grid = paper.copula_grid([3.0])
    assert grid["cost"].is_monotonic_decreasing and grid["exact_cost"].is_monotonic_increasing
    assert grid["cost"].iloc[-1] == pytest.approx(683.41, abs=0.1)
    with pytest.raises(DataError, match="Table 3"):
        paper.copula_grid([3.1])


@pytest.mark.parametrize(
    ("source", "quantity", "counts"),
    [
        ("Table 1", "", {REPRODUCED: 43, NOT_REPRODUCED: 17}),
        ("Table 2", "s = 1", {REPRODUCED: 60}),
        ("Table 2", "cost", {REPRODUCED: 15, CORRECTED: 15}),
        ("Table 2", "s = 2", {CORRECTED: 67, EXPLAINED: 8}),
        *((f"Table {number}", "", {EXPLAINED: 105}) for number in (3, 4, 5)),
        ("Table 6", "", {CORRECTED: 2, EXPLAINED: 13}),
        ("Table 7", "estimate", {REPRODUCED: 20}),
        ("Table 7", "interval", {EXPLAINED: 14, NOT_REPRODUCED: 6}),
        ("Table 8", "", {REPRODUCED: 3}),
        ("Section 4.2", "", {REPRODUCED: 13, CORRECTED: 2, EXPLAINED: 1}),
    ],
)
def test_statuses(ledger, source, quantity, counts):
    assert ledger.select(source, quantity).counts() == counts


def test_every_difference_has_a_remark(ledger):
    assert all(row.remarks for row in ledger if row.status not in (REPRODUCED, NEEDS_DATA))
    assert [row.printed for row in ledger if "zero has been lost" in row.cause] == [0.4999, 0.0616]


def test_the_noisy_search_fails_as_a_cause_when_the_noise_is_far_smaller():
    assert not copula_rows.verdict([0.75, 1.0], 0, copula_rows.MOST_NOISE / 100).holds


def test_without_noise_the_search_finds_a_minimum():
    def bowl(x):
        return np.sum((x - 2) ** 2 * [1, 30]), 2 * (x - 2) * [1, 30]

    # Each of at most 100 steps along a tangent errs by up to 30 * 0.001**2.
    found = copula_rows.bfgs(bowl, np.array([1.0, 3.0]), 0.0, np.random.default_rng(0))
    assert found == pytest.approx((0, 0), abs=3e-3)


def test_the_effect_of_rounding_matches_refits():
    fit, rng = estimate_rows.refit(1.0), np.random.default_rng(0)
    shaken = (fit.data.with_values(fit.data.value + rng.uniform(-0.005, 0.005, 800)) for _ in range(100))
    estimates = [[getattr(model, name) for name in fit.free] for model in (fit.refit(data).model for data in shaken)]
    assert np.std(estimates, axis=0) == pytest.approx(estimate_rows.rounding_sds(fit), rel=3.4 / np.sqrt(200))


def test_bfgs_from_the_true_values_reaches_our_maximum_and_not_table_1():
    fit = estimate_rows.refit(1.0)

    def loss(x):
        return -fit.model.with_parameters(
            dict(zip(fit.free, np.exp(x) / [1, 1, 1, 1 + np.exp(x[3])], strict=True))
        ).loglik(fit.data)

    found = optimize.minimize(loss, np.log([2.6902, 1.8004, 18.234, 0.2661 / 0.7339]), method="BFGS")
    assert (
        -found.fun == pytest.approx(fit.loglik, abs=1e-5)
        and paper.printed_model(1.0).loglik(fit.data) < fit.loglik - 0.02
    )


def test_real_lasers(ledger, need):
    need("laser.txt")
    differing = [row.quantity for row in ledger.select("Section 4.1") if row.status != REPRODUCED]
    assert differing == ["standard error of θ1"]


def test_real_lasers_need_their_file(monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    assert {row.status for row in estimate_rows.real_lasers()} == {NEEDS_DATA}


def test_what_the_notes_claim():
    assert np.mean([np.diff(cutoffs).min() < 0 for cutoffs in paper.copula_grid()["cutoffs"]]) > 0.5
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
