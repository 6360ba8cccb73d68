import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import degradlib as dl

GUIDE = Path(__file__).parents[2] / "book" / "contributing.md"


@pytest.fixture(scope="module")
def guide():
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", GUIDE.read_text(), re.S)[1], names)
    return names


def test_the_guides_model_is_the_wiener_process_and_joins_the_forecast(guide):
    analysis, fit = guide["analysis"], guide["fit"]
    assert fit.loglik == pytest.approx(analysis.fits["Wiener"].loglik) and analysis.weights["Steady"] > 0.1
    ours, theirs = (dl.analyze(fit.data, 10, also=[guide["Steady"]], model=name) for name in ("Steady", "Wiener"))
    assert ours.quantiles.to_numpy() == pytest.approx(theirs.quantiles.to_numpy(), rel=1e-4)
    assert ours.remaining["upper"].tolist() == pytest.approx(theirs.remaining["upper"].tolist(), rel=1e-2)
    limits = ["forecast", "lower", "upper"]
    assert ours.backtest.table[limits].to_numpy() == pytest.approx(theirs.backtest.table[limits].to_numpy(), rel=0.03)
    assert "'Steady'" in repr(ours.full()) + ours.to_json()
    for draw in (dl.plots.forecast, dl.plots.life_forecast):
        assert draw(ours).lines


def test_it_is_saved_and_loaded_without_importing_anything(guide, tmp_path):
    fit = guide["fit"]
    assert dl.load_fit(fit.save(tmp_path / "fit.json")).model == fit.model
    stored = json.loads(fit.to_json())
    stored["model"]["class"] = "this.Zen"
    (tmp_path / "other.json").write_text(json.dumps(stored))
    with pytest.raises(dl.DataError, match="define or import it first"):
        dl.load_fit(tmp_path / "other.json")
    assert "this" not in sys.modules


def test_it_is_left_out_under_stress_unless_it_takes_a_link(guide):
    paths = guide["paths"]
    hot = dl.Paths(paths.unit, paths.time, paths.value * (1 + paths.index % 2), 50 + 30 * (paths.index % 2))
    assert "takes no link" in dl.analyze(hot, 10, also=[guide["Steady"]], model="M2").left_out["Steady"]
    with pytest.raises(dl.DataError, match="subclasses of PathModel"):
        dl.analyze(paths, 10, also=[guide["fit"]])


def test_a_model_with_less_is_built_and_refused_by_name_and_shadows_nothing(guide, tmp_path):
    @dataclass(frozen=True)
    class LinearWiener(dl.PathModel):
        link: float
        power: float
        domains = {"power": "real"}

        def unit_logliks(self, data):
            return np.zeros(data.n_units)

        def simulate_like(self, data, rng=None):
            return data

    paths = guide["paths"]
    fit = dl.Fit(LinearWiener(1, 2), paths, 0.0, ())
    with pytest.raises(dl.DataError, match=r"LinearWiener has no method remaining_life\("):
        fit.model.remaining_life(paths, 10)
    assert "no method fit" in dl.analyze(paths, 10, also=[LinearWiener], model="M2").left_out["LinearWiener"]
    assert type(dl.load_fit(fit.save(tmp_path / "own.json")).model) is LinearWiener
    assert type(dl.load_fit(dl.LinearWiener.fit(paths).save(tmp_path / "ours.json")).model) is dl.LinearWiener


def test_one_without_remaining_life_is_ranked_and_stays_out_of_the_forecast(guide):
    class Partial(guide["Steady"]):
        remaining_life = dl.PathModel.remaining_life

    analysis = dl.analyze(guide["paths"], 10, also=[Partial])
    assert "Partial" in analysis.fits and "Partial" not in analysis.weights and len(analysis.remaining) == 12
    assert "no method remaining_life" in analysis.excluded["Partial"]
    assert "no method remaining_life" in repr(analysis.full())


@pytest.mark.parametrize(("fault", "reason"), [(lambda: np.nan, "not a number"), (lambda: 1 / 0, "ZeroDivisionError")])
def test_one_whose_life_goes_wrong_is_excluded_and_changes_nothing(guide, fault, reason):
    class Broken(guide["Passage"]):
        def ppf(self, q):
            return q * fault()

    class Faulty(guide["Steady"]):
        def life(self, threshold, stress=None):
            return Broken(threshold, self.rate, self.sd)

        def unit_logliks(self, data):
            return super().unit_logliks(data) + 1  # so that it leads the ranking

    analysis = dl.analyze(guide["paths"], 10, also=[Faulty])
    assert reason in analysis.excluded["Faulty"] and reason in repr(analysis.full())
    assert analysis.quantiles.equals(dl.analyze(guide["paths"], 10).quantiles)


def test_it_forecasts_new_units_from_a_saved_analysis(guide, tmp_path):
    analysis = guide["analysis"]
    new = guide["fit"].model.simulate([1, 2], 3, rng=5)
    assert dl.load_analysis(analysis.save(tmp_path / "own.json")).predict(new, 8).equals(analysis.predict(new, 8))
