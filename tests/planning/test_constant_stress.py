import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special

import degradlib as dl
from degradlib.plots import constant_stress

# Meeker and Escobar's adhesive bond: Weibull shape 1.667, 0.726 eV, and 0.1% failed by 183 days at 50 °C.
HOT = dl.Arrhenius(50, 120)
SIGMA = 1 / 1.667
BOND = dl.AcceleratedLife(
    "weibull",
    mu=np.log(183) - SIGMA * np.log(-np.log(0.999)),
    sigma=SIGMA,
    stress_effect=0.726 / HOT.constant(1),
    link=HOT,
)
LIFE_TEST = {"duration": 183}

# Bond B, whose rate is exp(a) at 50 °C.
WARM = dl.Arrhenius(25, 70)
EFFECT = 0.636423 / WARM.constant(1)
BOND_B = dl.Destructive(
    4.471284,
    np.log(0.1024746) - EFFECT * WARM(50),
    0.157955,
    stress_effect=EFFECT,
    power=0.5,
    transform="log",
    link=WARM,
)
DESTRUCTIVE = {"duration": 16, "threshold": 40, "quantile": 0.01}

UNIT = dl.Exponential(0, 1)
READINGS = {"times": [1, 2, 3, 4], "threshold": 10}
PROCESSES = [
    dl.WienerProcess(-2, 0.05, stress_effect=2.5, link=UNIT),
    dl.WienerProcess(-2, 0.5, stress_effect=2.5, link=UNIT, volatility="proportional"),
    dl.GammaProcess(-2, 0.2, stress_effect=2.5, link=UNIT),
    dl.InverseGaussianProcess(-2, 5, stress_effect=2.5, power=1.3, link=UNIT),
]
KINDS = [(BOND, LIFE_TEST), (BOND_B, DESTRUCTIVE), *((process, READINGS) for process in PROCESSES)]
each_kind = pytest.mark.parametrize(("model", "options"), KINDS, ids=[model.name for model, _ in KINDS])


def codes(plan):
    return [caution.code for caution in plan.cautions]


@pytest.mark.parametrize(
    ("stresses", "units", "variance"),
    [
        ([95, 120], [212, 88], 0.14421),
        ([94.652, 120], [211.84, 88.16], 0.14416),
        ([78, 98, 120], [155, 60, 84], 0.19221),
        ([91.385, 105.152, 120], [159.34, 60, 80.66], 0.15654),
        ([89.298, 104.025, 120], [171.43, 85.71, 42.86], 0.17560),
        ([80, 100, 120], [100, 100, 100], 0.17391),
    ],
)
def test_the_adhesive_bonds_plans_have_their_variances(stresses, units, variance):
    assert dl.evaluate_constant_stress(BOND, stresses, units, duration=183).variance == pytest.approx(
        variance, abs=5e-6
    )


@pytest.mark.parametrize(
    ("options", "stresses", "units", "failing", "variance"),
    [
        ({}, [94.652, 120], [212, 88], [0.178, 0.899], 0.14416),
        ({"middle": 0.2}, [91.385, 105.152, 120], [159, 60, 81], [0.130, 0.432, 0.899], 0.15654),
        ({"allocation": [4, 2, 1]}, [89.298, 104.025, 120], [171, 86, 43], [0.105, 0.397, 0.899], 0.17560),
        (
            {"allocation": "equal", "settings": [80, 100, 120]},
            [80, 100, 120],
            [100] * 3,
            [0.039, 0.287, 0.899],
            0.17391,
        ),
        ({"settings": range(55, 150, 5)}, [95, 120], [212, 88], [0.184, 0.899], 0.14421),
    ],
)
def test_the_adhesive_bonds_best_plans_are_found(options, stresses, units, failing, variance):
    plan = dl.plan_constant_stress(BOND, 300, duration=183, **options)
    assert plan.table["stress"].tolist() == pytest.approx(stresses, abs=0.01)
    assert plan.table["units"].tolist() == pytest.approx(units, abs=1) and plan.units == 300
    assert plan.table["fraction failing"].tolist() == pytest.approx(failing, abs=1e-3)
    assert plan.ideal_variance == pytest.approx(variance, abs=1e-5) and plan.value == pytest.approx(2990.09, abs=0.01)
    assert plan.is_optimal == (len(stresses) == 2)


def test_bond_b_has_its_least_variance():
    plan = dl.plan_constant_stress(BOND_B, 88, **DESTRUCTIVE)
    assert 88 * plan.ideal_variance == pytest.approx(9.5831, abs=1e-4) and plan.is_optimal
    assert plan.se == pytest.approx(0.3300, abs=1e-4) and plan.value == pytest.approx(757.4, abs=0.1)
    shares = 1000 * np.array([0.20373, 0.16160, 0.63466])
    published = dl.evaluate_constant_stress(BOND_B, [25, 70, 54.7641], shares, times=[0, 16, 16], **DESTRUCTIVE)
    assert 1000 * published.variance == pytest.approx(9.58318, abs=2e-4)


