"""The tables of remaining useful life and of its back-test, as a report shows them."""

import pandas as pd

from degradlib.analysis import tables
from degradlib.analysis.forecast.backtest import Backtest
from degradlib.analysis.question import Question
from degradlib.blocks import Table


def remaining_block(frame: pd.DataFrame, question: Question, time_unit: str) -> Table:
    """Each unit's remaining useful life, with the working unit that will fail soonest first."""
    soonest = frame.sort_values("remaining", kind="stable", key=lambda left: left.where(left > 0))
    shown = tables.with_limits(soonest.drop(columns=["stress", "stress2"], errors="ignore"), question, ("", "own_"))
    headings = {name: f"Its {name.removeprefix('own_').lower()}" for name in shown if name.startswith("own_")}
    headings |= {
        "last_time": "Age",
        "remaining": "Median RUL",
        "own_stress": "Own stress",
        "own_stress2": "Own second stress",
        "own_remaining": "RUL there",
    }
    title = f"Remaining useful life (RUL) in {time_unit or 'time units'}, next to fail first"
    return Table("remaining", title, frame, tables.plain(shown, headings), by_unit=True)


def backtest_block(test: Backtest, time_unit: str) -> Table:
    """Each unit's back-test, with those that fell outside their intervals first."""
    misses_first = test.table.sort_values("outcome", kind="stable", key=lambda outcome: outcome == "inside")
    headings = tables.limit_headings(test.level) | {
        "reading": "Later reading",
        "forecast": "Forecast time",
        "reached": "True time",
    }
    title = f"Back-test, in {time_unit or 'time units'}: when each unit would reach a later reading"
    return Table("backtest", title, test.table, tables.plain(misses_first, headings), by_unit=True)
