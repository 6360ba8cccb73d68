import numpy as np
import pytest

import degradlib as dl
from degradlib.models.lifetime.log_location import Lognormal, Weibull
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


LAWS = [Weibull(1e6, 0.3), Weibull(30, 0.5, 0.05), Weibull(30, 3, 0.2), Lognormal(2.4, 2.5, 0.05), Lognormal(25, 9)]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_any_law_gives_the_first_length_that_meets_the_target(law):
    duration = dl.plan_screen(law, 500, 0.995, acceleration=5).duration
    shorter = np.linspace(0, duration, 500)
    reliability = law.sf(shorter + 100) / law.sf(shorter)
    assert reliability[-1] == pytest.approx(0.995, abs=1e-10) and reliability[:-1].max() < 0.995


@pytest.mark.parametrize("target", [None, 0.99])
@pytest.mark.parametrize("mission", [5, 100])
@pytest.mark.parametrize("law", LAWS, ids=str)
def test_any_law_gives_the_cheapest_length_allowed(law, mission, target):
    plan, grid = dl.plan_screen(law, mission, target, costs=COSTS), np.append(0, np.geomspace(1e-6, 1e6, 20_000))
    grid = grid[law.sf(grid + mission) / law.sf(grid) >= (target or 0)]
    assert plan.cost <= screen_cost(law, grid, mission, COSTS).min() * (1 + 1e-9)
    assert plan.reliability >= (target or 0) - 1e-12


@pytest.mark.parametrize("law", [Weibull(1000, 3), Lognormal(7, 0.5)], ids=str)
def test_wear_out_makes_a_screen_harmful(law):
    for plan in (dl.plan_screen(law, 200, 0.9), dl.plan_screen(law, 200, costs=COSTS)):
        assert plan.duration == 0 and plan.harmful and "harmful" in repr(plan)
    with pytest.raises(dl.DataError, match="screening is harmful"):
        dl.plan_screen(law, 800, 0.99)


def test_a_constant_rate_makes_a_screen_useless():
    assert dl.plan_screen(Weibull(1000, 1), 200, costs=COSTS).duration == 0
    with pytest.raises(dl.DataError, match="does not help"):
        dl.plan_screen(Weibull(1000, 1), 200, 0.99)


def test_the_interval_is_open_when_wear_out_is_not_excluded():
    length = dl.screen_interval(Weibull.fit(Weibull(300, 0.7).simulate(12, 200, rng=5)), 20, 0.95)
    assert length.lower < length.value < length.upper == np.inf
