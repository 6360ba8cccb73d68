import pytest

from degradlib.papers import linear_wiener as paper
from degradlib.papers.ledger import CORRECTED, NEEDS_DATA, NOT_REPRODUCED, REPRODUCED, Row


def test_the_ledger_with_the_lasers(lasers):
    ledger = paper.ledger()
    assert ledger.counts() == {REPRODUCED: 160, CORRECTED: 23}
    for row in ledger:
        affected = row.source == "Goodness of fit" or row.quantity.startswith(("median", "reliability", "hazard"))
        assert (row.status == CORRECTED) == affected
    corrected = {row.quantity: row.corrected for row in ledger}
    assert corrected["median"] == pytest.approx(4894.796, abs=5e-4)
    assert corrected["reliability at 4000 h"] == pytest.approx(0.8621118, abs=5e-8)
    assert corrected["hazard at 4000 h"] == pytest.approx(0.0003472681, abs=5e-11)
    assert corrected["Kolmogorov-Smirnov statistic"] == pytest.approx(0.189626, abs=5e-7)
    assert corrected["Anderson-Darling statistic"] == pytest.approx(0.814881, abs=5e-7)


def test_without_the_file_all_that_follows_from_printed_numbers_is_checked(monkeypatch):
    monkeypatch.setattr(paper.datasets, "available", lambda name: False)
    ledger = paper.ledger()
    assert ledger.counts() == {REPRODUCED: 61, CORRECTED: 11, NEEDS_DATA: 111}
    assert NEEDS_DATA not in ledger.select(quantity="expected").counts()


@pytest.mark.parametrize(
    ("recomputed", "corrected", "status"),
    [(1.04, None, REPRODUCED), (1.0, 0.96, REPRODUCED), (1.0, 2.0, CORRECTED), (1.06, None, NOT_REPRODUCED),
     (float("nan"), None, NOT_REPRODUCED), (None, None, NEEDS_DATA)],
)  # fmt: skip
def test_a_status_follows_from_the_numbers(recomputed, corrected, status):
    assert Row("Table 1", "x", 1.0, recomputed, 0.05, corrected).status == status
