"""Public accelerated life tests against R's survreg (survival 3.5-3), in two units of time.

The profile limits, and the step-stress values, are from a separate numpy fit. The data are not in the repository.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.models.links import KELVIN_PER_EV

FOLDER = Path(os.environ.get("DEGRADLIB_DATA", "absent")).parent / "life-tests" / "data"
VALUES = pd.read_csv(Path(__file__).parent / "cases" / "life_test_values.csv", index_col=["set", "law"])
SETTINGS = {
    "device_a": {"use": 10},
    "mylar": {"use": 50, "link": "inverse-power"},
    "mylar_all": {"use": 50, "link": "inverse-power"},
    "new_technology_ic": {"use": 100},
    "tantalum": {"use": [45, 35], "link": ["arrhenius", "inverse-power"]},
    "class_b_motorettes": {"use": 130},
    "insulating_fluid": {"use": 20, "link": "inverse-power"},
}
# The references take Boltzmann's constant to more digits than the handbooks' 11,605 kelvin an electronvolt.
TO_REFERENCE_EV = KELVIN_PER_EV / 11604.518

# For each distribution: log-likelihood, mu, activation energy, its standard error, and sigma; then the B10 life and
# the median, each with its Wald and its profile limits.
STEP_STRESS = {
    "weibull": (
        (-198.6387, 6.63232, 0.36185, 0.0805, 0.84659),
        (112.98, 54.087, 235.99, 41.935, 202.1),
        (556.71, 360.56, 859.56, 378.65, 987.14),
    ),
    "lognormal": (
        (-198.6105, 6.38710, 0.46522, 0.0767, 1.28067),
        (115.11, 63.923, 207.27, 54.895, 191.46),
        (594.13, 347.49, 1015.8, 367.95, 1143.2),
    ),
}


def table(name):
    if not (FOLDER / f"{name}.csv").is_file():
        pytest.skip(f"the public life test {name} is absent")
    return pd.read_csv(FOLDER / f"{name}.csv")


def analyze(name, unit=1, **options):
    rows = table(name)
    stress = rows.filter(like="stress")
    lives = dl.Lifetimes.between(unit * rows["lower"], unit * rows["upper"], rows["count"], stress=stress)
    return dl.analyze_lifetimes(lives, quantiles=[0.1, 0.5], **SETTINGS[name], **options)


def in_first_unit(analysis, unit):
    """The log-likelihood and mu as they would be had the times not been multiplied by ``unit``."""
    exact = analysis.lives.count @ analysis.lives.exact
    return analysis.fit.loglik + exact * np.log(unit), analysis.fit.model.mu - np.log(unit)


def constants(analysis):
    table = analysis.constants.copy()
    table.loc[table.index.str.startswith("activation")] *= TO_REFERENCE_EV
    return table


def quantile_with_limits(analysis, fraction, unit):
    wald = analysis.fit.quantile(fraction, method="wald")
    life, _, lower, upper = analysis.quantiles.loc[fraction]
    return np.array([life, wald.lower, wald.upper, lower, upper]) / unit


@pytest.mark.parametrize("unit", [1, 3600])
@pytest.mark.parametrize(("name", "law"), VALUES.index)
def test_every_estimate_test_and_limit_agrees_with_survreg(name, law, unit):
    analysis = analyze(name, unit, model=law, method="profile")
    errors = analysis.fit.summary()["se"]
    sigma = analysis.fit.model.sigma
    found = {"units": analysis.lives.n_units, "failures": analysis.lives.n_failures}
    found["loglik"], found["mu_use"] = in_first_unit(analysis, unit)
    found |= {"se_mu_use": errors["mu"], "sigma": sigma, "se_log_sigma": errors["sigma"] / sigma}
    for number, (estimate, se, lower, upper) in enumerate(constants(analysis).to_numpy(), 1):
        found |= {f"b{number}": estimate, f"se_b{number}": se, f"b{number}_prof_lo": lower, f"b{number}_prof_hi": upper}
    for fraction, label in [(0.1, "B10"), (0.5, "B50")]:
        names = [label + suffix for suffix in ("", "_wald_lo", "_wald_hi", "_prof_lo", "_prof_hi")]
        found.update(zip(names, quantile_with_limits(analysis, fraction, unit), strict=True))
    for test, label in [("acceleration model", "link"), ("common shape", "shape")]:
        if test in analysis.tests.index:
            found.update(zip([f"{label}_LR", f"{label}_df", f"{label}_p"], analysis.tests.loc[test], strict=True))
    expected = VALUES.loc[name, law].dropna()
    if expected["link_df"] == 0:
        expected = expected.drop(["link_df", "link_LR"])
        assert "link_df" not in found
    assert {key: found[key] for key in expected.index} == pytest.approx(expected.to_dict(), rel=2e-5)


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize("law", STEP_STRESS)
def test_the_step_stress_test_of_solar_lights(law, unit):
    last = table("solar_step").groupby("unit").last()
    lives = dl.Lifetimes(unit * last["end"], last["failed"], stress=dl.StressSchedule([19.85, 79.85], [500 * unit]))
    analysis = dl.analyze_lifetimes(lives, use=19.85, quantiles=[0.1, 0.5], model=law, method="profile")
    (loglik, mu, energy, se, sigma), b10, median = STEP_STRESS[law]
    found = constants(analysis).iloc[0]
    found_loglik, found_mu = in_first_unit(analysis, unit)
    # Each tolerance is the rounding of the reference, and a tenth as much again.
    assert [found_loglik, found["se"]] == pytest.approx([loglik, se], abs=5.5e-5)
    assert [found_mu, found["estimate"], analysis.fit.model.sigma] == pytest.approx([mu, energy, sigma], abs=5.5e-6)
    assert quantile_with_limits(analysis, 0.1, unit) == pytest.approx(b10, rel=5.5e-5)
    assert quantile_with_limits(analysis, 0.5, unit) == pytest.approx(median, rel=5.5e-5)


@pytest.mark.parametrize(
    ("name", "doubts"),
    [
        ("device_a", set()),
        ("mylar", set()),
        ("mylar_all", {"acceleration-fails"}),
        ("new_technology_ic", {"acceleration-untested", "common-shape-fails"}),
        ("tantalum", set()),
        ("class_b_motorettes", {"common-shape-fails"}),
    ],
)
def test_the_known_faults_of_the_public_tests_are_cautioned(name, doubts):
    codes = {caution.code for caution in analyze(name).cautions}
    assert {code for code in codes if code.startswith(("acceleration", "common-shape"))} == doubts
