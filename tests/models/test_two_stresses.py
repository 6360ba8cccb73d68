from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import degradlib as dl
from degradlib.models.clock import Exposure

HEAT, CURRENT = dl.Arrhenius(use=40, top=130), dl.InversePower(use=20, top=40)
LINKS = (HEAT, CURRENT)
CELLS = np.array([(60, 30), (60, 40), (95, 30), (130, 30), (130, 40)], dtype=float)
CLOCK = {"stress_effect": (1.5, 0.7), "power": 0.8, "link": LINKS}
MODELS = [
    (dl.WienerProcess(-1.0, 0.02, **CLOCK), {}),
    (dl.WienerProcess(-1.0, 0.02, volatility="proportional", **CLOCK), {"volatility": "proportional"}),
    (dl.GammaProcess(-1.0, 0.05, **CLOCK), {}),
    (dl.InverseGaussianProcess(-1.0, 20, spread=0.1, **CLOCK), {"random_effect": True}),
    (dl.LinearWiener(0.4, 0.04, 0.1, **CLOCK), {"variant": "M3"}),
]


def sample(model, cells=CELLS, each=8):
    return model.simulate([1, 2, 4, 7], each * len(cells), stress=np.repeat(cells, each, axis=0), rng=1)


@pytest.mark.parametrize(("model", "options"), MODELS)
def test_both_effects_are_recovered_at_a_true_maximum(model, options):
    fit = type(model).fit(sample(model), power=None, link=list(LINKS), **options)
    assert fit.model.link == fit.options["link"] == LINKS
    assert fit.loglik == pytest.approx(fit.model.loglik(fit.data), abs=1e-8)
    for name, row in fit.summary().iterrows():
        assert abs(row["estimate"] - model.parameters()[name]) < 4 * row["se"]
        for step in (-0.01 * row["se"], 0.01 * row["se"]):
            assert fit.model.with_parameters({name: row["estimate"] + step}).loglik(fit.data) < fit.loglik


@pytest.mark.parametrize("model", [model for model, _ in MODELS])
def test_two_stresses_act_as_one_that_sums_their_effects(model):
    steps = [(60, 40), (130, 40), (130, 25)]
    summed = [1.5 * float(HEAT(celsius)) + 0.7 * float(CURRENT(milliamps)) for celsius, milliamps in steps]
    single = replace(model, stress_effect=1.0, link=dl.Exponential(0, 1))
    two = model.simulate([1, 2, 4, 7], 3, stress=dl.StressSchedule(steps, [1.5, 4]), rng=2)
    one = single.simulate([1, 2, 4, 7], 3, stress=dl.StressSchedule(summed, [1.5, 4]), rng=2)
    assert_allclose(two.value, one.value, rtol=1e-9)
    assert model.loglik(two) == pytest.approx(single.loglik(one), rel=1e-9)
    assert model.life(9, steps[0]).ppf(0.1) == pytest.approx(single.life(9, summed[0]).ppf(0.1))
    left = model.remaining_life(two, 99, steps[1])[0].median()
    assert left == pytest.approx(single.remaining_life(one, 99, summed[1])[0].median())
    assert model.life(9).median() == pytest.approx(model.life(9, (40, 20)).median())


@pytest.mark.parametrize(("model", "options"), [MODELS[0], MODELS[2], MODELS[4]])
def test_expected_information_is_near_the_curvature_of_a_large_sample(model, options):
    fit = type(model).fit(sample(model, each=200), power=None, link=LINKS, **options)
    assert_allclose(fit.summary(information="expected")["se"], fit.summary()["se"], rtol=0.05)


def test_the_slopes_of_the_clock_match_differences():
    paths = dl.Paths.design([1, 2, 4], 2, dl.StressSchedule([(60, 40), (130, 25)], [1.5]))
    exposure, point = Exposure.of(paths, LINKS), np.array([1.5, 0.7, 0.8])
    for axis, slope in zip(1e-6 * np.eye(3), exposure.step_slopes((1.5, 0.7), 0.8), strict=True):
        above, below = (exposure.steps(x[:2], x[2]) for x in (point + axis, point - axis))
        assert_allclose(slope, (above - below) / 2e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([(60, 30), (130, 40)], "inseparable"),
        ([(60, 21), (90, 24), (130, 40)], "inseparable"),
        ([(60, 40), (90, 38), (130, 21)], "inseparable"),
        ([(60, 30), (60.1, 29.9), (130, 40), (129.9, 40.1)], "inseparable"),
        ([(60, 30), (130, 30)], "one level of the second stress, 30"),
    ],
)
@pytest.mark.parametrize("kind", [dl.WienerProcess, dl.LinearWiener])
def test_a_design_that_cannot_part_the_stresses_is_refused(kind, cells, message):
    with pytest.raises(dl.DataError, match=message):
        kind.fit(sample(MODELS[0][0], np.array(cells)), link=LINKS)


def test_links_and_stresses_must_match_in_number():
    model = MODELS[0][0]
    paths = sample(model)
    for call, message in [
        (lambda: model.fit(paths, link=HEAT), "a link for each"),
        (lambda: model.fit(dl.Paths(paths.unit, paths.time, paths.value, paths.stress[:, 0]), link=LINKS), "two links"),
        (lambda: model.fit(paths, link=[HEAT] * 3), "list of two"),
        (lambda: model.life(1, stress=60), "a pair"),
        (lambda: replace(model, stress_effect=1.0), "each link"),
        (lambda: replace(model, link=HEAT), "each link"),
        (lambda: dl.Paths([1, 1], [1, 2], [1, 2], [(1, 2, 3)] * 2), "one column or two"),
        (lambda: dl.Paths([1, 1], [1, 2], [1, 2], [(1, 2), (1, np.nan)]), "row 2: stress is missing"),
        (lambda: dl.plan_step_stress(model, [60, 130], 1, budget=9, costs=dl.StepStressCosts(1, 1, 1)), "has two"),
    ]:
        with pytest.raises(dl.DataError, match=message):
            call()


@pytest.mark.parametrize("kind", [dl.WienerProcess, dl.GammaProcess, dl.LinearWiener])
@pytest.mark.parametrize("columns", [0, slice(None)])
@pytest.mark.filterwarnings("error")
def test_pooling_several_stresses_is_cautioned_once_in_the_fit(kind, columns):
    paths = sample(MODELS[2][0])
    fit = kind.fit(dl.Paths(paths.unit, paths.time, paths.value, paths.stress[:, columns]))
    assert fit.notes[0].code == "stresses-pooled"


def test_paths_keep_both_stresses_through_every_copy():
    paths = MODELS[0][0].simulate([1, 2], 3, stress=dl.StressSchedule([(60, 40), (130, 25)], [1.5]), rng=1)
    for other in (paths.select(1), paths.select([1]), dl.Paths.from_dict(paths.to_dict()).select(1).until(2)):
        assert other.segments.stress.tolist() == [[60, 40], [60, 40], [130, 25]]
    assert paths.to_frame()["stress2"].tolist() == [40, 25] * 3
    assert "at stress (60, 40), (130, 25)" in repr(paths)
    assert MODELS[0][0].simulate([1], 2, stress=(60, 40)).stress.tolist() == [[60, 40]] * 2
