import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import degradlib as dl
from degradlib.models.general.shapes import NAMED

TIMES = np.arange(1, 13) / 4
LINK = dl.Arrhenius(use=80, top=237)
BEND = dl.Shape(lambda t, a, b: np.exp(b) * (1 - np.exp(-np.exp(a) * t)), guess={"a": -12.0, "b": 0.0})
SLOPE = dl.Shape(lambda t, b: b * t, {"b": 1})
LINE = dl.Shape(lambda t, a, b: a + b * t, {"a": 0, "b": 1})
FREE = {"power": 1, **{f"log_slope_{k}": x for k, x in enumerate(np.log([2, 1, 2, 5, 9]))}}
TRUTHS = {
    "line": {"log_rate": 0},
    "power": {"log_rate": 0, "power": 0.6},
    "exponential": {"log_rate": -0.5, "bend": 0.7},
    "saturating": {"log_rate": -0.3, "log_plateau": 1},
    "logarithmic": {"log_rate": 1, "bend": 1.5},
    "run-in": {"log_rate": -0.5, "depth": 1, "log_length": -1.3},
    "paris": {"log_rate": -2.1, "exponent": 3.5, "log_length": 1.5},
    "free-form": {"log_rate": -1.3, **FREE},
}


def truth(shape, **fields):
    return dl.GeneralPath(shape, TRUTHS[shape], dict.fromkeys(NAMED[shape].random, 0.2), noise_sd=0.02, **fields)


def ragged(paths, seed=0):
    return paths.without(np.random.default_rng(seed).random(paths.n_readings) < 0.3)


def test_alloy_a(need):
    need("AlloyA.csv")
    paths = dl.datasets.alloy_a()
    paris = dl.Shape(
        lambda t, C, m: -np.log(1 - (m / 2 - 1) * C * 0.9 ** (m / 2 - 1) * t) / (m / 2 - 1), {"C": 4, "m": 5}
    )
    fit = dl.GeneralPath.fit(paths, paris)
    assert fit.loglik == pytest.approx(788.1778, abs=1e-4)
    assert list(fit.model.mean.values()) == pytest.approx([3.730949, 5.156112], abs=2e-4)  # a thousandth of an error
    assert fit.model.life(paths.distance(1.6)).ppf(0.1) == pytest.approx(0.097963, abs=2e-6)


@pytest.mark.parametrize("shape", [BEND, "saturating"])
def test_device_b(need, shape):
    need("DeviceB.csv")
    fit = dl.GeneralPath.fit(dl.datasets.device_b(), shape, LINK)
    assert fit.loglik == pytest.approx(1105.9001, abs=1e-4)
    assert fit.model.life(0.5).ppf(0.1) == pytest.approx(121_252, abs=20)  # a thousandth of an error
    assert fit.model.life(0.5).cdf(130_000) == pytest.approx(0.1430, abs=2e-4)


def test_a_line_with_random_intercept_and_slope_equals_statsmodels_mixedlm():
    from statsmodels.api import MixedLM

    model = dl.GeneralPath(LINE, {"a": 1, "b": 2}, {"a": 0.5, "b": 0.4}, {"a,b": -0.4}, noise_sd=0.3)
    paths = ragged(model.simulate(TIMES, 30, rng=0))
    design = np.column_stack([np.ones(paths.n_readings), paths.time])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        other = MixedLM(np.array(paths.value), design, paths.unit, design).fit(reml=False, gtol=1e-9)
    fit = dl.GeneralPath.fit(paths, LINE)
    assert fit.loglik == pytest.approx(other.llf, abs=1e-5)
    assert list(fit.model.sd.values()) == pytest.approx(np.sqrt(np.diag(other.cov_re)), rel=1e-3)
    assert np.column_stack(list(fit.model.coefficients(paths).values())) == pytest.approx(
        other.fe_params + np.array(list(other.random_effects.values())), abs=1e-3
    )


