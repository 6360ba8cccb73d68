"""The options of the readers, from which flags and controls are derived, and the questions that ask for them."""

import os
import re
import reprlib
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from degradlib.cautions import Caution
from degradlib.errors import DataError, check_choice

Result = TypeVar("Result")

LISTED = 8  # items that a message names before it says "and more"
OFFERED = 4  # columns or values that a question offers as answers
_MOST_QUESTIONS = 12  # each costs one more reading of the file
_QUOTER = reprlib.Repr()
_QUOTER.maxstring = 64  # a longer name is cut in the middle
_GATHERING = ("ignore", "keep", "missing")  # a further answer adds to these, where it replaces any other option
if TYPE_CHECKING:
    from degradlib.data.schedule import StressSchedule

Keywords = dict[str, Any]
"""Options as a user gives them: by name, with one value or a list."""

Names = tuple[str | float, ...]
"""What an option lists. For an option that names columns, none at all says that the file has no such column."""

KINDS = ("paths", "lifetimes", "specimens")
LAYOUTS = {"long": "one row a reading", "across": "one column a unit", "down": "one row a unit"}
INSPECTIONS = {
    "withdrawn": "each row's failures are new since the last inspection, and its survivors left the test then",
    "remaining": "each row's failures are new since the last inspection, and its survivors were all that still worked",
    "cumulative": "each row's failures are all that had failed so far",
    "once": "each row is of other items, inspected only then",
    "exact": "the failures came at exactly these times, and the survivors left the test then",
}

FIRST = "first"
"""As ``start`` or ``origin``: count from each unit's first reading."""
FROM_NAMES = "names"
"""As ``stress`` or ``by``: take it from the names of the sheets, files or units."""
ALL = "all"
"""As ``sheet``: every sheet that holds a table. As the flag ``--failed``: every item failed."""
NONE = "none"
"""As a flag that names a column: there is no such column."""
EMPTY = "empty"
"""In ``failed_if`` or ``censored_if``: an empty cell."""


class Form(Enum):
    """What an option takes."""

    COLUMN = auto()
    COLUMNS = auto()  # one or two
    LIST = auto()
    TEXT = auto()
    SWITCH = auto()
    EITHER = auto()  # yes or no, and worked out if neither is given


class Panel(Enum):
    """The task that an option belongs to, which heads it in ``--help`` and in the app."""

    DATA = "What the data are"
    COLUMNS = "Reading: which column is which"
    LIFETIMES = "Reading: failure times"
    ROWS = "Reading: what to leave out or combine"
    DATES = "Reading: dates"
    FILE = "Reading: how the file was saved"


@dataclass(frozen=True)
class Spec:
    """How an option is offered to a user."""

    form: Form
    panel: Panel
    help: str
    choices: tuple[str, ...] = ()
    optional: bool = False  # whether a file may have no such column
    opposite: str = ""  # the flag that says no


def _option(form: Form, panel: Panel, text: str, **more: Any) -> Any:
    default = False if form is Form.SWITCH else None
    return field(default=default, metadata={"spec": Spec(form, panel, text, **more)})


def _lifetimes_column(text: str, optional: bool = False) -> Any:
    return _option(Form.COLUMN, Panel.LIFETIMES, text, optional=optional)


