"""What every plan of an accelerated test gets: blocks that describe it, and the table that a lab runs it from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import pandas as pd

from degradlib import storage
from degradlib.blocks import Answer, Block, Table
from degradlib.cautions import Caution
from degradlib.display import TYPED_DIGITS, Printable, amount, percent

START = "start, and record each unit's starting value"
READ = "read every unit"
CHANGE = "change to this stress"
WATCH = "start, and record the time of each failure"
STOP = "stop, and record the units that still work"

UNNAMED_TIME = "time units"

_NOTICEABLE = 0.005  # a fraction that rounds to 1% or more

Action: TypeAlias = tuple[float, str]  # a time, and what to do then
Group: TypeAlias = tuple[float, list[tuple[float, float, str]]]  # units treated alike, with times, stresses and actions


class Promise(NamedTuple):
    """What a plan's precision rests on: a model, in words; the command that fits it; and the pilot's cautions."""

    model: str = ""
    command: str = ""
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Plan(Printable):
    """Base of the plans of accelerated tests."""

    unit_of_time: str = field(default=UNNAMED_TIME, compare=False)
    unit_of_stress: str = field(default="", compare=False)
    _promise: Promise = field(default=Promise(), compare=False)

    @property
    def answer(self) -> str:
        """The plan and its precision in words."""
        raise NotImplementedError

    def _own_cautions(self) -> Iterable[Caution]:
        raise NotImplementedError

    def _groups(self) -> Iterable[Group]:
        raise NotImplementedError

    def _details(self) -> Iterable[Block]:
        """What follows the answer: the plan as a table, and how it compares with others."""
        raise NotImplementedError

    def in_units(self, time: str = "", stress: str = "") -> Self:
        """The same plan, worded with units of measurement such as ``"hours"`` and ``"V"``. Nothing is converted."""
        named = self.unit_of_time if time in ("", UNNAMED_TIME) else time
        return replace(self, unit_of_time=named, unit_of_stress=stress or self.unit_of_stress)

    @cached_property
    def cautions(self) -> list[Caution]:
        """Every reason found to doubt the plan. Each is a string with a ``code``."""
        return [*self._promise.cautions, *self._own_cautions()]

    @property
    def command(self) -> str:
        """The command that gives the promised precision from the finished test's ``results.csv``."""
        return self._promise.command

    def lab_table(self) -> pd.DataFrame:
        """What a lab runs the test from: a row for each thing to be done, with its units, stress and time.

        A ``group`` is a set of units that are treated alike. Times count from the start of the test.
        """
        rows = [
            (number, units, _typed(stress), self.unit_of_stress, _typed(time), self.unit_of_time, action)
            for number, (units, actions) in enumerate(self._groups(), 1)
            for time, stress, action in actions
        ]
        return pd.DataFrame(rows, columns=["group", "units", "stress", "stress unit", "time", "time unit", "action"])

    def to_csv(self) -> dict[str, str]:
        """`lab_table` as CSV text, by the name of a file to hold it. Its first row also has the plan in words."""
        table = self.lab_table().assign(plan="", analysis="")
        table.loc[0, "plan"] = " ".join([self.answer, self._promise.model, *self.cautions])
        table.loc[0, "analysis"] = self.command
        return {"plan.csv": storage.csv_text(table)}

    def _at(self, stress: float) -> str:
        """A stress for a sentence."""
        return amount(stress, self.unit_of_stress, 6) if self.unit_of_stress else f"the stress {amount(stress, '', 6)}"

    def _with_units(self, table: pd.DataFrame, times: list[str]) -> pd.DataFrame:
        """A table whose ``stress`` and ``times`` are headed with their units, where those are known."""
        units = {"stress": self.unit_of_stress} | dict.fromkeys(times, self.unit_of_time)
        known = {name: unit for name, unit in units.items() if unit not in ("", UNNAMED_TIME)}
        return table.rename(columns={name: f"{name} ({unit})" for name, unit in known.items()})

    def _blocks(self) -> list[Block]:
        command = pd.DataFrame({"command": [self.command] if self.command else []})
        analysis = Table("analysis", "Analysis", command, command)  # a table, because no terminal wraps one
        return [Answer(self.answer), *self._details(), Answer(self._promise.model), analysis, *self.cautions]


def _typed(value: float) -> float:
    """A number without the rounding error of the products that gave it."""
    return float(f"{value:.{TYPED_DIGITS}g}")


def read_past_failure(share: float, where: str) -> Iterator[Caution]:
    """The caution that a noticeable share of the units will fail before their last reading."""
    if share > _NOTICEABLE:
        yield Caution(
            "read-past-failure",
            f"{where} {percent(share)} of the units will reach the threshold during the test. "
            "The precision assumes that they can still be read afterwards.",
        )
