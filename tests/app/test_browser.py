"""Each task from the first screen to its download, in one Chromium page of one server."""

import io
import json
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import degradlib as dl
from degradlib.data.examples import EXAMPLES

pytest.importorskip("streamlit")


@pytest.fixture(scope="module")
def address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "degradlib", "app", "--port", str(port), "--no-browser"]
    quick = os.environ | {"STREAMLIT_RUNNER_POST_SCRIPT_GC": "false"}  # no collection of garbage after each change
    with subprocess.Popen(command, env=quick) as server:
        for _ in range(240):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.5)
        yield f"http://127.0.0.1:{port}"
        server.terminate()


class User:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_timeout(400)
        self.page.locator("[data-test-script-state=notRunning]").wait_for()

    def choose(self, *options):
        for option in options:
            self.page.get_by_text(option, exact=True).click()
            self.settle()

    def upload(self, name, text, place=-1):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        self.page.locator("input[type=file]").nth(place).set_input_files(file)
        self.settle()

    def control(self, label):
        return self.page.locator(f'input[aria-label^="{label}"]')

    def enter(self, entries):
        for label, value in entries.items():
            self.control(label).fill(str(value))
        self.page.keyboard.press("Enter")
        self.settle()

    def press(self, label):
        self.page.get_by_role("button", name=label).click()
        self.settle()

    def sees(self, text):
        self.page.get_by_text(text).first.wait_for()
        self.settle()
        assert not re.search(r"\s--[a-z]|\w=(True|False)|in Python|Traceback", self.page.inner_text("body"))
        if folder := os.environ.get("DEGRADLIB_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, re.sub(r"\W+", "-", text[:30]) + ".png"))

    def download(self, label):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=label).click()
        return Path(download.value.path()).read_text("utf-8")


def table(text):
    return pd.read_csv(io.StringIO(text))


def analyse(user):
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.6).simulate([2, 4, 6], 6, rng=0)
    names = {1: "<script>alert(1)</script>", 2: "=1+1", 3: "![x](y.png) **b**"}
    frame = paths.to_frame().assign(unit=[names.get(unit, f"u{unit}") for unit in paths.unit])
    user.sees("Upload a file in the sidebar")
    user.upload("bad.csv", frame.iloc[[6, 6, 7]].to_csv(index=False))
    user.sees("unit ![x](y.png) **b** has a second row")
    user.upload("good.csv", frame.to_csv(index=False))
    user.sees("Give the failure threshold")
    assert user.control("Failure threshold").bounding_box()["y"] < 400
    user.enter({"Fraction failing": 0.632, "Required life": 5, "Failure threshold": 12})
    user.sees("Demonstrated: a B63.2 life of at least 5")
    user.enter({"Reliability at these times": "8,760"})
    user.sees("write 8760")
    user.sees("Demonstrated: a B63.2 life")

    user.choose("Download")
    user.control("Title of the report").fill("Lot <7> at once")
    report = user.download("The report")
    assert "<title>Lot &lt;7&gt; at once</title>" in report and "B63.2 life" in report
    assert "<script>alert" not in report
    user.sees("Title of the report")
    last = user.page.get_by_role("tab").last.bounding_box()
    assert last["x"] + last["width"] < 1280
    assert set(names.values()) <= {row["unit"] for row in json.loads(user.download("Everything"))["remaining"]}
    assert json.loads(user.download("to score new units by"))["format"] == "degradlib.forecast"

    user.choose("Plan a burn-in")
    user.choose("Analyse a file")
    user.sees("Demonstrated: a B63.2 life of")


def plan_burn_in(user):
    pilot = EXAMPLES["burn-in"].text()
    user.choose("Plan a burn-in")
    user.upload("burn-in.csv", pilot)
    user.enter({"Cost of shipping": 400, "Number of units": 1000})
    user.press("Plan the burn-in")
    user.sees("A batch of 1,000 costs")
    user.enter({"Start": "nonsense"})
    user.sees("The result below is for earlier entries")
    user.enter({"Start": ""})
    assert user.control("Cost of shipping").input_value() == "400"
    saved = user.download("Policy")
    policy = json.loads(saved)
    assert (policy["costs"]["escape"], policy["costs"]["units"]) == (400, 1000)
    assert table(user.download("Limits"))["time"].tolist() == policy["times"]


def plan_tests(user):
    user.choose("Plan a test")
    user.upload("ovens.csv", EXAMPLES["accelerated-life"].text())
    user.enter({"Use condition": 55, "Number of units": 90})
    user.press("Plan the test")
    user.sees("When the test is over")
    started = table(user.download("Plan for the lab")).query("time == 0")
    assert started["units"].sum() == 90 and set(started["stress unit"]) == {"°C"}

    user.choose("Step-stress")
    user.upload("resistors.csv", EXAMPLES["accelerated-wear"].text())
    user.enter({"Failure threshold": 5, "Use condition": 50, "Stresses, in order": "85 105 125", "Budget": 1500})
    user.press("Plan the test")
    user.sees("°C is not worth having")
    user.choose("Join several files", "Join several files")  # the plan outlasts a look at other data
    plan = table(user.download("Plan for the lab"))
    assert all(words in plan["plan"][0] for words in (f"{plan['units'][0]} units", "every", "cost", "standard error"))
    assert set(plan["time unit"]) == {"hours"} and (plan["time"] % 1 == 0).all()


def test_each_task_reaches_its_download(page, address):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.set_default_timeout(90_000)
    page.goto(address)
    for task in (analyse, plan_burn_in, plan_tests):
        task(User(page))
    assert page.outside == page.alerts == []
