import numpy as np
import pytest

import degradlib as dl


def test_row_order_and_time_zero_rows_do_not_matter():
    tidy = dl.Paths(["u2", "u2", "u10", "u10"], [1, 2, 1, 3], [0.1, 0.3, 0.2, 0.7])
    messy = dl.Paths(["u10", "u2", "u10", "u2", "u10", "u2"], [3, 0, 0, 2, 1, 1], [0.7, 0, 0, 0.3, 0.2, 0.1])
    assert messy.to_frame().equals(tidy.to_frame())
    assert list(tidy.labels) == ["u2", "u10"]
    assert tidy.dy == pytest.approx([0.1, 0.2, 0.2, 0.5])
    assert tidy.dt.tolist() == [1, 1, 1, 2]


def test_falling_log_signal_becomes_rising_degradation():
    paths = dl.Paths([1, 1, 2, 2], [0, 5, 0, 5], [100, 50, 200, 50], falling=True, transform="log")
    assert paths.value == pytest.approx(np.log([2, 4]))
    assert paths.reading == pytest.approx([50, 50])
    assert paths.distances(25) == pytest.approx(np.log([4, 8]))


def test_start_first_restarts_each_unit():
    paths = dl.Paths([1, 1, 2, 2], [10, 15, 3, 4], [7, 9, 1, 2], start="first")
    assert (paths.time.tolist(), paths.value.tolist(), paths.starts.tolist()) == ([5, 1], [2, 1], [7, 1])


def test_missing_readings_and_empty_units_are_reported():
    paths = dl.Paths(["a", "a", "a", "b"], [1, 2, 3, 1], [1, np.nan, 3, np.nan])
    assert paths.dt.tolist() == [1, 2]
    assert "unit b" in repr(paths) and "passed over: 2" in repr(paths)


def test_a_stress_change_between_readings_survives_subsetting_and_storage():
    paths = dl.Paths.design([10, 20, 30], 3, dl.StressSchedule([25, 65], [15]))
    for other in (paths.select([2]), paths.until(30), dl.Paths.from_dict(paths.to_dict())):
        assert other.segments.duration[:4].tolist() == [10, 5, 5, 10]
        assert other.segments.stress[:4].tolist() == [25, 25, 65, 65]
    assert paths.notes == ()


def test_the_callers_arrays_are_neither_frozen_nor_shared():
    time, value = np.array([1.0, 2.0]), np.array([1.0, 2.0])
    paths = dl.Paths(np.array([1, 1]), time, value)
    time[0] = value[0] = 9
    assert paths.time[0] == paths.value[0] == 1


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ((["a", "a"], [1, 1], [1, 2]), {}, "row 2: unit a has a second row at time 1"),
        (([1, 1], [1, -2], [1, 2]), {}, "row 2: time -2 is negative"),
        (([1, 1], [1, 2], [1, np.inf]), {}, "row 2: value is infinite"),
        (([1, 1], [1, 2], [1, "x"]), {}, "row 2: value 'x' is not a number"),
        (([1, None], [1, 2], [1, 2]), {}, "row 2: the unit's name is missing"),
        (([1, 1], [1, 2], [1]), {}, "2 entries"),
        (([1], np.array(["2024-01-02"], dtype="datetime64[D]"), [1]), {}, "holds dates"),
        (([1], [0], [0]), {}, "no reading after time zero"),
        (([1, 1, 2], [0, 1, 1], [5, 6, 6]), {}, "Unit 2 has no reading at time zero"),
        (([1], [1], [0]), {"transform": "log"}, "the log of 0 does not exist"),
    ],
)
def test_bad_columns_name_their_cause(columns, options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.Paths(*columns, **options)


def test_a_threshold_on_the_wrong_side_points_to_falling():
    with pytest.raises(dl.DataError, match="falling"):
        dl.Paths([1], [1], [-1]).distance(-5)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([3, 0], [1, 1]), "row 2: time 0 is not above zero"),
        (([-3, 1], [1, 1]), "row 1: time -3"),
        (([3, 1], [1, 2]), "row 2: failed is 2"),
        (([3, 1], [1, 0], [1, 0.5]), "row 2: count 0.5"),
    ],
)
def test_bad_lifetimes_name_their_row(columns, message):
    with pytest.raises(dl.DataError, match=message):
        dl.Lifetimes(*columns)


@pytest.mark.parametrize(
    ("time", "start", "source"),
    [([0, 1, 2], None, "read"), ([0, 1, 2], 5, "read"), ([1, 2, 3], "first", "read"), ([1, 2, 3], 0, "given"),
     ([1, 2, 3], None, "assumed")],
)  # fmt: skip
def test_paths_remember_where_their_start_came_from(time, start, source):
    paths = dl.Paths(["a"] * 3, time, [1, 2, 4], start=start)
    copies = paths.until(1), paths.select("a"), paths.with_values(paths.value), dl.Paths.from_dict(paths.to_dict())
    assert {other.start_source for other in (paths, *copies)} == {source}


def test_leaving_out_a_reading_keeps_the_stress_that_led_up_to_it():
    paths = dl.Paths(list("aaab"), [1, 2, 3, 1], [1, 2, 4, 9], [20, 50, 80, 20])
    rest = paths.without(np.array([False, True, False, True]))
    assert (rest.labels.tolist(), rest.value.tolist()) == (["a"], [1, 4])
    assert rest.segments.stress.tolist() == [20, 50, 80]
