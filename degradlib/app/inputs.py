"""The sidebar: which data, and what to ask of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from degradlib.analysis.kinds import kind_for
from degradlib.analysis.stress.links import stress_columns, usual_links
from degradlib.app import upload, widgets
from degradlib.data import datasets
from degradlib.data.kinds import Data
from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.inference.model import POWER_TIME
from degradlib.models.linear.wiener import VARIANTS
from degradlib.models.links import LINKS
from degradlib.reading import Inspection

_UPLOAD = "Upload a file"
_BEST = "Model averaging"
_TICK = "Tick the sources of variation"
_SIDES = {"both": "Two-sided interval", "lower": "Lower bound", "upper": "Upper bound"}
_SOURCES = {"drift_sd": "Between units", "diffusion": "Over time (Brownian)", "noise_sd": "Measurement error"}
_EXPERT_NUMBERS = {
    "resolution": ("Gauge resolution", "Lets the gamma and inverse Gaussian models take readings that do not rise."),
    "index_share": ("Fraction retained at the thermal index", "By default, the fraction left at the threshold."),
    "activation_energy": ("Known activation energy (eV)", "With a use condition, one oven is then enough."),
    "exponent": ("Known exponent of the inverse power", "With a use condition, one level is then enough."),
    "shape": ("Known Weibull shape", "Gives a lower bound even with no failures (Weibayes)."),
}


class Source(NamedTuple):
    """Data, a key that changes with them, and the defaults of an example or the account of an upload."""

    data: Data | dict[str, Data] | None  # None if the upload could not be read
    key: str
    threshold: float | None = None
    use: float | None = None
    inspection: Inspection | None = None

    @property
    def parts(self) -> list[Data]:
        """Each group's data, or the data alone."""
        if isinstance(self.data, dict):
            return list(self.data.values())
        return [] if self.data is None else [self.data]


class _Example(NamedTuple):
    load: Callable[[], Paths]
    needs: str | None
    threshold: float
    use: float | None = None


_EXAMPLES = {
    "15 lasers": _Example(datasets.lasers, "laser.txt", 10.0),
    "200 simulated lasers": _Example(lambda: datasets.simulated_lasers(hours=True), None, 10.0),
    "75 LEDs at three temperatures": _Example(datasets.leds, "luminosity.rda", 0.5, 20.0),
}


@st.cache_resource(max_entries=4, show_spinner=False)
def _example(name: str) -> Paths:
    return _EXAMPLES[name].load()


def choose_data() -> Source | None:
    """An example or an upload; None until there is one."""
    examples = [name for name, example in _EXAMPLES.items() if not example.needs or datasets.available(example.needs)]
    choice = st.selectbox("Data", [_UPLOAD, *examples], key="data", help="Your own file, or an example.")
    if choice != _UPLOAD:
        return Source(_example(choice), choice, _EXAMPLES[choice].threshold, _EXAMPLES[choice].use)
    files, key = upload.choose_files()
    if not files:
        return None
    inspection = upload.read(files, key)
    return Source(inspection.data, key, inspection=inspection)


def _choose_stresses(source: Source) -> dict[str, Any]:
    """The use condition and the acceleration model for each stress. There is no control if there is no stress."""
    columns = stress_columns(source.parts[0])
    if not columns:
        return {}
    usual = usual_links([heading for heading, _ in columns])
    uses = []
    links = []
    for position, (heading, values) in enumerate(columns):
        named = widgets.literal(f": {heading or position + 1}") if len(columns) > 1 else ""
        key = f"{position} {source.key}"
        lowest = f"lowest tested: {values.min():g}"
        uses.append(
            st.number_input(
                f"Use condition{named}", value=source.use, format="%g", placeholder=lowest, key=f"use {key}"
            )
        )
        names = list(LINKS)
        links.append(st.selectbox(f"Acceleration model{named}", names, names.index(usual[position]), key=f"link {key}"))
    if all(use is None for use in uses):
        return {"link": links}
    filled = [float(values.min()) if use is None else use for use, (_, values) in zip(uses, columns, strict=True)]
    return {"use": filled, "link": links}


def _tick_a_model() -> str | None:
    """A linear Wiener model by its sources of variation, as iDEMO offers them; None for model averaging."""
    if st.radio("Model", [_BEST, _TICK], key="how") == _BEST:
        return None
    ticked = tuple(name for name, label in _SOURCES.items() if st.checkbox(label, name != "noise_sd", key=name))
    power = st.checkbox("Power of time", key="power")
    variant = next((name for name, sources in VARIANTS.items() if sources == ticked), None)
    if variant is None:
        raise DataError("Tick Brownian variation or measurement error: without one, readings could not leave a line.")
    return variant + POWER_TIME if power else variant


def _choose_as_expert(source: Source, options: list[str]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if isinstance(source.parts[0], Paths):
        chosen["model"] = _tick_a_model()
    if chosen.get("model") is None:
        hint = "A name from the tab Models, to report that model alone."
        chosen["model"] = st.text_input("One model, by name", key=f"model {source.key}", help=hint).strip() or None
    for name, (label, hint) in _EXPERT_NUMBERS.items():
        if name in options:
            chosen[name] = st.number_input(label, value=None, format="%g", key=f"{name} {source.key}", help=hint)
    return chosen


def choose_question(source: Source) -> dict[str, Any]:
    """The arguments of the analysis that suits the data. One that was left empty is left out."""
    options = kind_for(source.parts[0]).options
    question: dict[str, Any] = {}
    if "threshold" in options:
        key = f"threshold {source.key}"
        question["threshold"] = st.number_input("Failure threshold", value=source.threshold, format="%g", key=key)
    if "use" in options:
        question |= _choose_stresses(source)
    label = "Fraction failing (0.1 gives the B10 life)"
    quantile = st.number_input(label, 0.0001, 0.9999, 0.1, 0.05, "%g", key="quantile")
    question["quantiles"] = (quantile, 0.5)
    hint = "The life that all but that fraction must reach. The answer then opens with a verdict."
    question["required_life"] = st.number_input("Required life", value=None, format="%g", key="required", help=hint)
    times = st.text_input("Reliability at these times", key="times", placeholder="such as 1000 8760")
    question["side"] = st.selectbox("Confidence limits", list(_SIDES), format_func=_SIDES.__getitem__, key="side")
    question["level"] = st.number_input("Confidence level", 0.5, 0.9999, 0.95, 0.01, "%g", key="level")
    with st.expander("Expert options"):
        question |= _choose_as_expert(source, options)
    question["times"] = widgets.numbers(times, "The times") or None
    return {name: value for name, value in question.items() if value is not None}
