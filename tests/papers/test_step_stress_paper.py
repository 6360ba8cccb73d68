import numpy as np
import pytest

import degradlib as dl
from degradlib.data import datasets
from degradlib.papers import step_stress as paper
from degradlib.papers.ledger import CORRECTED, EXPLAINED, INCONCLUSIVE, NEEDS_DATA, NOT_REPRODUCED, REFUTED, REPRODUCED
from degradlib.papers.step_stress import printed, rows

PRINTED = (12, 13, 36, 29)


@pytest.fixture(scope="module")
def ledger():
    return paper.ledger(rng=0)


def test_the_status_of_every_row(ledger):
    missed = {
        ("Table 2", "budget 1000: std"): EXPLAINED,
        **{("Table 3", f"budget {budget}: std"): NOT_REPRODUCED for budget in (1000, 1500, 2500, 3000)},
        **{("Table 3", f"budget 2000: {name}"): EXPLAINED for name in ("plan", "std", "cost")},
        **{("Pilot study", symbol): INCONCLUSIVE for symbol in printed.PARAMETERS},
        ("Table 6", "(12, 13, 40, 25): std"): EXPLAINED,
        ("Section 4.4", "plan with the smallest error"): REFUTED,
    }
    for row in ledger:
        if (row.source, row.quantity) in missed:
            assert row.status == missed[row.source, row.quantity] and row.remarks
        elif row.source == "Table 1":
            assert row.status == (CORRECTED if datasets.available("luminosity.rda") else NEEDS_DATA)
        else:
            assert row.status == (CORRECTED if row.quantity.endswith(("plan", "std", "life")) else REPRODUCED)
    assert len(ledger) == 157


def test_what_the_notes_say_of_table_3(ledger):
    close = [row for row in ledger.select("Table 3", "std") if "2000" not in row.quantity]
    assert all(0 < 1 - row.recomputed / row.printed < 0.001 for row in close)
    repaired, best = (paper.std(plan, "tables", (25, 65, 105)) for plan in [(8, 11, 34, 1, 20), (8, 16, 25, 1, 15)])
    assert paper.COSTS.total(8, 11, 55) == 2000
    assert 0 < 1 - repaired / 310.55 < 0.001 and 0 < repaired / best - 1 < 0.0002


def test_the_fits_of_many_runs_are_the_librarys():
    runs = [paper.PILOT.simulate_like(printed.layout(PRINTED), seed) for seed in range(3)]
    rises = np.array([run.dy.reshape(12, -1) for run in runs])
    together = printed.fit_runs(PRINTED, rises.sum(axis=1), (rises**2).sum(axis=1))
    for run, found in zip(runs, together.to_numpy(), strict=True):
        model = dl.WienerProcess.fit(run, None, paper.PILOT.link, volatility="proportional").model
        alone = model.log_rate, model.stress_effect, model.variance**0.5, model.power, paper.approximate_quantile(model)
        assert found == pytest.approx(alone, rel=5e-4)  # the searches stop within a thousandth of a standard error


def test_table_1_needs_its_file(monkeypatch):
    monkeypatch.setattr(datasets, "available", lambda name: False)
    assert {row.status for row in rows._table_1()} == {NEEDS_DATA}


@pytest.mark.parametrize("derivatives, std", [("tables", 219.198), ("appendix", 222.652), ("correct", 265.834)])
def test_three_readings_of_the_derivatives(derivatives, std):
    assert paper.std(PRINTED, derivatives) == pytest.approx(std, abs=5e-4)


@pytest.mark.parametrize(
    "budget, stresses, plan, std",
    [
        (1000, (25, 65), (3, 6, 56, 6), 773.579),
        (3000, (25, 65), (10, 17, 50, 11), 215.770),
        (3000, (25, 65, 105), (10, 17, 51, 1, 9), 203.739),
        (1500, (35, 65), (4, 3, 111, 34), 734.101),
    ],
)
def test_the_correct_optimum(budget, stresses, plan, std):
    assert paper.optimum(budget, "correct", stresses, paper.PILOT) == plan
    assert paper.std(plan, "correct", stresses) == pytest.approx(std, abs=5e-4)


def test_no_printed_plan_is_optimal():
    assert all(paper.plan_table(number)["excess (%)"].min() > 14 for number in (2, 3, 4, 5))


def test_equation_13_is_later_than_the_exact_quantile():
    life = paper.PILOT.life(paper.THRESHOLD)
    assert paper.approximate_quantile(paper.PILOT) == pytest.approx(3775.965, abs=5e-4)
    assert life.cdf(paper.approximate_quantile(paper.PILOT)) == pytest.approx(0.1183, abs=5e-5)


def test_equation_9_overstates_the_variance_after_the_step():
    design = dl.Paths.design(52.0 * np.arange(1, 66), 1, dl.StressSchedule([25, 65], [52 * 36]))
    printed, summed = paper.equation_9_variance(paper.PILOT, design), paper.PILOT.path_variance(design)
    assert printed[:36] == pytest.approx(summed[:36])
    assert (printed[-1], summed[-1]) == pytest.approx((0.0895666, 0.0760162), abs=1e-7)


def test_differencing_in_place():
    paths = dl.Paths([1, 1, 1, 2, 2], [1, 2, 3, 1, 2], [1, 3, 6, 2, 7])
    assert printed.differenced_in_place(paths).dy.tolist() == [1, 2, 4, 2, 5]


def test_the_simulated_leds_give_back_their_parameters():
    fit = printed.led_fits(paper.simulated_leds(1))["M0"]
    table = fit.summary()
    assert np.all(np.abs(table["estimate"] - list(paper.PILOT.parameters().values())) < 4 * table["se"])
