"""From a pilot or typed values to a plan, its table for the lab, and the command that delivers its promise."""

import io
import json
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import degradlib as dl
from degradlib.cli import app

HEAT = dl.Arrhenius(70, 155)
CLOCK = {"power": 0.5, "stress_effect": 3, "link": HEAT}
M0 = dl.LinearWiener(0.0022, 0.00033, 0.002, 0.008, **CLOCK)
GAMMA = dl.GammaProcess(np.log(0.0022), 0.02, **CLOCK)
COSTS = dl.StepStressCosts(20, 1, 30)
BUDGET = {"budget": 1500, "costs": COSTS, "time_unit": 100}


def pilot(truth, units=24, rng=0):
    return truth.simulate(np.linspace(125, 1000, 8), units, stress=[100, 155] * (units // 2), rng=rng)


def codes(result):
    return [caution.code for caution in result.cautions]


def test_the_default_has_the_power_the_spread_and_the_gauges_error():
    values = dl.fit_planning_values(pilot(M0), HEAT)
    assert (values.name, codes(values)) == ("M0", [])
    found = [getattr(values.model, name) for name in ("power", "drift_sd", "noise_sd")]
    assert found == pytest.approx([0.5, 0.00033, 0.008], rel=0.35)
    assert "power" in values.fit.free


@pytest.mark.parametrize(
    ("truth", "name"),
    [
        (GAMMA, "gamma"),
        (replace(GAMMA, scale=0.01, spread=0.3), "M0"),
        (dl.WienerProcess(np.log(0.0022), 2, volatility="proportional", **CLOCK), "Wiener, proportional"),
    ],
)
def test_a_process_is_planned_for_only_when_the_pilot_rules_out_spread_and_error(truth, name):
    assert dl.fit_planning_values(pilot(truth, 40), HEAT).name == name


def test_a_spread_that_a_small_pilot_misses_by_chance_is_still_planned_for():
    rough = replace(M0, diffusion=0.01)
    found = (dl.fit_planning_values(pilot(rough, 4, rng), HEAT, "M0") for rng in range(20))
    values = next(each for each in found if each.fit.boundary == ("drift_sd",))
    assert values.fit.loglik - values.model.loglik(values.fit.data) == pytest.approx(0.5, abs=1e-4)
    believed, careful = (dl.plan_step_stress(each, [100, 155], 1, **BUDGET) for each in (values.fit, values))
    assert careful.std / careful.value > believed.std / believed.value


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"volatility": "proportional"}, "by the model 'M0'"),
        ({"family": "M2"}, "by the model 'M0'"),
        ({"power": 1.0}, "with the power of time estimated"),
    ],
)
def test_a_named_model_that_fits_clearly_worse_is_used_with_a_caution_in_both_plans(options, words):
    values = dl.fit_planning_values(pilot(M0), HEAT, **options)
    constant = dl.plan_constant_stress(values, 20, times=[250, 500, 750, 1000], threshold=1)
    for plan in (constant, dl.plan_step_stress(values, [100, 155], 1, **BUDGET)):
        assert any(words in caution for caution in plan.cautions if caution.code == "model-fits-worse")
    assert (values.name == "M0") == ("power" in options)


def test_a_named_model_that_fits_gets_no_caution():
    assert not dl.fit_planning_values(pilot(M0), HEAT, "wiener", power=0.5).cautions
    assert not dl.fit_planning_values(pilot(GAMMA), HEAT, "gamma").cautions


def test_a_named_process_that_fits_best_but_leaves_the_spread_out_gets_a_caution():
    paths = pilot(replace(GAMMA, scale=0.05, spread=0.4), 60)
    named, default = (dl.fit_planning_values(paths, HEAT, family) for family in ("gamma", None))
    assert named.fit.aic < default.fit.aic and default.name == "M0"
    assert codes(named) == ["variation-left-out"]


def test_a_life_distribution_that_fits_clearly_worse_is_named():
    lives = dl.AcceleratedLife("lognormal", 10, 1, stress_effect=3, link=HEAT).simulate(
        200, stress=[100, 155] * 100, rng=0
    )
    [caution] = dl.fit_planning_values(lives, HEAT).cautions
    assert "give the family lognormal" in caution


def test_a_pilot_read_once_is_taken_to_be_straight_and_says_so():
    values = dl.fit_planning_values(M0.simulate([500], 12, stress=[100, 155] * 6, rng=0), HEAT)
    assert values.model.power == 1 and codes(values) == ["power-assumed", "variation-left-out"]


