from dataclasses import replace

import numpy as np
import pytest

from degradlib import BurnInCosts, InverseGaussianMixture, plan_burn_in
from degradlib.planning.burn_in import cost_by_escapes, cost_by_interval, stress_test_burn_in
from degradlib.plots import burn_in as draw

MIX, COSTS, TIMES = InverseGaussianMixture(2.7, 1.8, 18, 0.3), BurnInCosts(65, 90, 0.9), [1.0, 2.0, 3.0]


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize("rule", ["sequential", "sequential-likelihood-ratio"])
def test_units_are_drawn_until_they_cross_a_limit(rule):
    policy = plan_burn_in(MIX, COSTS, TIMES, rule)
    ax = draw.limits(policy, MIX.simulate(TIMES, 1000, rng=1))
    assert sum(len(collection.get_segments()) for collection in ax.collections) == 200
    time, value = lines(ax)["rejected"].get_data()
    assert np.all(value > np.interp(time, TIMES, policy.reject_above))


def test_no_burn_in_draws_without_limits():
    rare = replace(MIX, weak_share=1e-4)
    assert not draw.limits(plan_burn_in(rare, COSTS, TIMES), MIX.simulate(TIMES, 5, rng=1)).lines
    assert draw.cost_against_escapes(cost_by_escapes(rare, COSTS, TIMES, markups=[1])).get_xscale() == "log"


def test_tables_are_drawn_as_they_stand():
    spacing = cost_by_interval(MIX, COSTS, 3, [1, 3])
    assert list(lines(draw.cost_against_interval(spacing))["sequential"].get_ydata()) == list(spacing["cost"][2:])
    stress = stress_test_burn_in(plan_burn_in(MIX, COSTS, TIMES), [0.1], units=100, rng=1)
    assert list(lines(draw.stress_test(stress))["sequential"].get_xdata()) == list(stress["cost"])
    drawn = lines(draw.group_lives(MIX, 10))
    assert drawn["whole batch"].get_ydata() == pytest.approx(
        0.3 * drawn["weak"].get_ydata() + 0.7 * drawn["normal"].get_ydata()
    )
