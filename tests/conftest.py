import os
import re
import shutil
import sys

import matplotlib
import pytest

from degradlib.data import datasets

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(autouse=True)
def keep_main(monkeypatch):
    """Streamlit's test harness leaves its script as ``__main__``, which processes spawned later would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session")
def need():
    """need("laser.txt") skips the test when that public file is absent."""

    def check(name):
        if not datasets.available(name):
            pytest.skip(f"the public file {name} is absent: set DEGRADLIB_DATA or run 'degradlib fetch'")

    return check


@pytest.fixture(scope="session")
def lasers(need):
    need("laser.txt")
    return datasets.lasers()


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns its exit status, output and error output."""
    from degradlib.cli import main

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def page():
    """A Chromium page that refuses, and lists in ``page.outside``, every request that would leave this computer."""
    chromium = os.environ.get("DEGRADLIB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH, and DEGRADLIB_CHROMIUM is not set")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page()
        page.set_default_timeout(180_000)
        page.outside, page.alerts = [], []
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1[:/])"),
            lambda route: (page.outside.append(route.request.url), route.abort()),
        )
        page.on("dialog", lambda dialog: (page.alerts.append(dialog.message), dialog.dismiss()))
        yield page
        browser.close()
