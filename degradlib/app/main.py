"""The page, top to bottom. Streamlit runs this file again after every change."""

from collections.abc import Callable, Iterable
from functools import partial

import streamlit as st

import degradlib as dl
from degradlib import storage
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.report import Report
from degradlib.app import inputs, planning, single_model, widgets
from degradlib.app.controls import KEPT, Form
from degradlib.blocks import Block

# Narrow margins bring the answer onto the first screen, and tabs that wrap are all in sight.
_STYLE = "<style>.stMainBlockContainer {padding: 3rem 2rem} .stTabs [role=tablist] {flex-wrap: wrap}</style>"


def _further_tabs(analysis: Report) -> dict[str, Callable[[], None]]:
    """The tabs with controls of their own, which a report cannot hold."""
    if isinstance(analysis, dl.Analysis):
        return {
            "Readings": partial(single_model.readings, analysis.paths, analysis.threshold),
            "Best model": partial(single_model.diagnostics, analysis),
        }
    if isinstance(analysis, dl.LifetimeAnalysis) and analysis.model is not None:
        return {"Screen": partial(single_model.screen, analysis)}
    return {}


def _downloads(analysis: Report) -> None:
    """A button for the report, the JSON and each table. A file is made only when its button is pressed."""
    title = st.text_input("Title of the report", key=f"title {type(analysis).__name__}", **KEPT) or None
    full = st.checkbox("With every table and check", key="full", **KEPT)
    if st.button("The report (HTML)", type="primary"):
        widgets.send("report.html", analysis.to_html(title, full=full))
    files: dict[str, tuple[str, Callable[[], str]]] = {"analysis.json": ("Everything (JSON)", analysis.to_json)}
    if isinstance(analysis, dl.Analysis):
        files["saved.json"] = ("The analysis, to score new units by (JSON)", lambda: analysis._saved.to_json())
    if isinstance(analysis, BaseAnalysis) and analysis.model is not None:
        files["fit.json"] = ("The best single fit (JSON)", analysis.fit.to_json)
    for table in analysis._tables():
        if len(table.frame):
            files[f"{table.key}.csv"] = (f"{table.title} (CSV)", partial(storage.csv_text, table.frame))
    widgets.downloads(files)


def show(analysis: Report) -> None:
    """Draw the answer, its picture and its cautions, and then a tab for each section of the report."""
    widgets.blocks(analysis._headline())
    parts: dict[str, Callable[[], Iterable[Block] | None]] = {each.title: each.build for each in analysis._sections()}
    parts |= {"Download": partial(_downloads, analysis), **_further_tabs(analysis)}
    tabs = st.tabs([widgets.literal(title) for title in parts], key="tab", on_change="rerun")
    for tab, draw in zip(tabs, parts.values(), strict=True):
        if tab.open:
            with tab, widgets.explained():
                widgets.blocks(draw() or ())


def _analyse(source: inputs.Source) -> None:
    form = Form("Analysis", source.name)
    holds = "It may hold readings of units over time, times to failure, or specimens that were each measured once."
    data = source.read(form, holds)
    make = None if data is None else inputs.choose_question(form, source, data)
    if data is not None and make is None:
        st.info("Give the failure threshold above. A burn-in needs none: for that, choose “Plan a burn-in”.")
    if analysis := form.result(make):
        show(analysis)
    elif isinstance(data, dl.Paths):  # the readings help in choosing a threshold
        single_model.readings(data, None)
    elif isinstance(data, dl.Specimens):
        widgets.figure(lambda ax: dl.plots.specimens(data, ax=ax))


def page() -> None:
    """Draw the page."""
    st.set_page_config("degradlib", layout="wide", initial_sidebar_state="expanded")
    st.html(_STYLE)
    tasks = {"Analyse a file": _analyse, "Plan a burn-in": planning.burn_in, "Plan a test": planning.test}
    task = st.radio("**What do you want to do?**", list(tasks), horizontal=True, key="task")
    with st.sidebar:
        source = inputs.choose_data()
    tasks[task](source)


if __name__ == "__main__":
    with widgets.explained():
        page()
