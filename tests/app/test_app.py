import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import degradlib as dl
from degradlib.data.examples import EXAMPLES

AppTest = pytest.importorskip("streamlit.testing.v1").AppTest
MAIN = str(Path(dl.__file__).parent / "app" / "main.py")


def opened(example):
    app = AppTest.from_file(MAIN, default_timeout=300)
    app.session_state["data"] = example
    app.run()
    assert not app.exception and not app.error
    return app


def text(app):
    return " ".join(element.value.replace("\\", "") for element in (*app.text, *app.success, *app.error))


def test_options_that_do_not_apply_are_disabled_and_ticking_picks_a_model():
    app = opened("200 simulated lasers")
    assert "B10 life" in text(app) and "This is by the model" not in text(app)
    assert app.checkbox("expected").disabled and app.button("goodness").disabled
    assert "Acceleration model" not in [widget.label for widget in app.selectbox]
    assert app.button("plan step-stress").disabled
    app.button("plan burn-in").click().run()
    assert (
        not app.exception
        and not app.error
        and any("reject" in " ".join(table.value.columns) for table in app.dataframe)
    )

    app.radio("how").set_value("Tick the sources of variation").run()
    assert "This is by the model 'M3'" in text(app) and not app.checkbox("expected").disabled
    app.checkbox("robust").check().run()
    assert {"hessian", "robust"} == set(next(t.value for t in app.dataframe if "information" in t.value)["information"])
    app.checkbox("diffusion").uncheck().run()
    assert "Tick Brownian variation or measurement error" in text(app) and not app.exception


def test_a_step_stress_test_is_planned_from_the_leds(need):
    need("luminosity.rda")
    app = opened("75 LEDs at three temperatures")
    assert app.button("plan burn-in").disabled and labelled(app.selectbox, "Acceleration model").value == "arrhenius"
    app.button("plan step-stress").click().run()
    assert not app.exception and not app.error and any("stress (°C)" in table.value for table in app.dataframe)


def uploaded(text):
    app = opened("Upload a file")
    app.file_uploader[0].set_value(("lab.csv", text.encode(), "text/csv")).run()
    assert not app.exception
    return app


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "").startswith(label))


def roles(app):
    return dict(next(table.value for table in app.dataframe if "role" in table.value)[["column", "role"]].to_numpy())


def test_a_role_is_corrected_from_the_files_own_columns():
    app = uploaded("SN,Hours,Wear,Depth\nA,1,.5,7\nA,2,1,9\nB,1,.6,8\nB,2,1.1,11")
    assert roles(app) == {"SN": "unit", "Hours": "time", "Wear": "value", "Depth": "not used"}
    choice = labelled(app.selectbox, "Column for 'value'")
    assert choice.options == ["SN", "Hours", "Wear", "Depth"]
    choice.set_value("Depth").run()
    assert (roles(app)["Wear"], roles(app)["Depth"]) == ("not used", "value") and "Units: A, B." in text(app)


def test_lifetimes_and_specimens_get_their_own_pages():
    app = uploaded("Hours,Status,Qty\n120,F,2\n340,F,3\n410,F,1\n500,S,44")
    assert app.success and not app.error and roles(app)["Qty"] == "count"
    app = uploaded("Weeks,Newtons\n" + "\n".join(f"{t},{90 - 3 * t + e}" for t in (0, 2, 6) for e in (-2.1, 0.3, 1.7)))
    assert "threshold" in app.info[0].value and not app.error
    labelled(app.number_input, "Failure threshold").set_value(60).run()
    app.text_input("times").set_value("9").run()
    app.selectbox("side").set_value("lower").run()
    assert "Reliability at 9 weeks" in text(app) and "95% lower confidence bound" in text(app) and not app.error


def test_groups_are_compared_by_a_control():
    app = uploaded(EXAMPLES["suppliers"].text())
    assert any("splits the units" in caution.value for caution in app.warning)
    labelled(app.selectbox, "Compare the groups in").set_value("Supplier").run()
    assert not app.exception and not app.error and roles(app)["Supplier"] == "group"
    assert "The B10 life of B is" in text(app)
    assert not any("splits the units" in caution.value for caution in app.warning)


def test_a_question_is_answered_with_a_button_and_two_stresses_each_get_a_link():
    rows = [f"{i},{t},{t + i / 9},{60 + 25 * (i % 2)},{40 + 45 * (i > 1)}" for i in range(4) for t in (1, 2)]
    app = uploaded("\n".join(["unit,time,value,RH,Temp", *rows]))
    assert "each look like a stress" in text(app)
    labelled(app.button, "stress=['Temp', 'RH']").click().run()
    assert not app.error and roles(app)["RH"] == "stress 2"
    assert [labelled(app.selectbox, f"Acceleration model: {name}").value for name in ("Temp", "RH")] == [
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
        ("1,000 2,000", None),
        ("0,5,1,0", None),
        ("a", None),
    ],
)
def test_typed_lists_are_read_in_one_way_or_refused(typed, numbers):
    from degradlib.app import widgets

    if numbers:
        assert widgets.numbers(typed, "Times") == numbers
    else:
        with pytest.raises(dl.DataError, match="Times"):
            widgets.numbers(typed, "Times")


@pytest.fixture
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([sys.executable, "-m", "degradlib", "app", "--port", str(port), "--no-browser"]) as server:
        for _ in range(240):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.5)
        yield f"http://127.0.0.1:{port}"
        server.terminate()


def test_upload_to_download_in_chromium(page, address, tmp_path):
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.6).simulate([1, 2, 3, 4, 5, 6], 10, rng=0)
    names = {1: "<script>alert(1)</script>", 2: "=1+1", 3: "![x](y.png) **b**"}
    frame = paths.to_frame().assign(unit=[names.get(unit, f"u{unit}") for unit in paths.unit])
    frame.to_csv(tmp_path / "good.csv", index=False)
    frame.iloc[[12, 12, 13]].to_csv(tmp_path / "bad.csv", index=False)
    page.goto(address)
    page.locator("input[type=file]").set_input_files(tmp_path / "bad.csv")
    page.get_by_text("unit ![x](y.png) **b** has a second row").wait_for()
    page.locator("input[type=file]").set_input_files(tmp_path / "good.csv")
    page.get_by_text("Give the failure threshold").wait_for()
    page.get_by_label("Failure threshold").fill("12")
    page.keyboard.press("Enter")
    page.get_by_text(dl.analyze(dl.read_paths(frame), 12).answer).wait_for()
    page.get_by_role("tab", name="Download").click()
    files = {}
    for label in ("Everything", "Remaining useful life", "The report"):
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        files[label] = Path(download.value.path()).read_text()
    assert set(names.values()) <= {row["unit"] for row in json.loads(files["Everything"])["remaining"]}
    assert "\n'=1+1," in files["Remaining useful life"] and page.outside == page.alerts == []
    assert "B10 life" in files["The report"] and "&lt;script&gt;" in files["The report"]
