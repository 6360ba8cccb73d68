import numpy as np
import pytest

import degradlib as dl
from degradlib.planning.screen import screen_cost

MODEL, COSTS = dl.Lomax(0.05, 1.0), dl.ScreenCosts(per_time=0.5, screen_failure=200, field_failure=5000)


def test_the_shortest_screen_just_meets_the_target():
    plan = dl.plan_screen(MODEL, mission=200, reliability=0.99, acceleration=10)
    assert MODEL.sf(plan.duration + 20) / MODEL.sf(plan.duration) == pytest.approx(0.99)
    assert plan.survivors == 1 - plan.lost == pytest.approx(MODEL.sf(plan.duration))
    assert "Do not screen" in repr(dl.plan_screen(MODEL, 20, 0.5))


def test_cost_and_losses_agree_with_simulated_items():
    plan, rng = dl.plan_screen(MODEL, 60, costs=COSTS, acceleration=3), np.random.default_rng(0)
    lives = rng.exponential(size=2_000_000) / rng.gamma(0.05, 1.0, 2_000_000).clip(1e-200)
    shipped = lives > plan.duration
    spent = 0.5 * plan.duration + 200 * ~shipped + 5000 * (shipped & (3 * (lives - plan.duration) < 60))
    assert spent.sum() / shipped.sum() == pytest.approx(plan.cost, rel=0.01)
    assert shipped.mean() == pytest.approx(plan.survivors, abs=0.001)


@pytest.mark.parametrize("seed", range(15))
def test_no_length_is_cheaper(seed):
    shape, rate, mission, *prices = np.exp(np.random.default_rng(seed).normal([-2, 0, 2, -2, 3, 7], 1.5))
    model, costs = dl.Lomax(shape, rate), dl.ScreenCosts(*prices)
    grid = np.append(0, np.geomspace(1e-6, 1e7, 5000))
    assert dl.plan_screen(model, mission, costs=costs).cost <= screen_cost(model, grid, mission, costs).min() * (
        1 + 1e-9
    )


def test_a_target_binds_the_cheapest_screen():
    assert dl.plan_screen(MODEL, 20, 0.999, costs=COSTS).reliability == pytest.approx(0.999)
    assert dl.plan_screen(MODEL, 20, 0.9, costs=COSTS).duration == pytest.approx(
        dl.plan_screen(MODEL, 20, costs=COSTS).duration
    )


@pytest.mark.parametrize("arguments", [(MODEL, 20), (MODEL, 20, 1.0), (MODEL, -1, 0.9), ("Lomax", 20, 0.9)])
def test_bad_requests_are_refused(arguments):
    with pytest.raises(dl.DataError):
        dl.plan_screen(*arguments)
