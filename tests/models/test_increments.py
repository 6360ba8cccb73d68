import pytest

from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.models.process.rising import check_rising


def path(*values):
    return Paths(["a"] * len(values), [10 * (i + 1) for i in range(len(values))], values)


def test_rising_paths_have_nothing_unresolved():
    assert check_rising(path(1, 2, 4), None).tolist() == [False] * 3


@pytest.mark.parametrize("second, words", [(1, "does not change"), (0.5, "goes back by 0.5")])
def test_a_tie_or_fall_names_the_unit_the_time_and_the_remedies(second, words):
    with pytest.raises(DataError, match=f"unit a {words} at time 20.*resolution=.*Wiener"):
        check_rising(path(1, second, 4), None)


def test_one_gauge_step_up_is_resolved_and_one_down_is_tolerated():
    assert check_rising(path(0.2, 0.3, 0.3, 0.2, 0.8), 0.1).tolist() == [False, False, True, True, False]


def test_a_fall_beyond_the_resolution_is_refused():
    with pytest.raises(DataError, match="time 20.*more than the resolution"):
        check_rising(path(1, 0.8), 0.1)


@pytest.mark.parametrize("resolution", [0, -1, 50])
def test_a_useless_resolution_is_refused(resolution):
    with pytest.raises(DataError, match="resolution"):
        check_rising(path(1, 2), resolution)
