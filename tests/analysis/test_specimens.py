import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import degradlib as dl
from degradlib.analysis.specimens.analyze import analyze_specimens
from degradlib.data import public
from degradlib.reading import inspect_file, read_specimens

LINK = dl.Arrhenius(25, 70)
TRUTH = dl.Destructive(4.5, -4.3, 0.1, stress_effect=3.2, power=0.5, transform="log", link=LINK)
TIME, CELSIUS = np.repeat([0.0, 2, 6, 16, 2, 6, 16, 1, 4, 12], 6), np.repeat([50.0, 60, 70], [24, 18, 18])
BONDS = TRUTH.simulate(TIME, CELSIUS, rng=1)
BONDS.headings = {"time": "Weeks"}
TABLE = BONDS.to_frame().round(2).rename(columns={"time": "Weeks", "value": "Newtons", "stress": "DegreesC"})
PLAIN, FLAGS = TABLE.drop(columns="censored"), np.arange(60) % 13 == 7


def text(table):
    return io.StringIO(table.to_csv(index=False))


def holds_specimens(file):
    return inspect_file(file).kind == "specimens"


@pytest.fixture(scope="module")
def analysis():
    return analyze_specimens(BONDS, 40, use=25, times=[500])


def test_the_answer_carries_the_doubt_between_forms(analysis):
    alone = analyze_specimens(BONDS, 40, use=25, model="log, line, root time", times=[500], level=0.95)
    fit = dl.Destructive.fit(BONDS, "log", 0.5, LINK)
    wald = fit.estimate(lambda model: model.life(40).ppf(0.1), scale="log")
    assert alone.quantiles.loc[0.1].tolist() == pytest.approx([wald.value, wald.lower, wald.upper])
    assert alone.reliability.loc[500, "reliability"] == pytest.approx(fit.model.life(40).sf(500))
    life, lower, upper = analysis.quantiles.loc[0.1]
    assert lower < TRUTH.life(40).ppf(0.1) < upper and upper / lower > 1.2 * wald.upper / wald.lower
    assert_allclose(analysis.weights / analysis.weights.max(), np.exp(-analysis.ranking["delta_aic"] / 2), atol=1e-6)
    at_life = analyze_specimens(BONDS, 40, use=25, times=[lower, life]).reliability
    assert [at_life["lower"].iloc[0], at_life["reliability"].iloc[1]] == pytest.approx([0.9, 0.9], abs=0.003)
    narrower = analyze_specimens(BONDS, 40, use=25, quantiles=0.1, level=0.5).quantiles.loc[0.1]
    assert lower < narrower["lower"] < life < narrower["upper"] < upper
    assert any("Far extrapolation" in caution for caution in analysis.cautions)


def test_the_thermal_index_is_where_the_median_life_is_100_000_hours(analysis):
    index = analysis.thermal_index()
    there = analyze_specimens(BONDS, 40, use=index.value).quantiles.loc[0.5, "life"]
    assert there == pytest.approx(100_000 / 168, rel=0.03)
    assert index.lower < TRUTH.thermal_index(40 / np.exp(4.5), 100_000 / 168) < index.upper
    assert f"{index.value:.1f}" in repr(analysis)


def test_everything_is_in_the_json_and_the_fit_comes_back(analysis, tmp_path):
    stored = json.loads(analysis.to_json())
    assert stored["quantiles"][1]["life"] == analysis.quantiles.loc[0.1, "life"]
    assert stored["constants"][0]["constant"] == "activation energy (eV)" and stored["acceleration"]["p_value"] > 0.01
    loaded = dl.load_fit(analysis.fit.save(tmp_path / "fit.json"))
    assert loaded.model == analysis.fit.model and loaded.refit(loaded.data).loglik == pytest.approx(loaded.loglik)


def test_units_do_not_matter(analysis):
    other = analyze_specimens(dl.Specimens(168 * TIME, BONDS.value / 1000, CELSIUS), 0.04, use=25)
    assert_allclose(other.quantiles / 168, analysis.quantiles, rtol=1e-3)


def test_a_broken_link_a_shared_error_and_a_stray_reading_are_cautioned():
    def cautions(values, stress=CELSIUS):
        return " ".join(analyze_specimens(dl.Specimens(TIME, values, stress), 40, transform="log").cautions)

    assert "model fails its test" in cautions(TRUTH.simulate(TIME, CELSIUS + 9 * (CELSIUS == 60), rng=1).value)
    assert "share an error" in cautions(BONDS.value * np.repeat([1.15, 0.87] * 5, 6))
    assert "standard deviations" in cautions(BONDS.value * np.where(np.arange(60) == 9, 0.4, 1))
    assert not {"fails", "share", "deviations"} & set(cautions(BONDS.value).split())


