"""Forecasts for new units, from a live analysis and from a saved one."""

import json

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.forecast.settings import METHOD_VERSION
from degradlib.analysis.paths import candidates
from degradlib.analysis.paths.new_units import NewUnits
from degradlib.errors import LIMITS

TRUTH = dl.LinearWiener(1, 0.15, 0.2, 0.1)
TIMES = np.arange(1.0, 9)


def read(paths, time="Hours", value="Wear (mm)", start=0.0, scale=1.0, **options):
    frame = pd.DataFrame({"unit": paths.unit, time: paths.time, value: scale * (start + paths.value)})
    return dl.read_paths(frame, time=time, value=value, start=scale * start, **options)


@pytest.fixture(scope="module")
def analysis():
    return dl.analyze(read(TRUTH.simulate(TIMES, 12, rng=0), start=20), 29)


@pytest.fixture(scope="module")
def new():
    return TRUTH.simulate(TIMES[:4], 6, rng=1)


@pytest.fixture
def saved(analysis, tmp_path):
    return analysis.save(tmp_path / "wear.json")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("crack", {"side": "lower"}),
        ("crack", {"model": "paris"}),
        ("dips", {}),
        ("saturating", {}),
        ("all_failed", {}),
        ("grams", {"model": "M3"}),
    ],
)
def test_a_loaded_analysis_gives_the_tested_units_what_was_reported(case, name, options, tmp_path, monkeypatch):
    analysis = case(name, **options)
    path = analysis.save(tmp_path / "saved.json")
    monkeypatch.setattr(candidates, "attempt_each", None)  # nothing is fitted again
    loaded = dl.load_analysis(path)
    table = loaded.predict(analysis.paths)
    pd.testing.assert_frame_equal(table.loc[analysis.remaining.index], analysis.remaining)
    assert table.get("own_remaining", table["remaining"]).is_monotonic_increasing
    assert loaded.answer == analysis.answer and loaded.cautions == analysis.cautions and loaded.answer in repr(loaded)
    assert loaded.save(tmp_path / "again.json").read_text() == path.read_text()


@pytest.mark.parametrize("model", [None, "M0"])
def test_the_chance_of_failing_agrees_with_the_interval_and_sets_the_order(analysis, new, model):
    analysis = dl.analyze(analysis.paths, 29, model=model, level=0.8)
    paths = read(new, start=20)
    first = analysis.predict(paths).iloc[0]
    for column, chance in {"lower": 0.1, "remaining": 0.5, "upper": 0.9}.items():
        table = analysis.predict(paths, within=first[column])
        assert table.loc[first.name, "chance"] == pytest.approx(chance, abs=0.003)
        assert table["chance"].is_monotonic_decreasing


def test_new_units_get_the_uncertainty_of_the_whole_forecast(analysis, new):
    table = analysis.predict(read(new, start=20)).sort_index()
    exact = np.array([life.ppf([0.5, 0.025, 0.975]) for life in analysis.fit.model.remaining_life(new, 9)])
    assert table["remaining"].to_numpy() == pytest.approx(exact[:, 0], rel=0.15)
    assert np.all(table["upper"] - table["lower"] > 1.1 * (exact[:, 2] - exact[:, 1]))


def test_a_units_forecast_does_not_depend_on_the_others_in_its_file(analysis, new):
    together = analysis.predict(read(new, start=20), 5)
    alone = analysis.predict(read(new, start=20).select(3), 5)
    pd.testing.assert_frame_equal(alone, together.loc[[3]], rtol=1e-3)


def test_units_with_no_stress_column_are_at_the_use_condition(case):
    analysis = case("grams", link="inverse-power")
    row = analysis.predict(dl.Paths(["new"] * 2, [500, 1000], [1.0, 2.0]), within=1500).iloc[0]
    assert row["own_stress"] == 2 and row["own_remaining"] == row["remaining"] == pytest.approx(1500, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 20, "time": "Days"}, "'Hours' for the analysis, and 'Days' for the new units"),
        ({"start": 20, "value": "Wear (in)"}, "same unit"),
        ({"start": 20, "value": "Sag (mm)"}, "same quantity"),
        ({"start": 20, "value": "value", "scale": 1000}, "start near 20000"),
        ({"start": 20, "transform": "log"}, "in the same way"),
    ],
)
def test_readings_of_another_quantity_or_unit_are_refused(saved, new, options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.load_analysis(saved).predict(read(new, **options))


def test_other_bad_requests(analysis, new):
    with pytest.raises(dl.DataError, match="Give 'start'"):
        analysis.predict(dl.Paths(new.unit, new.time, 20 + new.value))
    with pytest.raises(dl.DataError, match="within"):
        analysis.predict(analysis.paths, within=-1)
    with pytest.raises(dl.DataError, match="takes Paths"):
        analysis.predict(new.to_frame())
    tested = TRUTH.simulate(TIMES, 5, stress=85, rng=0)
    with pytest.raises(dl.DataError, match="at stress 85 only"):
        dl.analyze(tested, 9, model="M2").predict(dl.Paths(new.unit, new.time, new.value, 125))


def test_a_saved_file_is_not_overwritten_unasked(analysis, saved):
    with pytest.raises(FileExistsError):
        analysis.save(saved)
    assert analysis.save(saved, overwrite=True) == saved


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda stored: stored | {"threshold": 30}, "does not match its hash"),
        (lambda stored: stored | {"models": stored["models"][1:]}, "does not match its hash"),
        (lambda stored: {name: stored[name] for name in stored if name != "sha256"}, "does not match its hash"),
        (lambda stored: stored | {"format_version": 99}, "Upgrade degradlib"),
        (lambda stored: stored | {"format": "degradlib.fit"}, "does not hold a saved forecast"),
        (lambda stored: stored | {"format": "degradlib.analysis"}, "analysis.save"),
    ],
)
def test_a_damaged_file_is_refused(saved, damage, message):
    saved.write_text(json.dumps(damage(json.loads(saved.read_text()))))
    with pytest.raises(dl.DataError, match=message):
        dl.load_analysis(saved)