@pytest.mark.parametrize("effect", [0.8, 1.5, 2.5, 6])
def test_the_wiener_optimum_has_its_closed_form(effect):
    u = 1 + special.lambertw(1 / np.e).real
    low = max(0, 1 - u / effect)
    plan = dl.plan_constant_stress(dl.WienerProcess(-2, 0.05, stress_effect=effect, link=UNIT), 10**6, **READINGS)
    assert plan.table["stress"].tolist() == pytest.approx([low, 1] if low else [0], abs=1e-4)
    assert plan.table["units"][0] / 10**6 == pytest.approx(np.exp(u) / (np.exp(u) + low), abs=1e-4)
    assert plan.is_optimal


@each_kind
def test_the_variance_is_the_delta_methods_with_the_models_own_information(model, options):
    plan = dl.plan_constant_stress(model, 200, middle=0.25, **options)
    table = plan.table
    stress = np.repeat(table["stress"], table["units"]).to_numpy()
    threshold = [options["threshold"]] if "threshold" in options else []
    if isinstance(model, dl.AcceleratedLife):
        data = dl.Lifetimes(np.full(200, 183.0), np.arange(200) < 0, stress=stress)
    elif isinstance(model, dl.Destructive):
        data = model.simulate(np.repeat(table["time"], table["units"]).to_numpy(), stress, rng=0)
    else:
        data = dl.Paths.design(options["times"], 200, stress)
    information = model.expected_information(data)
    names = [name for name in information.index if name not in ("power", "batch_sd")]

    def log_life(values):
        moved = model.with_parameters(dict(zip(names, values, strict=True)))
        return np.log(moved.life(*threshold).ppf(options.get("quantile", 0.1)))

    gradient = optimize.approx_fprime([model.parameters()[name] for name in names], log_life, 1e-6)
    expected = gradient @ np.linalg.solve(information.loc[names, names], gradient)
    assert plan.variance == pytest.approx(expected, rel=1e-3)


@each_kind
def test_no_nearby_or_random_plan_beats_the_optimum(model, options):
    best = dl.plan_constant_stress(model, 1000, **options)
    assert best.is_optimal and best.efficiency() == pytest.approx(1, abs=1e-4)
    rng = np.random.default_rng(0)
    # An optimum may be at the use condition alone, so a unit is added at the top to keep the model fittable.
    table = pd.concat([best.table, best.table.tail(1).assign(stress=model.link.top, units=1)])
    for spread in (0.02, 0.05, 0.2):
        shift = spread * (model.link.top - model.link.use) * rng.uniform(-1, 1, len(table))
        stresses = np.clip(table["stress"] + shift, model.link.use, model.link.top)
        units = table["units"] * np.exp(spread * rng.normal(size=len(table)))
        times = {"times": table["time"]} if "time" in table else {}
        other = dl.evaluate_constant_stress(model, stresses, 1000 * units / units.sum(), **options | times)
        assert other.variance > best.ideal_variance * (1 - 1e-6)


def test_the_directional_derivative_is_the_rate_at_which_the_variance_falls():
    plan = dl.evaluate_constant_stress(BOND, [80, 120], [150, 150], duration=183)
    stress, _, derivative = plan.equivalence.iloc[40]
    moved = dl.evaluate_constant_stress(BOND, [80, 120, stress], [149.985, 149.985, 0.03], duration=183)
    assert (1 - moved.variance / plan.variance) / 1e-4 == pytest.approx(derivative, rel=2e-3) and not plan.is_optimal


def test_among_settings_the_plan_beats_every_pair():
    settings = [60, 85, 105, 120]
    best = dl.plan_constant_stress(BOND, 60, duration=183, settings=settings)
    every = [
        dl.evaluate_constant_stress(BOND, pair, [low, 60 - low], duration=183).variance
        for pair in itertools.combinations(settings[1:], 2)
        for low in range(1, 60, 2)
    ]
    assert set(best.table["stress"]) <= set(settings) and best.variance <= min(every) and best.is_optimal
    compromise = dl.plan_constant_stress(BOND, 60, duration=183, settings=settings, middle=0.2)
    assert compromise.table["stress"].tolist() == [85, 105, 120] and compromise.table["units"][1] == 12


@pytest.mark.parametrize("shape", [{"shape": "saturating", "depth": 1.5}, {"shape": "log-logistic"}, {}])
@pytest.mark.parametrize("known_power", [True, False])
def test_the_theorem_confirms_the_optimum_of_every_destructive_curve(shape, known_power):
    model = dl.Destructive(4.5, -4.2, 0.1, stress_effect=3.2, power=0.5, transform="log", link=WARM, **shape)
    plan = dl.plan_constant_stress(model, 200, duration=16, threshold=40, known_power=known_power)
    assert plan.is_optimal and len(plan.table) <= 6 and plan.table["time"].max() == 16