def test_a_random_slope_with_wander_is_m0_in_every_respect():
    schedule = dl.StressSchedule([100, 237], [1.6])
    m0 = dl.LinearWiener(0.5, 0.15, 0.3, 0.1, stress_effect=1.0, link=LINK)
    paths = ragged(m0.simulate(TIMES, 25, stress=schedule, rng=1))
    same = dl.GeneralPath(SLOPE, {"b": 0.5}, {"b": 0.15}, noise_sd=0.1, diffusion=0.3, stress_effect=1.0, link=LINK)
    assert same.unit_logliks(paths) == pytest.approx(m0.unit_logliks(paths))
    assert same.residuals(paths) == pytest.approx(m0.residuals(paths), abs=1e-7)
    shares = [0.001, 0.1, 0.5, 0.95]
    assert same.life(4, 150).ppf(shares) == pytest.approx(m0.life(4, 150).ppf(shares), rel=1e-5)
    assert same.life(4).pdf([4, 9]) == pytest.approx(m0.life(4).pdf([4, 9]), rel=1e-4)
    assert same.life(4).never_fails == pytest.approx(m0.life(4).never_fails, rel=0.02)
    for ours, theirs in list(zip(same.remaining_life(paths, 6, 120), m0.remaining_life(paths, 6, 120), strict=True))[
        :4
    ]:
        assert ours.ppf(shares[1:]) == pytest.approx(theirs.ppf(shares[1:]), rel=1e-3)
    fit = dl.GeneralPath.fit(paths, SLOPE, LINK, wander=True)
    assert fit.loglik == pytest.approx(dl.LinearWiener.fit(paths, "M0", link=LINK).loglik, abs=1e-5)


def test_the_likelihood_equals_a_dense_normal_integrated_by_scipy():
    model = dl.GeneralPath(
        "power", {"log_rate": 0, "power": 0.6, "start": 0.3}, {"log_rate": 0.6, "start": 0.2},
        noise_sd=0.05, diffusion=0.1, wander_power=0.7, nodes=25,
    )  # fmt: skip
    paths = ragged(model.simulate(TIMES[:6], 3, rng=2))
    for unit, found in enumerate(model.unit_logliks(paths)):
        t, y = paths.time[paths.index == unit], paths.value[paths.index == unit]
        scatter = stats.multivariate_normal(cov=0.01 * np.minimum.outer(t, t) ** 0.7 + 0.0025 * np.eye(len(t)) + 0.04)

        def density(r, t=t, y=y, scatter=scatter):
            return scatter.pdf(y - 0.3 - (np.exp(r) * t) ** 0.6) * stats.norm.pdf(r, 0, 0.6)

        assert found == pytest.approx(
            np.log(integrate.quad(density, -5, 5, points=np.arange(-2, 2, 0.25))[0]), abs=1e-5
        )


@pytest.mark.parametrize("shape", TRUTHS)
def test_each_named_shape_is_found_with_no_start_in_any_units(shape):
    model = truth(shape)
    paths = ragged(model.simulate(TIMES, 40, rng=3))
    fit = dl.GeneralPath.fit(paths, shape)
    assert fit.loglik == pytest.approx(fit.model.loglik(paths), abs=1e-5)
    assert shape == "free-form" or 0 < fit.loglik - model.loglik(paths) < 12
    level = float(np.median(paths.value[paths.last])) * 0.8
    assert fit.model.life(level).median() == pytest.approx(model.life(level).median(), rel=0.12)
    other = dl.GeneralPath.fit(dl.Paths(paths.unit, 3600 * paths.time, -1e-3 * paths.value, falling=True), shape)
    assert other.loglik + paths.n_readings * np.log(1e-3) == pytest.approx(fit.loglik, abs=1e-3)
    assert other.model.life(level / 1000).ppf(0.1) == pytest.approx(3600 * fit.model.life(level).ppf(0.1), rel=1e-3)
    scores = fit.model.residuals(paths)
    assert abs(scores.mean()) < 0.2 and 0.85 < scores.std() < 1.2


def first_crossings(model, threshold, end, count=8000, steps=400):
    """By simulation on a grid, with the Brownian bridge's chance of crossing between its points."""
    times, rng = np.linspace(0, end, steps + 1)[1:], np.random.default_rng(0)
    gaps = threshold - replace(model, noise_sd=0).simulate(times, count, rng=rng).value.reshape(count, -1)
    gaps = np.maximum(gaps + model.starts_sd * rng.standard_normal((count, 1)), 0)
    variances = np.diff(times**model.wander_power) * model.diffusion**2 + 1e-30
    working = np.cumprod(-np.expm1(-2 * gaps[:, 1:] * gaps[:, :-1] / variances), axis=1)
    return times[1:], 1 - working.mean(axis=0)


HUMP = dl.Shape(lambda t, a, b: a * t - b * t**2, {"a": 2, "b": 0.5})


