from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from degradlib import Arrhenius, DataError, DegradlibWarning, FitError, Lifetimes, MarkerWiener, StressSchedule
from degradlib.inference.optimize import maximize_model
from degradlib.models.censoring import censoring_law
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.likelihood import outcomes
from degradlib.papers.marker import cells, sample, table1

TWO = table1(400).on_test
THREE = table1().at(StressSchedule([1000, 1200, 1500], [250, 500]))
TEST = {"stresses": [1200, 1400], "changes": [400], "link": Arrhenius(950, 1400)}


def values(model):
    return np.array(list(model.parameters().values()))


def test_reference_likelihoods():
    assert TWO.loglik(sample(400)) == pytest.approx(-211.028806, abs=5e-7)
    assert MarkerWiener.fit(sample(400), [400]).loglik == pytest.approx(-207.82570, abs=5e-6)
    assert MarkerWiener.fit(cells(), changes=[400], threshold=1).loglik == pytest.approx(-209.44734, abs=5e-6)


@pytest.mark.parametrize("model", [TWO, THREE])
def test_the_likelihood_integrates_to_one(model):
    markers = np.linspace(-8, 16, 481)

    def over_markers(time, failed):
        rows = Lifetimes(np.full(481, time), np.full(481, failed), marker=markers * (time / 700) ** 0.5)
        return np.exp(model.unit_logliks(rows)).sum() * 0.05 * (time / 700) ** 0.5

    edges, total = [0, *model.changes, 700], over_markers(700, False)
    for start, stop in zip(edges, edges[1:], strict=False):
        density = np.vectorize(lambda x, start=start: 2 * x * over_markers(start + x**2, True))
        total += integrate.fixed_quad(density, 0, (stop - start) ** 0.5, n=40)[0]
    assert total == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("model", [TWO, THREE])
def test_agreement_with_a_bivariate_walk_and_with_the_simulator(model):
    rng, size, dt = np.random.default_rng(1), 40_000, 5.0
    x, y, alive = np.zeros(size), np.zeros(size), np.ones(size, bool)
    for time in np.arange(dt, 701, dt):
        j, (e, f) = np.searchsorted(model.changes, time), rng.normal(size=(2, size)) * dt**0.5
        new = x + model.drifts[j] * dt + model.variance**0.5 * e
        mixed = model.correlation * e + (1 - model.correlation**2) ** 0.5 * f
        y += model.marker_drifts[j] * dt + model.marker_variance**0.5 * mixed
        alive &= rng.exponential(size=size) < 2 * (1 - x) * (1 - new) / (model.variance * dt)
        x = new
    drawn, edges = model.simulate(size, 700, rng=rng), [-5, 2, 3, 4, 5, 6, 15]

    def density(markers):
        return np.exp(model.unit_logliks(Lifetimes([700] * 40, [0] * 40, marker=markers)))

    shares = [integrate.fixed_quad(density, a, b, n=40)[0] for a, b in zip(edges, edges[1:], strict=False)]
    for markers in (y[alive], drawn.marker[~drawn.failed]):
        counts = [*np.histogram(markers, edges)[0], size - len(markers)]
        assert stats.chisquare(counts, size * np.array([*shares, 1 - sum(shares)])).pvalue > 0.001


@pytest.mark.parametrize("seed", range(3))
def test_fit_matches_the_general_optimiser_with_ragged_censoring_and_missing_markers(seed):
    rng = np.random.default_rng(seed)
    full = TWO.simulate(60, rng.uniform(200, 900, 60), rng=rng)
    data = Lifetimes(full.time, full.failed, marker=np.where(np.arange(60) % 4, full.marker, np.nan))
    fit = MarkerWiener.fit(data, [400])
    assert fit.loglik == pytest.approx(maximize_model(TWO, fit.free, data).loglik(data), abs=1e-7)
    assert "15 of 60 items have no marker" in fit.notes[0]
    assert np.isnan(fit.model.simulate_like(data, 1).marker).sum() == 15


def test_one_step_without_censoring_is_the_inverse_gaussian_estimate():
    time = cells().time
    model = MarkerWiener.fit(Lifetimes(time, np.ones(29))).model
    assert model.marker_drifts is None
    assert values(model) == pytest.approx([1 / time.mean(), np.mean(1 / time) - 1 / time.mean()], rel=1e-5)


def test_units_and_counts_do_not_matter():
    data = sample(400)
    other = Lifetimes(data.time * 86400, data.failed, np.full(30, 3), data.marker * -1e-6)
    first, second = MarkerWiener.fit(data, [400]).model, MarkerWiener.fit(other, [400 * 86400], 50).model
    factors = np.array([50, 50, -1e-6, -1e-6, 2500, 1e-12, -86400]) / 86400
    assert values(second) == pytest.approx(values(first) * factors, rel=1e-5, abs=0)


def test_a_large_fit_recovers_the_truth_with_the_expected_information():
    fit = MarkerWiener.fit(TWO.simulate(12_000, 700, rng=1), [400])
    se = fit.summary(information="expected")["se"].to_numpy()
    assert np.abs((values(fit.model) - values(TWO)) / se).max() < 3.5
    assert fit.summary(information="score")["se"].to_numpy() == pytest.approx(se, rel=0.06)