def test_specimens_are_broken_only_at_the_times_on_offer():
    options = {"times": [0, 4, 8, 16], "threshold": 40, "settings": [50, 60, 70]}
    best = dl.plan_constant_stress(BOND_B, 88, **options)
    traditional = dl.plan_constant_stress(BOND_B, 88, allocation="equal", **options)
    assert set(best.table["time"]) <= {0, 4, 8, 16} and best.is_optimal
    assert len(traditional.table) == 10 and traditional.variance > 1.3 * best.variance


@pytest.mark.parametrize(
    ("model", "options", "units"),
    [
        (BOND, LIFE_TEST, 2000),
        (BOND_B, DESTRUCTIVE, 1000),
        (PROCESSES[0], READINGS, 300),
        (PROCESSES[2], READINGS, 300),
    ],
    ids=["life", "destructive", "Wiener", "gamma"],
)
def test_simulated_tests_spread_as_promised(model, options, units):
    found = dl.plan_constant_stress(model, units, **options).simulate(600, rng=0)
    assert found.unfitted == 0
    assert found.variance / found.promised == pytest.approx(1, abs=0.1)


def test_a_small_test_counts_the_runs_that_cannot_be_fitted():
    plan = dl.evaluate_constant_stress(BOND, [80, 120], [10, 10], duration=183)
    found = plan.simulate(100, rng=0)
    none_failed = (1 - plan.table["fraction failing"][0]) ** 10
    assert found.unfitted / 100 == pytest.approx(none_failed, abs=0.15) and "flatters" in repr(found)
    assert codes(plan) == ["few-failures", "wide", "two-levels"]


def test_a_plan_at_the_use_condition_can_be_simulated():
    plan = dl.plan_constant_stress(dl.WienerProcess(0, 0.05, stress_effect=0.5, link=UNIT), 50, **READINGS)
    found = plan.simulate(200, rng=0)
    assert len(plan.table) == 1 and found.variance / found.promised == pytest.approx(1, abs=0.3)


def test_the_factor_and_the_sample_size_are_inverses():
    plan = dl.plan_constant_stress(BOND, 300, duration=183, level=0.9)
    assert plan.factor == pytest.approx(np.exp(1.644854 * np.sqrt(0.14416)), rel=1e-4)
    needed = plan.units_for(1.5)
    assert dl.plan_constant_stress(BOND, needed, duration=183, level=0.9).factor < 1.5
    assert dl.plan_constant_stress(BOND, needed - 2, duration=183, level=0.9).factor > 1.5


@each_kind
def test_wrong_planning_values_cost_efficiency(model, options):
    plan = dl.plan_constant_stress(model, 500, **options)
    table = plan.robustness()
    assert table["efficiency"]["as planned"] == pytest.approx(1, abs=1e-3) and table["efficiency"].max() < 1 + 1e-3
    assert table["factor"]["scatter multiplied by 1.5"] > plan.factor > table["factor"]["scatter divided by 1.5"]
    truth = model.with_parameters({"stress_effect": 0.8 * model.stress_effect})
    times = {"times": plan.table["time"]} if "time" in plan.table else {}
    ours = dl.evaluate_constant_stress(truth, plan.table["stress"], plan.table["units"], **options | times)
    kept = dl.plan_constant_stress(truth, 500, **options).ideal_variance / ours.variance
    assert plan.efficiency(truth) == pytest.approx(kept) == table["efficiency"]["stress effect 20% weaker"]


def test_units_of_time_and_of_the_reading_change_nothing():
    days = dl.plan_constant_stress(BOND, 300, duration=183)
    seconds = BOND.with_parameters({"mu": BOND.mu + np.log(86400)})
    assert dl.plan_constant_stress(seconds, 300, duration=183 * 86400).variance == pytest.approx(days.variance)

    def plan(size):
        model = dl.Destructive(90 * size, np.log(size), 5 * size, stress_effect=2, link=WARM)
        return dl.plan_constant_stress(model, 60, duration=5, threshold=40 * size)

    assert plan(1e-9).ideal_variance == pytest.approx(plan(1).ideal_variance, rel=1e-5)


def test_a_pilot_fit_gives_the_values_the_gauge_and_what_is_unknown():
    wear = PROCESSES[0].simulate([1, 2, 3, 4], 20, stress=[0.5, 1] * 10, rng=0)
    falling = dl.Paths(wear.unit, wear.time, 100 - wear.value, wear.stress, falling=True, start=100)
    fit = dl.WienerProcess.fit(falling, None, UNIT)
    plan = dl.plan_constant_stress(fit, 30, times=[1, 2, 3], threshold=90)
    typed = dl.plan_constant_stress(fit.model, 30, times=[1, 2, 3], threshold=10, known_power=False)
    assert plan.variance == pytest.approx(typed.variance) == pickle.loads(pickle.dumps(plan)).variance
    assert plan.variance > dl.plan_constant_stress(fit, 30, times=[1, 2, 3], threshold=90, known_power=True).variance


