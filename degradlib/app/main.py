"""The page, top to bottom. Streamlit runs this file again after every change."""

from typing import Any

import streamlit as st

from degradlib.analysis.paths.analyze import analyze
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.stress.check import stress_constants
from degradlib.app import inputs, lifetimes, planning, results, specimens, upload, widgets
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens

TABS = ("Paths", "Models", "Life", "Checks", "Stress", "Remaining life", "Burn-in", "Step-stress", "Download")


@st.cache_resource(max_entries=8, hash_funcs={Paths: id}, show_spinner="Fitting every model")
def _analysis(paths: Paths, question: dict[str, Any]) -> Analysis:
    return analyze(paths, **question)


def page() -> None:
    """Draw the page."""
    st.set_page_config("degradlib", layout="wide")
    st.title("When will it fail?")
    with st.sidebar:
        source = inputs.choose_data()
    if source is None:
        st.info(
            "Upload readings of units over time (one row a reading, one column a unit, or one row a unit), times "
            "to failure, or specimens that were each measured once."
        )
        return
    if source.inspection and source.data is None:
        upload.ask(source.inspection, source.key)
        return
    if source.inspection:
        with st.expander(f"How the file was read: {source.inspection.kind}"):
            widgets.blocks(source.inspection.findings())
    if isinstance(source.data, Lifetimes):
        lifetimes.page(source.data)
    elif isinstance(source.data, Specimens):
        with st.sidebar:
            question = inputs.choose_failure(source)
        specimens.page(source.data, question)
    else:
        _paths(source)


def _paths(source: inputs.Source) -> None:
    with st.sidebar:
        question = inputs.choose_question(source)
    headline, tabs, analysis = st.container(), dict(zip(TABS, st.tabs(TABS), strict=True)), None
    with tabs["Paths"]:
        results.data(source.data, question["threshold"])
    with headline, widgets.explained():
        if question["threshold"] is None:
            st.info("Give the failure threshold in the sidebar.")
        else:
            analysis = _analysis(source.data, question)
            results.headline(analysis)
    if analysis is None:
        return
    with st.sidebar:
        kinds = inputs.choose_information(results.has_expected_information(analysis))
    quantile = st.session_state["quantile"]
    parts: dict[str, Any] = {
        "Models": results.models,
        "Life": lambda analysis: results.life(analysis, kinds),
        "Checks": results.checks,
        "Stress": lambda analysis: _stress(analysis, quantile),
        "Burn-in": planning.burn_in,
        "Step-stress": lambda analysis: planning.step_stress(analysis, quantile),
        "Remaining life": results.remaining,
        "Download": results.downloads,
    }
    for name, draw in parts.items():
        with tabs[name], widgets.explained():
            draw(analysis)


def _stress(analysis: Analysis, quantile: float) -> None:
    """The check refits the model for every condition, which can take minutes, so it waits to be asked for."""
    linked = getattr(analysis.fit.model, "link", None) is not None
    if not linked or st.checkbox("Check the link, and draw the Arrhenius plot", key="check the link"):
        specimens.stress(analysis.fit, analysis.threshold, quantile, analysis.level)
    else:
        widgets.table(stress_constants(analysis.fit, analysis.level))


if __name__ == "__main__":
    with widgets.explained():
        page()
