"""Verdicts, known acceleration constants and failure rates."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import degradlib as dl

OVEN = dl.Arrhenius(55, 125)
NO_FAILURES = "Hours,Status,Qty,Temp (C)\n1000,S,231,125\n"
TWO_FAILURES = "Hours,Status,Qty,Temp (C)\n168,F,1,125\n500,F,1,125\n1000,S,229,125\n"
LOTS = "Lot,Temperature (C),Hours,Sample size,Failures\nP,130,1000,80,0\nQ,130,1000,80,0\nR,130,1000,80,0\n"
REQUIRED = {"required_life": 2000, "quantiles": 0.05, "level": 0.9}


def factor(celsius, use, energy=0.7):
    return np.exp(energy * 11605 * (1 / (use + 273.15) - 1 / (np.asarray(celsius) + 273.15)))


def codes(analysis):
    return [caution.code for caution in analysis.cautions]


@pytest.mark.parametrize(
    ("text", "use", "level", "expected", "most"),
    [
        (NO_FAILURES, 55, 0.6, 0, 51.08),
        (NO_FAILURES, 55, 0.9, 0, 128.35),
        (TWO_FAILURES, 55, 0.6, 112.13, 174.11),
        (LOTS, 60, 0.6, 0, 55.35),
    ],
)
def test_one_oven_gives_the_rate_in_fit_that_an_auditor_would(cli, tmp_path, text, use, level, expected, most):
    (tmp_path / "oven.csv").write_text(text)
    flags = f"--use {use} --activation-energy 0.7 --shape 1 --side lower --level {level} --json".split()
    status, output, error = cli("analyze", tmp_path / "oven.csv", *flags)
    assert not status, error
    found = json.loads(output)
    rate = found["failure_rate"]
    assert [1e9 * rate["value"], 1e9 * rate["upper"], rate["lower"]] == pytest.approx([expected, most, 0], abs=0.006)
    assert f"at most {1e9 * rate['upper']:.4g} FIT" in found["answer"] and "2k + 2" in found["answer"]
    assert f"{factor(125 if use == 55 else 130, use):.4g}" in found["answer"]


def test_only_a_constant_rate_is_one_number_and_fit_needs_hours():
    lives = dl.Weibull(100, 2).simulate(20, rng=0)
    with pytest.raises(dl.DataError, match="shape=1"):
        dl.analyze_lifetimes(lives).failure_rate  # noqa: B018
    constant = dl.analyze_lifetimes(lives, shape=1, time_unit="cycles")
    expected = stats.chi2.ppf([0.025, 0.975], [40, 42]) / 2 / lives.time.sum()
    assert constant.failure_rate[2:] == pytest.approx(expected) and "FIT" not in constant.answer


def finished(units, failures, duration, rng, stress=None):
    times = [*rng.uniform(0, duration, failures), duration]
    return dl.Lifetimes(times, [1] * failures + [0], [1] * failures + [units - failures], stress=stress)


@pytest.mark.parametrize("seed", range(16))
def test_a_plan_that_is_passed_is_demonstrated_and_with_one_unit_fewer_it_is_not(seed):
    rng = np.random.default_rng(seed)
    share, level = rng.choice([0.01, 0.05, 0.1]), rng.choice([0.6, 0.9, 0.95])
    failures = int(rng.choice([0, 1, 2, 5, 12]))
    shape, fixed = [(None, {}), (2.5, {"duration": 30}), (0.8, {"units": 60}), (1, {"duration": 70})][seed % 4]
    plan = dl.plan_demonstration(
        2000, 1 - share, level, failures, shape=shape, acceleration_factor=factor(125, 55), **fixed
    )
    options = {"required_life": 2000, "quantiles": share, "level": level, "use": 55, "activation_energy": 0.7}

    def verdict(units, failed):
        lives = finished(units, failed, plan.duration, rng, stress=125)
        return dl.analyze_lifetimes(lives, shape=shape, **options).verdict

    assert verdict(plan.units, failures) == verdict(plan.units, failures // 2) == "demonstrated"
    assert verdict(plan.units - 1, failures) == "not shown"


def test_a_running_test_is_told_how_much_longer():
    lives = dl.Lifetimes([2000], [0], [20])
    analysis = dl.analyze_lifetimes(lives, shape=2, time_unit="hours", **REQUIRED)
    assert analysis.answer.startswith("Not shown") and "Another 996.35" in analysis.answer
    hot = dl.Lifetimes([10, 8, 12], [1, 0, 0], [1, 10, 10], stress=125)
    options = {"use": 55, "activation_energy": 0.7, "shape": 2, **REQUIRED}
    wait = float(dl.analyze_lifetimes(hot, **options).answer.split("Another ")[1].split()[0])
    for more, verdict in ((wait, "demonstrated"), (0.999 * wait, "not shown")):
        longer = dl.Lifetimes([10, 8 + more, 12 + more], [1, 0, 0], [1, 10, 10], stress=125)
        assert dl.analyze_lifetimes(longer, **options).verdict == verdict


def test_no_failures_and_no_shape_show_nothing_beyond_the_test_and_many_failures_contradict():
    assert dl.analyze_lifetimes(dl.Lifetimes([1999], [0], [5000]), **REQUIRED).verdict == "not shown"
    least = int(stats.binom.isf(0.1, 100, 0.05)) + 1
    for failures, verdict in ((least, "contradicted"), (least - 1, "not shown")):
        lives = finished(100, failures, 2000, np.random.default_rng(0))
        assert dl.analyze_lifetimes(lives, **REQUIRED).verdict == verdict


def wear(stress, units=12, energy=0.9, times=(1, 2, 3, 4, 5)):
    """Wear that follows the root of time, so that its rate has half the activation energy of life."""
    link = dl.Arrhenius(70, 125)
    truth = dl.LinearWiener(0.02, 0.002, 0.002, power=0.5, stress_effect=energy / 2 / link.constant(1), link=link)
    return truth, truth.simulate(times, units, stress=stress, rng=0)


def specimens(stress):
    truth = dl.Destructive(4.5, -4.3, 0.1, stress_effect=3.2, power=0.5, transform="log", link=dl.Arrhenius(25, 70))
    return truth, truth.simulate(np.tile([0.0, 2, 6, 16], 12), stress, rng=1)


KINDS = {
    "lifetimes": lambda **more: dl.analyze_lifetimes(dl.Weibull(100, 2).simulate(20, rng=0), **more),
    "paths": lambda **more: dl.analyze(wear(70)[1], 0.06, **more),
    "specimens": lambda **more: dl.analyze_specimens(specimens(70)[1], 40, model="log, line, root time", **more),
}


@pytest.mark.parametrize("analyze", KINDS.values(), ids=KINDS)
def test_the_verdict_turns_at_the_one_sided_bounds_and_opens_the_answer(analyze):
    lower, upper = analyze(level=0.9).quantiles.loc[0.1, ["lower", "upper"]]
    for life, verdict in [(0.99 * lower, "demonstrated"), (1.01 * lower, "not shown"), (1.01 * upper, "contradicted")]:
        analysis = analyze(required_life=life)
        assert analysis.verdict == verdict and analysis.answer.lower().startswith(verdict)
        assert analysis.requirement.margin == pytest.approx(lower / life)


def test_a_product_that_just_misses_is_seldom_demonstrated():
    truth = dl.Weibull(1000, 2)
    options = {"required_life": 1.001 * truth.ppf(0.1), "quantiles": 0.1, "level": 0.8}
    for shape, end in ((None, 900), (2, 500)):
        tests = (truth.simulate(15, end, rng=seed) for seed in range(60))
        passed = sum(dl.analyze_lifetimes(each, shape=shape, **options).verdict == "demonstrated" for each in tests)
        assert 1 <= passed <= stats.binom.ppf(0.99, 60, 0.2)


def test_units_that_failed_suddenly_forbid_a_demonstration():
    paths = wear(70)[1]
    paths.marked_failed = {1: 3.0}
    analysis = dl.analyze(paths, 0.06, required_life=0.1, model="M1")
    assert analysis.verdict == "not shown" and "1 of 12 units had failed" in analysis.answer.split(". ")[1]


def test_each_group_gets_its_verdict():
    groups = {name: dl.Weibull(scale, 3).simulate(20, rng=0) for name, scale in {"A": 100, "B": 1000}.items()}
    comparison = dl.analyze_groups(groups, required_life=150)
    assert comparison.verdict == {"A": "contradicted", "B": "demonstrated"}
    assert comparison.answer.startswith("Contradicted for A") and "verdicts.csv" in comparison.to_csv()


def test_a_known_constant_is_that_of_life_for_paths_and_specimens():
    truth, paths = wear(125, units=60)
    analysis = dl.analyze(paths, 1, use=70, activation_energy=0.9, model="M1, power time", required_life=500)
    assert analysis.quantiles["life"][0.1] == pytest.approx(truth.life(1).ppf(0.1), rel=0.15)
    as_tested = dl.analyze(paths, 1, model="M1, power time").quantiles
    assert analysis.quantiles.to_numpy() == pytest.approx(factor(125, 70, 0.9) * as_tested.to_numpy(), rel=1e-3)
    assert "rests on the assumed activation energy" in analysis.answer and "acceleration-assumed" in codes(analysis)
    assert f"about {factor(125, 70, -0.09):.2g} times as long with an activation energy of 0.81 eV" in analysis.answer
    with pytest.raises(dl.DataError, match="stress 70 only"):
        analysis.predict(paths)
    aged = specimens(70)[1]
    hot, cool = (
        dl.analyze_specimens(aged, 40, model="log, line, root time", **more).quantiles["life"]
        for more in ({}, {"use": 20, "exponent": 2})
    )
    assert cool.tolist() == pytest.approx((3.5**2 * hot).tolist(), rel=1e-3)


@pytest.mark.parametrize(("energy", "contradicted"), [(0.9, False), (0.45, True)])
def test_several_levels_can_contradict_the_constant(energy, contradicted):
    life = dl.AcceleratedLife("weibull", 11, 0.5, stress_effect=0.9 / OVEN.constant(1), link=OVEN)
    lives = life.simulate(45, stress=[85, 105, 125] * 15, rng=0)
    for analysis in (
        dl.analyze_lifetimes(lives, use=55, activation_energy=energy, required_life=1),
        dl.analyze(
            wear([100, 125] * 10, 20)[1], 1, use=70, activation_energy=energy, model="M1, power time", required_life=1
        ),
    ):
        assert ("acceleration-contradicted" in codes(analysis)) == contradicted
        assert analysis.verdict == ("not shown" if contradicted else "demonstrated")


def test_failures_only_in_the_cooler_oven_contradict_the_constant():
    lives = dl.Lifetimes([200, 500, 800, 1000, 1000], [1, 1, 1, 0, 0], [2, 2, 2, 44, 50], stress=[85] * 4 + [125])
    assert "acceleration-contradicted" in codes(dl.analyze_lifetimes(lives, use=55, activation_energy=0.7, shape=1))


@pytest.mark.parametrize("stepped", [False, True])
def test_one_of_two_constants_may_be_known(stepped):
    links = [OVEN, dl.InversePower(5, 10)]
    truth = dl.AcceleratedLife("weibull", 11, 0.5, stress_effect=(0.7 / OVEN.constant(1), 2), link=links)
    stress = dl.StressSchedule([(105, 7), (125, 10)], [500]) if stepped else [(125, 7), (125, 10)] * 20
    lives = truth.simulate(40, stress=stress, rng=0)

    def held(point):
        return truth.with_parameters({"mu": point[0], "stress_effect[1]": point[1], "sigma": np.exp(point[2])})

    best = held(optimize.minimize(lambda point: -held(point).loglik(lives), [11, 2, -0.7]).x)
    analysis = dl.analyze_lifetimes(lives, use=(55, 5), activation_energy=0.7, model="Weibull")
    assert analysis.quantiles["life"][0.1] == pytest.approx(best.life().ppf(0.1), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"use": "hot"}, "one constant stress"),
        ({"use": dl.StressSchedule([85, 40], [10])}, "one constant stress"),
        ({"use": {125: 0.5, 40: 0.5}}, "one constant stress"),
        ({"use": 55}, "activation_energy"),
        ({"activation_energy": 0.7}, "give 'use'"),
        ({"use": 55, "activation_energy": 67}, "in eV"),
        ({"use": 55, "activation_energy": -0.7}, "above zero"),
        ({"use": 55, "exponent": 2, "link": "arrhenius"}, "inverse-power"),
        ({"required_life": 0}, "required_life"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.analyze_lifetimes(dl.Lifetimes([400, 1000], [1, 0], [3, 50], stress=125), **options)


def test_a_schedule_given_to_a_fit_gets_a_clear_error():
    lives = dl.AcceleratedLife("weibull", 11, 0.5, stress_effect=4, link=OVEN).simulate(8, stress=[105, 125] * 4, rng=0)
    with pytest.raises(dl.DataError, match="constant stress"):
        dl.AcceleratedLife.fit(lives, link=OVEN).quantile(0.1, stress=dl.StressSchedule([85, 40], [10]))
