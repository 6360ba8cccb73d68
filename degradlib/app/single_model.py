"""The tabs that look further into the data and their best single models than the report does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import degradlib as dl
from degradlib import plots
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.wording import life_name
from degradlib.app import widgets
from degradlib.app.controls import KEPT, Form
from degradlib.display import number
from degradlib.inference.fit import INFORMATION

_RARELY_NEVER = 0.01  # with fewer units than this never failing, the mean life of the rest is worth giving
_REPLICATES = 199  # of the bootstrap: enough for a p-value of 0.005

_cached = st.cache_resource(max_entries=8, hash_funcs={dl.Fit: id}, show_spinner="Refitting")
_goodness = _cached(dl.goodness_of_fit)
_check = _cached(dl.check_acceleration)


def _time_label(paths: dl.Paths) -> str:
    return paths.headings.get("time", "Time")


def readings(paths: dl.Paths, threshold: float | None) -> None:
    """The paths, and the spread of the readings at each time."""
    labels: dict[str, Any] = {"time_label": _time_label(paths), "value_label": paths.headings.get("value", "Reading")}
    left, right = st.columns(2)
    with left:
        widgets.figure(partial(plots.paths, paths, threshold, **labels))
    with right:
        widgets.figure(lambda ax: plots.boxes(paths, ax, **labels))


def _has_expected_information(analysis: Analysis) -> bool:
    try:
        analysis.fit.model.expected_information(analysis.paths)
    except dl.DataError:
        return False
    return True


def _choose_information(analysis: Analysis) -> list[str]:
    st.caption("Information matrices to take standard errors from")
    chosen = []
    for column, kind in zip(st.columns(len(INFORMATION)), INFORMATION, strict=True):
        usable = kind != "expected" or _has_expected_information(analysis)
        if column.checkbox(kind, kind == "hessian", key=kind, disabled=not usable, **KEPT) and usable:
            chosen.append(kind)
    return chosen


def _intervals(analysis: Analysis, quantities: dict[str, Callable[[Any], float] | str], kinds: list[str]) -> None:
    rows = []
    for name, function in quantities.items():
        for kind in kinds:
            estimate = partial(analysis.fit.estimate, function, analysis.level, information=kind)
            plain = estimate()
            logged = estimate(scale="log")[2:] if plain.value > 0 else (None, None)
            rows.append((name, kind, *plain, *logged))
    columns = ["quantity", "information", "estimate", "standard error", "lower", "upper", "log lower", "log upper"]
    widgets.table(pd.DataFrame(rows, columns=columns))


def _wald_intervals(analysis: Analysis) -> None:
    """Life and the parameters, with Wald intervals from each chosen information matrix."""
    fit = analysis.fit
    life = analysis.life_of(fit.model)
    kinds = _choose_information(analysis)
    if isinstance(fit.model, dl.GeneralPath) and not st.checkbox("Give the intervals (slow)", key="slow", **KEPT):
        return

    def quantile(share: float, model: dl.PathModel) -> float:
        return analysis.life_of(model).ppf(share)

    quantities: dict[str, Callable[[Any], float] | str] = {
        life_name(share): partial(quantile, share) for share in analysis.shares if life.ppf(share) < np.inf
    }
    if life.never_fails < _RARELY_NEVER and life.mean() < np.inf:
        name = "MTTF (principal value)" if life.never_fails else "MTTF"
        quantities[name] = lambda model: analysis.life_of(model).mean()
    quantities |= {name: name for name in fit.free if name not in fit.boundary}
    _intervals(analysis, quantities, kinds)
    st.text(f"The probability of never failing is {number(life.never_fails, 3)}.")


def _pseudo_failures(analysis: Analysis) -> None:
    """iDEMO's tests on pseudo failure times, for M0 to M5."""
    paths = analysis.paths
    fit = analysis.fit
    linear = isinstance(fit.model, dl.LinearWiener)
    label = "Test against pseudo failure times (M0 to M5)"
    if not (st.checkbox(label, disabled=not linear, key="goodness", **KEPT) and linear):
        return
    distance = paths.distance(analysis.threshold)
    widgets.table(_goodness(fit, distance, replicates=_REPLICATES, rng=0))
    times = dl.pseudo_failure_times(paths, distance, fit.model)
    life = analysis.life_of(fit.model)
    left, right = st.columns(2)
    with left:
        widgets.figure(partial(plots.pp, life, times))
    with right:
        widgets.figure(partial(plots.qq, life, times, time_label=_time_label(paths)))
    widgets.table(times.to_frame())


def _acceleration(analysis: Analysis) -> None:
    """The check refits the model for every condition, which can take minutes, so it waits to be asked for."""
    if analysis.link is not None and st.checkbox("Test the acceleration model", key="check the link", **KEPT):
        check = _check(analysis.fit, analysis.threshold, analysis.headline_share, analysis.level)
        widgets.figure(partial(plots.arrhenius, check))
        widgets.blocks(check._blocks())


def diagnostics(analysis: Analysis) -> None:
    """The best single model's life distribution, intervals, residuals and tests."""
    label = _time_label(analysis.paths)
    st.subheader(widgets.literal(f"By the model '{analysis.model}' alone"))
    density, over_time, normal = st.columns(3)
    with density:
        widgets.figure(partial(plots.pdf, analysis.life_of(analysis.fit.model), None, time_label=label))
    with over_time:
        widgets.figure(partial(plots.residuals, analysis.paths, analysis.residuals, time_label=label))
    with normal:
        widgets.figure(partial(plots.normal_scores, analysis.residuals))
    for part in (_wald_intervals, _pseudo_failures, _acceleration):
        with widgets.explained():
            part(analysis)


def screen(analysis: dl.LifetimeAnalysis) -> None:
    """The shortest screen under each of the leading life distributions."""
    if analysis.link is not None:
        st.caption("The screen and the mission are both at the use condition.")
    mission, reliability = Form("screen", "").ask(["mission", "reliability"]).values()
    if mission is None:
        st.info("Give the mission time to see the shortest screen under each model.")
        return
    for name, fit in analysis.plotted().items():
        st.subheader(name)
        with widgets.explained():
            widgets.blocks(dl.plan_screen(analysis.life_of(fit.model), mission, reliability)._blocks())