def test_information_has_the_reference_standard_errors():
    se = np.sqrt(np.diag(np.linalg.inv(TWO.information(700, 30))))
    expected = [5.55068e-4, 1.44045e-3, 8.36381e-4, 2.62354e-3, 5.61332e-4, 6.87499e-4, 0.171645]
    assert se == pytest.approx(expected, rel=5e-6)
    assert outcomes(THREE, np.inf).probability.sum() == pytest.approx(1, abs=1e-9)


def test_censoring_law():
    ends, shares = censoring_law(Lifetimes([1, 2, 3, 4], [0, 1, 0, 1]))
    assert ends.tolist() == [1, 3, np.inf]
    assert shares == pytest.approx([1 / 4, 3 / 8, 3 / 8])
    assert [part.tolist() for part in censoring_law(sample(400))] == [[700, np.inf], [1, 0]]


def test_remaining_life_averages_over_the_marker_to_plain_survival():
    found = outcomes(TWO, 300.0)
    markers, weights = found.marker[~found.failed], found.probability[~found.failed]
    chances = [TWO.remaining_life(300, marker).sf(250) for marker in markers]
    assert weights @ chances == pytest.approx(TWO.life().sf(550), rel=1e-7)
    assert np.all(np.diff(chances) < 0)


def test_a_lower_drift_warns_and_a_negative_one_is_refused():
    slower = replace(TWO, drifts=[0.003, 0.001]).simulate(400, 700, rng=1)
    assert "below that of the step before" in MarkerWiener.fit(slower, [400]).notes[0]
    assert AcceleratedMarkerWiener.fit(slower, **TEST).notes[-1].code == "slower-under-stress"
    with pytest.warns(DegradlibWarning, match="lower at the higher stress.*Bayesian"):
        MarkerWiener.fit(slower, [400]).model.accelerate(TEST["stresses"], TEST["link"])
    negative = replace(TWO, drifts=[-0.001, 0.006]).simulate(400, 700, rng=1)
    assert "not above zero" in MarkerWiener.fit(negative, [400]).notes[0]
    with pytest.raises(FitError, match="cannot be extrapolated.*Bayesian"):
        AcceleratedMarkerWiener.fit(negative, **TEST)


def test_steps_with_no_failures():
    with pytest.raises(FitError, match=r"No item failed in step 2 \(after time 690\)"):
        MarkerWiener.fit(sample(400), [690])
    with pytest.raises(FitError, match="No item failed in step 1.*marker=False"):
        MarkerWiener.fit(cells(), [200])
    with pytest.raises(FitError, match="No item failed, so"):
        MarkerWiener.fit(Lifetimes([5, 5], [0, 0]))
    posterior = AcceleratedMarkerWiener.posterior(sample(400), **{**TEST, "changes": [690]}, marker=False, rng=1)
    assert posterior.mixed
    assert posterior.draws["stress_effect"].min() > 0


def test_the_two_parameterisations_agree():
    linked = AcceleratedMarkerWiener.fit(sample(400), **TEST)
    assert linked.loglik == pytest.approx(MarkerWiener.fit(sample(400), [400]).loglik, abs=1e-9)
    a, b, c, d = linked.model.arrhenius().values()
    kelvin, steps = np.array([1473.15, 1673.15]), linked.model.on_test
    assert [*np.exp(a + b / kelvin), *np.exp(c + d / kelvin)] == pytest.approx(values(steps)[:4])
    free = MarkerWiener.fit(sample(400), [400])
    options = {"information": "expected"}
    one = free.estimate(lambda m: m.accelerate([1200, 1400], TEST["link"]).life().median(), **options)
    assert linked.estimate(lambda m: m.life().median(), **options) == pytest.approx(one, rel=1e-5)
    assert linked.refit(linked.data).model == linked.model


def test_three_stresses_held_to_the_link():
    truth = replace(table1(), stresses=[1000, 1200, 1500], changes=[250, 500])
    data = truth.simulate(40, 700, rng=4)
    fit = AcceleratedMarkerWiener.fit(data, truth.stresses, truth.changes, truth.link)
    assert fit.notes[-1].code == "slower-under-stress"
    assert len(fit.free) == 7
    for name, value in fit.model.parameters().items():
        for factor in (0.999, 1.001):
            assert fit.model.with_parameters({name: value * factor}).loglik(data) < fit.loglik
    with pytest.raises(DataError, match="No one acceleration model"):
        replace(THREE, drifts=[1, 2, 1]).accelerate(truth.stresses, truth.link)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(TWO, drifts=[1]), "one entry for each step"),
        (lambda: replace(TWO, correlation=1), "strictly between"),
        (lambda: replace(TWO, correlation=None), "all of marker_drifts"),
        (lambda: MarkerWiener.fit(cells(), 400), "list of numbers"),
        (lambda: MarkerWiener.fit(cells(), [400, 300]), "increase"),
        (lambda: MarkerWiener.fit([1, 2]), "takes Lifetimes"),
        (lambda: TWO.simulate(3, [1, 2]), "one an item"),
        (lambda: replace(TWO, drifts=[1, -1]).simulate(3), "never finish"),
        (lambda: TWO.without_marker().remaining_life(5, 1.0), "no marker"),
        (lambda: TWO.accelerate([1200, 1200], TEST["link"]), "two different"),
        (lambda: TWO.accelerate([1200, 1400], "arrhenius"), "must be a link"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_lives_known_only_by_interval_are_refused():
    with pytest.raises(DataError, match="The marker model"):
        MarkerWiener.fit(Lifetimes.between([1, 2, 3], [2, 3, 4]))
