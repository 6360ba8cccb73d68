"""The page for lifetimes."""

from functools import partial
from typing import Any

import streamlit as st

from degradlib import storage
from degradlib.analysis.lifetimes.candidates import LAWS
from degradlib.analysis.lifetimes.result import LifetimeAnalysis, analyze_lifetimes
from degradlib.app import widgets
from degradlib.data.lifetimes import Lifetimes
from degradlib.planning.screen import plan_screen
from degradlib.plots.lifetimes import probability

TABS = ("Life", "Models", "Screen", "Download")


@st.cache_resource(max_entries=8, hash_funcs={Lifetimes: id}, show_spinner="Fitting every law")
def _analysis(lives: Lifetimes, question: dict[str, Any]) -> LifetimeAnalysis:
    return analyze_lifetimes(lives, **question)


def _choose_question() -> dict[str, Any]:
    quantile = st.number_input("Quantile (share failed)", 0.0001, 0.9999, 0.1, 0.05, "%g", key="life quantile")
    times = st.text_input("Reliability at these times", key="life times", placeholder="within the test")
    level = st.number_input("Confidence level", 0.5, 0.9999, 0.95, 0.01, "%g", key="life level")
    model = st.selectbox("Model", list(LAWS), index=None, placeholder="Best by AIC", key="law")
    return {"quantiles": quantile, "times": widgets.numbers(times, "The times"), "level": level, "model": model}


def page(lives: Lifetimes) -> None:
    """Draw the question in the sidebar, then the answer and the tabs."""
    with st.sidebar:
        question = _choose_question()
    analysis = _analysis(lives, question)
    st.success(widgets.literal(analysis.answer))
    st.info(widgets.literal(analysis.trend))
    for caution in analysis.cautions:
        st.warning(widgets.literal(caution))
    for tab, draw in zip(st.tabs(TABS), (_life, _models, _screen, _downloads), strict=True):
        with tab, widgets.explained():
            draw(analysis)


def _life(analysis: LifetimeAnalysis) -> None:
    lives, (left, right) = analysis.lives, st.columns(2)
    with left:
        if lives.n_failures:
            labels: Any = {"level": analysis.level, "time_label": lives.headings.get("time", "Time")}
            widgets.figure(partial(probability, lives, analysis.plotted(), **labels))
    with right if lives.n_failures else left:
        st.subheader("Life")
        widgets.table(analysis.quantiles)
        st.subheader("Reliability")
        widgets.table(analysis.reliability)


def _models(analysis: LifetimeAnalysis) -> None:
    for title, table in analysis.tables().items():
        if title not in ("Life", "Reliability"):
            st.subheader(title)
            widgets.table(table)
    for reason in analysis.reasons():
        st.text(reason)


def _screen(analysis: LifetimeAnalysis) -> None:
    if analysis.model is None:
        st.info("A screen is planned from a law of life, and these data support none.")
        return
    mission = st.number_input("Mission, under the test's conditions", value=None, format="%g", key="mission")
    target = st.number_input("Reliability wanted", 0.5, 0.999999, 0.99, format="%g", key="target")
    if mission is None:
        st.info("Give the mission to see the shortest screen under each model.")
        return
    for name, each in analysis.plotted().items():
        st.subheader(name)
        with widgets.explained():
            widgets.printable(plan_screen(each.model, mission, target))


def _downloads(analysis: LifetimeAnalysis) -> None:
    files = {
        "analysis.json": ("Everything (JSON)", analysis.to_json()),
        "models.csv": ("Ranking (CSV)", storage.csv_text(analysis.ranking)),
    }
    if analysis.model:
        files["fit.json"] = ("The fit, for load_fit (JSON)", analysis.fit.to_json())
    for name, (label, text) in files.items():
        st.download_button(label, text, name, on_click="ignore")
