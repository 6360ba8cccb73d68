"""What a reader asks when a file can be read in two ways, and how all its questions reach the user at once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from degradlib.errors import DataError

Options = dict[str, Any]
Result = TypeVar("Result")

CAUTION = "Caution: "
"""Opens a note that should be shown beside the answer, and not only with the data."""

_GATHERING = ("ignore", "keep", "missing")  # a further answer adds to these, where it replaces any other option


class Answer(NamedTuple):
    """Options that settle a question, and the case in which they are right."""

    options: Options
    case: str = ""


class Question(NamedTuple):
    """A doubt and its answers, the likeliest first."""

    text: str
    answers: Sequence[Answer]


def listing(items: Sequence[str]) -> str:
    """Up to eight items, and a sign that there are more."""
    return ", ".join(items[:8]) + (" and more" if len(items) > 8 else "")


def as_keywords(options: Options) -> str:
    """Options as they are typed in Python."""
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Unclear(DataError):
    """The file can be read in more than one way. ``questions`` hold the options that settle it."""

    def __init__(self, questions: Sequence[Question], opening: str = "", closing: str = "") -> None:
        super().__init__(questions, opening, closing)
        self.questions, self.opening, self.closing = questions, opening, closing

    def __str__(self) -> str:
        return self.worded(as_keywords)

    def worded(self, spell: Callable[[Options], str]) -> str:
        """The message, with options spelled as the user must type them."""
        lines, likeliest = [], dict[str, Any]()
        for text, answers in self.questions:
            options = " or ".join(list(dict.fromkeys(repr(next(iter(answer.options))) for answer in answers))[:2])
            choices = "; or ".join(spell(given) + (f" if {case}" if case else "") for given, case in answers)
            lines.append(f"{text} Settle it with {options}: {choices}")
            likeliest = answered(likeliest, answers[0].options)
        if len(lines) > 1:
            numbered = [f"{number}. {line[0].upper()}{line[1:]}" for number, line in enumerate(lines, 1)]
            lines = [f"{len(lines)} things are unclear.", *numbered, f"The first answer to each: {spell(likeliest)}"]
        return self.opening + "\n".join([*lines, self.closing]).strip()


def answer(case: str = "", **options: Any) -> Answer:
    """An answer, right if ``case`` holds."""
    return Answer(options, case)


def ask(text: str, *answers: Answer) -> Unclear:
    """The error for one question."""
    return Unclear([Question(text, answers)])


def several(option: Any) -> list[Any]:
    """An option that takes one entry or many, as a list."""
    if option is None or option is False:
        return []
    return list(option) if isinstance(option, Iterable) and not isinstance(option, str | bytes) else [option]


def typed_start(text: str | None) -> float | str | None:
    """The option ``start`` from what was typed: nothing, a number, or else a word or a column's name."""
    try:
        return float(text or "")
    except ValueError:
        return text or None


def answered(options: Options, more: Options) -> Options:
    """Options with an answer added."""
    gathered = {
        name: list(dict.fromkeys(several(options.get(name)) + several(more[name])))
        for name in _GATHERING
        if name in more
    }
    return options | more | gathered


def settle(read: Callable[[Options], Result], options: Options) -> Result:
    """Read, or raise every open question at once: each is given its likeliest answer to see what comes after it."""
    questions: list[Question] = []
    closing, tried = "", options
    while len(questions) < 12:
        try:
            result = read(tried)
        except Unclear as error:
            text, answers = error.questions[0]
            if any(text == earlier.text for earlier in questions):
                break
            # An answer repeats what the user has already given for the same option, so it can be pasted in its place.
            whole = [Answer({n: answered(options, more)[n] for n in more}, case) for more, case in answers]
            questions.append(Question(text, whole))
            tried = answered(tried, answers[0].options)
        except DataError as error:
            if not questions:
                raise
            closing = f"Read that way, there is also this: {error}"
            break
        else:
            if not questions:
                return result
            break
    raise Unclear(questions, closing=closing)
