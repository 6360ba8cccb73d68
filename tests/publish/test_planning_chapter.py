"""The chapters that plan a test, on a pilot of the reader's own or on typed values."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.publish import sources

CASES = Path(__file__).parent / "cases"
HEAT = dl.Arrhenius(25, 105)
OVENS = [65, 105] * 10


def life_test():
    lives = dl.AcceleratedLife("lognormal", 10, 0.7, stress_effect=3, link=HEAT).simulate(20, stress=OVENS, rng=0)
    frame = pd.DataFrame({"Hours": lives.time, "Status": "failed", "Temperature": lives.stress})
    return frame, dl.AcceleratedLife.fit(lives, "lognormal", HEAT), {"duration": lives.time.max()}


def repeated_readings():
    process = dl.GammaProcess(np.log(6e-4), 0.3, stress_effect=2.5, link=HEAT)
    paths = process.simulate([500, 1000], 20, stress=OVENS, rng=0)
    frame = pd.DataFrame({"Unit": paths.unit, "Hours": paths.time, "Loss": paths.value, "Temperature": paths.stress})
    return frame, dl.GammaProcess.fit(paths, None, HEAT), {"times": np.arange(125, 1001, 125), "threshold": 30}


def specimens():
    model = dl.Destructive(90, -1, 3, stress_effect=2, link=HEAT)
    broken = model.simulate(np.repeat([0, 4, 8, 12, 16], 4), OVENS, rng=0)
    frame = pd.DataFrame({"Weeks": broken.time, "Strength": broken.value, "Temperature": broken.stress})
    return frame, dl.Destructive.fit(broken, None, None, HEAT), {"duration": 16, "threshold": 30}


@pytest.mark.parametrize(
    ("family", "pilot"), [("lognormal", life_test), ("gamma", repeated_readings), ("destructive", specimens)]
)
def test_the_plan_is_the_librarys_for_the_pilots_fit(family, pilot, tmp_path, monkeypatch):
    monkeypatch.setattr("degradlib.publish.chapter.start", lambda: None)  # it restyles plots and warnings for good
    frame, fit, test = pilot()
    frame.to_csv(tmp_path / "pilot.csv", index=False)
    given = {
        "data": str(tmp_path / "pilot.csv"),
        "family": family,
        "use_stress": 25,
        "threshold": test.get("threshold"),
    }
    names = {}
    for cell in sources.cells("constant-stress"):
        if cell["cell_type"] == "code" and "plan" not in names:
            exec("".join(cell["source"]), names)
            names |= given
    expected = dl.plan_constant_stress(fit, 300, middle=0.2, **test)
    assert names["plan"].variance == pytest.approx(expected.variance, rel=1e-3)


def decision(cli, folder, chapter, **given):
    """What a run prints, its results, and the lab's table. Its report must be a short decision."""
    words = [word for name, value in given.items() for word in ("-p", name, value)]
    status, printed, errors = cli("run", chapter, *words, "--out", folder)
    assert status == 0, errors
    page = (folder / "report.html").read_text().partition("<main")[2].partition("</main>")[0]
    report = re.sub(r"<[^>]*>", " ", re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL))
    assert len(report.split()) < 500 and "--lecture" in report and "Exercise" not in report
    results = json.loads((folder / "results.json").read_text())["results"]
    return " ".join(printed.split()), results, pd.read_csv(folder / "plan.csv")


def test_wear_that_follows_the_root_of_time_is_not_taken_to_be_straight(cli, tmp_path):
    test = {"units": 45, "duration": 1000, "settings": "100,125,155", "family": "wiener", "replicates": 5}
    printed, results, table = decision(
        cli, tmp_path, "constant-stress", data=CASES / "resistors.csv", threshold=1, use_stress=70, **test
    )
    assert results["life"] == pytest.approx(136_000, rel=0.1)
    assert "'M0', fitted to the pilot: wear grows as time to the power 0.5, the units' rates vary by 14%" in printed
    assert results["command"] in printed and results["command"] == table["analysis"][0]
    assert table.groupby("stress")["units"].first().sum() == 45 and set(table["time unit"]) == {"hours"}


def test_a_pilot_whose_units_differ_gets_a_plan_for_units_that_differ(cli, tmp_path):
    given = {"data": CASES / "volts_pilot.csv", "threshold": 3, "use_stress": 5, "replicates": 40}
    printed, results, table = decision(cli, tmp_path / "default", "step-stress", **given)
    assert results["model_name"] == "M0" and results["units"] > 7 and results["interval"] % 5 == 0
    assert results["simulated_rmse"] == pytest.approx(results["std"], rel=0.4)
    assert "--link inverse-power" in printed and "clearly better" not in printed
    assert set(table["stress unit"]) == {"V"} and table["time"].max() == results["duration"]
    printed, results, _ = decision(cli, tmp_path / "named", "step-stress", volatility="proportional", **given)
    behind = re.search(r"Caution: The pilot is fitted clearly better, by (\d+) in AIC, by the model 'M0'", printed)
    assert int(behind[1]) >= 183 and results["model_name"] == "Wiener, proportional"


def test_the_named_model_delivers_what_the_average_of_models_does_not():
    paths = dl.read_paths(CASES / "resistors_steps.csv")
    [life] = dl.analyze(paths, 1, use=70, quantiles=0.1, model="M0, power time").quantiles.to_dict("records")
    values = dl.fit_planning_values(dl.read_paths(CASES / "resistors.csv"), dl.Arrhenius(70, 155))
    readings = np.unique(paths.stress[: paths.counts[0]], return_counts=True)[1]
    plan = dl.evaluate_step_stress(values, [100, 155], 1, units=paths.n_units, interval=240, readings=readings)
    assert life["se"] == pytest.approx(plan.std, rel=0.25)
    assert life["lower"] < 136_000 < life["upper"]


def test_step_stress_is_planned_from_typed_values(cli, tmp_path):
    typed = "{drift: 0.0022, drift_sd: 0.00033, diffusion: 0.002, noise_sd: 0.008, power: 0.5, stress_effect: 3}"
    prices = {"budget": 1500, "time_unit": 100, "time_cost": 20, "reading_cost": 1, "unit_cost": 30}
    test = {"threshold": 1, "use_stress": 70, "stresses": "100,155", "time_label": "Hours", "replicates": 5}
    printed, results, _ = decision(cli, tmp_path, "step-stress", planning_values=typed, **prices, **test)
    assert "Test 29 units, and read them all every 300 hours: 3 readings at 100 °C, then 4 readings" in printed
    assert (results["std"] / results["life"]) ** 2 == pytest.approx(0.009207, abs=5e-7)


def test_a_step_with_no_failure_gives_a_bound_and_a_plan_that_can_be_run(cli, tmp_path):
    given = {"data": CASES / "marker.csv", "stresses": "85,125", "changes": 500, "use": 55}
    printed, results, table = decision(cli, tmp_path, "marker", **given)
    assert printed.startswith("No item failed in step 1 (85 °C)") and "is at least" in printed
    assert results["life"] is None and 800 < results["life_lower"] < 2000
    assert "maximum likelihood" not in printed and "This plan expects fewer" not in printed
    assert table["time"].max() == results["end"] > 1000
