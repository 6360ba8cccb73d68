import mpmath
import numpy as np
import pytest
from scipy import stats

from degradlib.life import barrier
from degradlib.life.step_wiener_gap import Gap, KnownGap, Reading
from degradlib.life.wiener import StepWienerPassage, WienerPassage, simulate_passage


def passage(drifts, changes, variance=0.6):
    return StepWienerPassage(KnownGap(1.0, variance), tuple(drifts), tuple(changes))


@pytest.mark.parametrize("variance", [0.002, 0.6, 20.0])
def test_equal_drifts_give_the_inverse_gaussian_far_into_both_tails(variance):
    stepped, plain = passage([1.0] * 4, [0.3, 0.7, 1.2], variance), WienerPassage(1.0, 1.0, variance**0.5)
    times = [0.05, 0.3, 0.3 + 1e-9, 0.5, 0.7 + 1e-7, 1.0, 1.3, 2.0]
    for method in ("logpdf", "logcdf", "logsf"):
        assert getattr(stepped, method)(times) == pytest.approx(getattr(plain, method)(times), abs=1e-8)
    assert stepped.mean() == pytest.approx(1.0, rel=1e-7)


@pytest.mark.parametrize(("variance", "time"), [(0.6, 0.5001), (0.6, 3.0), (0.01, 0.55), (0.01, 2.0)])
def test_density_after_a_change_matches_mpmath(variance, time):
    r = time - 0.5

    def integrand(u):
        gap = mpmath.npdf(u, 0.5, (variance * 0.5) ** 0.5) * -mpmath.expm1(-4 * u / variance)
        return gap * u / r * mpmath.npdf(u, 2 * r, (variance * r) ** 0.5)

    expected = mpmath.log(mpmath.quad(integrand, [0, 0.01, 0.05, *np.linspace(0.1, 2, 39), 9], method="gauss-legendre"))
    assert passage([1, 2], [0.5], variance).logpdf(time) == pytest.approx(float(expected), abs=1e-8)


def test_four_steps_match_the_barrier_recursion():
    drifts, lengths = [0.5, 2.0, -0.4, 3.0], [0.3, 0.2, 0.4, 0.25]

    def move(j, u, v):
        spread = 0.6 * lengths[j]
        return stats.norm.pdf(v, u - drifts[j] * lengths[j], spread**0.5) * -np.expm1(-2 * u * v / spread)

    expected = [masses.total() for masses in barrier.carry(barrier.point(1), [barrier.interval(0, 9, 192)] * 4, move)]
    ends = np.cumsum(lengths)
    assert passage(drifts, ends[:-1]).sf(ends) == pytest.approx(expected, abs=1e-11)


def test_closed_form_for_a_survivor_matches_quadrature():
    rng = np.random.default_rng(1)
    variance, time = 10 ** rng.uniform(-2.5, 1, 400), 10 ** rng.uniform(-4, 0.5, 400)
    first = KnownGap(1.0, variance).advance(0.6, rng.uniform(-1, 3, 400))
    step = (
        time,
        rng.uniform(-1, 4, 400),
        Reading(rng.normal(size=400), rng.normal(size=400), 10 ** rng.uniform(-2, 1, 400)),
    )
    assert first.log_surviving(*step) == pytest.approx(Gap.log_surviving(first, *step), abs=1e-8)


def test_probabilities_sum_to_one_for_random_schedules():
    rng = np.random.default_rng(2)
    for steps in rng.integers(2, 6, 25):
        edges = np.cumsum(10 ** rng.uniform(-3, 0, steps))
        life = passage(rng.uniform(-1, 6, steps), edges[:-1], 10 ** rng.uniform(-3, 1))
        assert life.cdf(edges) + life.sf(edges) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("drifts", [(0.8, 2.0), (0.0, 1.0, 3.0), (1.0, 0.5, -1.0)])
def test_simulated_times_follow_the_law(drifts):
    changes = (0.4, 0.9)[: len(drifts) - 1]
    life = passage(drifts, changes)
    time, gap = simulate_passage(1.0, drifts, changes, 0.6, np.full(200_000, 1.5), np.random.default_rng(3))
    edges = np.linspace(0.1, 1.5, 15)
    counts = [*np.histogram(time[gap == 0], [0, *edges])[0], np.sum(gap > 0)]
    assert stats.chisquare(counts, 200_000 * np.diff([0, *life.cdf(edges), 1])).pvalue > 0.001


def test_a_negative_last_drift_lets_some_escape():
    life = passage([1.0, -1.0], [0.5])
    assert life.never_fails == pytest.approx(life.sf(200.0), abs=1e-9)
    assert life.mean() == life.ppf(1 - life.never_fails / 2) == np.inf


@pytest.mark.parametrize("age", [0.2, 0.4, 0.7, 1.1])
def test_remaining_life_with_no_reading_is_conditional_survival(age):
    life, times = passage([0.5, 1.0, 3.0], [0.4, 0.9]), np.array([0.01, 0.3, 1.0])
    assert life.remaining(age).sf(times) == pytest.approx(life.sf(age + times) / life.sf(age), rel=1e-8)
