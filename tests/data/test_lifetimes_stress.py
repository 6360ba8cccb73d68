import numpy as np
import pytest

import degradlib as dl
from degradlib.cautions import has_caution

UP = dl.StressSchedule([20, 80, 120], [5, 50])
STRESSES = {
    "one": ([20, 20, 80, 80], [20, 20, 80, 80]),
    "two": ([[20, 1], [20, 2], [80, 1], [80, 1]], [[20, 1], [20, 2], [80, 1], [80, 1]]),
    "schedule": (UP, [20, 20, 80, 80]),
    "one schedule a row": ([UP, dl.StressSchedule([80]), UP, dl.StressSchedule([80, 20], [1])], [20, 80, 80, 20]),
}


@pytest.mark.parametrize("kind", STRESSES)
@pytest.mark.parametrize("first_lower", [2, 1])
def test_stress_is_kept_saved_and_cautioned_when_a_model_ignores_it(kind, first_lower, tmp_path):
    stress, at_the_end = STRESSES[kind]
    lives = dl.Lifetimes.between([first_lower, 5, 7, 9], [2, 5, 7, np.inf], stress=stress)
    assert lives.stress.tolist() == at_the_end
    assert 120 not in lives.tested_stress
    fit = dl.Weibull.fit(lives)
    loaded = dl.load_fit(fit.save(tmp_path / "fit.json"))
    assert has_caution(loaded.notes, "stresses-pooled")
    assert loaded.data.to_frame().equals(lives.to_frame())
    assert loaded.data.histories.schedules() == lives.histories.schedules()


def test_a_row_with_no_items_takes_its_stress_with_it():
    lives = dl.Lifetimes.between([1, 2, 3], [1, 2, 3], count=[1, 0, 2], stress=[10, 20, 30])
    assert lives.tested_stress.tolist() == [10, 30]
    assert lives.without(np.array([True, False])).stress.tolist() == [30]


@pytest.mark.parametrize(
    ("stress", "words"),
    [([20, np.nan], "row 2: stress is missing"), ([20], "2 entries"), ([UP], "each of the 2"), ([UP, 20], "row 2")],
)
def test_a_bad_stress_is_refused(stress, words):
    with pytest.raises(dl.DataError, match=words):
        dl.Lifetimes([1, 2], [1, 1], stress=stress)
