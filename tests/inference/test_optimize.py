import numpy as np
import pytest

from degradlib.errors import FitError
from degradlib.inference.optimize import Batched, batched_bfgs, is_peak, maximize, newton

UNITS = np.array([1e-6, 1e4])
PEAK = np.array([1.0, 1.0]) * UNITS
HESSIAN = np.array([[82.0, -40.0], [-40.0, 20.0]]) / np.outer(UNITS, UNITS)


def banana(points):
    """Rosenbrock's valley upside down, in very unequal units, and undefined far to the left."""
    x, y = (points / UNITS).T
    return np.where(x > -3, -((1 - x) ** 2) - 10 * (y - x**2) ** 2, -np.inf)


@pytest.mark.parametrize("loglik", [Batched(banana), lambda point: float(banana(point))], ids=["batched", "plain"])
@pytest.mark.parametrize("good_start", [False, True])
def test_the_maximum_is_found_in_any_units(loglik, good_start):
    found = maximize(loglik, np.array([-1.5, 2.0]) * UNITS, UNITS / 10, good_start=good_start)
    np.testing.assert_allclose(found, PEAK, rtol=1e-4)


def test_bfgs_then_newton_gives_the_exact_hessian():
    near = batched_bfgs(Batched(banana), np.array([-1.5, 2.0]) * UNITS, UNITS / 10, 1e-5)
    assert banana(near.point) > -1e-2
    np.testing.assert_allclose(newton(Batched(banana), near.point, UNITS / 10).hessian, HESSIAN, rtol=1e-3)


def test_a_ridge_is_no_maximum():
    ridge = Batched(lambda points: -(points.sum(axis=1) ** 2))
    assert not is_peak(newton(ridge, np.ones(2), np.ones(2)).hessian)
    with pytest.raises(FitError):
        maximize(ridge, np.ones(2), np.ones(2))


def test_newton_ends_where_the_gain_left_is_below_the_likelihoods_own_error():
    """A ledge of 0.005 hides the last 0.002 of the peak, as the error of a quadrature can."""
    ledged = Batched(lambda points: -(points[:, 0] ** 2) / 2 - 0.005 * (points[:, 0] < 0.06))
    start = np.array([0.065])
    with pytest.raises(FitError):
        newton(ledged, start, np.array([0.01]), 1e-4)
    assert newton(ledged, start, np.array([0.01]), 1e-4, most_steps=60, error=0.01).point == pytest.approx(
        0.06, abs=0.005
    )