def test_a_named_model_that_cannot_be_fitted_gives_its_own_reason():
    with pytest.raises(dl.DataError, match="resolution|increment"):
        dl.fit_planning_values(pilot(M0), HEAT, "gamma")


def test_typed_values_name_their_model_and_take_the_constant_of_life():
    typed = dl.PlanningValues.typed({"drift": 0.0022, "drift_sd": 3e-4, "power": 0.5, "constant": 0.9}, HEAT).model
    factor = np.exp(0.9 * 11605 * (1 / 343.15 - 1 / 428.15))
    assert typed.life(1).median() / typed.life(1, 155).median() == pytest.approx(factor)
    paper = {"log_rate": -12.9156, "stress_effect": 1.3097, "variance": 12764.23, "power": 1.4906}
    values = dl.PlanningValues.typed(paper, dl.Arrhenius(20, 105))
    plan = dl.plan_step_stress(
        values, [25, 65], np.log(2), budget=1500, costs=dl.StepStressCosts(1.6, 0.8, 85), time_unit=4
    )
    assert (plan.units, plan.interval, plan.readings) == (5, 16, (34, 2))


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"variance": 1, "stress_effect": 1}, "need drift"),
        ({"drift": 1, "noise": 1, "stress_effect": 1}, "noise_sd"),
        ({"drift": 1, "diffusion": 1}, "either stress_effect or constant"),
        ({"drift": -1, "diffusion": 1, "constant": 1}, "drift above zero"),
        ({"drift": "fast", "constant": 1}, "drift must be"),
    ],
)
def test_bad_typed_values_say_what_to_change(typed, words):
    with pytest.raises(dl.DataError, match=words):
        dl.PlanningValues.typed(typed, HEAT)


@pytest.mark.parametrize("model", [M0, GAMMA], ids=["M0", "gamma"])
def test_a_middle_step_that_adds_nothing_is_named_and_two_useful_steps_are_not(model):
    three = dl.plan_step_stress(model, [85, 105, 125], 1, **BUDGET)
    two = dl.plan_step_stress(model, [85, 125], 1, **BUDGET)
    assert [caution[:18] for caution in three.cautions if caution.code == "idle-step"] == ["The step at 105 °C"]
    assert two.std < 1.01 * three.std and "idle-step" not in codes(two)


def test_of_two_steps_that_could_stand_for_each_other_only_one_is_called_idle():
    plan = dl.evaluate_step_stress(M0, [85, 86, 155], 1, units=20, interval=100, readings=[4, 3, 6])
    assert [caution[:17] for caution in plan.cautions if caution.code == "idle-step"] == ["The step at 86 °C"]


def test_round_times_cost_little():
    options = {"budget": 3000, "costs": dl.StepStressCosts(1.6, 0.8, 85)}
    free, rounded = (dl.plan_step_stress(M0, [100, 155], 1, round_times=each, **options) for each in (False, True))
    assert rounded.interval in (10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100) and rounded.interval != free.interval
    assert rounded.std < 1.01 * free.std


def run_the_test(plan, truth):
    """The readings of a lab that has only the plan's CSV."""
    table = pd.read_csv(io.StringIO(plan.to_csv()["plan.csv"]), encoding="utf-8-sig")
    frames = []
    for group, rows in table.groupby("group"):
        changes = rows[rows["action"].str.startswith("change")]
        schedule = dl.StressSchedule([rows["stress"].iloc[0], *changes["stress"]], list(changes["time"]))
        read = rows[rows["action"].str.startswith("read")]
        paths = truth.simulate(read["time"], rows["units"].iloc[0], stress=schedule, rng=group)
        columns = {"Unit": paths.unit + 1000 * group, "Time (hours)": paths.time, "Wear": paths.value}
        frames.append(pd.DataFrame(columns | {"Temperature (°C)": schedule.at(paths.time)}))
    assert set(table["time unit"]) == {"hours"} and set(table["stress unit"]) == {"°C"}
    return pd.concat(frames), table["analysis"][0]


