"""The named shapes are searched for in standard units, and their fits converted."""

import pickle

import numpy as np
import pytest

import degradlib as dl
from degradlib.models.general.candidates import in_own_units, standard_link, standard_paths

HEAT = dl.Arrhenius(use=20, top=90)
LOAD = dl.InversePower(use=5, top=2)
TIMES = 37.0 * np.arange(1, 9)
DESIGNS = {
    "no stress": (None, 0.0, None),
    "constant": (HEAT, 2.0, [50, 70, 100] * 4),
    "steps": (HEAT, 2.0, dl.StressSchedule([50, 100], [130])),
    "two stresses": ((HEAT, LOAD), (2.0, -0.5), np.array([[50, 1], [50, 3], [100, 1], [100, 3]] * 3)),
}


def simulated(design):
    link, effect, stress = DESIGNS[design]
    mean = {"log_rate": -6, "power": 0.7}
    scatter = {"noise_sd": 0.01, "diffusion": 0.01, "wander_power": 0.7}
    truth = dl.GeneralPath("power", mean, {"log_rate": 0.2}, stress_effect=effect, link=link, **scatter)
    return truth.simulate(TIMES, 12, stress=stress, rng=0), link


@pytest.mark.parametrize("design", DESIGNS)
def test_a_converted_fit_is_the_fit_to_the_paths_themselves(design):
    paths, link = simulated(design)
    options = {"brownian": "free", "wander_power": 0.7}
    standard = dl.GeneralPath.fit(standard_paths(paths), "power", standard_link(paths, link), **options)
    converted = pickle.loads(pickle.dumps(in_own_units(standard, paths, link)))
    direct = converted.refit(paths)
    assert converted.model.loglik(paths) == pytest.approx(standard.loglik, abs=1e-5)
    assert converted.model.parameters() == pytest.approx(direct.model.parameters(), rel=1e-3, abs=1e-5)
    assert converted.model.speeds == pytest.approx(direct.model.speeds, rel=1e-3)
    errors = [np.std([model.mean["log_rate"] for model in fit._plausible_models()]) for fit in (converted, direct)]
    assert errors[0] == pytest.approx(errors[1], rel=0.02)


@pytest.mark.parametrize("factor", [1 / 24, 24.7, 3600])
def test_standard_times_are_the_same_to_the_last_bit_in_any_unit(factor):
    time = np.random.default_rng(0).uniform(1, 1000, 500)
    first, other = (standard_paths(dl.Paths(np.arange(500) % 10, each, time)) for each in (time, factor * time))
    assert np.array_equal(first.time, other.time) and first.time.max() == 1


def test_readings_a_moment_apart_stay_apart():
    paths = dl.Paths([1, 1, 1], [1, 1 + 1e-12, 2], [1, 2, 3])
    assert np.all(standard_paths(paths).dt > 0)