def test_rising_readings_with_no_stress_and_a_threshold_on_the_wrong_side():
    data = dl.Destructive(-1, 0, 0.5, falling=False).simulate(TIME, rng=1)
    analysis = analyze_specimens(data, 10)
    assert analysis.quantiles.loc[0.5, "life"] == pytest.approx(11, rel=0.05) and "would be above 10" in repr(analysis)
    assert all(name.startswith("plain") for name in analysis.fits) and "above zero" in " ".join(analysis.reasons())
    with pytest.raises(dl.DataError, match="must lie below"):
        analyze_specimens(BONDS, 200, use=25)


def test_the_published_bond_b_file_gives_757_and_says_why(need):
    need("AdhesiveBondB.csv")
    file = public.locate("AdhesiveBondB.csv")
    assert holds_specimens(file)
    analysis = analyze_specimens(read_specimens(file), 40, use=25, model="log, line, root time")
    assert analysis.quantiles.loc[0.01, "life"] == pytest.approx(757.42, abs=0.01)
    assert "16 baseline rows repeat" in analysis.cautions[0]
    fit = dl.Destructive.fit(read_specimens(file, keep_repeats=True), "log", 0.5, LINK)
    assert fit.notes[0].code == "repeated-baseline"
    assert round(fit.model.life(40).ppf(0.01)) == 883


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("right_censored", FLAGS * 1),
        ("Censored", np.where(FLAGS, "yes", "no")),
        ("Censoring Indicator", np.where(FLAGS, "Right", "Exact")),
        ("Status", np.where(FLAGS, "censored", "")),
    ],
)
def test_flags_are_read(heading, cells):
    table = PLAIN.assign(**{heading: cells})
    assert holds_specimens(text(table))
    assert read_specimens(text(table)).to_frame().equals(BONDS.with_values(TABLE["Newtons"], FLAGS).to_frame())


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"Censor": FLAGS * 1}, "censored='Censor'"),
        ({"Not censored": ~FLAGS * 1}, "may mark censored"),
        ({"Grip slipped": FLAGS}, "may mark censored"),
        ({"Censoring": np.where(FLAGS, "Left", "Exact")}, "line 9: 'Left'"),
        ({"pH": [4, 7] * 30}, "may be a stress"),
        ({"Elongation": np.linspace(1, 2, 60)}, "holds the readings"),
        ({"Newtons": np.where(FLAGS, 9.9e37, TABLE["Newtons"])}, "code"),
    ],
)
def test_a_column_that_may_matter_is_asked_about(extra, message):
    with pytest.raises(dl.DataError, match=message):
        read_specimens(text(PLAIN.assign(**extra)))


def test_two_stresses_a_reading_named_like_a_stress_and_labels():
    table = PLAIN.rename(columns={"Newtons": "Breakdown voltage (kV)"}).assign(Specimen=range(60), Mode=["a", "b"] * 30)
    table.insert(0, "RH (%)", np.repeat([20, 80] * 5, 6))
    found = read_specimens(text(table))
    assert found.headings == {
        "time": "Weeks",
        "value": "Breakdown voltage (kV)",
        "stress": "DegreesC",
        "stress2": "RH (%)",
    }
    assert_allclose(found.stress, table[["DegreesC", "RH (%)"]])
    assert holds_specimens(text(table)) and "Caution: 'Mode'" in repr(found)
    assert "Caution" not in repr(read_specimens(text(table), ignore="Mode"))


@pytest.mark.parametrize("heading", ["Unit", "Laser", "Batch"])
def test_paths_are_not_taken_for_specimens(heading):
    long = dl.WienerProcess(0, 0.1).simulate([1, 2, 3, 4], 6, stress=[50, 70] * 3, rng=1).to_frame()
    assert not holds_specimens(text(long.rename(columns={"unit": heading})))
    assert not holds_specimens(text(long.assign(unit=(long["unit"] - 1) // 2)))  # labels that restart at each stress
    assert not holds_specimens(text(long.pivot(index="time", columns="unit", values="value").reset_index()))
    assert holds_specimens(text(long.drop(columns="unit")))