@pytest.mark.parametrize(
    ("model", "threshold", "end"),
    [
        (truth("saturating", starts_sd=0.2), 2.3, 10),
        (truth("saturating", diffusion=0.15), 2.3, 10),
        (truth("exponential", diffusion=0.4), 3, 5),
        (truth("power", diffusion=0.3, wander_power=0.6), 2, 10),
        (dl.GeneralPath(HUMP, {"a": 2, "b": 0.5}, {"a": 0.2, "b": 0.05}), 1.9, 5),
    ],
)
def test_life_is_the_first_crossing_of_the_true_level(model, threshold, end):
    times, failed = first_crossings(model, threshold, end)
    # Three standard errors of the simulation; with wander, also the error that life/curve.py documents.
    allowed = 0.017 + (model.diffusion > 0) * np.where(failed[::50] < 0.5, 0.01, 0.06)
    assert np.all(np.abs(model.life(threshold).cdf(times[::50]) - failed[::50]) < allowed)


def test_a_plateau_below_the_threshold_never_fails():
    life = truth("saturating").life(2.3)
    assert life.never_fails == pytest.approx(stats.norm.cdf(np.log(2.3), 1, 0.2), abs=1e-6)
    assert life.ppf(0.9) == life.mean() == np.inf and life.cdf(life.ppf(0.7)) == pytest.approx(0.7)
    assert truth("line").life(2).ppf([1e-6, 0.3]) == pytest.approx(stats.lognorm.ppf([1e-6, 0.3], 0.2, scale=2))


def test_remaining_life_holds_the_true_failures():
    model, rng = truth("exponential"), np.random.default_rng(4)
    rates, design = np.exp(rng.normal(-0.5, 0.2, 200)), dl.Paths.design(TIMES[:4], 200)
    paths = design.with_values(np.expm1(0.7 * rates[design.index] * design.time) / 0.7 + rng.normal(0, 0.02, 800))
    left = np.log1p(0.7 * 5) / 0.7 / rates - 1
    shares = [life.cdf(time) for life, time in zip(model.remaining_life(paths, 5), left, strict=True)]
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert model.remaining_life(paths, 0.01) == [None] * 200


def test_a_start_that_the_file_lacks_is_estimated_and_spread_starts_widen_life():
    model = dl.GeneralPath("line", {"log_rate": 0, "start": 9}, {"log_rate": 0.1, "start": 0.5}, noise_sd=0.05)
    paths = model.simulate(TIMES, 60, rng=5)
    found = dl.GeneralPath.fit(paths, "line", start=True).model
    assert (found.mean["start"], found.sd["start"]) == pytest.approx((9, 0.5), abs=0.2)
    starts, wear = np.linspace(-2, 2, 30), truth("line").simulate(np.append(1e-9, TIMES), 30, rng=6)
    given = dl.Paths(wear.unit, wear.time.round(3), wear.value + starts[wear.index])
    apart = dl.GeneralPath.fit(given, "line").model
    assert apart.starts_sd == pytest.approx(starts.std(ddof=1), rel=0.02)
    assert apart.life(5).ppf(0.05) < 0.85 * replace(apart, starts_sd=0).life(5).ppf(0.05)


def test_two_stresses_and_rates_that_differ_tenfold():
    links = [dl.Arrhenius(40, 130), dl.InversePower(20, 40)]
    model = replace(truth("power"), sd={"log_rate": 1.0}, stress_effect=(3.0, 1.0), link=links)
    paths = model.simulate(TIMES, 200, stress=np.tile([[70, 20], [130, 20], [70, 40], [130, 40]], (50, 1)), rng=7)
    table = dl.GeneralPath.fit(paths, "power", links).summary(0.999)
    assert all(table.loc[name, "lower"] < model.parameters()[name] < table.loc[name, "upper"] for name in table.index)


def test_every_kind_of_interval_agrees_in_a_large_sample():
    fit = dl.GeneralPath.fit(truth("power").simulate(TIMES[::2], 80, rng=8), "power")

    def tenth(model):
        return model.life(3).ppf(0.1)

    wald = fit.estimate(tenth)
    for options in (
        {"information": "robust"},
        {"method": "profile"},
        {"method": "bootstrap", "replicates": 60, "rng": 0},
    ):
        other = fit.estimate(tenth, **options)
        assert (other.lower, other.upper) == pytest.approx((wald.lower, wald.upper), abs=wald.se)


