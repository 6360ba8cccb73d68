import pytest

from degradlib.papers import linear_wiener as paper
from degradlib.papers.ledger import CORRECTED, INCONCLUSIVE, NEEDS_DATA, REFUTED, REPRODUCED


def test_the_ledger_with_the_lasers(lasers):
    ledger = paper.ledger()
    assert ledger.counts() == {REPRODUCED: 159, CORRECTED: 23, INCONCLUSIVE: 1, REFUTED: 1}
    assert ledger.select("Model selection", "M5 noise_sd").counts() == {INCONCLUSIVE: 1}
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
    assert ledger.counts() == {REPRODUCED: 61, CORRECTED: 11, NEEDS_DATA: 111, REFUTED: 1}
    assert NEEDS_DATA not in ledger.select(quantity="expected").counts()
