import numpy as np
import pytest

import degradlib as dl
from degradlib.models.lifetime.lomax_profile import Profile
from degradlib.papers import screening as paper
from degradlib.papers.ledger import NOT_REPRODUCED, REPRODUCED


def test_the_ledger():
    assert [row.status for row in paper.ledger()] == [NOT_REPRODUCED, NOT_REPRODUCED, REPRODUCED, NOT_REPRODUCED]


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
