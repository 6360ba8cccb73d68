"""The sidebar, which says what the data are; and the question that an analysis asks of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

import degradlib as dl
from degradlib.analysis.kinds import kind_for
from degradlib.analysis.stress.links import stress_columns, usual_links
from degradlib.app import upload, widgets
from degradlib.app.controls import KEPT, Form, numbers, one_number
from degradlib.inference.model import POWER_TIME
from degradlib.models.linear.wiener import VARIANTS

_UPLOAD = "Upload a file"
_SOURCES = {"drift_sd": "Between units", "diffusion": "Over time (Brownian)", "noise_sd": "Measurement error"}
_MEDIAN = 0.5


class Source(NamedTuple):
    """An example with its usual entries, or an upload. With no ``name`` there is neither."""

    name: str = ""
    uploaded: upload.Upload | None = None
    threshold: float | None = None
    use: str | None = None

    def read(self, form: Form, wanted: str) -> Any:
        """The data, under an account of how they were read. If there are none, None, and the page says why."""
        if not self.name:
            st.info(f"Upload a file in the sidebar, or choose an example there under Data. {wanted}")
            return None
        if self.uploaded is None:
            return _example(self.name)
        form.entries["upload"] = (self.uploaded.ids, self.uploaded.options)
        inspection = self.uploaded.inspect()
        if inspection.problem:
            upload.ask(inspection.problem, self.uploaded)
        with st.expander(f"How the file was read: {inspection.kind}", expanded=inspection.data is None):
            widgets.blocks(inspection.findings())
        return inspection.data


# Each example's loader, the public file that it needs, its threshold and its use condition
_EXAMPLES: dict[str, tuple[Callable[[], dl.Paths], str, float, str | None]] = {
    "15 lasers": (dl.datasets.lasers, "laser.txt", 10.0, None),
    "200 simulated lasers": (partial(dl.datasets.simulated_lasers, hours=True), "", 10.0, None),
    "75 LEDs at three temperatures": (dl.datasets.leds, "luminosity.rda", 0.5, "20"),
}


@st.cache_resource(max_entries=4, show_spinner=False)
def _example(name: str) -> dl.Paths:
    return _EXAMPLES[name][0]()


def choose_data() -> Source:
    """An example or an upload."""
    examples = [name for name, (_, needs, _, _) in _EXAMPLES.items() if not needs or dl.datasets.available(needs)]
    choice = st.selectbox("Data", [_UPLOAD, *examples], key="data", help="Your own file, or an example.", **KEPT)
    if choice != _UPLOAD:
        return Source(choice, None, *_EXAMPLES[choice][2:])
    files = upload.choose_files("CSV, TSV, text, xlsx, xls or ods", "file")
    return Source(files[0].name, upload.read(files)) if files else Source()


def _tick_a_model(form: Form) -> str | None:
    """A linear Wiener model by its sources of variation, as iDEMO offers them; None if that is not asked for."""
    if not st.checkbox("Choose the model by its sources of variation", key="tick", **KEPT):
        return None
    ticked = tuple(name for name in _SOURCES if st.checkbox(_SOURCES[name], name != "noise_sd", key=name, **KEPT))
    clock = POWER_TIME if st.checkbox("Power of time", key="power", **KEPT) else ""
    form.entries["ticked"] = next((name + clock for name, sources in VARIANTS.items() if sources == ticked), "")
    return form.entries["ticked"]


def _use(typed: list[str | None], lowest: list[float]) -> Any:
    """The use condition: a level of each stress. None if nothing was typed."""
    levels = [one_number(text, "use") if text else level for text, level in zip(typed, lowest, strict=True)]
    return levels if any(typed) else None


def _analyse(data: Any, asked: dict[str, Any], lowest: dict[str, float]) -> Any:
    """The analysis that the controls ask for. ``lowest`` has each stress's lowest level, by its controls' suffix."""
    if asked["model"] == "":
        raise dl.DataError("Tick Brownian variation or measurement error, or readings could not leave a line.")
    quantile = asked.pop("quantile")
    # The answer is about the quantile nearest to 10%, so the median joins only one that is nearer.
    asked["quantiles"] = (quantile, _MEDIAN) if quantile < _MEDIAN else quantile
    asked["times"] = numbers(asked["times"], "times") or None
    asked["link"] = [asked.pop(f"link{suffix}") for suffix in lowest] or None
    asked["use"] = _use([asked.pop(f"use{suffix}") for suffix in lowest], list(lowest.values()))
    question = {name: value for name, value in asked.items() if value is not None}
    return dl.analyze_groups(data, **question) if isinstance(data, dict) else kind_for(data).analyze(data, **question)


def choose_question(form: Form, source: Source, data: Any) -> Callable[[], Any] | None:
    """Draw the controls of the analysis that suits the data, and return its call. None until it has a threshold."""
    first = next(iter(data.values())) if isinstance(data, dict) else data
    if first.stress is None and 0 < len(first._stress_columns) <= 2:  # one oven is a stress once a use is given
        first = first._reread(2)
    options = kind_for(first).options
    columns = dict(zip(("", " 2"), stress_columns(first), strict=False))
    links = usual_links([heading for heading, _ in columns.values()])
    usual = {f"link{suffix}": link for suffix, link in zip(columns, links, strict=True)}
    notes = {f"{name}{suffix}": heading for suffix, (heading, _) in columns.items() for name in ("use", "link")}
    names = ["threshold"] if "threshold" in options else []
    names += [*(f"use{suffix}" for suffix in columns), "quantile", "required_life", "times"]
    names += [*usual, "activation_energy", "exponent"] if columns else []
    asked = form.ask(names, notes, threshold=source.threshold, use=source.use, **usual)
    with st.expander("Confidence, and expert options"):
        expert = ["level", "side", "shape", "resolution", "index_share", "model"]
        asked |= form.ask([name for name in expert if name in options])
        if isinstance(first, dl.Paths) and (ticked := _tick_a_model(form)) is not None:
            asked["model"] = ticked
    lowest = {suffix: float(values.min()) for suffix, (_, values) in columns.items()}
    return None if asked.get("threshold", 0) is None else partial(_analyse, data, asked, lowest)
