"""The sidebar: which data, and what to ask of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from degradlib.analysis.stress.lack_of_fit import tested_stress
from degradlib.app import upload, widgets
from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.data.units import is_temperature
from degradlib.errors import DataError
from degradlib.inference.fit import INFORMATION
from degradlib.inference.model import POWER_TIME
from degradlib.models.linear.wiener import VARIANTS
from degradlib.models.links import LINKS
from degradlib.reading import Inspection

_UPLOAD = "Upload a file"
_BEST, _TICK = "Forecast across models", "Tick the sources of variation"
_SOURCES = {"drift_sd": "Between units", "diffusion": "Over time (Brownian)", "noise_sd": "Measurement error"}


class Source(NamedTuple):
    """Data, a key that changes with them, and the defaults of an example or the account of an upload."""

    data: Any  # None if the upload could not be read
    key: str
    threshold: float | None = None
    use: float | None = None
    inspection: Inspection | None = None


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
    choice = st.selectbox("Data", [*examples, _UPLOAD], key="data")
    if choice != _UPLOAD:
        return Source(_example(choice), choice, _EXAMPLES[choice].threshold, _EXAMPLES[choice].use)
    files, key = upload.choose_files()
    if not files:
        return None
    inspection = upload.read(files, key)
    return Source(inspection.data, key, inspection=inspection)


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


def _choose_stresses(source: Source) -> dict[str, Any]:
    """The stress in use and the link, for each stress of the data. Disabled if there is none that changes."""
    data = source.data
    columns: Any = [] if data.stress is None else np.atleast_2d(tested_stress(data).T)
    stressed, uses, links = any(np.ptp(column) for column in columns), [], []
    headings = [data.headings.get(role, "") for role in ("stress", "stress2")][: max(1, len(columns))]
    hot = next((n for n, heading in enumerate(headings) if is_temperature(heading)), 0)
    for n, heading in enumerate(headings):
        named, tail = widgets.literal(f": {heading or n + 1}") * (len(headings) > 1), " 2" * n
        lowest = f"lowest tested: {columns[n].min():g}" if stressed else None
        use = st.number_input(
            f"Stress in use{named}",
            value=source.use,
            format="%g",
            disabled=not stressed,
            placeholder=lowest,
            key=f"use {source.key}{tail}",
        )
        uses.append(float(columns[n].min()) if use is None and stressed and len(headings) > 1 else use)
        usual = list(LINKS).index("arrhenius" if n == hot else "inverse-power")
        key = f"link {source.key}{tail}" if len(headings) > 1 else "link"
        links.append(st.selectbox(f"Stress link{named}", list(LINKS), usual, disabled=not stressed, key=key))
    if len(headings) > 1:
        return {"use": uses if stressed else None, "link": links}
    return {"use": uses[0] if stressed else None, "link": links[0]}


def choose_failure(source: Source) -> dict[str, Any]:
    """What paths and specimens are asked: when a unit has failed, at what stress, and with what confidence."""
    key = f"threshold {source.key}"
    threshold = st.number_input("Failure threshold", value=source.threshold, format="%g", key=key)
    stresses = _choose_stresses(source)
    quantile = st.number_input("Quantile (share failed)", 0.0001, 0.9999, 0.1, 0.05, "%g", key="quantile")
    level = st.number_input("Confidence level", 0.5, 0.9999, 0.95, 0.01, "%g", key="level")
    return {"threshold": threshold, **stresses, "quantiles": tuple(sorted({quantile, 0.5})), "level": level}


def choose_question(source: Source) -> dict[str, Any]:
    """The arguments of `analyze`. What does not apply to these data is disabled."""
    question, rising = choose_failure(source), bool(source.data.dy.min() > 0)
    resolution = st.number_input(
        "Gauge resolution",
        value=None,
        format="%g",
        disabled=rising,
        key=f"resolution {source.key}",
        help="Lets the gamma and inverse Gaussian models take readings that do not rise.",
    )
    return question | {"model": _choose_model(), "resolution": None if rising else resolution}


def choose_information(has_expected: bool) -> list[str]:
    """The information matrices to show intervals from."""
    st.caption("Information matrices")
    usable = {kind: kind != "expected" or has_expected for kind in INFORMATION}
    ticked = {kind: st.checkbox(kind, kind == "hessian", key=kind, disabled=not usable[kind]) for kind in INFORMATION}
    return [kind for kind in INFORMATION if ticked[kind] and usable[kind]]
