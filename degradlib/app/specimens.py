"""The page for a destructive test, and the tab about stress that paths share."""

from functools import partial
from typing import Any

import streamlit as st

from degradlib import plots, storage
from degradlib.analysis.specimens.result import SpecimenAnalysis, analyze_specimens
from degradlib.analysis.stress.check import check_acceleration, stress_constants
from degradlib.app import widgets
from degradlib.data.specimens import Specimens
from degradlib.inference.fit import Fit

TABS = ("Specimens", "Forms", "Life", "Stress", "Download")


@st.cache_resource(max_entries=8, hash_funcs={Specimens: id}, show_spinner="Fitting every form")
def _analysis(specimens: Specimens, question: dict[str, Any]) -> SpecimenAnalysis:
    return analyze_specimens(specimens, **question)


@st.cache_resource(max_entries=8, hash_funcs={Fit: id}, show_spinner="Checking the acceleration")
def _check(fit: Fit[Any], threshold: float, quantile: float, level: float) -> Any:
    return check_acceleration(fit, threshold, quantile, level)


def stress(fit: Fit[Any], threshold: float, quantile: float, level: float) -> None:
    """The activation energy and the exponent, and the check of the link, for a fit to paths or specimens."""
    if getattr(fit.model, "link", None) is None:
        st.info("The effect of stress needs data at two stress levels or more.")
        return
    widgets.table(stress_constants(fit, level))
    check = _check(fit, threshold, quantile, level)
    left, right = st.columns(2)
    with left:
        widgets.figure(partial(plots.arrhenius, check))
    with right:
        widgets.printable(check)


def page(specimens: Specimens, question: dict[str, Any]) -> None:
    """Draw the answer and the tabs. ``question`` holds the arguments of `analyze_specimens`."""
    headline, tabs, analysis = st.container(), dict(zip(TABS, st.tabs(TABS), strict=True)), None
    with headline, widgets.explained():
        if question["threshold"] is None:
            st.info("Give the failure threshold in the sidebar.")
        else:
            analysis = _analysis(specimens, question)
            st.success(widgets.literal(analysis.answer))
            for caution in analysis.cautions:
                st.warning(widgets.literal(caution))
    with tabs["Specimens"]:
        st.text(repr(specimens))
        labels: Any = {f"{role}_label": specimens.headings[role] for role in {"time", "value"} & {*specimens.headings}}
        with st.columns([2, 1])[0]:
            model = analysis and analysis.fit.model
            widgets.figure(partial(plots.specimens, specimens, model, question["threshold"], **labels))
    if analysis is not None:
        for name, draw in zip(TABS[1:], (_forms, _life, _stress, _downloads), strict=True):
            with tabs[name], widgets.explained():
                draw(analysis)


def _forms(analysis: SpecimenAnalysis) -> None:
    st.subheader("Forms, best first: transform, mean and time")
    widgets.table(analysis.ranking)
    for reason in analysis.reasons():
        st.text(reason)
    st.subheader(widgets.literal(f"Parameters of '{analysis.model}'"))
    widgets.table(analysis.parameters())
    with st.columns(2)[0]:
        widgets.figure(partial(plots.normal_scores, analysis.fit.model.residuals(analysis.specimens)))


def _life(analysis: SpecimenAnalysis) -> None:
    st.subheader("Life")
    widgets.table(analysis.quantiles)
    st.subheader("Reliability")
    widgets.table(analysis.reliability)


def _stress(analysis: SpecimenAnalysis) -> None:
    if analysis.index_sentence:
        st.text(analysis.index_sentence)
    stress(analysis.fit, analysis.threshold, analysis.headline_share, analysis.level)


def _downloads(analysis: SpecimenAnalysis) -> None:
    files = {
        "analysis.json": ("Everything (JSON)", analysis.to_json),
        "forms.csv": ("Ranking (CSV)", lambda: storage.csv_text(analysis.ranking)),
        "fit.json": ("The fit, for load_fit (JSON)", analysis.fit.to_json),
    }
    for name, (label, text) in files.items():
        st.download_button(label, text(), name, on_click="ignore")
