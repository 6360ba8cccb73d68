from dataclasses import replace

import pytest

from degradlib.papers import ledger as status
from degradlib.papers.ledger import Row

MISSED = Row("Table 1", "x", 1.0, 1.2, 0.05)
MATCHED = replace(MISSED, recomputed=1.04)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (MATCHED, status.REPRODUCED),
        (replace(MATCHED, corrected=0.96), status.REPRODUCED),
        (replace(MATCHED, corrected=2.0), status.CORRECTED),
        (replace(MATCHED, claim=True), status.REPRODUCED),
        (replace(MATCHED, decisive=False), status.INCONCLUSIVE),
        (replace(MATCHED, tolerance=0.3, corrected=2.0), status.INCONCLUSIVE),
        (MISSED, status.NOT_REPRODUCED),
        (replace(MISSED, recomputed=2.0, tolerance=0.3), status.NOT_REPRODUCED),
        (replace(MISSED, recomputed=float("nan")), status.NOT_REPRODUCED),
        (replace(MISSED, recomputed=None), status.NEEDS_DATA),
        (replace(MISSED, claim=True), status.REFUTED),
        (replace(MISSED, cause="A guess."), status.NOT_REPRODUCED),
        (MISSED.because("A slip.", 1.01, 0.02), status.EXPLAINED),
        (MISSED.because("A slip.", 1.03, 0.02), status.NOT_REPRODUCED),
    ],
)
def test_a_status_follows_from_the_numbers(row, expected):
    assert row.status == expected
    assert row.remarks == ["A slip."] * (expected == status.EXPLAINED)
