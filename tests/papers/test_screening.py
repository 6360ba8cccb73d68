import numpy as np
import pytest
from scipy import optimize

import degradlib as dl
from degradlib.models.lifetime.lomax_profile import Profile
from degradlib.papers import screening as paper
from degradlib.papers.ledger import INCONCLUSIVE, NOT_REPRODUCED, REFUTED


def test_the_ledger():
    assert [row.status for row in paper.ledger()] == [NOT_REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE, REFUTED]


@pytest.mark.parametrize("failed", [0, 1])
def test_no_single_added_time_gives_the_printed_estimates(failed):
    lives = dl.datasets.flight_control()

    def shape_at_the_printed_rate(time):
        return (lives.n_failures + failed) / np.log1p(1.03 * np.append(lives.time, time)).sum()

    # The shape falls as the added time grows, so one time at most gives the printed shape.
    time = optimize.brentq(lambda time: shape_at_the_printed_rate(time) - 0.0453, 1e-6, 1e15)
    fit = dl.Lomax.fit(dl.Lifetimes([*lives.time, time], [*lives.failed, failed]))
    assert abs(fit.model.rate - 1.03) > 0.01


def test_condition_7_and_the_smallest_root():
    assert paper.condition_7(dl.datasets.flight_control()) == pytest.approx((1383.38, 18471.36), abs=0.005)
    assert np.less(*paper.condition_7(paper.TWO_PEAKS))
    assert paper.smallest_root(paper.TWO_PEAKS).rate == pytest.approx(0.031, abs=5e-4)
    assert np.greater(*paper.condition_7(paper.FAILS_CONDITION_7))
    assert Profile(paper.FAILS_CONDITION_7).exponential_loglik == pytest.approx(-12.646995, abs=5e-7)


@pytest.mark.parametrize("lives", [paper.TWO_PEAKS, paper.FAILS_CONDITION_7, paper.NO_MAXIMUM])
def test_condition_7_is_the_profiles_slope_at_zero(lives):
    profile, (left, right) = Profile(lives), paper.condition_7(lives)
    slope = (profile.curve(1e-8) - profile.exponential_loglik) / 1e-8
    assert slope == pytest.approx(lives.n_failures * (right - left) / (2 * lives.time.mean()), rel=1e-3)
