"""What each figure draws, against numbers found another way."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import degradlib as dl
from degradlib.inference.posterior import Posterior
from degradlib.plots import burn_in, marker, posterior, screening, step_stress

MODEL = dl.LinearWiener(1, diffusion=0.5)
LIFE, LAW = MODEL.life(5), stats.invgauss(5 / 100, scale=100)
FALLING = dl.Paths(list("aabbcc"), [1, 2] * 3, [9, 7, 8, 3, 10, 5], [20, 20, 50, 50, 20, 20], falling=True, start=10)
TIED = dl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0], count=[2, 3, 1, 4])
LOMAX = dl.Lomax(shape=0.05, rate=0.5)
CELL = dl.MarkerWiener(drifts=[0.2, 0.3], variance=0.1, changes=[2])


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


def band(ax):
    corners = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1]
    return corners.min().to_numpy(), corners.max().to_numpy()


@pytest.mark.parametrize(
    ("kind", "law"), [("pdf", LAW.pdf), ("cdf", LAW.cdf), ("hazard", lambda t: LAW.pdf(t) / LAW.sf(t))]
)
def test_each_curve_of_life_is_the_one_it_is_named_for(kind, law):
    times, drawn = getattr(dl.plots, kind)(LIFE).lines[0].get_data()
    assert_allclose(drawn, law(times), rtol=1e-8)
    assert LAW.cdf(times[0]) < 0.01 and LAW.cdf(times[-1]) > 0.9


def test_the_band_has_the_level_and_the_information_asked_for():
    fit = MODEL.fit(MODEL.simulate([1, 2, 3], 12, rng=0), "M2")
    ax = dl.plots.cdf_band(fit, lambda model: model.life(5), level=0.8, information="score", lives=[6, 4])
    times, _ = line(ax, "estimate")
    one = fit.estimate(lambda model: model.life(5).cdf(times[80]), 0.8, information="score", scale="logit")
    assert [edge[80] for edge in band(ax)] == pytest.approx(one[2:])
    assert line(ax, "pseudo failure times").tolist() == [[4, 6], [0.25, 0.75]]


def test_probability_and_quantile_plots_put_each_on_its_labelled_axis():
    shares, lives = np.array([1, 3, 5]) / 6, [7, 4, 5]
    assert_allclose(dl.plots.pp(LIFE, lives).lines[0].get_data(), [shares, LAW.cdf([4, 5, 7])])
    assert_allclose(dl.plots.qq(LIFE, lives).lines[0].get_data(), [LAW.ppf(shares), [4, 5, 7]])
    assert_allclose(dl.plots.normal_scores(np.array(lives)).lines[0].get_data(), [stats.norm.ppf(shares), [4, 5, 7]])


def test_paths_are_drawn_as_the_gauge_read_them_and_grouped_by_stress():
    ax = dl.plots.paths(FALLING, 4)
    cool, hot = (np.array(lines.get_segments()).tolist() for lines in ax.collections)
    assert cool == [[[0, 10], [1, 9], [2, 7]], [[0, 10], [1, 10], [2, 5]]] and hot == [[[0, 10], [1, 8], [2, 3]]]
    assert ax.get_legend_handles_labels()[1] == ["stress 20", "stress 50", "threshold 4"]
    assert line(ax, "threshold 4")[1].tolist() == [4, 4]


def test_boxes_mark_the_mean_reading():
    skewed = FALLING.with_values([1, 3, 2, 7, 0, 2])
    assert line(dl.plots.boxes(skewed), "mean").tolist() == [[1, 2], [9, 6]]


def test_residuals_stand_at_their_own_times():
    ax = dl.plots.residuals(FALLING, np.array([1.0, -1, 2, -2, 6, 0]))
    assert sorted(ax.lines[0].get_xydata().tolist()) == [[1, 1], [1, 2], [1, 6], [2, -2], [2, -1], [2, 0]]
    assert line(ax, "mean").tolist() == [[1, 2], [3, -1]]


def test_remaining_life_names_each_working_unit_beside_its_own_interval():
    table = pd.DataFrame([[5, 4, 7], [0, 0, 0], [2, 1, 3]], list("abc"), ["remaining", "lower", "upper"])
    ax = dl.plots.remaining(table.assign(status=["working", "past the threshold", "working"]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["c", "a"]
    assert line(ax, "median").tolist() == [[2, 5], [1, 2]]
    assert np.array(ax.collections[0].get_segments())[:, :, 0].tolist() == [[1, 3], [4, 7]]


def test_kaplan_meier_counts_every_item_of_a_row():
    assert_allclose(screening.kaplan_meier(TIED), [[1, 3], [0.8, 0.64]])
    ax = screening.survival(TIED, LOMAX)
    assert_allclose(line(ax, "Kaplan-Meier")[1], [1, 0.8, 0.64, 0.64])
    times, shares = line(ax, "exponential")
    assert_allclose(shares, np.exp(-3 / 27 * times))
    assert_allclose(line(ax, "Lomax")[1], (1 + 0.5 * times) ** -0.05)
    assert_allclose(line(marker.failures(TIED, CELL), "observed")[1], [0, 0.2, 0.2, 0.36, 0.36], atol=1e-12)


def test_the_cost_of_a_screen_is_split_into_its_true_parts():
    prices = dl.ScreenCosts(per_time=0.01, screen_failure=2, field_failure=500)
    ax = screening.costs(LOMAX, 10, prices)
    times, field = line(ax, "field failures")
    assert_allclose(field, 500 * (1 - LOMAX.sf(times + 10) / LOMAX.sf(times)), rtol=1e-6)
    assert line(ax, "cheapest")[1, 0] == pytest.approx(line(ax, "total")[1].min(), rel=1e-3)


def test_a_burn_in_draws_each_limit_under_its_own_name():
    model = dl.InverseGaussianMixture(2.7, 1.8, 18, 0.3)
    policy = dl.BurnInPolicy(model, dl.BurnInCosts(65, 90, 0.9), "sequential", [1, 2], [3, 4.5], [1.5, 4.5])
    ax = burn_in.limits(policy)
    assert line(ax, "reject above").tolist() == [[1, 2], [3, 4.5]]
    assert line(ax, "accept at or below").tolist() == [[1, 2], [1.5, 4.5]]
    table = pd.DataFrame({"rule": "sequential", "escape_rate": [0.1, 0.01, 0.001], "cost": [5, 4, 9]})
    assert burn_in.cost_against_escapes(table).lines[-1].get_xydata().tolist() == [[0.01, 4]]


def test_a_marker_is_drawn_at_its_items_time_and_outcome():
    ax = marker.readings(dl.Lifetimes([1, 2, 3], [1, 0, 1], marker=[5, 6, 7]))
    assert (line(ax, "failed").tolist(), line(ax, "still working").tolist()) == ([[1, 3], [5, 7]], [[2], [6]])
    times, chance = line(marker.remaining(CELL, 1, []), "marker not read")
    assert_allclose(chance, CELL.life().sf(1 + times) / CELL.life().sf(1), rtol=1e-6)


def test_a_posterior_band_holds_the_share_of_draws_asked_for():
    drifts = np.linspace(0.8, 1.2, 200).reshape(4, 50)
    ax = posterior.cdf_band(Posterior(MODEL, {"drift": drifts}, {}), lambda model: model.life(5), level=0.5)
    time = line(ax, "posterior median")[0, -1]
    quartiles = [dl.LinearWiener(drift, diffusion=0.5).life(5).cdf(time) for drift in (0.9, 1.1)]
    assert [edge[-1] for edge in band(ax)] == pytest.approx(quartiles, abs=0.005)
    heights, edges, _ = posterior.density(drifts).patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.99)


def test_residual_pairs_stay_within_a_unit():
    model, paths = dl.WienerProcess(0, 1), dl.Paths(list("aaabb"), [1, 2, 3, 1, 2], [2, 5, 9, 5, 5])
    assert step_stress.residual_pairs(model, paths).lines[0].get_xydata().tolist() == [[1, 2], [2, 3], [4, -1]]
    assert step_stress.residual_quantiles(model, paths).lines[0].get_ydata().tolist() == [-1, 1, 2, 3, 4]
