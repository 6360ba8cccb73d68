import numpy as np
import pytest

import degradlib as dl
from degradlib.analysis.comparison import Comparison, attempt
from degradlib.analysis.stress.check import _bonferroni

LIVES = dl.Weibull(10, 2).simulate(40, rng=0)


def test_akaike_weights_follow_their_formula():
    fits = {"lognormal": dl.Lognormal.fit(LIVES), "Weibull": dl.Weibull.fit(LIVES), "other": "It does not apply."}
    comparison = Comparison.of(fits)
    weights = comparison.akaike_weights()
    assert weights.sum() == pytest.approx(1) and comparison.left_out == {"other": "It does not apply."}
    assert weights["Weibull"] / weights["lognormal"] == pytest.approx(
        np.exp(fits["Weibull"].loglik - fits["lognormal"].loglik)
    )


def test_any_error_in_one_model_becomes_its_reason():
    def refuses():
        raise dl.FitError("There is no maximum.", "Give 'shape'.")

    assert attempt(refuses) == "There is no maximum."
    assert "LinAlgError" in attempt(lambda: np.linalg.inv(np.zeros((2, 2))))
    assert "not a finite number" in attempt(lambda: dl.Fit(dl.Weibull(1, 1), LIVES, np.nan, ()))


def test_the_check_of_the_acceleration_model_pays_for_picking_the_smaller_test():
    truth = dl.LinearWiener(0.2, 0.02, 0.1, stress_effect=2, link=dl.Arrhenius(25, 70))
    wear = truth.simulate([1, 2, 3, 4], 18, stress=[50, 60, 70] * 6, rng=0)
    check = dl.check_acceleration(dl.LinearWiener.fit(wear, "M3", link=truth.link), 6)
    by_units = check.tests["p_value"].iloc[1:]
    assert len(by_units) == 2 and check.p_value == pytest.approx(min(2 * by_units.min(), 1))
    assert _bonferroni([0.004, 0.3]) == 0.008
