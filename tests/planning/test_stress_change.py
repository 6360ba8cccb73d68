from dataclasses import replace

import numpy as np
import pytest

from degradlib import DataError, DegradlibWarning, FitError, MarkerWiener, plan_stress_change, replicate
from degradlib.papers.marker import LINK, STRESSES, table1
from degradlib.planning.marker_worth import marker_worth

STEPS = table1().on_test
TEST = {"use": 950, "stresses": [1200, 1400], "end": 700, "units": 30}


def test_reference_plan_with_the_papers_kelvin():
    plan = plan_stress_change(table1(), end=700, units=30)
    # The criterion is flat and its rounding error near 1e-12, so a curve through distant points finds the optimum
    # more exactly than the search can. The search is held to where the criterion is within twenty such errors.
    offsets = np.linspace(-1, 1, 5)
    _, bend, slope, _ = np.polyfit(offsets, plan.cv_at(plan.change + offsets), 3)
    optimum = plan.change - slope / (2 * bend)
    assert (optimum, plan.cv) == (pytest.approx(373.655, abs=5e-4), pytest.approx(0.670606, abs=5e-7))
    assert plan.change == pytest.approx(optimum, abs=np.sqrt(2e-11 / bend))
    assert plan.cv_at([300, 400, 500]) == pytest.approx([0.707714, 0.674893, 0.782619], abs=5e-7)
    assert sum(plan.failing) + plan.surviving == pytest.approx(1)
    assert "Raise the stress at time 373.65" in repr(plan)


def test_the_coefficient_of_variation_is_that_of_large_simulated_tests():
    alone = STEPS.without_marker()
    plan = plan_stress_change(alone, use=LINK.use, stresses=STRESSES, end=700, units=1500, quantile=0.1)

    def estimate(rng):
        data = replace(alone, changes=[plan.change]).simulate(1500, 700, rng=rng)
        return MarkerWiener.fit(data, [plan.change]).model.accelerate(STRESSES, LINK).life().ppf(0.1)

    assert np.std(replicate(estimate, 100, 1).values) / plan.life == pytest.approx(plan.cv, rel=3 / 200**0.5)


def test_units_of_time_do_not_matter():
    seconds = MarkerWiener(drifts=np.array(STEPS.drifts) / 86400, variance=STEPS.variance / 86400, changes=[1])
    days = plan_stress_change(STEPS.without_marker(), **TEST)
    other = plan_stress_change(seconds, **{**TEST, "end": 700 * 86400})
    assert (other.change / 86400, other.cv) == pytest.approx((days.change, days.cv), rel=1e-5)


def test_worth_of_the_marker():
    table = marker_worth(table1(), correlations=[0, 0.9, 0.99], ends=[700, 9000], quantile=0.1, change=400)
    assert table["saved"].tolist() == pytest.approx([0, 0.052, 0.115, 0, 0, 0], abs=5e-4)


def test_doubtful_and_impossible_plans():
    with pytest.warns(DegradlibWarning, match="fewer than two failures"):
        plan_stress_change(STEPS, **{**TEST, "units": 3})
    with pytest.warns(DegradlibWarning, match="lower at the higher stress"):
        plan_stress_change(replace(STEPS, drifts=[0.003, 0.002]), **TEST)
    with pytest.raises(FitError, match="not above zero"):
        plan_stress_change(replace(STEPS, drifts=[-0.001, 0.002]), **TEST)
    for change, message in [({"end": 2}, "Almost no item"), ({"use": None}, "Give use"), ({"quantile": 1}, "strictly")]:
        with pytest.raises(DataError, match=message):
            plan_stress_change(STEPS, **{**TEST, **change})


def test_the_shares_that_fail_and_the_life_follow_the_plans_own_change_and_use():
    model = table1()
    plan = plan_stress_change(model, end=700, units=30, use=1000)
    by_change, by_end = replace(model.on_test, changes=[plan.change]).life().cdf([plan.change, 700])
    assert plan.failing == pytest.approx((by_change, by_end - by_change))
    assert plan.life == pytest.approx(model.life(1000).median())
    censored = marker_worth(model, correlations=[0.5], ends=[700], change=400)["censored"]
    assert censored.item() == pytest.approx(model.on_test.life().sf(700))


def test_a_test_too_short_for_two_failures_a_step_is_lengthened_on_request():
    cell = MarkerWiener(drifts=[0.002, 0.003], variance=0.0002, changes=[400])
    options = {"use": 950, "stresses": [1200, 1400], "end": 300, "units": 30}
    with pytest.warns(DegradlibWarning, match="fewer than two failures"):
        assert plan_stress_change(cell, **options).cautions
    plan = plan_stress_change(cell, lengthen=True, **options).in_units("days")
    assert plan.end > 300 and 30 * min(plan.failing) >= 2 and not plan.cautions
    table = plan.lab_table()
    assert table["stress"].tolist() == [1200, 1400, 1400] and set(table["time unit"]) == {"days"}
    assert table["time"].tolist() == pytest.approx([0, plan.change, plan.end], rel=0.005)
    assert f"-p changes {table['time'][1]:g} " in plan.command
