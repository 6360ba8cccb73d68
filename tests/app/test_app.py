import io
import re
from pathlib import Path

import pytest

import degradlib as dl
from degradlib.data.examples import EXAMPLES

AppTest = pytest.importorskip("streamlit.testing.v1").AppTest
MAIN = str(Path(dl.__file__).parent / "app" / "main.py")


def opened(task="Analyse a file"):
    app = AppTest.from_file(MAIN, default_timeout=300)
    app.session_state["task"] = task
    return app.run()


def uploaded(text, task="Analyse a file"):
    app = opened(task)
    app.file_uploader[0].set_value([("lab.csv", text.encode(), "text/csv")]).run()
    assert not app.exception
    return app


def text(app):
    assert not app.exception
    shown = " ".join(each.value.replace("\\", "") for each in (*app.text, *app.success, *app.warning, *app.error))
    assert not re.search(r"\s--[a-z]|\w=\w|in Python|\b[a-z]+_[a-z]+ must", shown)
    return shown


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "").startswith(label))


def enter(app, entries, button=None):
    for label, value in entries.items():
        labelled([*app.number_input, *app.text_input, *app.selectbox, *app.radio], label).set_value(value)
    if button:
        labelled(app.button, button).click()
    return text(app.run())


def in_tab(app, title):
    app.session_state["tab"] = title
    return text(app.run())


def roles(app):
    return dict(next(table.value for table in app.dataframe if "role" in table.value)[["column", "role"]].to_numpy())


def test_a_role_is_corrected_from_the_files_own_columns():
    app = uploaded("SN,Hours,Wear,Depth\nA,1,.5,7\nA,2,1,9\nB,1,.6,8\nB,2,1.1,11")
    assert roles(app) == {"SN": "unit", "Hours": "time", "Wear": "value", "Depth": "not used"}
    choice = labelled(app.selectbox, "Column for value")
    assert choice.options == ["SN", "Hours", "Wear", "Depth"]
    choice.set_value("Depth").run()
    assert (roles(app)["Wear"], roles(app)["Depth"]) == ("not used", "value") and "Units: A, B." in text(app)


def test_ticking_picks_a_model_and_its_information_matrices():
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.1).simulate([1, 2, 3, 4], 6, rng=0)
    app = uploaded(paths.to_frame().to_csv(index=False))
    app.checkbox("tick").check()
    app.session_state["tab"] = "Best model"
    app.session_state["robust"] = True
    assert "This is by the model 'M3'" in enter(app, {"Failure threshold": 10})
    assert {"hessian", "robust"} == set(next(t.value for t in app.dataframe if "information" in t.value)["information"])
    app.session_state["tab"] = app.tabs[0].label
    app.checkbox("diffusion").uncheck().run()
    assert "Tick Brownian variation or measurement error" in text(app) and app.success


def test_lifetimes_have_the_quantile_asked_for_and_a_screen():
    app = uploaded("Hours,Status,Qty\n120,F,2\n340,F,3\n410,F,1\n500,S,4")
    assert "B10 life" in text(app) and roles(app)["Qty"] == "count"
    assert "a B90 life of at least 100" in enter(app, {"Fraction failing": 0.9, "Required life": 100})
    assert "“Fraction failing” must lie strictly between" in enter(app, {"Fraction failing": 90})
    assert "B90 life" in app.success[0].value
    in_tab(app, "Screen")
    labelled(app.number_input, "Mission time").set_value(300)
    assert "screening is harmful" in in_tab(app, "Screen")


def test_specimens_get_their_own_page():
    app = uploaded("Weeks,Newtons\n" + "\n".join(f"{t},{90 - 3 * t + e}" for t in (0, 2, 6) for e in (-2.1, 0.3, 1.7)))
    assert "threshold" in app.info[0].value and not app.error
    shown = enter(app, {"Failure threshold": 60, "Reliability at": "9", "Confidence limits": "lower"})
    assert "Reliability at 9 weeks" in shown and "95% lower confidence bound" in shown and not app.error


def test_one_oven_takes_a_known_energy():
    app = uploaded(EXAMPLES["one-oven"].text())
    assert "give “Known activation energy (eV)” or “Known exponent”" in enter(app, {"Use condition": "55"})
    enter(app, {"Use condition": "55", "Known activation": 0.7, "Required life": 20000})
    lives = dl.read_lifetimes(io.StringIO(EXAMPLES["one-oven"].text()))
    asked = {"use": 55, "activation_energy": 0.7, "required_life": 20000, "quantiles": (0.1, 0.5)}
    assert app.success[0].value.replace("\\", "") == dl.analyze_lifetimes(lives, **asked).answer