@dataclass(frozen=True)
class Options:
    """Every option of every reader. None leaves the choice to the reader."""

    by: Names | None = _option(
        Form.COLUMN, Panel.DATA, "Compare the groups that this column names, or 'names' for the sheets or files."
    )
    falling: bool = _option(Form.SWITCH, Panel.DATA, "The signal falls as units wear.")
    start: float | str | None = _option(Form.TEXT, Panel.DATA, "The reading at time zero, its column, or 'first'.")
    transform: str | None = _option(Form.TEXT, Panel.DATA, "Transform the readings.", choices=("log", "sqrt"))
    time_unit: str | None = _option(
        Form.TEXT, Panel.DATA, "The unit of time, if the file does not give it. Dates become hours by default."
    )
    value_unit: str | None = _option(Form.TEXT, Panel.DATA, "The unit of the readings, if the file does not give it.")

    unit: Names | None = _option(
        Form.COLUMNS, Panel.COLUMNS, "The column of unit names, or two that name a unit together.", optional=True
    )
    time: Names | None = _option(Form.COLUMNS, Panel.COLUMNS, "The column of times, or a date and a time of day.")
    value: Names | None = _option(Form.COLUMN, Panel.COLUMNS, "The column of readings, or the quantity to read.")
    stress: Names | None = _option(
        Form.COLUMNS, Panel.COLUMNS, "One or two stress columns, or 'names' (of sheets, files or units).", optional=True
    )
    layout: str | None = _option(
        Form.TEXT, Panel.COLUMNS, "One row a reading, one column a unit, or one row a unit.", choices=tuple(LAYOUTS)
    )
    censored: Names | None = _option(
        Form.COLUMN, Panel.COLUMNS, "The column in which 1 is a survivor, or a censored reading.", optional=True
    )
    batch: Names | None = _option(Form.COLUMN, Panel.COLUMNS, "Specimens: the column of batches.", optional=True)

    failed: Names | None = _lifetimes_column("The column in which 1 is a failure, or 'all' if every item failed.")
    failed_if: Names | None = _option(Form.LIST, Panel.LIFETIMES, "A status that means a failure; the rest survived.")
    censored_if: Names | None = _option(Form.LIST, Panel.LIFETIMES, "A status that means a survivor; the rest failed.")
    mode: Names | None = _option(Form.LIST, Panel.LIFETIMES, "A failure mode to analyse; the others are survivors.")
    count: Names | None = _lifetimes_column("The column that counts tied items.", optional=True)
    lower: Names | None = _lifetimes_column("The column of ages at which items were last seen working.", optional=True)
    upper: Names | None = _lifetimes_column("The column of ages by which they had failed.")
    entry: Names | None = _lifetimes_column("The column of ages at which they came under observation.", optional=True)
    marker: Names | None = _lifetimes_column("The column of marker readings.", optional=True)
    until: str | float | None = _option(
        Form.TEXT, Panel.LIFETIMES, "The date or age at which observation ended, for survivors with no time."
    )
    steps: Names | None = _lifetimes_column("With a row a step of stress: the column of item names.", optional=True)
    failure_times: Names | None = _lifetimes_column("With two lists side by side: the column of failure times.")
    survivor_times: Names | None = _lifetimes_column("With two lists side by side: the column of survivors' times.")
    failures: Names | None = _lifetimes_column("The column that counts failures.")
    survivors: Names | None = _lifetimes_column("The column that counts survivors.", optional=True)
    tested: Names | None = _lifetimes_column("The column that counts the items inspected.")
    inspection: str | None = _option(
        Form.TEXT, Panel.LIFETIMES, "What the counts of inspections mean.", choices=tuple(INSPECTIONS)
    )

    ignore: Names | None = _option(Form.LIST, Panel.ROWS, "A column, unit or labelled row to leave out.")
    keep: Names | None = _option(Form.LIST, Panel.ROWS, "A column or row that is a unit, though it looks like none.")
    missing: Names | None = _option(Form.LIST, Panel.ROWS, "A number or word that stands for an empty cell.")
    average: bool = _option(Form.SWITCH, Panel.ROWS, "Average a unit's readings at one time.")
    fill_down: bool = _option(Form.SWITCH, Panel.ROWS, "An empty unit, stress or group repeats the one above.")
    labels_restart: bool | None = _option(
        Form.EITHER,
        Panel.ROWS,
        "Whether a name at another stress, or in another sheet or file, is another unit.",
        opposite="--labels-continue",
    )
    keep_repeats: bool = _option(
        Form.SWITCH, Panel.ROWS, "Specimens: baseline rows listed again under another stress are further specimens."
    )

    origin: str | None = _option(Form.TEXT, Panel.DATES, "The date the test began, a column of them, or 'first'.")
    day_first: bool | None = _option(
        Form.EITHER, Panel.DATES, "Whether 01/02/2024 is the first of February.", opposite="--month-first"
    )
    date_format: str | None = _option(Form.TEXT, Panel.DATES, "The format of other dates, such as %b-%y for Jun-08.")

    sheet: Names | None = _option(Form.LIST, Panel.FILE, "The workbook's sheet. Several, or 'all', are joined.")
    delimiter: str | None = _option(Form.TEXT, Panel.FILE, "One character, 'tab' or 'space'.")
    decimal: str | None = _option(Form.TEXT, Panel.FILE, "The decimal mark.", choices=(".", ","))
    encoding: str | None = _option(Form.TEXT, Panel.FILE, "The text's encoding, such as cp1250.")

    # What `failed` and `stress` may hold in place of a column.
    all_failed: bool = False
    schedule: "StressSchedule | None" = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Options from a reader's keywords, checked."""
        from degradlib.data.schedule import StressSchedule

        given = {name: value for name, value in keywords.items() if value is not None}
        special: Keywords = {}
        if given.get("failed") is True:
            special |= {"failed": (), "all_failed": True}
        if isinstance(given.get("stress"), StressSchedule):
            special |= {"stress": (), "schedule": given["stress"]}
        return cls(**{name: _checked(name, value) for name, value in given.items() if name not in special}, **special)

    def given(self) -> Keywords:
        """The options that were given, as a reader takes them. A schedule is part of the data, and is left out."""
        keywords: Keywords = {}
        for name, spec in SPECS.items():
            value = getattr(self, name)
            if value is None or (value is False and spec.form is Form.SWITCH):
                continue
            if isinstance(value, tuple):
                value = value[0] if len(value) == 1 else list(value) or False
            keywords[name] = value
        if self.all_failed:
            keywords["failed"] = True
        if self.schedule is not None:
            del keywords["stress"]
        return keywords

    @property
    def start_column(self) -> str | None:
        """The column that ``start`` names, if it is neither a number nor "first"."""
        return self.start if isinstance(self.start, str) and self.start != FIRST else None

    @property
    def column_names(self) -> Names:
        """Every name that was given as a column's."""
        roles = [name for name, spec in SPECS.items() if spec.form in (Form.COLUMN, Form.COLUMNS)]
        return tuple(name for role in roles for name in getattr(self, role) or ())


