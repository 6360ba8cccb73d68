import pandas as pd
import pytest

import degradlib as dl
from degradlib.planning.step_stress import evaluate_step_stress
from degradlib.plots import step_stress as plots

MODEL = dl.GammaProcess(-3.0, 0.05, stress_effect=1.5, link=dl.Arrhenius(20, 105))
PLAN = evaluate_step_stress(MODEL, [40, 105], 2, units=9, interval=3, readings=[6, 2], known_power=True)


def test_the_schedule_marks_each_reading_and_keeps_labels_as_text():
    ax = plots.schedule(PLAN, time_label="$t$")
    assert ax.lines[0].get_xydata().tolist() == [[3 * j, 40 if j <= 6 else 105] for j in range(1, 9)]
    assert ax.get_xlabel() == r"\$t\$"


def test_the_histogram_holds_every_estimate():
    ax = plots.simulation(PLAN.simulate(10, rng=1))
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)


def test_residual_plots_stay_small_for_many_units():
    paths = MODEL.simulate([1, 2, 3], 5000, rng=2)
    assert len(plots.residual_quantiles(MODEL, paths).lines[0].get_xdata()) == 3000
    assert abs(float(plots.residual_pairs(MODEL, paths).get_title().split()[1])) < 0.04


def test_curves_draw_what_they_are_given():
    curve = pd.DataFrame({"std": [5.0, 3.0], "units": [1, 2]}, index=[100, 200])
    assert plots.budget_curve(curve).lines[0].get_xydata().tolist() == [[100, 5], [200, 3]]
    ax = plots.stress_levels(pd.Series({(35, 65): 2.0, (25, 65): 1.0, (25, 45): 3.0}))
    assert [line.get_ydata().tolist() for line in ax.lines] == [[3], [1, 2]]
