import numpy as np
import pytest

import degradlib as dl

TRUTH = dl.GeneralPath("exponential", {"log_rate": 0, "bend": 0.3}, {"log_rate": 0.25}, noise_sd=0.03)


@pytest.fixture(scope="module")
def analysis():
    wear = TRUTH.simulate(np.arange(1, 9) / 2, 8, rng=0)
    names = np.array(["<b>x</b>", *"BCDEFGH"])[wear.index]
    paths = dl.Paths(names, wear.time, 50 - wear.value, falling=True, start=50)
    paths.headings = {"time": "Age $1$ (h)", "value": "<i>Gain</i> (dB)"}
    return dl.analyze(paths, 41)


def drawn(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_xydata()


def test_each_fan_runs_from_the_last_reading_to_the_remaining_life(analysis):
    ax, working = dl.plots.forecast(analysis), analysis.remaining.query("status == 'working'")
    medians = np.array([line.get_xydata() for line in ax.lines if line.get_linestyle() == ":"])
    assert sorted(medians[:, 0, 1]) == pytest.approx(sorted(working["last_reading"])) and set(
        medians[:, -1, 1].round(9)
    ) == {41}
    assert sorted(medians[:, -1, 0]) == pytest.approx(sorted(4 + working["remaining"]), rel=1e-3)
    edges = [shade.get_paths()[0].vertices[:, 0].max() for shade in ax.collections[1 : 1 + len(working)]]
    assert sorted(edges) == pytest.approx(sorted(4 + working["upper"]), rel=1e-2)


def test_the_life_plot_draws_the_share_failed_and_the_failed_units(analysis):
    ax = dl.plots.life_forecast(analysis)
    assert np.interp(analysis.quantiles.loc[0.5, "life"], *drawn(ax, "forecast").T) == pytest.approx(0.5, abs=0.01)
    assert len(analysis.failures) and drawn(ax, "failed") == pytest.approx(
        analysis.failures[["time", "share failed"]].to_numpy()
    )


def test_the_backtest_plot_draws_forecast_over_truth(analysis):
    table = analysis.backtest.table.query("outcome == 'inside'")
    assert drawn(dl.plots.backtest(analysis), "inside")[:, 1] == pytest.approx(table["forecast"] / table["reached"])


def test_fitted_curves_pass_through_the_readings_and_reach_the_threshold(analysis):
    fit = analysis.fits["exponential"]
    for unit, line in enumerate(dl.plots.curves(fit, 41).lines[:8]):
        time, reading = line.get_xydata()[np.isfinite(line.get_ydata())].T
        rows = fit.data.index == unit
        assert np.interp(fit.data.time[rows], time, reading) == pytest.approx(fit.data.reading[rows], abs=0.3)
        assert reading[-1] <= 41


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_one_sided_band_runs_from_the_estimate_to_its_bound(analysis, side):
    one_sided = dl.analyze(analysis.paths, 41, side=side)
    ax = dl.plots.life_forecast(one_sided)
    bound = drawn(ax, f"95% {side} confidence bound")
    assert np.interp(one_sided.quantiles.loc[0.1, side], *bound.T) == pytest.approx(0.1, abs=0.01)
    assert ax.get_ylabel() == "Fraction failing"

    working = one_sided.remaining.query("status == 'working'")
    shades = dl.plots.forecast(one_sided).collections[1 : 1 + len(working)]
    corners = [shade.get_paths()[0].vertices for shade in shades]
    at_threshold = [np.unique(points[np.isclose(points[:, 1], 41), 0]) for points in corners]
    expected = 4 + np.sort(working.sort_index()[["remaining", side]], axis=1)
    assert np.array(at_threshold) == pytest.approx(expected, rel=1e-3)