SPECS: dict[str, Spec] = {each.name: each.metadata["spec"] for each in fields(Options) if each.metadata}
"""Each option that a user can give, in the order in which to offer them."""

KIND = Spec(Form.TEXT, Panel.DATA, "What the file holds. By default it is worked out.", choices=KINDS)
"""The option that chooses the reader."""


def _checked(name: str, value: Any) -> Any:
    if name not in SPECS:
        raise DataError(f"There is no reading option {name!r}.")
    spec = SPECS[name]
    if spec.choices:
        check_choice(name, value, spec.choices)
    if spec.form not in (Form.COLUMN, Form.COLUMNS, Form.LIST):
        return value
    names = tuple(dict.fromkeys(several(value)))
    if spec.form is Form.COLUMNS and (value is True or len(names) > 2):
        beyond = " Regression on more covariates is outside the scope of degradlib." if name == "stress" else ""
        raise DataError(f"'{name}' takes one or two names, not {value!r}.{beyond}")
    if value is True:
        return None
    if spec.form is Form.COLUMN and len(names) > 1:
        raise DataError(f"'{name}' takes one name, not {value!r}.")
    return names


def several(option: Any) -> list[Any]:
    """A keyword that takes one entry or many, as a list."""
    if option is None or option is False:
        return []
    if isinstance(option, Iterable) and not isinstance(option, str | bytes):
        return list(option)
    return [option]


def from_typed(name: str, typed: Any) -> Any:
    """A keyword's value from what was typed after its flag or into its control. None if nothing was."""
    spec = SPECS.get(name, KIND)
    if isinstance(typed, list):
        entries = list(dict.fromkeys(typed))
        typed = entries[0] if len(entries) == 1 else entries
    if typed is None or typed == "" or typed == [] or (typed is False and spec.form is Form.SWITCH):
        return None
    if typed == NONE and spec.optional:
        return False
    if typed == ALL and name == "failed":
        return True
    if name == "start":
        try:
            return float(typed)
        except ValueError:
            return typed
    return typed


def flag_of(name: str) -> str:
    """The flag of an option."""
    return "--" + name.replace("_", "-")


def as_keywords(keywords: Keywords) -> str:
    """Options as they are typed in Python."""
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def as_flags(keywords: Keywords) -> str:
    """Options as they are typed on the command line.

    >>> as_flags({"stress": ["Temp", "RH (%)"], "day_first": False, "failed": True})
    '--stress Temp --stress "RH (%)" --month-first --failed all'
    """
    words = []
    for name, value in keywords.items():
        spec = SPECS.get(name, KIND)
        if spec.form in (Form.SWITCH, Form.EITHER):
            words.append(flag_of(name) if value else spec.opposite)
            continue
        for entry in value if isinstance(value, list | tuple) else [value]:
            words += [flag_of(name), _quoted(entry)]
    return " ".join(filter(None, words))


