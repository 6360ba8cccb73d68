"""The tabs that plan a burn-in, a screen and a step-stress test from the fitted models."""

from functools import partial

import numpy as np
import streamlit as st

from degradlib import storage
from degradlib.analysis.comparison import RIVAL
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.pilot import fit_planning_values
from degradlib.app import widgets
from degradlib.app.single_model import time_label
from degradlib.data.rows import conditions
from degradlib.models.links import Link
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.planning.burn_in import BurnInCosts, plan_burn_in
from degradlib.planning.burn_in.rules import RULES
from degradlib.planning.screen import plan_screen
from degradlib.planning.step_stress import StepStressCosts, plan_step_stress
from degradlib.plots import burn_in as burn_in_plots
from degradlib.plots import step_stress as step_stress_plots


def _amounts(defaults: dict[str, float], off: bool) -> list[float]:
    """A row of inputs for amounts from zero up."""
    columns = st.columns(len(defaults))
    return [
        column.number_input(label, 0.0, value=float(f"{default:.3g}"), format="%g", disabled=off)
        for column, (label, default) in zip(columns, defaults.items(), strict=True)
    ]


def _say_model(analysis: Analysis, name: str) -> None:
    """Name the model that a plan rests on, with a warning if the data prefer another."""
    st.text(f"Planned from the model '{name}'.")
    behind = analysis.ranking.loc[name, "delta_aic"]
    if behind > RIVAL:
        st.warning(f"It is the best that this planner takes, but {behind:.0f} behind in AIC: treat the plan as rough.")


def burn_in(analysis: Analysis) -> None:
    """A burn-in policy from the best two-group mixture."""
    paths = analysis.paths
    name = next((name for name, fit in analysis.fits.items() if isinstance(fit.model, InverseGaussianMixture)), None)
    off = name is None
    longest = float(paths.time.max())
    if name is None:
        st.info(
            widgets.literal(f"Burn-in needs the two-group mixture, which was left out. {analysis.left_out['mixture']}")
        )
    else:
        _say_model(analysis, name)
    with st.form("burn-in"):
        false_reject, escape = _amounts(
            {"Cost of rejecting a normal unit": 65, "Cost of shipping a weak unit": 90}, off
        )
        per_time, per_reading = _amounts(
            {"Cost per unit and unit of time": 3.6 / longest, "Cost of a reading": 0.0005}, off
        )
        left, middle, right = st.columns(3)
        units = left.number_input("Units in a batch", 1, value=200, disabled=off)
        rule = middle.selectbox("Rule", list(RULES), list(RULES).index("sequential"), disabled=off)
        cap = right.number_input("Highest escape rate", value=None, format="%g", disabled=off)
        inspections = np.unique(paths.time)
        offered = inspections if len(inspections) <= 20 else np.linspace(0, longest, 17)[1:]
        times = st.text_input("Inspection times on offer", widgets.typed(offered), disabled=off)
        asked = st.form_submit_button("Plan the burn-in", disabled=off, key="plan burn-in")
    if asked and name is not None:
        with widgets.explained(), st.spinner("Planning"):
            costs = BurnInCosts(false_reject, escape, per_time, per_reading, units)
            when = widgets.numbers(times, "The inspection times")
            policy = plan_burn_in(analysis.fits[name].model, costs, when, rule, max_escape_rate=cap)
            widgets.printable(policy)
            if policy.burns_in:
                widgets.figure(partial(burn_in_plots.limits, policy, paths, time_label=time_label(paths)))
                st.download_button("Limits (CSV)", storage.csv_text(policy.table()), "limits.csv", on_click="ignore")
            st.download_button("Policy (JSON)", policy.to_json(), "policy.json", on_click="ignore")


def screen(analysis: LifetimeAnalysis) -> None:
    """The shortest screen under each of the leading life distributions."""
    if analysis.model is None:
        st.info("A screen is planned from a life distribution, and these data support none.")
        return
    if analysis.link is not None:
        st.caption("The screen and the mission are both at the use condition.")
    mission = st.number_input("Mission time", value=None, format="%g", key="mission")
    target = st.number_input("Reliability wanted", 0.5, 0.999999, 0.99, format="%g", key="target")
    if mission is None:
        st.info("Give the mission time to see the shortest screen under each model.")
        return
    for name, fit in analysis.plotted().items():
        st.subheader(name)
        with widgets.explained():
            widgets.printable(plan_screen(analysis.life_of(fit.model), mission, target))


def step_stress(analysis: Analysis) -> None:
    """A step-stress plan, for the model that `fit_planning_values` chooses."""
    paths = analysis.paths
    link = analysis.fit.model.stress_link
    off = not isinstance(link, Link)
    levels = [] if off else conditions(paths.segments.stress)[0].tolist()
    if off:
        st.info("A step-stress plan needs pilot data at two levels or more of one stress.")
    with st.form("step-stress"):
        budget, tick = _amounts({"Budget": 1500, "Time step": float(f"{paths.time.max() / 500:.0e}")}, off)
        prices = _amounts({"Cost of a time step": 1.6, "Cost of one unit's reading": 0.8, "Cost of a unit": 85}, off)
        left, middle, right = st.columns(3)
        stresses = left.text_input("Stresses, in order", widgets.typed(levels[:1] + levels[-1:]), disabled=off)
        most = middle.number_input("Units on hand", 1, value=None, disabled=off)
        longest = right.number_input("Longest test", value=None, format="%g", disabled=off)
        asked = st.form_submit_button("Plan the test", disabled=off, key="plan step-stress")
    if asked and not off:
        with widgets.explained(), st.spinner("Searching"):
            plan = plan_step_stress(
                fit_planning_values(paths, link),
                widgets.numbers(stresses, "The stresses"),
                analysis.threshold,
                budget=budget,
                costs=StepStressCosts(*prices),
                quantile=analysis.headline_share,
                time_unit=tick,
                max_units=most,
                max_duration=longest,
                round_times=True,
            )
            widgets.printable(plan)
            widgets.figure(partial(step_stress_plots.schedule, plan, time_label=time_label(paths)))
            for name, text in plan.to_csv().items():
                st.download_button("Plan for the lab (CSV)", text, name, on_click="ignore")
