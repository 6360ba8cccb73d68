"""What the page calls each option, and the library's messages reworded to name those controls."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from degradlib.models.links import LINKS
from degradlib.planning.burn_in.rules import RULES
from degradlib.reading.options import ALL, KIND, NONE, SPECS, Form, Keywords, several


class Field(NamedTuple):
    """A control. It takes text if its default is text, one of its ``choices`` if it has any, and else a number."""

    label: str
    default: Any = None
    help: str = ""
    choices: Collection[str] = ()


FIELDS = {
    "threshold": Field("Failure threshold", None, "The reading at which a unit has failed."),
    "use": Field("Use condition", "", "In the unit of the stress."),
    "link": Field("Acceleration model", choices=LINKS),
    "quantile": Field("Fraction failing", 0.1, "The life in question: 0.1 gives the B10 life, and 0.5 the median."),
    "required_life": Field("Required life", None, "The age that units must reach in use. An analysis gives a verdict."),
    "activation_energy": Field("Known activation energy (eV)", None, "With a use condition, one oven is then enough."),
    "exponent": Field("Known exponent", None, "Of life in the inverse power model. One level is then enough."),
    "times": Field("Reliability at these times", "", "Such as 1000 8760."),
    "level": Field("Confidence level", 0.95),
    "side": Field("Confidence limits", "both", "'lower' gives the cautious bound on life.", ("both", "lower", "upper")),
    "shape": Field("Known Weibull shape", None, "Lets a test with few failures or none speak for other ages."),
    "resolution": Field("Gauge resolution", None, "Lets the gamma and inverse Gaussian models take tied readings."),
    "index_share": Field("Fraction retained at the thermal index", None, "By default, that left at the threshold."),
    "model": Field("One model, by name", "", "A name from the tab Models, to report that model alone."),
    "mission": Field("Mission time"),
    "reliability": Field("Reliability wanted", 0.99),
    "false_reject": Field("Cost of rejecting a normal unit", 65.0),
    "escape": Field("Cost of shipping a weak unit", 90.0),
    "per_time": Field("Cost of time", None, "For one unit of time, such as an hour."),
    "per_reading": Field("Cost of one unit's reading"),
    "per_unit": Field("Cost of a unit", 85.0),
    "units": Field("Number of units"),
    "rule": Field("Rule", "sequential", "A sequential rule takes each unit out as soon as it is decided.", RULES),
    "max_escape_rate": Field("Highest escape rate", None, "The largest fraction of weak units that may be shipped."),
    "inspections": Field("Inspection times on offer", "", "By default they follow the pilot's."),
    "highest": Field("Highest stress"),
    "duration": Field("Length of the test"),
    "readings": Field("Readings of each unit", 10, "They are equally spaced."),
    "middle": Field("Fraction at a middle stress", 0.2, "To check the acceleration model. 0 gives the optimum plan."),
    "settings": Field("Stresses on offer", "", "The only ones that the lab can run. By default it can run any."),
    "stresses": Field("Stresses, in order", "", "One for each step, the mildest first."),
    "budget": Field("Budget", 3000.0),
    "time_unit": Field("Shortest interval", None, "Units are read at a round multiple of this time."),
    "max_units": Field("Units on hand"),
    "max_duration": Field("Longest test"),
}
_LABELS = {name: field.label for name, field in FIELDS.items()}

IN_SIGHT = {
    "by": "Compare the groups in",
    "falling": "The signal falls as units wear",
    "start": "Start",
    "transform": "Transform",
    "time_unit": "Unit of time",
    "value_unit": "Unit of the readings",
}
READING = {
    name: ("column for " * (spec.form in (Form.COLUMN, Form.COLUMNS)) + name.replace("_", " ")).capitalize()
    for name, spec in SPECS.items()
} | {"kind": "The file holds", **IN_SIGHT}

# Advice that only a program, a chapter or the command line could follow, and what the page says in its place
_PHRASES = {
    r" \(in Python, [^)]*\)|( and its cost with it)? \(per_time; [^)]*\)|the link's top, |read_specimens, or with ": "",
    r", or if the power of time is known, give known_power=True|, or see fit\.[\w.()]*\w(\(\))?": "",
    r" or 'allocation'| To fill it, give 'allocation'\.": "",
    "The command below delivers it": "The settings below deliver it",
    "This command judges": "The settings below judge",
}
_FLAG = r"""(?<!\S)--([a-z-]+)(?: ("[^"]*"|(?!--)[\w+:/-]+(?:\.[\w+-]+)*))?"""
_KEYWORD = r"\b([a-z_]+)=('[^']*'|\w+(?:\.\d+)?)"
_QUOTED = r"(?<!olumn )(?<!unit )'([a-z_]+)'()"
_BARE = r"(?<![\w'])([a-z]+_[a-z_]+\b(?!=)|^[a-z]+(?= must ))()"


def spelled(options: Keywords) -> str:
    """Reading options as the page's controls show them."""
    settings = []
    for name, value in options.items():
        if isinstance(value, bool):
            is_switch = SPECS.get(name, KIND).form in (Form.SWITCH, Form.EITHER)
            value = (("no", "yes") if is_switch else (NONE, ALL))[value]
        settings.append(f"{READING[name]}: {' and '.join(map(str, several(value)))}")
    return "; ".join(settings)


def worded(message: str, columns: Collection[str] = ()) -> str:
    """A message with each flag and argument named as its control is. The names of ``columns`` are the user's own.

    >>> worded("To compare them, give --by Supplier (in Python, read_groups).")
    'To compare them, give “Compare the groups in” as Supplier.'
    """

    def control(match: re.Match[str]) -> str:
        name = match[1].replace("-", "_")
        label = (READING | _LABELS if match.re.pattern == _BARE else _LABELS | READING).get(name)
        if label is None or (name in columns and match.re.pattern in (_QUOTED, _BARE)):
            return match[0]
        return f"“{label}”" + {"": "", "True": " ticked"}.get(match[2] or "", f" as {match[2]}")

    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    for pattern in (_QUOTED, _BARE, _KEYWORD, _FLAG):
        message = re.sub(pattern, control, message)
    return message
