"""What a step-stress plan reports about itself."""

import numpy as np
import pytest

import degradlib as dl

WEAR = dl.GammaProcess(-3.0, 0.05, stress_effect=1.5, link=dl.Arrhenius(20, 105))


def plan(units, **options):
    return dl.evaluate_step_stress(WEAR, [40, 105], 2, units=units, interval=3, readings=[6, 2], **options)


def test_the_value_is_the_quantile_or_the_mean_asked_for():
    assert plan(9, quantile=0.01).value == pytest.approx(WEAR.life(2).ppf(0.01))
    assert plan(9, target="mean").value == pytest.approx(WEAR.life(2).mean())


def test_the_steps_follow_one_another():
    assert plan(9, time_unit=2).steps().to_numpy().tolist() == [[40, 0, 36, 6], [105, 36, 48, 2]]


def test_a_plan_too_wide_for_large_sample_theory_says_so():
    few, many = plan(1), plan(400)
    assert few.std > few.value / 4 > many.std
    assert "too wide" in repr(few) and not many.notes


def test_the_simulated_error_is_about_the_truth_and_so_includes_bias():
    result = plan(3).simulate(8, rng=1)
    assert result.rmse == pytest.approx(np.sqrt(np.mean((result.estimates["target"] - result.plan.value) ** 2)))