@pytest.mark.parametrize("truth", [M0, GAMMA], ids=["M0", "gamma"])
@pytest.mark.parametrize("stepped", [False, True], ids=["constant", "steps"])
def test_the_csv_and_the_command_deliver_the_promised_precision(truth, stepped, tmp_path, monkeypatch):
    if stepped:
        plan = dl.evaluate_step_stress(truth, [100, 155], 1, units=80, interval=300, readings=[3, 4])
        promised = plan.std / plan.value
    else:
        plan = dl.plan_constant_stress(truth, 80, times=[100, 250, 500, 1000], threshold=1, known_power=False)
        promised = plan.se
    results, command = run_the_test(plan.in_units("hours"), truth)
    monkeypatch.chdir(tmp_path)
    results.to_csv("results.csv", index=False)
    done = CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"])
    [life] = json.loads(done.stdout)["quantiles"]
    assert life["se"] / life["life"] == pytest.approx(promised, rel=0.2)
    assert abs(np.log(life["life"] / plan.value)) < 3 * promised


def test_the_command_reads_the_results_as_the_pilot_was_read():
    paths = pilot(M0)
    falling = dl.Paths(paths.unit, paths.time, np.exp(-paths.value), paths.stress, falling=True, transform="log")
    plan = dl.plan_step_stress(dl.fit_planning_values(falling, HEAT), [100, 155], np.exp(-1), **BUDGET)
    assert "--transform log --falling" in plan.command and "--threshold 0.367879" in plan.command
    assert plan.value == pytest.approx(M0.life(1).ppf(0.1), rel=0.5)


@pytest.mark.parametrize(
    ("model", "test", "ending", "held"),
    [
        (dl.AcceleratedLife("lognormal", 9, 1, stress_effect=3, link=HEAT), {"duration": 900}, "Lognormal", False),
        (dl.AcceleratedLife("exponential", 9, 1, stress_effect=3, link=HEAT), {"duration": 900}, "Exponential", False),
        (replace(M0, power=1), {"times": [5, 10, 20], "threshold": 1}, "M0", False),
        (M0, {"times": [5, 10, 20], "threshold": 1}, "M0, power time", True),
        (dl.Destructive(2, -6, 0.1, **CLOCK), {"duration": 900, "threshold": 1}, "plain, line, root time", False),
    ],
)
def test_the_command_names_the_model_and_says_what_it_cannot_hold(model, test, ending, held):
    plan = dl.plan_constant_stress(model, 60, **test)
    assert plan.command.endswith(f'--model "{ending}"')
    assert ("not-held" in codes(plan)) == held
    table = plan.lab_table()
    assert table.groupby("group")["units"].first().sum() == 60 and table["time"].max() == plan.duration


def test_a_lab_gets_round_stresses_unless_they_were_its_own():
    test = {"times": [250, 500, 750, 1000], "threshold": 1}
    plan = dl.plan_constant_stress(M0, 45, middle=0.2, highest=152.5, **test)
    assert plan.lab_table()["stress"].unique().tolist() == [*plan.table["stress"][:2].round(1), 152.5]
    assert "at 152.5 °C" in plan.answer
    own = dl.evaluate_constant_stress(M0, [100.25, 150], [20, 20], **test)
    assert own.lab_table()["stress"].unique().tolist() == [100.25, 150]


def test_a_unit_of_measurement_stays_text_in_the_csv():
    plan = dl.plan_step_stress(M0, [100, 155], 1, **BUDGET).in_units("=1+1")
    assert ",'=1+1," in plan.to_csv()["plan.csv"]


def test_the_default_keeps_its_promise_under_gamma_wear_read_with_error_and_the_papers_model_does_not():
    truth = replace(GAMMA, scale=0.01)
    rng = np.random.default_rng(0)

    def read(design):
        return design.with_values(truth.simulate_like(design, rng).value + rng.normal(0, 0.008, design.n_readings))

    def delivered_over_promised(values):
        costs = dl.StepStressCosts(1.6, 0.8, 85)  # the chapter's defaults, as are the budget and the times
        plan = dl.plan_step_stress(values, [100, 155], 1, budget=3000, costs=costs, round_times=True)
        design = dl.Paths.design(plan.times, plan.units, plan.schedule)
        lives = np.array([values.fit.refit(read(design)).model.life(1).ppf(0.1) for _ in range(20)])
        return np.sqrt(np.mean(np.log(lives / truth.life(1).ppf(0.1)) ** 2)) / (plan.std / plan.value)

    paths = read(pilot(truth))
    assert 0.6 < delivered_over_promised(dl.fit_planning_values(paths, HEAT)) < 1.5
    assert delivered_over_promised(dl.fit_planning_values(paths, HEAT, volatility="proportional")) > 1.5
