"""The controls of a task. What was entered, and the result that it gave, last as long as the page is open."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from degradlib.app import widgets
from degradlib.app.wording import FIELDS
from degradlib.errors import DataError, FitError

KEPT: dict[str, Any] = {"persist_state": "session"}  # a control keeps its value while it is not drawn

_ACROSS = 4  # controls in a row, whose labels then fit a window 1280 pixels wide
_COUNTS = ("units", "max_units", "readings")
_OF_ONE_FILE = ("threshold", "use", "link", "activation_energy", "exponent", "shape", "resolution", "model")


@dataclass
class Form:
    """The controls of one task on one file, and by label what they hold. Those in `_OF_ONE_FILE` serve every task."""

    task: str
    file: str
    entries: dict[str, Any] = field(default_factory=dict)

    def _control(self, name: str, usual: Any, note: str) -> Any:
        stem = name.split()[0]  # "use 2" is the use condition of a second stress
        label, default, hint, choices = FIELDS[stem]
        label += f" ({widgets.literal(note)})" if note else ""
        shared: dict[str, Any] = {"key": f"{name} {self.file if stem in _OF_ONE_FILE else self.task}", **KEPT}
        shared |= {"help": hint or None, "placeholder": f"{usual:.12g}" if isinstance(usual, int | float) else usual}
        if choices:
            value = st.selectbox(label, choices, default and list(choices).index(default), **shared)
        elif isinstance(default, str):
            value = st.text_input(label, default, **shared).strip() or None
        else:
            shared |= {"step": 1} if stem in _COUNTS else {"format": "%g"}
            value = st.number_input(label, value=default, **shared)
        self.entries[label] = usual if value is None else value
        return self.entries[label]

    def ask(self, names: Sequence[str], notes: Mapping[str, str] | None = None, **usual: Any) -> dict[str, Any]:
        """Draw rows of controls, and return their values. An empty one shows and gives its ``usual`` value, or None."""
        values = {}
        for first in range(0, len(names), _ACROSS):
            for name, column in zip(names[first:], st.columns(_ACROSS, vertical_alignment="bottom"), strict=False):
                with column:
                    values[name] = self._control(name, usual.get(name), (notes or {}).get(name, ""))
        return values

    def result(self, make: Callable[[], Any] | None, button: str = "") -> Any:
        """The latest result, which a refusal leaves in place. ``make`` renews it at the button, or else at once."""
        kept = st.session_state.setdefault(f"result {self.task} {self.file}", {})
        entries = dict(self.entries)
        if make and (not button or st.button(button, type="primary", key=f"make {self.task}")):
            kept["wanted"] = entries  # so that the work is taken up again if another control interrupts it
        if make and kept.get("wanted") == entries and entries not in (kept.get("made"), kept.get("refused")):
            try:
                with st.spinner("Working"):
                    kept |= {"result": make(), "made": entries}
            except (DataError, FitError) as error:
                kept |= {"refusal": error, "refused": entries}
        if kept.get("refused") == entries:
            widgets.refusal(kept["refusal"])
        if "result" in kept and kept["made"] != entries:
            st.warning("The result below is for earlier entries.")
        return kept.get("result")


def require(values: Mapping[str, Any], *optional: str) -> None:
    """Refuse controls that were left empty, unless they are optional."""
    empty = [f"“{FIELDS[name].label}”" for name, value in values.items() if value is None and name not in optional]
    if empty:
        raise DataError(f"Give {' and '.join(empty)}.")


def numbers(text: str | None, name: str) -> list[float]:
    """Numbers typed with spaces, semicolons or commas between them. In ``0,5 1,0`` the commas are decimal marks."""
    text = text or ""
    what = f"“{FIELDS[name].label}”"
    words = [word for word in re.split(r"[;\s]+", re.sub(r",(?=\s|$)|(?<=\s),", " ", text)) if word]
    if grouped := next((word for word in words if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", word)), None):
        raise DataError(f"In {what}, write {grouped.replace(',', '')} with no comma, and put spaces between numbers.")
    if any("," in word for word in words):
        if len(words) == 1 and (text.count(",") > 1 or "." in text) and not re.search(r",0\d*(,|$)", text):
            words = words[0].split(",")
        elif len(words) == 1:
            raise DataError(f"{what} could be one number or several in {text!r}. Write 1.5 for one, or 1 5 for two.")
        elif "." not in text:
            words = [word.replace(",", ".") for word in words]
    try:
        return [float(word) for word in words]
    except ValueError:
        raise DataError(f"{what} takes numbers, not {text!r}.") from None


def one_number(text: str, name: str) -> float:
    """The one number in a control that takes text."""
    if len(found := numbers(text, name)) != 1:
        raise DataError(f"“{FIELDS[name].label}” takes one number here, not {text!r}.")
    return found[0]