def test_both_planners_have_one_criterion():
    model = PROCESSES[2]
    steps = dl.evaluate_step_stress(model, [0.5, 1], 10, units=9, interval=1, readings=[3, 1], known_power=True)
    constant = dl.evaluate_constant_stress(model, [0.5, 1], [9, 3], times=[1, 2, 3], threshold=10)
    assert constant.se == pytest.approx(steps.std / steps.value)  # with linear time, the increments are the same


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (BOND, {"duration": 0.01}, "No failure is expected.*Lengthen"),
        (BOND, {"duration": 183, "units": 3}, "too few"),
        (BOND_B, {**DESTRUCTIVE, "units": 8, "allocation": "equal"}, "13 conditions"),
        (BOND, {"duration": 183, "highest": 50}, "not above the use condition"),
        (BOND, {"duration": 183, "settings": [30, 40]}, "not above the use condition"),
        (dl.AcceleratedLife("weibull", 9, 1, stress_effect=2, link=dl.Arrhenius(50, 20)), LIFE_TEST, "not above"),
        (BOND.with_parameters({"stress_effect": -1}), LIFE_TEST, "does not shorten"),
        (BOND, {"duration": 183, "settings": [100, 120], "middle": 0.2}, "2 settings"),
        (BOND, {"duration": 183, "settings": [100, 130]}, "two settings or more"),
        (BOND, {"duration": 183, "middle": 0.2, "allocation": "equal"}, "not both"),
        (BOND, {"duration": 183, "middle": 20}, "between 0 and 1"),
        (BOND, {"duration": 183, "threshold": 3}, "no threshold"),
        (BOND, {}, "duration"),
        (PROCESSES[0], {"duration": 4, "threshold": 10}, "Give times"),
        (PROCESSES[0], {"times": [1, 2]}, "Give threshold"),
        (PROCESSES[0], {"times": [1, np.nan], "threshold": 10}, "finite"),
        (PROCESSES[0], {"times": [4], "threshold": 10, "known_power": False}, "too few to estimate"),
        (dl.WienerProcess(0, 1), READINGS, "no acceleration model"),
        (dl.GammaProcess(0, 1, stress_effect=1, link=UNIT, spread=0.2), READINGS, "random effect"),
        (dl.Weibull(1, 1), LIFE_TEST, "not Weibull"),
        (BOND_B, {"duration": 16, "threshold": 80, "quantile": 0.01}, "is zero"),
    ],
)
def test_an_impossible_request_says_what_to_change(model, options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.plan_constant_stress(model, **{"units": 100, **options})


@each_kind
def test_the_picture_shows_each_aged_condition_and_the_interval_to_expect(model, options):
    plan = dl.plan_constant_stress(model, 100, middle=0.2, **options)
    ax = constant_stress.conditions(plan, Figure().subplots())
    curve, interval = ax.lines
    aged = plan.table[plan.table.get("time", 1) * plan.table["units"] > 0]
    assert [int(text.get_text()) for text in ax.texts] == aged["units"].tolist()
    assert curve.get_ydata()[0] == pytest.approx(plan.value) and np.all(np.diff(curve.get_ydata()) < 0)
    assert list(interval.get_ydata()) == pytest.approx([plan.value / plan.factor, plan.value * plan.factor])
    derivative = constant_stress.equivalence(plan, Figure().subplots()).lines[1].get_ydata()
    assert derivative.max() == plan.equivalence["derivative"].max() > 0


def test_a_compromise_that_leaves_a_stress_empty_says_how_to_fill_it():
    plan = dl.plan_constant_stress(BOND, 300, duration=1e6, middle=0.2)
    assert len(plan.table) == 2 and "'allocation'" in plan.cautions[-1]
    assert len(dl.plan_constant_stress(BOND, 300, duration=1e6, allocation="equal").table) == 3


def test_the_answer_takes_the_users_units():
    answer = dl.plan_constant_stress(BOND, 300, duration=183).describe("days", "°C")
    assert "212 units at 94.7 °C and 88 units at 120 °C, for 183 days" in answer and "2,990 days" in answer


def test_one_stress_away_from_use_cannot_be_evaluated():
    with pytest.raises(dl.DataError, match="Add a stress"):
        dl.evaluate_constant_stress(BOND, [120], [100], duration=183)
    with pytest.raises(dl.DataError, match="one number for every condition"):
        dl.evaluate_constant_stress(BOND, [100, 120], [100], duration=183)
