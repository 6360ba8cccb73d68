"""A burn-in from pilot to verdicts, through the calls that a user makes."""

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl

COSTS = dl.BurnInCosts(80, 1500, 0.02, 0.25, 1000)
TIMES = 8.0 * np.arange(1, 13)
MIX = dl.WienerMixture(0.03, 0.01, 0.12, 0.02, 0.02, 0.08, noisy_start=True)
CASES = Path(__file__).parent / "cases"


@pytest.fixture(scope="module")
def plan():
    return dl.plan_burn_in_from_pilot(dl.read_paths(CASES / "pilot_noisy.csv"), COSTS)


def rising(rate, sigma, units, rng, gamma=False):
    """Wear from outside the fitted family: lognormal rates, and skewed increments that grow rougher with the rate."""
    means = np.repeat(8 * rate * rng.lognormal(0, sigma, units), len(TIMES))
    rises = rng.gamma(120 * means, 1 / 120) if gamma else rng.wald(means, 120 * means**2)
    paths = dl.Paths.design(TIMES, units)
    return paths.with_values(paths.accumulate(rises) + rng.normal(0, 0.02 * gamma, len(rises)))


def delivered(policy, weak, normal, share):
    ends = [policy.apply(group) for group in (weak, normal)]
    escapes, released = (np.mean(each["decision"] == "accept") for each in ends)
    time = share * ends[0]["time"].mean() + (1 - share) * ends[1]["time"].mean()
    return COSTS.total(share, 1 - released, escapes, time, 1 + time / 8), escapes


def test_a_noisy_pilot_gets_a_policy_whose_limits_span_the_plausible_models(plan):
    model = plan.policy.model
    assert model.noisy_start and model.power == 1
    nearby = [replace(model, rate_cv=cv, weak_rate=rate) for cv in (0, 0.09, 0.11) for rate in (0.0303, 0.031, 0.033)]
    plausible = [each for each in nearby if each.loglik(plan.pilot) > plan.fit.loglik - 1.92]
    costs, _, escapes, _ = np.transpose([plan.policy.performance(each) for each in plausible])
    assert plan.cost.lower < costs.min() and 0.8 * plan.cost.upper < costs.max() < plan.cost.upper
    assert (
        plan.escape_rate.lower < escapes.min() and 0.6 * plan.escape_rate.upper < escapes.max() < plan.escape_rate.upper
    )
    assert "95% confidence interval" in plan.answer and "96 hours" in plan.answer


def test_rates_that_vary_break_the_papers_promise_and_not_the_defaults():
    pilot = dl.read_paths(CASES / "pilot_spread.csv")
    rng = np.random.default_rng(1)
    new = [rising(rate, 0.15, 20_000, rng) for rate in (0.02, 0.01)]
    default, papers = (dl.plan_burn_in_from_pilot(pilot, COSTS, family=name) for name in ("wiener", "inverse-gaussian"))
    cost, escapes = delivered(default.policy, *new, 0.07)
    assert default.cost.lower < cost < default.cost.upper < 3 * cost
    assert default.escape_rate.lower < escapes < default.escape_rate.upper
    assert delivered(papers.policy, *new, 0.07)[1] > 5 * papers.escape_rate.upper


def test_the_upper_limit_allows_for_weak_units_being_rougher():
    rng = np.random.default_rng(2)
    pilot = rising(np.where(np.arange(600) % 10, 0.01, 0.02), 0, 600, rng, gamma=True)
    found = dl.plan_burn_in_from_pilot(pilot, COSTS)
    cost, escapes = delivered(found.policy, *(rising(rate, 0, 50_000, rng, gamma=True) for rate in (0.02, 0.01)), 0.1)
    assert 2 * found.escape_rate.value < escapes < found.escape_rate.upper
    assert cost < found.cost.upper < 2 * cost


def test_the_limits_narrow_as_the_pilot_grows():
    small, large = (dl.plan_burn_in_from_pilot(MIX.simulate(TIMES, units, rng=3), COSTS).cost for units in (100, 2500))
    assert small.upper - small.lower > 3 * (large.upper - large.lower)


def test_curved_wear_gets_its_power_estimated():
    curved = replace(MIX, weak_rate=0.3, normal_rate=0.1, power=0.5).simulate(TIMES, 150, rng=4)
    assert dl.plan_burn_in_from_pilot(curved, COSTS).policy.model.power == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("family", ["wiener", "inverse-gaussian"])
def test_one_group_is_an_answer(family):
    found = dl.plan_burn_in_from_pilot(rising(0.01, 0, 100, np.random.default_rng(5)), COSTS, family=family)
    assert found.policy is None and found.files() == {}
    assert "no second group" in repr(found) and "up to 3%" in found.answer


def test_no_burn_in_is_an_answer(plan):
    found = dl.plan_burn_in_from_pilot(plan.pilot, replace(COSTS, escape=1))
    assert found.answer.startswith("No burn-in") and found.cost.lower < found.policy.cost < found.cost.upper
    assert set(dl.judge_lot(found.policy, plan.pilot).verdicts["decision"]) == {"accept"}


