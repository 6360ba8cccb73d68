"""The chapter on constant-stress plans takes its planning values from a pilot test of any kind."""

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.publish import sources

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
    return frame, dl.GammaProcess.fit(paths, 1, HEAT), {"times": np.arange(125, 1001, 125), "threshold": 30}


def specimens():
    model = dl.Destructive(90, -1, 3, stress_effect=2, link=HEAT)
    broken = model.simulate(np.repeat([0, 4, 8, 12, 16], 4), OVENS, rng=0)
    frame = pd.DataFrame({"Weeks": broken.time, "Strength": broken.value, "Temperature": broken.stress})
    return frame, dl.Destructive.fit(broken, None, 1, HEAT), {"duration": 16, "threshold": 30}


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
