"""A user's own file: how it was read, the reader's questions, and the controls that correct it."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import streamlit as st

from degradlib.app import widgets
from degradlib.app.controls import KEPT
from degradlib.app.wording import IN_SIGHT, READING, spelled
from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.reading import Inspection, Source, inspect_file, options_of
from degradlib.reading import options as reading_options

_AUTO = "work it out"
_MOST_ENTRIES = 2000  # a longer list is of no use to choose from, and slows the page


@st.cache_resource(max_entries=3, show_spinner=False)
def _sources(ids: list[str], _files: list[Any]) -> list[Source]:
    return [Source(io.BytesIO(file.getvalue()), file.name) for file in _files]


@st.cache_resource(max_entries=8, show_spinner="Reading the file")
def _inspection(ids: list[str], options: reading_options.Keywords, _files: list[Any]) -> Inspection:
    return inspect_file(_sources(ids, _files), **options)


class Upload(NamedTuple):
    """Uploaded files, and the options to read them with."""

    files: list[Any]
    options: reading_options.Keywords

    @property
    def ids(self) -> list[str]:
        """What tells these uploads from any others."""
        return [file.file_id for file in self.files]

    def sources(self) -> list[Source]:
        """The files as a reader takes them."""
        return _sources(self.ids, self.files)

    def inspect(self) -> Inspection:
        """How the files are read."""
        return _inspection(self.ids, self.options, self.files)


def choose_files(label: str, key: str) -> list[Any]:
    """The latest upload, or all of them if they are joined. They are kept while another task is on the page."""
    kept = st.session_state.setdefault("uploads", {})
    shown = st.file_uploader(
        label, accept_multiple_files=True, key=key, on_change=lambda: kept.update({key: st.session_state[key]})
    )
    hint = "One file a unit, one a stress, or one a group."
    joined = st.checkbox("Join several files", key=f"join {key}", help=hint, **KEPT)
    files = kept.get(key, [])[0 if joined else -1 :]
    if len(files) != len(shown):
        st.text(f"In use: {', '.join(file.name for file in files)}")
    return files


def read(files: list[Any]) -> Upload:
    """Draw the controls for reading, and gather them and the answers given so far."""
    key = files[0].file_id
    in_sight = st.container()
    answers = st.session_state.get(f"answers {key}", {})
    given = dict(answers)
    with st.expander("If the file is misread"):
        kind = st.selectbox(READING["kind"], reading_options.KINDS, None, placeholder=_AUTO, key=f"kind {key}", **KEPT)
        given |= {"kind": kind} if kind else {}
        corrections = st.container()
        given |= _controls(
            _of_panels(reading_options.Panel.FILE), Upload(files, {}).inspect(), key, several_files=False
        )
    first = Upload(files, given).inspect()
    st.session_state["columns"] = set(first.columns["column"])
    applying = set(options_of(first.kind))
    with corrections:
        names = _of_panels(
            reading_options.Panel.COLUMNS,
            reading_options.Panel.LIFETIMES,
            reading_options.Panel.ROWS,
            reading_options.Panel.DATES,
        )
        chosen = _controls([name for name in names if name in applying], first, key, len(files) > 1)
    with in_sight:
        chosen |= _controls(
            [name for name in _of_panels(reading_options.Panel.DATA) if name in applying], first, key, len(files) > 1
        )
        if answers:
            st.text(f"Your answers: {spelled(answers)}")
            st.button("Forget my answers", on_click=st.session_state.pop, args=(f"answers {key}",))
    # Each group's file or sheet may show a kind that they did not show together.
    kept = {"kind": first.kind} if chosen and chosen.get("by") != reading_options.FROM_NAMES else {}
    return Upload(files, reading_options.answered(kept | given, chosen))


def _of_panels(*panels: reading_options.Panel) -> list[str]:
    return [name for name, spec in reading_options.SPECS.items() if spec.panel in panels]


def _controls(names: Iterable[str], inspection: Inspection, key: str, several_files: bool) -> reading_options.Keywords:
    """Draw a control for each option, and return those that were set."""
    typed = {name: _control(name, _entries(name, inspection, several_files), f"{name} {key}") for name in names}
    options = {name: reading_options.from_typed(name, value) for name, value in typed.items()}
    return {name: option for name, option in options.items() if option is not None}


def _entries(name: str, inspection: Inspection, several_files: bool) -> list[str]:
    """What the file offers for an option."""
    spec = reading_options.SPECS[name]
    if name == "sheet":
        return [*inspection.sheets, reading_options.ALL] if len(inspection.sheets) > 1 else []
    columns = list(dict.fromkeys(inspection.columns["column"]))[:_MOST_ENTRIES]
    if name in ("ignore", "keep"):
        if isinstance(inspection.preview, Paths):
            columns += map(str, inspection.preview.labels[:_MOST_ENTRIES])
        return list(dict.fromkeys(columns))
    if spec.form not in (reading_options.Form.COLUMN, reading_options.Form.COLUMNS):
        return list(spec.choices)
    parts = several_files or len(inspection.sheets) > 1
    if (name == "stress" and inspection.kind == "paths") or (name == "by" and parts):
        columns.append(reading_options.FROM_NAMES)
    if spec.optional:
        columns.append(reading_options.NONE)
    return list(dict.fromkeys([*columns, reading_options.ALL] if name == "failed" else columns))


def _control(name: str, entries: Sequence[str], key: str) -> Any:
    spec = reading_options.SPECS[name]
    label = READING[name]
    placeholder = "" if name in IN_SIGHT else _AUTO
    shared: dict[str, Any] = {"key": key, "help": widgets.literal(spec.help), **KEPT}
    if spec.form is reading_options.Form.SWITCH:
        return st.checkbox(label, **shared)
    if spec.form is reading_options.Form.EITHER:
        return st.selectbox(label, [True, False], None, ("no", "yes").__getitem__, placeholder=placeholder, **shared)
    if spec.form is reading_options.Form.COLUMNS:
        return st.multiselect(label, entries, max_selections=2, placeholder=placeholder, **shared)
    if spec.form is reading_options.Form.LIST:
        return st.multiselect(label, entries, placeholder="nothing", accept_new_options=True, **shared)
    if entries:
        return st.selectbox(label, entries, None, placeholder=placeholder or "none", **shared)
    return st.text_input(label, placeholder=placeholder, **shared)


def _remember(key: str, options: reading_options.Keywords) -> None:
    st.session_state[f"answers {key}"] = reading_options.answered(st.session_state.get(f"answers {key}", {}), options)


def ask(problem: DataError, upload: Upload) -> None:
    """Say why the file was not read, with a button for each answer to each question."""
    if not isinstance(problem, reading_options.Unclear):
        widgets.refusal(problem)
        return
    for number, (text, answers) in enumerate(problem.questions):
        widgets.refusal(text[0].upper() + text[1:])
        for place, (options, case) in enumerate(answers):
            label = widgets.literal(f"{spelled(options)}, if {case}" if case else spelled(options))
            st.button(label, f"answer {number} {place}", on_click=_remember, args=(upload.ids[0], options))
