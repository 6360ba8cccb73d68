"""The tasks that plan a burn-in or a test."""

from collections.abc import Callable
from dataclasses import replace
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

_PILOT = "From a pilot"
_LIFE = ["family", "life", "sigma"]
_WEAR = ["threshold", "drift", "drift_sd", "noise_sd", "diffusion", "power"]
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
    """The planning values, from the pilot if there is one, and else as they were typed."""
    use = one_number(asked["use"], "use")
    if pilot is not None:
        [(heading, tested)] = stress_columns(pilot)
        return dl.fit_planning_values(pilot, named_link(asked["link"], heading, use, max(top, tested.max())))
    link = named_link(asked["link"], f"({asked['unit_of_stress']})", use, top)
    if "drift" in asked:
        return dl.PlanningValues.typed({name: asked[name] for name in ["constant", *_WEAR[1:]]}, link)
    return dl.PlanningValues.typed_life(link=link, **{name: asked[name] for name in [*_LIFE, "constant", "quantile"]})


def _ask_values(form: Form, source: Source, pilot: Any, typed: list[str]) -> Entries:
    """The controls that the planning values and the life in question come from."""
    if pilot is None:
        asked = form.ask(["unit_of_time", "unit_of_stress", "use", "constant"])
        return asked | form.ask(["link", "quantile", *typed], link=usual_links([f"({asked['unit_of_stress']})"])[0])
    heading = stress_columns(pilot)[0][0]
    names = ["use", "link", "quantile"] if isinstance(pilot, dl.Lifetimes) else ["threshold", "use", "link", "quantile"]
    return form.ask(names, {"use": heading}, threshold=source.threshold, use=source.use, link=usual_links([heading])[0])


def _planned(plan: Any, pilot: Any, asked: Entries, draw: Any = None, caption: str = "") -> Planned:
    plan = plan.in_units(asked.get("unit_of_time") or "", asked.get("unit_of_stress") or "")
    labels = {"time_label": f"Time ({plan.unit_of_time})", "stress_label": with_unit("Stress", plan.unit_of_stress)}
    figures = [Figure(partial(draw, plan, **labels), caption)] if draw else []
    doubts = [] if pilot is None else cautions_among(pilot.notes)
    return [*plan._blocks(), *doubts, *figures], plan.to_csv()


def _constant_stress(form: Form, source: Source, pilot: Any, typed: list[str]) -> Callable[[], Planned]:
    asked = _ask_values(form, source, pilot, typed)
    repeated = isinstance(pilot, dl.Paths) or "drift" in asked
    names = ["highest", "units", "duration", *(["readings"] if repeated else []), "middle", "settings", "level"]
    highest, longest = (None, None) if pilot is None else (stress_columns(pilot)[0][1].max(), pilot.time.max())
    asked |= form.ask(names, highest=highest, duration=longest and float(f"{longest:.2g}"))

    def make() -> Planned:
        require(asked, "settings")
        test: Entries = {name: asked.get(name) for name in ("duration", "threshold", "quantile", "highest", "level")}
        if repeated:
            check_count(readings=asked["readings"])
            check_limit("inspections", asked["readings"])
            test["times"] = np.linspace(0, asked["duration"], asked["readings"] + 1)[1:]
        test |= {"middle": asked["middle"] or None, "settings": numbers(asked["settings"], "settings") or None}
        plan = dl.plan_constant_stress(_values(pilot, asked, asked["highest"]), asked["units"], **test)
        return _planned(plan, pilot, asked, constant_stress.conditions, "Life against stress, and the units at each.")

    return make


def _step_stress(form: Form, source: Source, pilot: Any, typed: list[str]) -> Callable[[], Planned]:
    asked = _ask_values(form, source, pilot, typed)
    usual: Entries = {"time_unit": 1, "per_reading": 0.8}
    if pilot is not None:
        tested = stress_columns(pilot)[0][1]
        usual |= {"stresses": f"{tested.min():g} {tested.max():g}", "time_unit": float(f"{pilot.time.max() / 500:.0e}")}
    names = ["stresses", "budget", "per_time", "per_reading", "per_unit", "time_unit", "max_units", "max_duration"]
    asked |= form.ask(names, {"per_time": "the chamber"}, per_time=1.6 / usual["time_unit"], **usual)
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
        return _planned(plan, pilot, asked, step_stress.schedule, "The stress over time, with a mark at each reading.")

    return make


def _demonstration(form: Form, source: Source, pilot: Any, typed: list[str]) -> Callable[[], Planned]:
    names = ["required_life", "reliability", "level", "failures", "duration", "units", *typed]
    asked = form.ask([*names, "unit_of_time"] if pilot is None else names)
    for heading, tested in [] if pilot is None else stress_columns(pilot):
        asked |= form.ask(["use", "link", "stress"], link=usual_links([heading])[0], stress=tested.max())
    st.caption("Give the length of the test to find the number of units, or the number to find the length, or neither.")

    def make() -> Planned:
        require(asked, "duration", "units", "shape")
        test = {name: asked[name] for name in names}
        if pilot is None:
            return _planned(dl.plan_demonstration(**test), pilot, asked)
        values = _values(pilot, asked, asked["stress"])
        test["acceleration_factor"] = values.model.acceleration_factor(asked["stress"])
        plan = dl.plan_demonstration(**test, shape=values.model.life().shape).in_units(*values.units)
        said = f"Run it at {plan._at(asked['stress'])}. The Weibull shape and the acceleration are the pilot's."
        promise = plan._promise._replace(model=f"{said} {plan._promise.model}", cautions=values.cautions)
        return _planned(replace(plan, _promise=promise), pilot, asked)

    return make


# Each planner's controls, the kind of pilot that it takes and its name for that, and its sets of typed values
_PLANNERS: dict[str, tuple[Any, Any, str, dict[str, list[str]]]] = {
    "Constant-stress": (_constant_stress, Data, "data", {"Typed, for a life test": _LIFE, "Typed, for wear": _WEAR}),
    "Step-stress": (_step_stress, dl.Paths, "repeated readings", {"Typed": _WEAR}),
    "Demonstration": (_demonstration, dl.Lifetimes, "times to failure", {"Typed": ["shape", "acceleration_factor"]}),
}


def test(source: Source) -> None:
    """A constant-stress, step-stress or demonstration test, from a pilot or from typed values."""
    left, right = st.columns([4, 5])
    name = left.radio("Kind of test", list(_PLANNERS), horizontal=True, key="planner", **KEPT)
    ask, kind, holding, typed = _PLANNERS[name]
    origin = right.radio("Planning values", [_PILOT, *typed], horizontal=True, key=f"values {name}", **KEPT)
    form = Form(name, source.name if origin == _PILOT else origin)
    wanted = f"The pilot needs {holding} at two levels or more of one stress. With none, choose typed values above."
    pilot = _pilot(form, source, kind, wanted) if origin == _PILOT else None
    if pilot is not None and [np.ptp(tested) > 0 for _, tested in stress_columns(pilot)] != [True]:
        st.error(wanted)
        pilot = None
    ready = origin != _PILOT or pilot is not None
    _show(form.result(ask(form, source, pilot, typed.get(origin, [])) if ready else None, "Plan the test"))