def test_a_lab_can_reach_the_verdicts_from_the_csv_alone(plan):
    limits = pd.read_csv(io.StringIO(plan.files()["limits.csv"]))
    assert limits.loc[0, ["time_unit", "statistic", "units"]].tolist() == [
        "hours",
        "estimated rate (mA per hour)",
        1000,
    ]
    rates = plan.pilot.value.reshape(-1, 12) @ limits.filter(like="weight").fillna(0).to_numpy().T
    rejected = rates > limits["reject_above"].to_numpy()
    step = np.argmax(rejected | (rates <= limits["accept_below"].to_numpy()), axis=1)
    verdicts = plan.policy.apply(plan.pilot)
    assert limits["time"][step].tolist() == verdicts["time"].tolist()
    assert rejected[np.arange(len(step)), step].tolist() == (verdicts["decision"] == "reject").tolist()


LOT = """SN,Hours,Ith (mA)
good,0,20
good,8,20.08
good,16,20.16
bad,0,21
bad,8,21.5
running,0,19
running,8,19.16
late,0,20
late,8.4,20.08
late,16.3,20.16
skipped,0,20
skipped,16,20.16
stray,0,20
stray,12,20.1
new,0,20
unstarted,8,20.1
word,0,20
word,8,open
twice,0,20
twice,8,20.0
twice,8,20.5
code,0,20
code,8,-999
dropped,0,20
dropped,8,15
=1+1,0,20
=1+1,8,20.0
"""
VERDICTS = {
    "good": ("accept", ""),
    "bad": ("reject", ""),
    "running": ("continue", ""),
    "late": ("accept", ""),
    "skipped": ("accept", "missed"),
    "stray": ("continue", "at no inspection"),
    "new": ("continue", "after time zero"),
    "unstarted": ("continue", "at time zero"),
    "word": ("continue", "not a number"),
    "twice": ("continue", "differ"),
    "code": ("continue", "not a number"),
    "dropped": ("accept", "Far below"),
    "'=1+1": ("accept", ""),
}


@pytest.fixture
def files(plan, tmp_path):
    (tmp_path / "lot.csv").write_text(LOT)
    return plan.policy.save(tmp_path / "policy.json"), tmp_path / "lot.csv"


def test_every_unit_of_a_lot_gets_a_row_however_odd(files, cli, tmp_path):
    status, printed, _ = cli("predict", *files, "--csv", tmp_path / "out", "--report", tmp_path / "r.html")
    assert status == 0 and "accept 5, reject 1, continue 7" in printed and "Estimated rate (mA per hour)" in printed
    table = pd.read_csv(tmp_path / "out" / "verdicts.csv", index_col="unit").fillna({"note": ""})
    assert table.index.tolist() == list(VERDICTS)
    for unit, (decision, words) in VERDICTS.items():
        assert table.loc[unit, "decision"] == decision and words in table.loc[unit, "note"], unit
        assert bool(words) == bool(table.loc[unit, "note"]), unit


def test_judging_needs_no_jupyter(files):
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['IPython', 'papermill', 'nbformat', 'ipykernel']));"
        "from degradlib.cli import main; main(sys.argv[1:])"
    )
    run = subprocess.run([sys.executable, "-c", program, "predict", *files, "--json"], capture_output=True, text=True)
    assert run.returncode == 0 and '"decision": "reject"' in run.stdout


@pytest.mark.parametrize(
    ("lot", "words"),
    [
        (LOT.replace("Hours", "Minutes"), "other units"),
        (LOT.replace("(mA)", "(A)"), "other units"),
        ("SN,Hours,Ith (mA)\na,8,20.1\na,16,20.2\nb,8,20.0\nb,16,20.1\n", "no readings at time zero"),
    ],
)
def test_a_lot_that_is_measured_otherwise_is_refused(plan, lot, words):
    with pytest.raises(dl.DataError, match=words):
        dl.judge_lot(plan.policy, io.StringIO(lot))


def test_a_falling_signal_is_remembered(plan, tmp_path):
    frame = pd.read_csv(CASES / "pilot_noisy.csv")
    frame["Ith (mA)"] = 50 - frame["Ith (mA)"]
    policy = dl.plan_burn_in_from_pilot(dl.read_paths(frame, falling=True), COSTS).policy
    verdicts = dl.judge_lot(dl.BurnInPolicy.load(policy.save(tmp_path / "policy.json")), frame).verdicts
    assert verdicts["decision"].tolist() == plan.policy.apply(plan.pilot)["decision"].tolist()


def test_a_unit_that_is_marked_as_failed_is_rejected(plan):
    verdicts = dl.judge_lot(plan.policy, io.StringIO(LOT), failed_if="open").verdicts
    assert verdicts.loc["word", "decision"] == "reject"


def test_a_fall_stops_only_its_own_unit_under_the_likelihood_ratio():
    model = dl.InverseGaussianMixture(2.7, 1.8, 18, 0.3)
    policy = dl.plan_burn_in(model, dl.BurnInCosts(65, 90, 0.9), [1, 2, 3], "sequential-likelihood-ratio")
    lot = dl.Paths([*"aabbcc"], [1, 2] * 3, [2.2, 2.1, 3, 6, -0.1, 2])
    verdicts = dl.judge_lot(policy, lot).verdicts
    assert verdicts["decision"].tolist() == ["continue", "reject", "continue"]
    assert verdicts["note"].str.contains("rise").tolist() == [True, False, True]


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_released_policy_judges_a_lot(release, cli, tmp_path):
    (tmp_path / "lot.csv").write_text("unit,time,value\na,0.5,0.1\na,1,0.2\nb,0.5,5\nb,1,9\n")
    policy = CASES.parents[1] / "stored" / release / "burn-in-policy.json"
    assert "accept 1, reject 1, continue 0" in cli("predict", policy, tmp_path / "lot.csv")[1]
