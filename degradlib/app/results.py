"""The tabs that show an analysis."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from degradlib import plots, storage
from degradlib.analysis import printing
from degradlib.analysis.paths.result import Analysis
from degradlib.app import widgets
from degradlib.data.paths import Paths
from degradlib.display import number
from degradlib.errors import DataError
from degradlib.models.general.model import GeneralPath
from degradlib.models.linear.pseudo_failure import goodness_of_fit, pseudo_failure_times
from degradlib.models.linear.wiener import LinearWiener


def time_label(paths: Paths) -> str:
    """What the file calls its times."""
    return paths.headings.get("time", "Time")


def has_expected_information(analysis: Analysis) -> bool:
    """Whether the reported model can give it."""
    try:
        analysis.fit.model.expected_information(analysis.paths)
    except DataError:
        return False
    return True


def headline(analysis: Analysis) -> None:
    """The answer, its pictures and the cautions, as in the terminal and the report."""
    st.success(widgets.literal(analysis.answer))
    for column, draw in zip(st.columns(2), (plots.forecast, plots.life_forecast), strict=True):
        with column:
            widgets.figure(partial(draw, analysis))
    for caution in analysis.cautions:
        st.warning(widgets.literal(caution))


def data(paths: Paths, threshold: float | None) -> None:
    """What was read, and the paths."""
    st.text(repr(paths))
    labels: dict[str, Any] = {"time_label": time_label(paths), "value_label": paths.headings.get("value", "Reading")}
    left, right = st.columns(2)
    with left:
        widgets.figure(partial(plots.paths, paths, threshold, **labels))
    with right:
        widgets.figure(lambda ax: plots.boxes(paths, ax, **labels))


def models(analysis: Analysis) -> None:
    """The ranking, and how far the leaders disagree."""
    st.subheader("Models, best first")
    widgets.table(analysis.ranking.assign(weight=analysis.weights))
    for reason in analysis.reasons():
        st.text(reason)
    st.subheader("Life under the leading models")
    widgets.table(analysis.leaders)


def _intervals(analysis: Analysis, quantities: dict[str, Any], kinds: list[str]) -> pd.DataFrame:
    rows = []
    for name, function in quantities.items():
        for kind in kinds:
            plain = analysis.fit.estimate(function, analysis.level, information=kind)
            logged = (
                analysis.fit.estimate(function, analysis.level, information=kind, scale="log")
                if plain.value > 0
                else None
            )
            rows.append((name, kind, *plain, *(logged[2:] if logged else (None, None))))
    return pd.DataFrame(
        rows, columns=["quantity", "information", "estimate", "se", "lower", "upper", "log lower", "log upper"]
    )


def life(analysis: Analysis, kinds: list[str]) -> None:
    """Life, and the parameters, with intervals from each chosen information matrix."""
    fit, label = analysis.fit, time_label(analysis.paths)
    law = analysis.life_of(fit.model)
    st.subheader("Life")
    widgets.table(printing.beside_single(analysis))
    st.text(printing.difference(analysis))
    st.subheader("Reliability")
    widgets.table(analysis.reliability)
    st.subheader(widgets.literal(f"By the model '{analysis.model}' alone"))
    with st.columns(2)[0]:
        widgets.figure(partial(plots.pdf, law, None, time_label=label))
    if isinstance(fit.model, GeneralPath) and not st.checkbox("Intervals by kind of information (slow for curves)"):
        return
    if not kinds:
        st.info("Tick an information matrix to see intervals.")
        return
    quantities: dict[str, Any] = {
        f"time to {100 * share:g}% failed": lambda model, share=share: analysis.life_of(model).ppf(share)
        for share, value in analysis.quantiles["life"].items()
        if value < float("inf")
    }
    if (law.never_fails < 0.01) and law.mean() < float("inf"):
        quantities["MTTF (principal value)" if law.never_fails else "MTTF"] = lambda model: analysis.life_of(
            model
        ).mean()
    with widgets.explained():
        widgets.table(_intervals(analysis, quantities, kinds))
    st.text(f"The probability of never failing is {number(law.never_fails, 3)}.")
    st.subheader("Parameters")
    with widgets.explained():
        widgets.table(_intervals(analysis, {name: name for name in fit.free if name not in fit.boundary}, kinds))


def checks(analysis: Analysis) -> None:
    """The backtest, residuals for any model, and iDEMO's tests on pseudo failure times for M0 to M5."""
    paths, fit = analysis.paths, analysis.fit
    st.text(analysis.backtest.summary)
    if not analysis.backtest.reason:
        with st.columns(2)[0]:
            widgets.figure(partial(plots.backtest, analysis))
    if len(analysis.spikes):
        st.subheader("Brief dips and spikes")
        widgets.table(analysis.spikes)
    st.subheader("Residuals")
    left, right = st.columns(2)
    with left:
        widgets.figure(partial(plots.residuals, paths, analysis.residuals, time_label=time_label(paths)))
    with right:
        widgets.figure(partial(plots.normal_scores, analysis.residuals))
    widgets.table(analysis.checks)
    linear = isinstance(fit.model, LinearWiener)
    if st.button("Test against pseudo failure times", disabled=not linear, help="For M0 to M5.", key="goodness"):
        distance = paths.distance(analysis.threshold)
        with widgets.explained(), st.spinner("Bootstrapping"):
            widgets.table(goodness_of_fit(fit, distance, replicates=199, rng=0))
            times, law = pseudo_failure_times(paths, distance, fit.model), analysis.life_of(fit.model)
            left, right = st.columns(2)
            with left:
                widgets.figure(partial(plots.pp, law, times))
            with right:
                widgets.figure(partial(plots.qq, law, times, time_label=time_label(paths)))
            widgets.table(times.to_frame())


def remaining(analysis: Analysis) -> None:
    """Each unit's remaining life."""
    with st.spinner("Updating each unit"):
        table = analysis.remaining
    st.text(printing.remaining_heading(analysis))
    with st.columns(2)[0]:
        widgets.figure(partial(plots.remaining, table, time_label=time_label(analysis.paths)))
    widgets.table(table)


def downloads(analysis: Analysis) -> None:
    """The results as files."""
    files = {
        "analysis.json": ("Everything (JSON)", analysis.to_json),
        "remaining-life.csv": ("Remaining life (CSV)", lambda: storage.csv_text(analysis.remaining)),
        "models.csv": ("Ranking (CSV)", lambda: storage.csv_text(analysis.ranking)),
        "fit.json": ("The fit, for load_fit (JSON)", analysis.fit.to_json),
    }
    for name, (label, text) in files.items():
        st.download_button(label, text(), name, on_click="ignore")