def _quoted(entry: object) -> str:
    if isinstance(entry, bool):
        return ALL if entry else NONE
    text = str(entry)
    if re.fullmatch(r"[\w.+:/-]+", text):
        return text
    # Double quotes work in every shell, unless the text holds what a Unix shell expands within them.
    if re.search(r'["$`\\!]', text) and os.name != "nt":
        return shlex.quote(text)
    return f'"{text}"'


class Answer(NamedTuple):
    """Options that settle a question, and the case in which they are right."""

    options: Keywords
    case: str = ""


class Question(NamedTuple):
    """Something unclear and its answers, the likeliest first."""

    text: str
    answers: Sequence[Answer]


def listing(items: Iterable[str]) -> str:
    """The first few items, and a sign if there are more."""
    first = list(islice(items, LISTED + 1))
    return ", ".join(first[:LISTED]) + (" and more" if len(first) > LISTED else "")


def quoted(names: Iterable[object]) -> str:
    """A `listing` of names in quotation marks."""
    return listing(map(_QUOTER.repr, names))


def caution(code: str, message: str) -> Caution:
    """A caution to stand among the notes of a data set."""
    return Caution(code, message).as_note()


class Unclear(DataError):
    """The file can be read in more than one way. ``questions`` hold the options that settle it."""

    def __init__(self, questions: Sequence[Question], opening: str = "", closing: str = "") -> None:
        super().__init__(questions, opening, closing)
        self.questions = questions
        self.opening = opening
        self.closing = closing

    def __str__(self) -> str:
        return self.worded(as_keywords)

    def likeliest(self, given: Keywords) -> Keywords:
        """The options given, with the first answer to each question added."""
        for question in self.questions:
            given = answered(given, question.answers[0].options)
        return given

    def worded(self, spell: Callable[[Keywords], str]) -> str:
        """The message, with options spelled as the user must type them."""
        lines = []
        for text, answers in self.questions:
            names = list(dict.fromkeys(repr(next(iter(answer.options))) for answer in answers))
            choices = "; or ".join(spell(given) + (f" if {case}" if case else "") for given, case in answers)
            lines.append(f"{text} Settle it with {' or '.join(names[:2])}: {choices}")
        if len(lines) > 1:
            numbered = [f"{number}. {line[0].upper()}{line[1:]}" for number, line in enumerate(lines, 1)]
            first = f"The first answer to each: {spell(self.likeliest({}))}"
            lines = [f"{len(lines)} things are unclear.", *numbered, first]
        return self.opening + "\n".join([*lines, self.closing]).strip()


def answer(case: str = "", **options: Any) -> Answer:
    """An answer, right if ``case`` holds."""
    return Answer(options, case)


def ask(text: str, *answers: Answer) -> Unclear:
    """The error for one question."""
    return Unclear([Question(text, answers)])


def answered(given: Keywords, more: Keywords) -> Keywords:
    """Options with an answer added."""
    gathered = {
        name: list(dict.fromkeys(several(given.get(name)) + several(more[name]))) for name in _GATHERING if name in more
    }
    return given | more | gathered


def ask_all_at_once(read: Callable[[Keywords], Result], given: Keywords) -> Result:
    """Read, or raise every open question at once: each is given its likeliest answer to see what comes after it."""
    questions: list[Question] = []
    tried = given
    while len(questions) < _MOST_QUESTIONS:
        try:
            result = read(tried)
        except Unclear as error:
            question = _pasteable(error.questions[0], given)
            if any(question.answers == earlier.answers for earlier in questions):
                break
            questions.append(question)
            tried = answered(tried, question.answers[0].options)
        except DataError as error:
            if not questions:
                raise
            raise Unclear(questions, closing=f"Read that way, there is also this: {error}") from None
        else:
            if not questions:
                return result
            break
    raise Unclear(questions)


def _pasteable(question: Question, given: Keywords) -> Question:
    """Make each answer repeat what the user has already given for the same option, so that it can take its place."""
    answers = [Answer({name: answered(given, more)[name] for name in more}, case) for more, case in question.answers]
    return Question(question.text, answers)
