"""What a reader gets from a chapter on their own file."""

import json
import re

import nbformat
import pytest

import degradlib as dl
from degradlib.publish import layout, sources

TIMES = [250, 500, 750, 1000]


def test_burn_in_gives_a_short_decision_in_the_terminal_and_in_the_report(cli, tmp_path):
    pilot = dl.InverseGaussianMixture(0.004, 0.002, 20, 0.3).simulate(TIMES, 40, rng=1)
    pilot.to_frame().to_csv(tmp_path / "pilot.csv", index=False)
    given = {"data": tmp_path / "pilot.csv", "false_reject_cost": 40, "time_cost": 0.002, "time_unit": "hours"}
    words = [word for name, value in given.items() for word in ("-p", name, value)]
    status, printed, _ = cli("run", "burn-in", *words, "--out", tmp_path / "out")
    assert status == 0

    model = dl.WienerMixture.fit(pilot).model
    policy = dl.plan_burn_in(model, dl.BurnInCosts(40, 90, 0.002, 0.0005, 200), TIMES, "sequential")
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert results["results"]["cost"] == pytest.approx(policy.cost, rel=1e-4)
    page = (tmp_path / "out" / "report.html").read_text().partition("<main")[2].partition("</main>")[0]
    report = re.sub(r"<[^>]*>", " ", re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL))
    for text in (" ".join(printed.split()), " ".join(report.split())):
        assert f"Burn in for {policy.times[-1]:,.0f} hours" in text
        assert f"With no burn-in it would cost {round(200 * 90 * model.weak_share, -1):,.0f}." in text
        assert f"250 {policy.accept_below[0]:.4g} {policy.reject_above[0]:.4g}" in text
        assert "Caution: These costs are at their defaults: escape_cost 90, reading_cost 0.0005." in text
        assert not re.search("example|laser|Exercise", text) and len(text.split()) < 400
    assert results["data"][0]["sha256"] in report
    assert dl.BurnInPolicy.load(tmp_path / "out" / "policy.json").cost == pytest.approx(policy.cost, rel=1e-4)
    assert "hours" in (tmp_path / "out" / "limits.csv").read_text()


def test_burn_in_on_one_group_says_so_and_writes_no_policy(cli, tmp_path):
    pilot = dl.LinearWiener(0.002, 0.0003, 0.01, 0.02).simulate(TIMES, 40, rng=1)
    pilot.to_frame().to_csv(tmp_path / "pilot.csv", index=False)
    status, printed, _ = cli("run", "burn-in", "-p", "data", tmp_path / "pilot.csv", "--out", tmp_path / "out")
    assert status == 0 and "no second group" in printed and not (tmp_path / "out" / "policy.json").exists()


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_the_lecture_keeps_the_method_and_never_calls_the_readers_data_the_example(chapter):
    notebook = nbformat.read(sources.notebook_path(chapter), 4)
    layout.for_own_data(notebook, lecture=True)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "## Exercises" in prose and "## When not to trust" in prose
    assert not re.search(r"\b(the|our) example\b", prose, re.IGNORECASE)
