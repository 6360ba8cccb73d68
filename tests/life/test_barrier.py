import numpy as np
import pytest
from scipy import special, stats

from degradlib.life import barrier


def normal(step, x, y):
    return stats.norm.pdf(y - x)


def test_survival_of_a_symmetric_walk_is_sparre_andersens():
    steps = np.arange(1, 13)
    grids = [barrier.interval(-8 * np.sqrt(n), 0, 70) for n in steps]
    totals = [masses.total() for masses in barrier.carry(barrier.point(), grids, normal)]
    assert totals == pytest.approx(special.comb(2 * steps, steps) / 4.0**steps, abs=1e-12)


def test_a_killed_wiener_process_composes_to_the_reflection_formula():
    def killed(step, x, y):
        return stats.norm.pdf(y - x) - stats.norm.pdf(y + x - 3)

    *_, last = barrier.carry(barrier.point(), [barrier.interval(-16, 1.5, 48)] * 4, killed)
    assert last.total() == pytest.approx(2 * stats.norm.cdf(1.5 / 2) - 1, abs=1e-12)


def test_leading_axes_are_separate_problems_and_an_empty_interval_holds_nothing():
    uppers = np.array([-20.0, 0.0, 1.0])
    *_, together = barrier.carry(barrier.point(), [barrier.interval(-10, uppers, 40)] * 2, normal)
    *_, alone = barrier.carry(barrier.point(), [barrier.interval(-10, 1.0, 40)] * 2, normal)
    assert together.total() == pytest.approx([0, 3 / 8, alone.total()], abs=1e-11)


def test_uneven_panels_integrate_a_polynomial_exactly():
    grid = barrier.panels([0, 0.1, 2], order=3)
    assert grid.total(grid.nodes**5) == pytest.approx(2**6 / 6)
