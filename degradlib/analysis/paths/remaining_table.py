"""How a report shows single units: the tables of remaining life and of its back-test, and the life-stress plot."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from degradlib.analysis import wording
from degradlib.analysis.base import estimate_in
from degradlib.analysis.forecast.backtest import Backtest
from degradlib.analysis.forecast.outliers import ages_in_use, speeds_now
from degradlib.analysis.forecast.remaining import FAILED
from degradlib.analysis.wording import Wording, life_name
from degradlib.blocks import Block, Table
from degradlib.display import TYPED_DIGITS, amount, number, percent, shown_name
from degradlib.models.links import Links
from degradlib.reading.options import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
_FINEST_CHANCE = 0.001  # a forecast has about a thousand draws, so it cannot tell a smaller chance from none


def draw(analysis: Any, along: int, ax: "Axes") -> None:
    """Each unit's life, seen or forecast, against one stress, and the quantiles along the best model's slope."""
    from degradlib.plots.lifetimes import Points, draw_life_stress  # matplotlib is slow to load
    from degradlib.plots.style import literal

    paths = analysis.paths
    model = analysis.fit.model
    distance = paths.distance(analysis.threshold)
    left = analysis.remaining["own_remaining"].loc[paths.labels].to_numpy() * speeds_now(model, paths, distance)
    seen = analysis.failures["time in use"].reindex(paths.labels).to_numpy()
    failed = ~np.isnan(seen)
    lives = np.where(failed, seen, ages_in_use(model, paths, distance)[paths.last] + left)
    label = literal(f"Life ({analysis._words.time_unit or 'time units'})")
    points = Points(
        paths.stress[paths.last], lives, {"failed": failed, "forecast to fail": ~failed}, paths.headings, label
    )
    lines = {life_name(share): life for share, life in analysis.quantiles["life"][::-1].items()}
    name = f"{life_name(analysis.headline_share)} in use,\n{analysis._question.interval_name()}"
    marked = (name, estimate_in(analysis.quantiles.loc[analysis.headline_share]))
    draw_life_stress(model, points, lines, marked, ax, along=along)


def chance_in_words(chance: float) -> str:
    """A probability from a forecast as a percentage, which never claims certainty."""
    if chance < _FINEST_CHANCE:
        return f"under {percent(_FINEST_CHANCE)}"
    if chance > 1 - _FINEST_CHANCE:
        return f"over {percent(1 - _FINEST_CHANCE)}"
    return percent(chance)


def remaining_blocks(frame: pd.DataFrame, words: Wording, link: Links, within: float | None = None) -> list[Block]:
    """Each unit's remaining useful life, and what the table means.

    The working unit that will fail soonest is first, or with ``within`` the one likeliest to fail in that time.
    """
    if within is not None:
        chances = frame.filter(like="chance").map(chance_in_words)
        ordered = frame.assign(**chances.where(frame["status"] == "working", "", axis=0))
    else:
        ordered = frame.sort_values(
            "own_remaining" if link and words.kind == "prediction" else "remaining", kind="stable"
        )
    ordered = ordered.sort_values("status", kind="stable", key=lambda status: status != "working")
    ordered = ordered.drop(columns=["stress", "stress2"], errors="ignore")
    shown = wording.with_limits(ordered, words.question, ("", "own_"))
    shown = shown.assign(**wording.as_estimates(shown.filter(regex="(?i)remaining|limit|bound")))
    headings = {name: f"Its {name.removeprefix('own_').lower()}" for name in shown if name.startswith("own_")}
    headings |= {
        "last_time": "Age",
        "remaining": "Median RUL",
        "chance": f"Fails within {number(within)}",
        "own_stress": "Own stress",
        "own_stress2": "Own second stress",
        "own_remaining": "RUL there",
    }
    title = f"Remaining useful life (RUL) in {words.time_unit or 'time units'}, next to fail first"
    meaning = f"Each {words.question.interval_name('prediction')} is about that one unit."
    if link is not None:
        meaning += f" RUL is at {words.use_condition(link)}, and then at the unit's own stress."
    return [Table("remaining", title, frame, wording.plain(shown, headings), by_unit=True), meaning]


def no_longer_working(frame: pd.DataFrame) -> Iterator[str]:
    """A sentence on the units that failed suddenly, and one on those past the threshold, if there are any."""
    failed = frame.index[frame["status"] == FAILED]
    past = int(np.sum(frame["status"] != "working")) - len(failed)
    units = amount(len(frame), "units", TYPED_DIGITS)
    if len(failed):
        yield f"Failed short of the threshold: {len(failed):,} of {units} ({listing(map(shown_name, failed))})."
    if past:
        yield f"Past the threshold already: {past:,} of {units}."


def backtest_block(test: Backtest, time_unit: str) -> Table:
    """Each unit's back-test, with those that fell outside their intervals first."""
    misses_first = test.table.sort_values("outcome", kind="stable", key=lambda outcome: outcome == "inside")
    headings = wording.limit_headings(test.level) | {
        "reading": "Later reading",
        "forecast": "Forecast time",
        "reached": "True time",
    }
    title = f"Back-test, in {time_unit or 'time units'}: when each unit would reach a later reading"
    return Table("backtest", title, test.table, wording.plain(misses_first, headings), by_unit=True)