def test_readings_from_one_oven_take_a_known_energy():
    rows = [
        f"{unit},125,{hours},{hours * (9 + unit) / 1e4 + (hours + unit) ** 2 % 7 / 999}"
        for unit in range(4)
        for hours in (100, 200, 300)
    ]
    app = uploaded("\n".join(["Serial,Oven (C),Hours,Drift", *rows]))
    labelled(app.text_input, "One model").set_value("M1")
    shown = enter(app, {"Failure threshold": 1, "Use condition": "70", "Known activation": 0.9, "Required life": 1e7})
    assert "Contradicted: a B10 life of at least 10,000,000 hours at 70 °C" in shown


def test_a_life_test_is_planned_from_a_pilot():
    app = uploaded(EXAMPLES["accelerated-life"].text(), "Plan a test")
    assert "Give “Use condition” and “Number of units”" in enter(app, {}, "Plan the test")
    assert "“Use condition” as 55" in enter(app, {"Use condition": "55", "Number of units": 90}, "Plan the test")
    assert "The pilot needs repeated readings" in enter(app, {"Kind of test": "Step-stress"})
    assert "“Use condition” as 55" in enter(app, {"Kind of test": "Constant-stress"}) and not app.error


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give 'time' or 'upper', not both.", "Give “Column for time” or “Column for upper”, not both."),
        ("read it with falling=True.", "read it with “The signal falls as units wear” ticked."),
        ('give --mode "Open joint"; or --by Mode.', 'give “Mode” as "Open joint"; or “Compare the groups in” as Mode.'),
        ("Raise the budget or max_duration.", "Raise the budget or “Longest test”."),
        ("'value' and 'max_units' are empty in my_file.csv.", "'value' and 'max_units' are empty in my_file.csv."),
    ],
)
def test_messages_name_controls_and_leave_the_users_columns_alone(message, shown):
    from degradlib.app.wording import worded

    assert worded(message, columns=["value", "max_units"]) == shown


def test_groups_are_compared_by_a_control():
    app = uploaded(EXAMPLES["suppliers"].text())
    assert "give “Compare the groups in” as Supplier" in text(app)
    labelled(app.selectbox, "Compare the groups in").set_value("Supplier").run()
    assert not app.exception and not app.error and roles(app)["Supplier"] == "group"
    assert "The B10 life of B is" in text(app)
    assert not any("splits the units" in caution.value for caution in app.warning)


def test_a_question_is_answered_with_a_button_and_two_stresses_each_get_a_link():
    rows = [f"{i},{t},{t + i / 9},{60 + 25 * (i % 2)},{40 + 45 * (i > 1)}" for i in range(4) for t in (1, 2)]
    app = uploaded("\n".join(["unit,time,value,RH,Temp", *rows]))
    assert "each look like a stress" in text(app)
    labelled(app.button, "Column for stress: Temp and RH").click().run()
    assert not app.error and roles(app)["RH"] == "stress 2"
    assert [labelled(app.selectbox, f"Acceleration model ({name})").placeholder for name in ("Temp", "RH")] == [
        "arrhenius",
        "inverse-power",
    ]
    labelled(app.button, "Forget my answers").click().run()
    assert "each look like a stress" in text(app)


@pytest.mark.parametrize(
    ("typed", "numbers"),
    [
        ("0,5 1,0", [0.5, 1]),
        ("0,5; 1,5", [0.5, 1.5]),
        ("250, 500,  750", [250, 500, 750]),
        ("1,2,3", [1, 2, 3]),
        ("0.5,1.5", [0.5, 1.5]),
        ("1 2.5", [1, 2.5]),
        ("1,5", None),
        ("1,000,500", None),
        ("1,000 2,000", None),
        ("0,5,1,0", None),
        ("a", None),
    ],
)
def test_typed_lists_are_read_in_one_way_or_refused(typed, numbers):
    from degradlib.app import controls

    if numbers:
        assert controls.numbers(typed, "times") == numbers
    else:
        with pytest.raises(dl.DataError, match="Reliability at these times"):
            controls.numbers(typed, "times")
