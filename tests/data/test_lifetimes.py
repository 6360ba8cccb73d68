import json

import numpy as np
import pytest

import degradlib as dl
from degradlib import storage

INF = np.inf
MIXED = dl.Lifetimes.between([0, 2, 5, 7, 0, 3], [2, 4, 5, INF, 6, 4], [1, 2, 3, 4, 5, 0], [0, 0, 1, 0, 3, 0])


def test_every_kind_of_row():
    assert (MIXED.n_units, MIXED.n_failures) == (15, 11)
    assert MIXED.lower.tolist() == [0, 2, 5, 7, 3]
    assert MIXED.upper.tolist() == [2, 4, 5, INF, 6]
    assert MIXED.exact.tolist() == [False, False, True, False, False]
    assert "8 are known only" in repr(MIXED) and "8 came under observation" in repr(MIXED)


def test_plain_rows_are_the_same_either_way():
    assert dl.Lifetimes.between([1, 2], [1, INF]).to_frame().equals(dl.Lifetimes([1, 2], [1, 0]).to_frame())


def test_json_brings_back_every_row():
    again = dl.Lifetimes.from_dict(json.loads(json.dumps(storage.plain(MIXED.to_dict()))))
    assert again.to_frame().equals(MIXED.to_frame())


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 3], [2, 2]), "row 2: upper 2 is below"),
        (([1, -1], [2, 2]), "row 2: lower -1"),
        (([1, 1], [2, np.nan]), "row 2: upper is missing"),
        (([1, 1], [2, "soon"]), "row 2: upper 'soon'"),
        (([1, 1], [2, -INF]), "row 2: upper is infinite"),
        (([1, 1], [2]), "2 entries"),
        (([1, 1, 0], [2, 2, INF], [0, 1, 1]), "row 3: time 0"),
        (([1, 1], [2, 2], [1, 0.5]), "row 2: count"),
        (([1, 1], [2, 2], [1, 1e300]), "counts add up"),
        (([1, 1], [2, 3], None, [0, 2]), "row 2: lower 1 is before entry"),
        (([1, 2], [2, 2], None, [0, 2]), "row 2: entry 2 is not before"),
        (([1, 2], [2, 2], None, [0, -1]), "row 2: entry -1"),
        (([1], [2], [0]), "no lifetimes"),
    ],
)
def test_bad_rows_are_named(columns, message):
    with pytest.raises(dl.DataError, match=message):
        dl.Lifetimes.between(*columns)


def test_rows_are_refused_by_name():
    dl.Lifetimes([1, 2], [1, 0]).require_plain("This")
    with pytest.raises(dl.DataError, match="This takes only .* left-censored rows and interval-censored .* entry ages"):
        MIXED.require_plain("This")
