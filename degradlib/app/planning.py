"""The tasks that plan a burn-in or a test."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

import degradlib as dl
from degradlib.analysis.stress.links import named_link, stress_columns, usual_links
from degradlib.app import widgets
from degradlib.app.controls import KEPT, Form, numbers, one_number, require
from degradlib.app.inputs import Source
from degradlib.blocks import Block, Figure
from degradlib.cautions import cautions_among
from degradlib.data.kinds import Data
from degradlib.data.units import with_unit
from degradlib.errors import check_count, check_limit, check_positive
from degradlib.plots import constant_stress, step_stress

Entries = dict[str, Any]
Planned = tuple[list[Block], dict[str, str]]  # a plan as the page shows it, and its files

_LABELS = {"plan.csv": "Plan for the lab (CSV)", "limits.csv": "Limits (CSV)", "policy.json": "Policy (JSON)"}
_EXAMPLE_COSTS = "The costs that the page starts with are examples. Enter your own."


def _pilot(form: Form, source: Source, kinds: Any, wanted: str) -> Any:
    """The sidebar's data, if they are what the planner takes."""
    pilot = source.read(form, wanted)
    if pilot is None or isinstance(pilot, kinds):
        return pilot
    st.error("A plan takes one pilot: empty “Compare the groups in”." if isinstance(pilot, dict) else wanted)
    return None


def _show(planned: Planned | None) -> None:
    if planned:
        blocks, files = planned
        widgets.blocks(blocks[:1])
        widgets.downloads({name: (_LABELS[name], text) for name, text in files.items()})
        widgets.blocks(blocks[1:])


def burn_in(source: Source) -> None:
    """A burn-in policy from a pilot batch."""
    form = Form("Burn-in", source.name)
    pilot = _pilot(form, source, dl.Paths, "A burn-in is planned from repeated readings of a pilot batch.")

    def make() -> Planned:
        costs = dl.BurnInCosts(**{name: asked.pop(name) for name in names[:5]})
        times = numbers(asked.pop("inspections"), "inspections") or None
        plan = dl.plan_burn_in_from_pilot(pilot, costs, times, **asked)
        return plan._blocks(), plan.files()

    if pilot is not None:
        names = ["false_reject", "escape", "per_time", "per_reading", "units", "rule", "max_escape_rate", "inspections"]
        usual = {"per_time": float(f"{3.6 / pilot.time.max():.2g}"), "per_reading": 0.0005, "units": 200}
        asked = form.ask([*names, "level"], {"per_time": "one unit on test", "units": "in a batch"}, **usual)
        st.caption(_EXAMPLE_COSTS)
    _show(form.result(None if pilot is None else make, "Plan the burn-in"))


def _values(pilot: Any, asked: Entries, top: float) -> dl.PlanningValues:
    """The planning values that the pilot gives."""
    [(heading, tested)] = stress_columns(pilot)
    link = named_link(asked["link"], heading, one_number(asked["use"], "use"), max(top, tested.max()))
    return dl.fit_planning_values(pilot, link)


def _ask_values(form: Form, source: Source, pilot: Any) -> Entries:
    """The controls that the planning values and the life in question come from."""
    heading = stress_columns(pilot)[0][0]
    names = ["use", "link", "quantile"] if isinstance(pilot, dl.Lifetimes) else ["threshold", "use", "link", "quantile"]
    return form.ask(names, {"use": heading}, threshold=source.threshold, use=source.use, link=usual_links([heading])[0])


def _planned(plan: Any, pilot: Any, draw: Any, caption: str) -> Planned:
    labels = {"time_label": f"Time ({plan.unit_of_time})", "stress_label": with_unit("Stress", plan.unit_of_stress)}
    figure = Figure(partial(draw, plan, **labels), caption)
    return [*plan._blocks(), *cautions_among(pilot.notes), figure], plan.to_csv()


def _constant_stress(form: Form, source: Source, pilot: Any) -> Callable[[], Planned]:
    asked = _ask_values(form, source, pilot)
    repeated = isinstance(pilot, dl.Paths)
    names = ["highest", "units", "duration", *(["readings"] if repeated else []), "middle", "settings", "level"]
    asked |= form.ask(names, highest=stress_columns(pilot)[0][1].max(), duration=float(f"{pilot.time.max():.2g}"))

    def make() -> Planned:
        require(asked, "settings")
        test: Entries = {name: asked.get(name) for name in ("duration", "threshold", "quantile", "highest", "level")}
        if repeated:
            check_count(readings=asked["readings"])
            check_limit("inspections", asked["readings"])
            test["times"] = np.linspace(0, asked["duration"], asked["readings"] + 1)[1:]
        test |= {"middle": asked["middle"] or None, "settings": numbers(asked["settings"], "settings") or None}
        plan = dl.plan_constant_stress(_values(pilot, asked, asked["highest"]), asked["units"], **test)
        return _planned(plan, pilot, constant_stress.conditions, "Life against stress, and the units at each.")

    return make


def _step_stress(form: Form, source: Source, pilot: Any) -> Callable[[], Planned]:
    asked = _ask_values(form, source, pilot)
    tested = stress_columns(pilot)[0][1]
    interval = float(f"{pilot.time.max() / 500:.0e}")
    usual: Entries = {"stresses": f"{tested.min():g} {tested.max():g}", "time_unit": interval, "per_reading": 0.8}
    names = ["stresses", "budget", "per_time", "per_reading", "per_unit", "time_unit", "max_units", "max_duration"]
    asked |= form.ask(names, {"per_time": "the chamber"}, per_time=1.6 / interval, **usual)
    st.caption(_EXAMPLE_COSTS)

    def make() -> Planned:
        require(asked, "max_units", "max_duration")
        check_positive(time_unit=asked["time_unit"])
        stresses = numbers(asked["stresses"], "stresses")
        per_interval = float(f"{asked['per_time'] * asked['time_unit']:.12g}")  # the planner prices its time_unit
        test = {name: asked[name] for name in ("threshold", "budget", "quantile", *names[-3:])}
        costs = dl.StepStressCosts(per_interval, asked["per_reading"], asked["per_unit"])
        values = _values(pilot, asked, max(stresses, default=np.nan))
        plan = dl.plan_step_stress(values, stresses, costs=costs, round_times=True, **test)
        return _planned(plan, pilot, step_stress.schedule, "The stress over time, with a mark at each reading.")

    return make


# Each planner's controls, the kind of pilot that it takes, and its name for that
_PLANNERS: dict[str, tuple[Any, Any, str]] = {
    "Constant-stress": (_constant_stress, Data, "data"),
    "Step-stress": (_step_stress, dl.Paths, "repeated readings"),
}


def test(source: Source) -> None:
    """A constant-stress or step-stress test, from a pilot."""
    name = st.radio("Kind of test", list(_PLANNERS), horizontal=True, key="planner", **KEPT)
    ask, kind, holding = _PLANNERS[name]
    form = Form(name, source.name)
    wanted = f"The pilot needs {holding} at two levels or more of one stress."
    pilot = _pilot(form, source, kind, wanted)
    if pilot is not None and [np.ptp(tested) > 0 for _, tested in stress_columns(pilot)] != [True]:
        st.error(wanted)
        pilot = None
    _show(form.result(None if pilot is None else ask(form, source, pilot), "Plan the test"))
