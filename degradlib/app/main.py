"""The page, top to bottom. Streamlit runs this file again after every change."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from degradlib import plots, storage
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.groups import analyze_groups
from degradlib.analysis.kinds import kind_for
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.report import Report
from degradlib.app import inputs, planning, single_model, upload, widgets
from degradlib.blocks import Section
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens


@st.cache_resource(max_entries=8, hash_funcs={Paths: id, Lifetimes: id, Specimens: id}, show_spinner="Fitting models")
def _analysis(data: Any, question: dict[str, Any]) -> Report:
    if isinstance(data, dict):
        return analyze_groups(data, **question)
    return kind_for(data).analyze(data, **question)


def _section(section: Section) -> None:
    widgets.blocks(section.build())


def _further_tabs(analysis: Report) -> dict[str, Callable[[], None]]:
    """The tabs with controls of their own, which a report cannot hold."""
    if isinstance(analysis, Analysis):
        return {
            "Readings": partial(single_model.readings, analysis.paths, analysis.threshold),
            "Best model": partial(single_model.diagnostics, analysis),
            "Burn-in": partial(planning.burn_in, analysis),
            "Step-stress": partial(planning.step_stress, analysis),
        }
    if isinstance(analysis, LifetimeAnalysis):
        return {"Screen": partial(planning.screen, analysis)}
    return {}


def _downloads(analysis: Report) -> None:
    """A button for the report, the JSON and each table. A file is made only when its button is pressed."""
    title = st.text_input("Title of the report", key="title") or None
    files: dict[str, tuple[str, Callable[[], str]]] = {
        "report.html": ("The report (HTML)", partial(analysis.to_html, title)),
        "analysis.json": ("Everything (JSON)", analysis.to_json),
    }
    if isinstance(analysis, Analysis):
        files["saved.json"] = ("The analysis, for degradlib predict (JSON)", lambda: analysis._saved.to_json())
    if isinstance(analysis, BaseAnalysis) and analysis.model is not None:
        files["fit.json"] = ("The best single fit, for load_fit (JSON)", analysis.fit.to_json)
    for table in analysis._tables():
        if len(table.frame):
            files[f"{table.key}.csv"] = (f"{table.title} (CSV)", partial(storage.csv_text, table.frame))
    for name, (label, text) in files.items():
        st.download_button(widgets.literal(label), text, name, on_click="ignore", key=f"download {name}")


def show(analysis: Report) -> None:
    """Draw the answer, its picture and its cautions, and then a tab for each section of the report."""
    widgets.blocks(analysis._headline())
    parts: dict[str, Callable[[], None]] = {each.title: partial(_section, each) for each in analysis._sections()}
    parts |= {"Download": partial(_downloads, analysis), **_further_tabs(analysis)}
    for tab, draw in zip(st.tabs([widgets.literal(title) for title in parts]), parts.values(), strict=True):
        with tab, widgets.explained():
            draw()


def page() -> None:
    """Draw the page."""
    st.set_page_config("degradlib", layout="wide", initial_sidebar_state="expanded")
    st.title("When will it fail?")
    with st.sidebar:
        source = inputs.choose_data()
    if source is None:
        st.info(
            "Upload a file in the sidebar, or choose an example there under Data. The file may hold readings of units "
            "over time, times to failure, or specimens that were each measured once."
        )
        return
    if source.inspection and source.data is None:
        upload.ask(source.inspection, source.key)
        return
    if source.inspection:
        with st.expander(f"How the file was read: {source.inspection.kind}"):
            widgets.blocks(source.inspection.findings())
    with st.sidebar:
        question = inputs.choose_question(source)
    if "threshold" in kind_for(source.parts[0]).options and "threshold" not in question:
        st.info("Give the failure threshold in the sidebar.")
        _preview(source.data)
    else:
        show(_analysis(source.data, question))


def _preview(data: object) -> None:
    """The readings, to help in choosing a threshold."""
    if isinstance(data, Paths):
        single_model.readings(data, None)
    elif isinstance(data, Specimens):
        widgets.figure(lambda ax: plots.specimens(data, ax=ax))


if __name__ == "__main__":
    with widgets.explained():
        page()
