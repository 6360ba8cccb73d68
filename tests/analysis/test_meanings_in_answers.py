"""What a column means reaches the answer, through the user's own call."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.plots.style import drawn, literal, png_text

CASES = Path(__file__).parents[1] / "data" / "meaning_files"


@pytest.mark.parametrize(
    ("name", "use", "model", "share", "life", "words"),
    [  # the lives are from likelihoods written apart from the library
        ("kelvin", 318, "Weibull", 0.1, 49154, "at 318 K"),
        ("mpa", 20, "Weibull", 0.1, 7187000, "at 20 MPa"),
        ("cycling", 40, None, 0.1, 17600, "Coffin-Manson"),
        ("two_per_level", 50, "Lognormal", 0.5, 51075, "0.607 eV"),
    ],
)
def test_a_stress_gets_the_model_of_its_quantity(name, use, model, share, life, words):
    analysis = dl.analyze_lifetimes(dl.read_lifetimes(CASES / f"{name}.csv"), use=use, model=model, quantiles=share)
    assert analysis.quantiles.loc[share, "life"] == pytest.approx(life, rel=3e-3)
    assert words in analysis.answer


@pytest.mark.parametrize(("unit", "factor", "offset"), [("K", 1, 273.15), ("°F", 1.8, 32)])
def test_the_scale_of_temperature_changes_nothing_else(unit, factor, offset, tmp_path):
    celsius = dl.datasets.adhesive_bond_b(fallback=True)
    other = dl.Specimens(celsius.time, celsius.value, factor * celsius.stress + offset, celsius.censored)
    other.headings = celsius.headings | {"stress": f"Oven ({unit})"}
    first, second = (
        dl.analyze_specimens(data, 40, use=use, transform="log")
        for data, use in ((celsius, 25), (other, factor * 25 + offset))
    )
    np.testing.assert_allclose(second.constants["estimate"], first.constants["estimate"], rtol=1e-3)
    assert second.thermal_index().value == pytest.approx(first.thermal_index().value, abs=0.05)
    assert dl.load_fit(second.fit.save(tmp_path / "fit.json")).model.link.unit == unit


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("kelvin.csv --use 45", "For 45 °C, give 318.15"),
        ("mpa.csv --use 20 --link arrhenius", "'Stress (MPa)' names a load"),
        ("blank_stress.csv --use 55", "line 2: the stress 'Temperature (C)' is missing"),
        ("resistors_one_oven.csv --threshold 1 --use 70", "'Oven (C)'"),
        ("first_cycle.csv --threshold 0.8 --falling", "--start first"),
    ],
)
def test_a_refusal_names_its_cause(cli, command, message):
    name, *flags = command.split()
    status, _, error = cli("analyze", CASES / name, *flags)
    assert status == 1 and message in error and "no stress column" not in error


def test_measurements_of_one_oven_are_one_level():
    frame = pd.read_csv(CASES / "measured_stress.csv")
    with pytest.raises(dl.DataError, match="one stress level"):
        dl.analyze_lifetimes(dl.read_lifetimes(frame[frame["Temperature (C)"] < 90]), use=55)


def test_the_screen_and_the_report_say_how_the_file_was_read():
    analysis = dl.analyze_lifetimes(dl.read_lifetimes(pd.read_csv(CASES / "censored_mixed.csv").assign(Rig="A")))
    line = repr(analysis).splitlines()[2]
    for words in ("time is 'Hours to failure'", "In 'Censored', '0' marks a failure", "not used: 'Rig'"):
        assert words in line
    assert line in analysis._headline()


def test_units_that_failed_suddenly_open_the_answer_and_are_listed_as_failed():
    paths = dl.read_paths(CASES / "failed_status_ignored.csv")
    analysis = dl.analyze(paths, 10, times=1000, model="M3")
    assert analysis.answer.startswith("4 of 10 units had failed by 400 hours") and "wear alone" in analysis.answer
    assert "sudden-failures" in [caution.code for caution in analysis.cautions]
    for table in (analysis.remaining, analysis.predict(paths, within=100)):
        failed = table[table["status"] == "failed"]
        assert sorted(failed.index) == ["U0", "U1", "U2", "U3"] and not failed["remaining"].any()
    assert "wear alone" not in dl.analyze(paths, 1, model="M3").answer


def test_a_unit_that_starts_past_the_threshold_is_named():
    cautions = dl.analyze(dl.read_paths(CASES / "one_unit_past_at_zero.csv"), 10, model="M3").cautions
    assert "unit Z at 11" in next(caution for caution in cautions if caution.code == "past-at-the-start")


def test_names_stay_text_in_the_terminal_and_in_plots():
    frame = pd.read_csv(CASES / "names.csv")
    frame = pd.concat([frame, frame.head().assign(Supplier="Long name " * 40)])
    analysis = dl.analyze_groups(dl.read_groups(frame, by="Supplier"), model="Weibull")
    screen = repr(analysis.full())
    assert "\x1b" not in screen and r"\x1b[31mred" in screen and "Long name " * 7 not in screen
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure = drawn(lambda ax: dl.plots.groups(analysis.analyses, ax), (7, 4))
        png_text(figure)
    names = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert names == ["Group 1 in the table", r"\x1b[31mred", "Long name Lon...ong name"]
    assert literal("時間 (h)", "Time") == "Time (hours)"


def test_measured_stresses_are_too_many_for_the_test_of_a_common_shape():
    truth = dl.AcceleratedLife("weibull", mu=11, sigma=0.5, stress_effect=4, link=dl.Arrhenius(use=55, top=125))
    stress = [*range(85, 125), *range(85, 125, 4)]  # 40 conditions, of which 10 have a pair of failures
    analysis = dl.analyze_lifetimes(truth.simulate(50, stress=stress, rng=1), use=55, model="Weibull")
    untested = [caution for caution in analysis.cautions if caution.code == "common-shape-untested"]
    assert len(untested) == 1 and "failures at 40 conditions" in untested[0].message
