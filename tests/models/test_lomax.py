import numpy as np
import pytest
from scipy import optimize, stats

import degradlib as dl
from degradlib.models.censoring import censoring_law
from degradlib.models.falling_hazard import normalised_spacings
from degradlib.models.lifetime.lomax_profile import Profile
from degradlib.papers import screening as paper

FLIGHT = dl.datasets.flight_control()


@pytest.mark.parametrize(
    ("lives", "shape", "rate", "loglik"),
    [(FLIGHT, 0.0505084, 1.081171, -17.191626), (paper.TWO_PEAKS, 0.115015, 3.257544, -19.067345),
     (paper.FAILS_CONDITION_7, 0.0878535, 3.760553, -11.568760)],
)  # fmt: skip
def test_reference_maxima(lives, shape, rate, loglik):
    fit = dl.Lomax.fit(lives)
    assert (fit.model.shape, fit.model.rate) == pytest.approx((shape, rate), rel=5e-6)
    assert fit.loglik == pytest.approx(loglik, abs=5e-7)


def test_meekers_circuits(need):
    need("lfp1370.rda")
    fit = dl.Lomax.fit(dl.datasets.circuits())
    assert (fit.model.shape, fit.model.rate, fit.loglik) == pytest.approx(
        (0.000773028, 4.596546, -295.237965), rel=1e-6
    )


def test_reliability_after_burn_in():
    model = dl.Lomax.fit(FLIGHT).model
    found = [model.after_burn_in(h).sf(20) for h in (0, 20, 60, 240, 5760)]
    assert found == pytest.approx([0.854247, 0.966687, 0.985764, 0.995980, 0.999825], abs=5e-7)
    assert model.mean() == float("inf")
    assert model.hazard(0) == pytest.approx(model.shape * model.rate)


@pytest.mark.parametrize("scheme", [{"end": 30}, {"failures": 150}, {"end": np.linspace(1, 80, 300)}, {}])
def test_agrees_with_scipy_censored_fit(scheme):
    lives = dl.Lomax(0.8, 0.3).simulate(300, rng=1, **scheme)
    shape, _, scale = stats.lomax.fit(stats.CensoredData.right_censored(lives.time, ~lives.failed), floc=0)
    model = dl.Lomax.fit(lives).model
    assert (model.shape, model.rate) == pytest.approx((shape, 1 / scale), rel=1e-3)
    assert lives.n_failures == scheme.get("failures", lives.n_failures)


@pytest.mark.parametrize("seed", range(40))
def test_no_point_of_a_fine_grid_is_higher(seed):
    rng = np.random.default_rng(seed)
    profile = Profile(lives := dl.Lifetimes(np.exp(rng.normal(0, 1 + seed % 4, 6)), [1, *rng.integers(0, 2, 5)]))
    try:
        best = dl.Lomax.fit(lives).loglik
    except dl.FitError:
        best = profile.exponential_loglik
    assert profile.curve(np.geomspace(1e-9, 1e9, 5000)).max() < best + 1e-9


def test_pooling_many_rows_does_not_move_the_maximum():
    fit = dl.Lomax.fit(dl.Lomax(0.4, 2).simulate(20_000, 50, rng=2))
    assert Profile(fit.data)._score(np.log(fit.model.rate)) == pytest.approx(0, abs=1e-6)


def test_a_known_parameter_gives_the_conditional_maximum():
    for known, free in (({"shape": 0.2}, "rate"), ({"rate": 0.2}, "shape")):
        fit = dl.Lomax.fit(FLIGHT, **known)
        best = optimize.minimize_scalar(lambda x, k=known, f=free: -dl.Lomax(**k, **{f: np.exp(x)}).loglik(FLIGHT))
        assert fit.free == (free,) and getattr(fit.model, free) == pytest.approx(np.exp(best.x), rel=1e-5)
        upper = fit.estimate(free, method="profile").upper
        assert fit.loglik - dl.Lomax(**known, **{free: upper}).loglik(FLIGHT) == pytest.approx(1.920729, abs=1e-5)


def test_minutes_seconds_and_counts_give_one_answer():
    minutes = dl.Lomax.fit(dl.Lifetimes(FLIGHT.time, FLIGHT.failed, 2 * FLIGHT.count))
    seconds = dl.Lomax.fit(dl.Lifetimes(np.tile(60 * FLIGHT.time, 2), np.tile(FLIGHT.failed, 2)))
    assert np.array(dl.screen_interval(seconds, 1200, 0.99)) / 60 == pytest.approx(
        dl.screen_interval(minutes, 20, 0.99), rel=1e-6
    )
    assert seconds.estimate("shape", information="robust") == pytest.approx(
        minutes.estimate("shape", information="robust"), rel=1e-6
    )


def test_no_maximum_is_an_error():
    with pytest.raises(dl.FitError, match="screening would not help"):
        dl.Lomax.fit(paper.NO_MAXIMUM)
    with pytest.raises(dl.FitError, match="no failures"):
        dl.Lomax.fit(dl.Lifetimes([1, 2], [0, 0]))


def test_profile_limits_agree_with_refitting_at_them():
    fit = dl.Lomax.fit(FLIGHT)
    for name in ("shape", "rate"):
        for limit in fit.estimate(name, method="profile")[2:]:
            assert fit.loglik - dl.Lomax.fit(FLIGHT, **{name: limit}).loglik == pytest.approx(1.920729, abs=1e-4)


def test_a_region_that_reaches_the_exponential_has_open_limits():
    fit = dl.Lomax.fit(paper.FAILS_CONDITION_7)
    assert fit.estimate("shape", method="profile").upper == np.inf
    assert fit.estimate("rate", method="profile").lower == 0


def test_expected_information_agrees_with_the_hessian_in_a_large_test():
    fit = dl.Lomax.fit(dl.Lomax(0.7, 1).simulate(60_000, np.linspace(1, 30, 60_000), rng=3))
    assert fit.information("expected").to_numpy() == pytest.approx(fit.information().to_numpy(), rel=0.02)


def test_censoring_is_inferred_from_the_data():
    times, chances = censoring_law(dl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0]))
    assert (times.tolist(), chances.tolist()) == ([2, 4, np.inf], pytest.approx([1 / 3, 2 / 3, 0]))


def test_the_f_test():
    lives = paper.with_fourth_failure()
    assert normalised_spacings(lives).tolist() == [14, 91, 24, 539]
    assert [dl.spacings_test(lives, split)[1] for split in (1, 2, 3)] == pytest.approx(
        [0.0616, 0.0664, 0.0072], abs=5e-5
    )


def test_the_exponential_test_holds_its_level():
    rng = np.random.default_rng(6)
    samples = (rng.exponential(size=20) for _ in range(120))
    p = np.array([dl.exponential_test(dl.Lifetimes(t.clip(max=1), t < 1), 19, rng).p_value for t in samples])
    assert stats.binomtest(int(np.sum(p <= 0.2)), len(p), 0.2).pvalue > 0.01
    flight = dl.exponential_test(FLIGHT, 199, rng=0)
    assert flight.exponential_loglik == pytest.approx(-21.701271, abs=5e-7) and flight.p_value < 0.02
