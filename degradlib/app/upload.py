"""A user's own file: how it was read, the reader's questions, and the controls that correct it."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

import streamlit as st

from degradlib.app import widgets
from degradlib.data.paths import Paths
from degradlib.reading import Inspection, Source, inspect_file, options_of
from degradlib.reading.options import (
    ALL,
    FROM_NAMES,
    KINDS,
    NONE,
    SPECS,
    Form,
    Keywords,
    Panel,
    as_keywords,
    from_typed,
)
from degradlib.reading.questions import answered

_AUTO = "work it out"
_MOST_ENTRIES = 2000  # a longer list is of no use to choose from, and slows the page
_IN_SIGHT = {
    "by": "Compare the groups in",
    "falling": "The signal falls as units wear",
    "start": "Start",
    "transform": "Transform",
    "time_unit": "Unit of time",
    "value_unit": "Unit of the readings",
}


@st.cache_resource(max_entries=2, show_spinner=False)
def _sources(key: str, _files: list[Any]) -> list[Source]:
    return [Source(io.BytesIO(file.getvalue()), file.name) for file in _files]


@st.cache_resource(max_entries=6, show_spinner="Reading the file")
def _inspection(key: str, options: Keywords, _files: list[Any]) -> Inspection:
    return inspect_file(_sources(key, _files), **options)


def choose_files() -> tuple[list[Any], str]:
    """The uploads, and a key that changes with them."""
    joined = st.checkbox("Join several files", key="join", help="One file a unit, one a stress, or one a group.")
    chosen: Any = st.file_uploader("CSV, TSV, text, xlsx, xls or ods", accept_multiple_files=joined)  # type: ignore[call-overload]
    files = chosen if joined else list(filter(None, [chosen]))
    return files, " ".join(file.file_id for file in files)


def read(files: list[Any], key: str) -> Inspection:
    """Draw the controls for reading, and read with them and with the answers given so far."""
    in_sight = st.container()
    given = answers = st.session_state.get(f"answers {key}", {})
    with st.expander("If the file is misread"):
        if kind := st.selectbox("The file holds", KINDS, None, placeholder=_AUTO, key=f"kind {key}"):
            given = given | {"kind": kind}
        corrections = st.container()
        given = given | _controls(_of_panels(Panel.FILE), _inspection(key, {}, files), key, several_files=False)
    first = _inspection(key, given, files)
    applying = options_of(first.kind)
    with corrections:
        names = _of_panels(Panel.COLUMNS, Panel.LIFETIMES, Panel.ROWS, Panel.DATES)
        chosen = _controls([name for name in names if name in applying], first, key, len(files) > 1)
    with in_sight:
        chosen |= _controls([name for name in _of_panels(Panel.DATA) if name in applying], first, key, len(files) > 1)
        if answers:
            st.text(f"Your answers: {as_keywords(answers)}")
            st.button("Forget my answers", on_click=st.session_state.pop, args=(f"answers {key}",))
    if not chosen:
        return first
    # Each group's file or sheet may show a kind that they did not show together.
    kept = {} if chosen.get("by") == FROM_NAMES else {"kind": first.kind}
    return _inspection(key, answered(kept | given, chosen), files)


def _of_panels(*panels: Panel) -> list[str]:
    return [name for name, spec in SPECS.items() if spec.panel in panels]


def _controls(names: Iterable[str], inspection: Inspection, key: str, several_files: bool) -> Keywords:
    """Draw a control for each option, and return those that were set."""
    typed = {name: _control(name, _entries(name, inspection, several_files), f"{name} {key}") for name in names}
    options = {name: from_typed(name, value) for name, value in typed.items()}
    return {name: option for name, option in options.items() if option is not None}


def _entries(name: str, inspection: Inspection, several_files: bool) -> list[str]:
    """What the file offers for an option."""
    spec = SPECS[name]
    if name == "sheet":
        return [*inspection.sheets, ALL] if len(inspection.sheets) > 1 else []
    columns = list(dict.fromkeys(inspection.columns["column"]))[:_MOST_ENTRIES]
    if name in ("ignore", "keep"):
        if isinstance(inspection.preview, Paths):
            columns += map(str, inspection.preview.labels[:_MOST_ENTRIES])
        return list(dict.fromkeys(columns))
    if spec.form not in (Form.COLUMN, Form.COLUMNS):
        return list(spec.choices)
    parts = several_files or len(inspection.sheets) > 1
    if (name == "stress" and inspection.kind == "paths") or (name == "by" and parts):
        columns.append(FROM_NAMES)
    if spec.optional:
        columns.append(NONE)
    return list(dict.fromkeys([*columns, ALL] if name == "failed" else columns))


def _control(name: str, entries: Sequence[str], key: str) -> Any:
    spec = SPECS[name]
    label = _IN_SIGHT.get(name, f"Column for '{name}'" if spec.form in (Form.COLUMN, Form.COLUMNS) else name)
    placeholder = "" if name in _IN_SIGHT else _AUTO
    shared: dict[str, Any] = {"key": key, "help": widgets.literal(spec.help)}
    if spec.form is Form.SWITCH:
        return st.checkbox(label, **shared)
    if spec.form is Form.EITHER:
        return st.selectbox(label, [True, False], None, placeholder=placeholder, **shared)
    if spec.form is Form.COLUMNS:
        return st.multiselect(label, entries, max_selections=2, placeholder=placeholder, **shared)
    if spec.form is Form.LIST:
        return st.multiselect(label, entries, placeholder="nothing", accept_new_options=True, **shared)
    if entries:
        return st.selectbox(label, entries, None, placeholder=placeholder or "none", **shared)
    return st.text_input(label, placeholder=placeholder, **shared)


def _remember(key: str, options: Keywords) -> None:
    st.session_state[f"answers {key}"] = answered(st.session_state.get(f"answers {key}", {}), options)


def ask(inspection: Inspection, key: str) -> None:
    """Say why the file was not read, with a button for each answer to each question."""
    if not inspection.questions:
        st.error(widgets.literal(inspection.problem))
    for number, (text, answers) in enumerate(inspection.questions):
        st.error(widgets.literal(text[0].upper() + text[1:]))
        for place, (options, case) in enumerate(answers):
            label = f"{as_keywords(options)}, if {case}" if case else as_keywords(options)
            st.button(widgets.literal(label), f"answer {number} {place}", on_click=_remember, args=(key, options))
    widgets.blocks(inspection.findings())
