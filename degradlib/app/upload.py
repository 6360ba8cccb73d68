"""A user's own file: how it was read, the reader's questions, and the controls that correct it."""

import io
from typing import Any

import streamlit as st

from degradlib.app import widgets
from degradlib.data.units import SECONDS
from degradlib.reading.files.source import ALL_SHEETS, Source
from degradlib.reading.guess.roles import FROM_NAMES
from degradlib.reading.inspection import READERS, Inspection, inspect_file, options_of
from degradlib.reading.paths.layouts import LAYOUTS
from degradlib.reading.questions import Options, answered, as_keywords, typed_start

_AUTO, _NONE = "work it out", "(none)"
_ONE_COLUMN = (
    "value",
    "failed",
    "censored",
    "count",
    "lower",
    "upper",
    "entry",
    "failures",
    "survivors",
    "tested",
    "batch",
)
_TWO_COLUMNS = ("unit", "time", "stress")
_ALWAYS = ("time", "value", "failed", "upper", "failures", "tested")  # roles that cannot be left empty
_TICKS = {
    "average": "Average repeated readings",
    "fill_down": "An empty unit or stress repeats the one above",
    "keep_repeats": "Repeated baseline rows are further specimens",
}


@st.cache_resource(max_entries=2, show_spinner=False)
def _sources(key: str, _files: list[Any]) -> list[Source]:
    return [Source(io.BytesIO(file.getvalue()), file.name) for file in _files]


@st.cache_resource(max_entries=6, show_spinner="Reading the file")
def _inspection(key: str, kind: str | None, options: Options, _files: list[Any]) -> Inspection:
    return inspect_file(_sources(key, _files), kind, **options)


def choose_files() -> tuple[list[Any], str]:
    """The uploads, and a key that changes with them."""
    joined = st.checkbox("Join several files", key="join", help="One file a unit, or one a stress.")
    chosen: Any = st.file_uploader("CSV, TSV, text, xlsx, xls or ods", accept_multiple_files=joined)  # type: ignore[call-overload]
    files = chosen if joined else [chosen] * (chosen is not None)
    return files, " ".join(file.file_id for file in files)


def read(files: list[Any], key: str) -> Inspection:
    """Draw the controls for reading, and read with them and with the answers given so far."""
    signal, corrections = st.container(), st.expander("If the file is misread")
    answers = st.session_state.get(f"answers {key}", {})
    with corrections:
        kind = st.selectbox("The file holds", list(READERS), None, placeholder=_AUTO, key=f"kind {key}")
        roles = st.container()
        saved = _how_saved(_inspection(key, kind, {}, files).sheets, key)
    first = _inspection(key, kind, answers | saved, files)
    with roles:
        chosen = _roles(first, key)
    with signal:
        chosen |= _signal() if first.kind == "paths" else {}
        if answers:
            st.text(f"Your answers: {as_keywords(answers)}")
            st.button("Forget my answers", on_click=st.session_state.pop, args=(f"answers {key}",))
    chosen = {name: option for name, option in chosen.items() if option is not None}
    return _inspection(key, first.kind, answered(answers | saved, chosen), files) if chosen else first


def _signal() -> Options:
    return {
        "falling": st.checkbox("The signal falls as units wear", key="falling") or None,
        "transform": st.selectbox("Transform", [None, "log", "sqrt"], format_func=lambda name: name or "none"),
        "start": typed_start(st.text_input("Start", help="The reading at time zero, its column, or 'first'.")),
    }


def _how_saved(sheets: list[str], key: str) -> Options:
    options: Options = {}
    if len(sheets) > 1:
        options["sheet"] = st.multiselect("sheet", [*sheets, ALL_SHEETS], placeholder=_AUTO, key=f"sheet {key}") or None
    choices: dict[str, list[Any]] = {"decimal": [".", ","], "day_first": [True, False], "time_unit": list(SECONDS)}
    for name, values in choices.items():
        options[name] = st.selectbox(name, values, None, placeholder=_AUTO, key=f"{name} {key}")
    for name in ("delimiter", "encoding", "origin", "date_format"):
        options[name] = st.text_input(name, placeholder=_AUTO, key=f"{name} {key}") or None
    return {name: option for name, option in options.items() if option is not None}


def _roles(first: Inspection, key: str) -> Options:
    """A list of the file's own columns for each role that this kind of data has."""
    columns, takes = list(dict.fromkeys(first.columns["column"]))[:2000], options_of(first.kind)
    options: Options = {}
    if "layout" in takes:
        shown = {name: f"{name}: {text}" for name, text in LAYOUTS.items()}
        options["layout"] = st.selectbox("layout", LAYOUTS, None, shown.__getitem__, f"layout {key}", placeholder=_AUTO)
    for role in [role for role in (*_TWO_COLUMNS, *_ONE_COLUMN) if role in takes]:
        label, entries = f"Column for '{role}'", columns + [_NONE] * (role not in _ALWAYS)
        entries += [FROM_NAMES] * (role == "stress" and first.kind == "paths" and FROM_NAMES not in columns)
        if role == "stress" or (role in _TWO_COLUMNS and first.kind == "paths"):
            picked = st.multiselect(label, entries, max_selections=2, placeholder=_AUTO, key=f"{role} {key}")
        else:
            picked = list(filter(None, [st.selectbox(label, entries, None, placeholder=_AUTO, key=f"{role} {key}")]))
        options[role] = False if _NONE in picked else picked[0] if len(picked) == 1 else picked or None
    units = list(map(str, getattr(first.preview, "labels", [])[:500]))
    for name, label in {"ignore": "Leave out", "keep": "Read as a unit"}.items():
        if name in takes:
            entries = list(dict.fromkeys(columns + units))
            picked = st.multiselect(label, entries, placeholder="nothing", accept_new_options=True, key=f"{name} {key}")
            options[name] = picked or None
    return options | {
        name: st.checkbox(text, key=f"{name} {key}") or None for name, text in _TICKS.items() if name in takes
    }


def _remember(key: str, options: Options) -> None:
    st.session_state[f"answers {key}"] = answered(st.session_state.get(f"answers {key}", {}), options)


def ask(inspection: Inspection, key: str) -> None:
    """Say why the file was not read, with a button for each answer to each question."""
    if not inspection.questions:
        st.error(widgets.literal(inspection.problem))
    for number, (text, answers) in enumerate(inspection.questions):
        st.error(widgets.literal(text[0].upper() + text[1:]))
        for place, (options, case) in enumerate(answers):
            label = widgets.literal(as_keywords(options) + f", if {case}" * bool(case))
            st.button(label, f"answer {number} {place}", on_click=_remember, args=(key, options))
    widgets.blocks(inspection.findings())
