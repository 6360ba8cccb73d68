"""What a reader asks when a file can be read in two ways, and how all its questions reach the user at once."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from degradlib.cautions import Caution
from degradlib.errors import DataError
from degradlib.reading.options import Keywords, as_keywords, several

Result = TypeVar("Result")

LISTED = 8  # items that a message names before it says "and more"
OFFERED = 4  # columns or values that a question offers as answers
_MOST_QUESTIONS = 12  # each costs one more reading of the file
_QUOTER = reprlib.Repr()
_QUOTER.maxstring = 64  # a longer name is cut in the middle
_GATHERING = ("ignore", "keep", "missing")  # a further answer adds to these, where it replaces any other option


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
