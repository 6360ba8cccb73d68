"""The sidebar: which data, and what to ask of them."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from degradlib.analysis import settings
from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.data.reading import read_paths
from degradlib.data.reading.measures import SECONDS
from degradlib.errors import DataError
from degradlib.inference.fit import INFORMATION
from degradlib.inference.model import POWER_TIME
from degradlib.models.linear.wiener import VARIANTS
from degradlib.models.links import LINKS

_UPLOAD = "Upload a file"
_BEST, _TICK = "Best by AIC", "Tick the sources of variation"
_SOURCES = {"drift_sd": "Between units", "diffusion": "Over time (Brownian)", "noise_sd": "Measurement error"}


class Source(NamedTuple):
    """Paths, a key that changes with them, and the defaults that go with an example."""

    paths: Paths
    key: str
    threshold: float | None = None
    use: float | None = None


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


@st.cache_resource(max_entries=2, show_spinner="Reading the file")
def _read(content: bytes, options: dict[str, Any]) -> Paths:
    return read_paths(io.BytesIO(content), **options)


def _reading_options() -> dict[str, Any]:
    options: dict[str, Any] = {
        "falling": st.checkbox("The signal falls as units wear"),
        "transform": st.selectbox("Transform", [None, "log", "sqrt"], format_func=lambda name: name or "none"),
        "start": settings.parse_start(st.text_input("Start", help="The reading at time zero, or 'first'.")),
    }
    with st.expander("If the file is misread"):
        for role in ("unit", "time", "value", "stress"):
            options[role] = st.text_input(f"Column for '{role}'") or None
        options["stress"] = False if options["stress"] == "none" else options["stress"]
        choices: dict[str, list[Any]] = {
            "layout": ["long", "across", "down"],
            "decimal": [".", ","],
            "day_first": [True, False],
        }
        for name, values in choices.items():
            options[name] = st.selectbox(name, values, index=None, placeholder="work it out")
        for name in ("delimiter", "encoding", "sheet", "origin"):
            options[name] = st.text_input(name) or None
        options["time_unit"] = st.selectbox("time_unit", list(SECONDS), index=2, help="For dates.")
    return options


def choose_data() -> Source | None:
    """An example or an upload; None until there is one."""
    examples = [name for name, example in _EXAMPLES.items() if not example.needs or datasets.available(example.needs)]
    choice = st.selectbox("Data", [*examples, _UPLOAD], key="data")
    if choice != _UPLOAD:
        return Source(_example(choice), choice, _EXAMPLES[choice].threshold, _EXAMPLES[choice].use)
    upload = st.file_uploader("CSV, TSV, text or xlsx")
    options = _reading_options()
    return None if upload is None else Source(_read(upload.getvalue(), options), upload.file_id)


def _choose_model() -> str | None:
    ticking = st.radio("Model", [_BEST, _TICK], key="how") == _TICK
    ticked = tuple(
        name
        for name, label in _SOURCES.items()
        if st.checkbox(label, name != "noise_sd", key=name, disabled=not ticking)
    )
    power = st.checkbox("Power-law time", key="power", disabled=not ticking)
    if not ticking:
        return None
    variant = next((name for name, sources in VARIANTS.items() if sources == ticked), None)
    if variant is None:
        raise DataError("Tick Brownian variation or measurement error: without one, readings could not leave a line.")
    return variant + POWER_TIME * power


def choose_question(source: Source) -> dict[str, Any]:
    """The arguments of `analyze`. What does not apply to these data is disabled."""
    stressed, key = len(settings.stress_levels(source.paths)) > 1, source.key
    threshold = st.number_input("Failure threshold", value=source.threshold, format="%g", key=f"threshold {key}")
    use = st.number_input("Stress in use", value=source.use, format="%g", disabled=not stressed, key=f"use {key}")
    link = st.selectbox("Stress link", list(LINKS), disabled=not stressed, key="link")
    rising = bool(source.paths.dy.min() > 0)
    resolution = st.number_input(
        "Gauge resolution",
        value=None,
        format="%g",
        disabled=rising,
        key=f"resolution {key}",
        help="Lets the gamma and inverse Gaussian models take readings that do not rise.",
    )
    quantile = st.number_input("Quantile (share failed)", 0.0001, 0.9999, 0.1, 0.05, "%g", key="quantile")
    level = st.number_input("Confidence level", 0.5, 0.9999, 0.95, 0.01, "%g", key="level")
    model = _choose_model()
    return {
        "threshold": threshold,
        "quantiles": tuple(sorted({quantile, 0.5})),
        "level": level,
        "model": model,
        "use": use if stressed else None,
        "link": link,
        "resolution": None if rising else resolution,
    }


def choose_information(has_expected: bool) -> list[str]:
    """The information matrices to show intervals from."""
    st.caption("Information matrices")
    usable = {kind: kind != "expected" or has_expected for kind in INFORMATION}
    ticked = {kind: st.checkbox(kind, kind == "hessian", key=kind, disabled=not usable[kind]) for kind in INFORMATION}
    return [kind for kind in INFORMATION if ticked[kind] and usable[kind]]