def test_saving_keeps_a_named_shape_and_asks_for_a_curve_of_ones_own(tmp_path):
    paths = replace(truth("free-form"), stress_effect=0.5, link=LINK).simulate(TIMES, 20, stress=[80, 237] * 10, rng=9)
    named = dl.GeneralPath.fit(paths, "free-form", LINK, wander=True)
    assert dl.load_fit(named.save(tmp_path / "named.json")).model == named.model
    own = dl.GeneralPath.fit(paths, LINE, LINK)
    assert "lambda" not in json.dumps(json.loads(own.save(tmp_path / "own.json").read_text()))
    with pytest.raises(dl.DataError, match=r"curve of your own in a, b.*shape="):
        dl.load_fit(tmp_path / "own.json")
    with pytest.raises(dl.DataError, match="log-likelihood"):
        dl.load_fit(tmp_path / "own.json", shape=replace(LINE, curve=lambda t, a, b: a + b * t**2))
    loaded = dl.load_fit(tmp_path / "own.json", shape=LINE)
    assert loaded.model == own.model and loaded.refit(loaded.data).loglik == pytest.approx(own.loglik)


def test_a_variance_on_its_boundary_is_flagged():
    design = dl.Paths.design(TIMES, 8)
    noise = np.random.default_rng(0).normal(0, 0.1, (8, 12))
    noise -= np.outer(noise @ TIMES / (TIMES @ TIMES), TIMES)  # every unit then has exactly the same slope
    fit = dl.GeneralPath.fit(design.with_values(design.time + noise.ravel()), "line")
    assert fit.boundary == ("sd[log_rate]",) and fit.model.sd == {"log_rate": 0} and "at zero" in fit.notes[0]
    assert "boundary" in fit.summary().loc["sd[log_rate]", "note"]


def test_a_crack_that_runs_away_has_no_later_readings():
    paths = dl.GeneralPath("logarithmic", {"log_rate": -1, "bend": -1}, {"log_rate": 0.3}).simulate(TIMES, 50, rng=0)
    assert paths.n_units == 50 and paths.counts.min() < 12 == paths.counts.max()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p.until(0.5), {"shape": "run-in"}, "too few readings for 'run-in'"),
        (lambda p: p.until(0.25), {"shape": "line"}, "No unit has two readings"),
        (lambda p: p.select([1]), {}, "two units or more"),
        (lambda p: p.with_values(-p.value), {}, "falling=True"),
        (lambda p: p.with_values(2 * p.time), {"shape": "line"}, "exactly on the curve"),
        (lambda p: p, {"shape": "Paris"}, "Did you mean 'paris'"),
        (lambda p: p, {"random": ["rate"]}, "no coefficient 'rate'"),
        (lambda p: p, {"shape": dl.Shape(lambda t, b: b * np.sqrt(1 - t), {"b": 1})}, "NaN or infinity at time 1.25"),
        (lambda p: p, {"shape": dl.Shape(lambda t, b: b * max(t, 1), {"b": 1})}, "Write it with numpy"),
        (lambda p: p, {"shape": dl.Shape(lambda t, a, b: b * t, {"a": 1, "b": 1})}, "does not change with a"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises((dl.DataError, dl.FitError), match=message):
        dl.GeneralPath.fit(change(truth("line").simulate(TIMES, 8, rng=0)), **options)


def test_a_shape_checks_its_names():
    with pytest.raises(dl.DataError, match="must take time, then rate"):
        dl.Shape(lambda t, b: b * t, {"rate": 1})


@pytest.mark.parametrize("effect", [-1.0, 1.0])
def test_life_under_stress_matches_simulated_paths_when_the_brownian_term_has_its_own_stress_exponent(effect):
    link = dl.Exponential(use=0, top=1)
    fields = {"stress_effect": np.log(4), "link": link, "wander_effect": effect, "speeds": (1.0, 4.0)}
    model = dl.GeneralPath("line", {"log_rate": 0}, diffusion=0.3 * 2**-effect, **fields)
    times = np.linspace(0, 2, 801)[1:]
    levels = model.simulate(times, 3000, stress=1, rng=0).value.reshape(3000, -1)
    failed = (np.maximum.accumulate(levels, axis=1) >= 4).mean(axis=0)
    # Kolmogorov's 0.1% point for 3,000 units is 0.036, and the grid of times misses a few crossings.
    assert np.abs(model.life(4, stress=1).cdf(times) - failed).max() < 0.045


def test_a_fit_survives_pickling_with_its_parameter_uncertainty():
    fit = dl.GeneralPath.fit(truth("power", diffusion=0.05).simulate(TIMES, 10, rng=0), brownian=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.model == fit.model and "diffusion" in copy.free
    assert copy._around(1.0) == fit._around(1.0)
