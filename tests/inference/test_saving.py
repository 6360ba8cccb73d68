import json
from pathlib import Path

import pytest

import degradlib as dl

LINK, STORED = dl.Arrhenius(20, 100), Path(__file__).parents[1] / "stored"


def every_kind_of_fit():
    design = dl.Paths.design([1, 2, 3, 4], 12, dl.StressSchedule([40, 100], [2.5]))
    rising = dl.GammaProcess(log_rate=0, scale=0.1, stress_effect=1, link=LINK).simulate_like(design, rng=0)
    cells = dl.datasets.printed("marker", "aluminium_cells")
    marked = dl.Lifetimes(cells["time"], [1] * len(cells), marker=cells["marker"])
    return {
        "linear": lambda: dl.LinearWiener.fit(rising, "M5", None, LINK),
        "wiener": lambda: dl.WienerProcess.fit(rising, link=LINK, volatility="proportional"),
        "gamma": lambda: dl.GammaProcess.fit(rising, link=LINK, random_effect=True),
        "inverse Gaussian": lambda: dl.InverseGaussianProcess.fit(rising, None, LINK),
        "mixture": lambda: dl.InverseGaussianMixture.fit(dl.datasets.simulated_lasers()),
        "lomax": lambda: dl.Lomax.fit(dl.datasets.flight_control(), shape=0.05),
        "marker": lambda: dl.MarkerWiener.fit(marked, changes=[400], threshold=1),
        "accelerated": lambda: dl.AcceleratedMarkerWiener.fit(
            marked, stresses=[1200, 1400], changes=[400], threshold=1, link=dl.Arrhenius(950, 1400)
        ),
    }


@pytest.mark.parametrize("name", every_kind_of_fit())
def test_a_fit_comes_back_whole(name, tmp_path):
    fit = every_kind_of_fit()[name]()
    loaded = dl.load_fit(fit.save(tmp_path / "fit.json"))
    assert (loaded.model, loaded.free, loaded.boundary, loaded.notes) == (fit.model, fit.free, fit.boundary, fit.notes)
    assert loaded.summary().equals(fit.summary())
    assert loaded.refit(loaded.data).loglik == pytest.approx(fit.loglik)
    with pytest.raises(FileExistsError):
        fit.save(tmp_path / "fit.json")


def test_format_version_1_still_opens():
    fit = dl.load_fit(STORED / "fit-1.json")
    assert list(fit.data.labels) == ["<b>", "=1+1"] and fit.data.scale.falling and fit.model.link == LINK
    assert fit.model.loglik(fit.data) == pytest.approx(fit.loglik)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 99}, "Upgrade"), ({"format": "other"}, "does not hold"), ({"data": {}}, "is missing"),
     ({"model": {"class": "os.system", "fields": {}}}, "no model or link named")],
)  # fmt: skip
def test_a_foreign_or_damaged_file_is_refused(change, message, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads((STORED / "fit-1.json").read_text()) | change))
    with pytest.raises(dl.DataError, match=message):
        dl.load_fit(tmp_path / "fit.json")