def test_a_file_that_is_cut_short_is_refused_and_one_laid_out_afresh_is_not(analysis, saved):
    saved.write_text(json.dumps(json.loads(saved.read_text()), sort_keys=False, indent=4))
    assert dl.load_analysis(saved).threshold == 29
    saved.write_text(saved.read_text()[:-200])
    with pytest.raises(dl.DataError, match="cut short"):
        dl.load_analysis(saved)


def test_a_unit_under_stress_has_its_own_chance_at_its_own_stress():
    link = dl.Arrhenius(25, 70)
    truth = dl.LinearWiener(0.2, 0.02, 0.1, stress_effect=2, link=link)
    analysis = dl.analyze(truth.simulate(TIMES, 12, stress=[50, 60, 70] * 4, rng=0), 20, use=25)
    hot = truth.simulate(TIMES, 1, stress=70, rng=1)
    median = analysis.predict(hot)["own_remaining"].item()
    row = analysis.predict(hot, within=median).iloc[0]
    assert row["own_chance"] == pytest.approx(0.5, abs=0.01) and row["chance"] < 0.1


def test_the_answer_for_units_under_stress_is_at_their_own_stress():
    truth = dl.LinearWiener(0.2, 0.02, 0.1, stress_effect=2, link=dl.Arrhenius(25, 70))
    analysis = dl.analyze(truth.simulate(TIMES, 12, stress=[50, 60, 70] * 4, rng=0), 20, use=25)
    units = ["worn", "worn", "hot", "hot", "unused"]
    paths = dl.Paths(units, [0, 50, 0, 2, 0], [0, 10, 0, 3, 0], [25, 25, 70, 70, 70])
    report = NewUnits(analysis._saved, paths, within=25)
    assert report.remaining.index.tolist() == ["hot", "unused", "worn"] and report.remaining["chance"].sum() < 0.2
    assert report.remaining.loc["unused", "own_remaining"] == pytest.approx(20 / 0.2 / np.e**2, rel=0.1)
    assert "is hot, at its own stress of 70." in report.answer
    assert f"{report.remaining['own_chance'].sum():.2g} among 3 working units, each at its own stress" in report.answer


@pytest.mark.parametrize("options", [{}, {"model": "mixture"}, {"model": "gamma"}, {"resolution": 0.01}])
def test_a_tie_a_dip_or_a_lone_start_neither_stops_the_file_nor_drops_the_unit(options):
    tested = dl.InverseGaussianMixture(1.5, 0.85, 30, 0.3).simulate(TIMES, 30, rng=0)
    analysis = dl.analyze(tested, 15, **options)
    readings = {
        "smooth": [0, 0.8, np.nan, 2.5],
        "tie": [0, 0.8, 0.8, 2.5],
        "dip": [0, 0.8, 0.7, 2.5],
        "flat": [0, 0, -0.1, 0],
        "unused": [0, np.nan, np.nan, np.nan],
        "half worn": [7.5, np.nan, np.nan, np.nan],
        "past": [16, np.nan, np.nan, np.nan],
    }
    paths = dl.Paths(np.repeat(list(readings), 4), np.tile(np.arange(4), 7), np.ravel(list(readings.values())))
    table = analysis.predict(paths, within=5)
    left = table["remaining"]
    assert left[["tie", "dip"]].tolist() == pytest.approx([left["smooth"]] * 2, rel=0.1) and left["flat"] > left["tie"]
    assert analysis.quantiles.loc[0.5, "lower"] < left["unused"] < analysis.quantiles.loc[0.5, "upper"]
    assert 0.4 < left["half worn"] / left["unused"] < 0.6
    assert table.loc["past", ["last_time", "remaining", "chance", "status"]].tolist() == [0, 0, 1, "past the threshold"]


def test_an_oversized_file_is_refused_before_it_is_read(saved, cli, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes in a stored file", saved.stat().st_size)
    assert dl.load_analysis(saved).threshold == 29
    saved.write_text(saved.read_text() + " ")
    with pytest.raises(dl.DataError, match="too large"):
        dl.load_analysis(saved)
    assert "too large" in cli("predict", saved, saved)[2]


def test_the_version_of_the_method_is_recorded(analysis, saved):
    loaded = dl.load_analysis(saved)
    assert loaded.method_version == analysis.to_dict()["method_version"] == METHOD_VERSION
    assert f"version {METHOD_VERSION} of its method" in repr(analysis.full()) and "corrected" not in repr(loaded)
