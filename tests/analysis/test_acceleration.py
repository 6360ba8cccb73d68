import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import degradlib as dl
from degradlib.analysis.stress.check import check_acceleration, link_caution
from degradlib.analysis.stress.lack_of_fit import stress_constants
from degradlib.analysis.stress.links import make_link
from degradlib.data.specimens import Specimens
from degradlib.models.destructive.model import Destructive
from degradlib.plots import acceleration as draw

HEAT, CURRENT = dl.Arrhenius(25, 120), dl.InversePower(20, 40)
LEVELS = np.array([60.0, 80, 100, 120])
WEAR = dl.WienerProcess(0, 0.5, stress_effect=3, link=HEAT)


def oven(model=WEAR, error=0, each=8, levels=LEVELS, readings=4):
    """Paths whose hottest oven really ran ``error`` degrees hotter than recorded."""
    celsius = np.repeat(levels, each)
    true = model.simulate(range(1, 1 + readings), len(celsius), stress=celsius + error * (celsius == 120), rng=1)
    return dl.Paths(true.unit, true.time, true.value, celsius[true.index])


def test_the_constants_are_those_of_the_laws_whatever_the_use_and_top():
    cells = np.repeat([(60, 30), (60, 40), (120, 30), (120, 40)], 200, axis=0)
    rates = np.exp(0.7 * 11605 * (1 / 333.15 - 1 / (cells[:, 0] + 273.15))) * (cells[:, 1] / 30) ** 2
    values = np.outer(rates, np.sqrt([1, 2, 3])) + np.random.default_rng(1).normal(0, 0.1, (800, 3)).cumsum(axis=1)
    paths = dl.Paths(np.repeat(np.arange(800), 3), np.tile([1, 2, 3], 800), values.ravel(), np.repeat(cells, 3, axis=0))
    one, other = (
        stress_constants(dl.WienerProcess.fit(paths, 0.5, links))
        for links in ([HEAT, CURRENT], [dl.Arrhenius(150, 0), dl.InversePower(1, 2)])
    )
    assert list(one.index[:2]) == ["activation energy (eV)", "exponent"]
    assert np.all(np.abs(one["estimate"] - [0.7, 2, 1.4, 4]) < 4 * one["se"]) and one["se"].max() < 0.01
    assert_allclose(one, other, rtol=1e-3)


@pytest.mark.parametrize("error", [0, 15])
def test_the_likelihood_ratio_and_free_rates_match_the_wiener_closed_form(error):
    fit = WEAR.fit(paths := oven(error=error), link=HEAT)
    check, rises = check_acceleration(fit, 100), paths.dy.reshape(4, -1)
    ratio = paths.n_readings * np.log(fit.model.variance / rises.var(axis=1).mean())
    assert check.tests.loc["likelihood ratio", ["statistic", "df"]].tolist() == pytest.approx([ratio, 2], abs=1e-5)
    factor = check.rates["free"] / rises.mean(axis=1)
    assert_allclose(factor, factor[0], rtol=1e-5)
    # The coolest condition has almost no weight in the scaling, so its interval is that of its own mean rise.
    low, high = check.rates.loc[0, ["lower", "upper"]] / factor[0]
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(rises.var(axis=1).mean() / rises.shape[1]), rel=0.05)
    assert check.fails == bool(error) == bool(link_caution(fit)) == ("fails" in repr(check))
    cooler = WEAR.fit(paths.select(range(1, 25)), link=HEAT).model.life(100).ppf(0.1)
    assert (check.hottest, check.life_without.value) == pytest.approx((120, cooler))


def test_for_specimens_the_test_is_the_f_test_of_least_squares():
    time, celsius = np.tile([0.0, 1, 2, 4], 12), np.repeat(LEVELS, 12)
    data = Destructive(200, 0, 3, stress_effect=3, link=HEAT).simulate(time, celsius, rng=1)
    fit = Destructive.fit(data, link=HEAT)
    free = sm.OLS(data.value, sm.add_constant(time[:, None] * (celsius[:, None] == LEVELS))).fit()
    ratio = (48 * fit.model.sigma**2 - free.ssr) / 2 / free.scale
    assert check_acceleration(fit, 100).p_value == pytest.approx(stats.f.sf(ratio, 2, 43), rel=1e-4)


def test_units_that_differ_more_than_the_model_allows_do_not_condemn_the_link():
    paths = oven(dl.LinearWiener(1, 0.3, 0.01, stress_effect=3, link=HEAT), each=10, readings=100)
    fit = WEAR.fit(paths, link=HEAT)
    check = check_acceleration(fit, 100)
    assert check.tests["p_value"].iloc[0] < 0.01 and not check.fails and "units' own rates do not" in check.verdict
    assert link_caution(fit) == []


