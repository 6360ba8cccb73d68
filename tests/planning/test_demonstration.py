"""Demonstration plans against published sample sizes, scipy's binomial, and the command that judges them."""

import pytest
from scipy import stats

import degradlib as dl

REQUIRED = {"required_life": 2000, "reliability": 0.95, "level": 0.9}


@pytest.mark.parametrize(
    ("options", "units"),
    [
        ({}, 45),
        ({"failures": 1}, 77),
        ({"failures": 2}, 105),
        ({"shape": 2, "duration": 3000}, 20),
        ({"shape": 2, "duration": 3000, "failures": 1}, 35),
        ({"shape": 2, "duration": 300, "acceleration_factor": 10}, 20),
    ],
)
def test_the_units_for_a_duration(options, units):
    assert dl.plan_demonstration(**REQUIRED, **options).units == units


def test_the_duration_for_some_units_is_where_a_product_at_the_limit_passes_at_the_risk():
    assert dl.plan_demonstration(**REQUIRED, shape=2, units=20).duration == pytest.approx(2996.35, abs=0.005)
    plan = dl.plan_demonstration(**REQUIRED, shape=0.7, units=30, failures=3)
    assert stats.binom.cdf(3, 30, 1 - 0.95 ** ((plan.duration / 2000) ** 0.7)) == pytest.approx(0.1)
    assert plan.chance_of_passing(0.95) == pytest.approx(0.1)


def test_the_chance_that_a_good_product_passes():
    chances = [dl.plan_demonstration(**REQUIRED, failures=failures).chance_of_passing(0.99) for failures in (0, 1)]
    assert chances == pytest.approx([0.6362, 0.8200], abs=5e-5)


@pytest.mark.parametrize("options", [{"failures": 2}, {"shape": 2, "units": 20, "failures": 1}])
def test_the_plans_own_command_judges_the_test_of_its_table(cli, tmp_path, monkeypatch, options):
    plan = dl.plan_demonstration(**REQUIRED, acceleration_factor=7, **options)
    end = plan.lab_table()["time"].max()
    monkeypatch.chdir(tmp_path)
    rows = f"Hours,Status,Count\n50,F,{plan.failures}\n{end},S,{plan.units - plan.failures}\n"
    (tmp_path / "results.csv").write_text(rows)
    assert "\nDemonstrated: " in cli(*plan.command.split()[1:])[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 3000}, "needs a known Weibull"),
        ({"units": 44}, "45 units or more"),
        ({"units": 20, "duration": 3000, "shape": 2}, "not both"),
        ({"failures": 0.5}, "whole number"),
        ({"shape": 9, "duration": 1}, "Run it for longer"),
        ({"reliability": 95}, "between 0 and 1"),
    ],
)
def test_a_plan_that_cannot_be_is_refused(options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.plan_demonstration(**REQUIRED | options)
