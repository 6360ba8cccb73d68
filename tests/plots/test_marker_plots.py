import numpy as np
import pytest

from degradlib import DataError, Lifetimes, plan_stress_change
from degradlib.inference.posterior import Posterior
from degradlib.papers.marker import sample, table1
from degradlib.plots import marker, posterior

MODEL = table1().on_test


def labels(ax):
    return ax.get_legend_handles_labels()[1]


def test_paths_show_each_outcome():
    assert labels(marker.paths(MODEL, 700, rng=1))[:3] == ["fails in step 1", "fails in step 2", "survives"]


def test_readings_are_thinned_and_need_a_marker():
    ax = marker.readings(MODEL.simulate(20_000, 700, rng=1), [400], marker_label="$ lost")
    assert sum(len(line.get_xdata()) for line in ax.lines) < 2010
    assert ax.get_ylabel() == r"\$ lost"
    with pytest.raises(DataError, match="no marker"):
        marker.readings(Lifetimes([1], [1]))


def test_the_staircase_ends_at_the_share_failed():
    assert marker.failures(sample(400), MODEL).lines[0].get_ydata()[-1] == pytest.approx(24 / 30)


def test_the_marked_change_is_the_lowest_point():
    curve, best = marker.precision(plan_stress_change(table1(), end=700, units=30)).lines
    assert best.get_ydata()[0] <= curve.get_ydata().min()


def test_a_higher_marker_means_less_life():
    _, low, high = (line.get_ydata() for line in marker.remaining(MODEL, 200, [0.5, 2.5]).lines)
    assert np.all(low[1:] > high[1:])


def test_posterior_pictures():
    rng = np.random.default_rng(1)
    draws = {"log_rate": rng.normal(-7, 0.2, (4, 30)), "variance": rng.uniform(0.001, 0.002, (4, 30))}
    assert [ax.get_xlabel() for ax in posterior.densities(draws).axes] == list(draws)
    assert len(posterior.pairs(draws).axes) == 1
    assert len(posterior.trace(draws, "variance").lines) == 4
    ax = posterior.cdf_band(Posterior(table1(), draws, {}), lambda model: model.life())
    assert np.all(np.diff(ax.lines[0].get_ydata()) >= 0)