@pytest.mark.parametrize("kind", [dl.GammaProcess, dl.InverseGaussianProcess, dl.LinearWiener, dl.GeneralPath])
def test_any_path_model_can_be_checked(kind):
    fit = kind.fit(oven(dl.GammaProcess(0, 0.02, spread=0.05, stress_effect=3, link=HEAT), 25, 4), link=HEAT)
    check = check_acceleration(fit, 100)
    assert check.fails and link_caution(fit)
    assert check.life_without.value < check.life.value


def test_a_step_stress_test_is_cut_where_the_hottest_step_begins():
    true = WEAR.simulate([1, 2, 3, 4, 5, 6], 10, stress=dl.StressSchedule([60, 90, 140], [2, 4]), rng=1)
    paths = dl.Paths(true.unit, true.time, true.value, dl.StressSchedule([60, 90, 120], [2, 4]))
    check = check_acceleration(WEAR.fit(paths, link=HEAT), 500)
    assert check.fails
    assert check.life_without.value == pytest.approx(WEAR.fit(paths.until(4), link=HEAT).model.life(500).ppf(0.1))


def test_a_condition_with_no_wear_has_a_rate_of_zero():
    paths = oven()
    still = paths.with_values(np.where(paths.stress == 60, -0.01 * paths.value, paths.value))
    check = check_acceleration(WEAR.fit(still, link=HEAT), 100)
    assert check.fails and check.rates.loc[0, ["free", "lower"]].tolist() == pytest.approx([0, 0], abs=1e-4)


def test_two_levels_cannot_check_a_link():
    fit = WEAR.fit(oven(levels=LEVELS[:2]), link=HEAT)
    assert "cannot check" in link_caution(fit)[0]
    with pytest.raises(dl.DataError, match="third level"):
        check_acceleration(fit, 100)
    with pytest.raises(dl.DataError, match="with a link"):
        stress_constants(WEAR.fit(oven(levels=LEVELS[:1])))


def test_the_rates_of_led_a_fail_the_link(need):
    need("LED-Asubset.csv")
    paths = dl.datasets.led_a()
    fit = dl.WienerProcess.fit(paths, None, make_link(paths, "arrhenius", [40, 20]))
    check = check_acceleration(fit, 0.6)
    assert check.tests.loc["units, by least squares", "p_value"] < 0.002 and link_caution(fit)
    assert check.hottest == (114, 30) and "two levels" in check.notes[0]


def test_two_stresses_get_their_links_by_heading():
    data = Specimens([1, 1, 1], [3, 2, 1], [(20, 50), (20, 70), (80, 50)])
    data.headings = {"stress": "RH (%)", "stress2": "Oven"}
    assert make_link(data, "arrhenius", (50, 25)) == (dl.InversePower(50, 80), dl.Arrhenius(25, 70))
    assert make_link(data, ["exponential", "arrhenius"], None) == (dl.Exponential(20, 80), dl.Arrhenius(50, 70))
    for kind, use, message in [("arrhenius", 25, "'use' once for each"), (["arrhenius"] * 2, None, "degrees Celsius")]:
        with pytest.raises(dl.DataError, match=message):
            make_link(data, kind, use)


def test_the_arrhenius_plot_draws_the_rates_against_one_over_kelvin():
    check = check_acceleration(WEAR.fit(oven(error=15), link=HEAT), 100)
    ax = draw.arrhenius(check)
    points, _, (bars,) = ax.containers[0]
    coldness = 1 / (np.append(25, LEVELS) + 273.15)
    assert_allclose(points.get_xdata().astype(float), ((coldness - coldness[0]) / (coldness[-1] - coldness[0]))[1:])
    assert_allclose(points.get_ydata().astype(float), check.rates["free"])
    assert_allclose(np.array(bars.get_segments())[:, :, 1], check.rates[["lower", "upper"]])
    assert_allclose(ax.lines[0].get_xydata(), [[0, 1], [1, np.exp(check.fit.model.stress_effect)]], atol=1e-12)
    assert ax.get_yscale() == "log"


def test_the_plot_of_specimens_draws_each_reading_and_each_median():
    model = Destructive(100, 0, 3, stress_effect=3, link=HEAT)
    ax = draw.specimens(Specimens([0, 1, 2, 2], [99, 90, 95, 60], [60, 60, 60, 120], [0, 0, 1, 0]), model)
    baseline, cool, hollow, _, hot, median, _ = ax.lines
    assert [line.get_xydata().tolist() for line in (baseline, cool, hollow, hot)] == [
        [[0, 99]],
        [[1, 90]],
        [[2, 95]],
        [[2, 60]],
    ]
    assert hollow.get_markerfacecolor() == "none"
    assert_allclose(median.get_ydata(), 100 - np.exp(3) * median.get_xdata())
