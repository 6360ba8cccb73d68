"""An analysis as sentences and tables: on one screen, or in full. A sentence that opens a new line is a heading."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from degradlib.analysis import wording
from degradlib.analysis.paths.cautions import PREFIX
from degradlib.analysis.stress.check import stress_constants
from degradlib.display import Printable, amount, percent
from degradlib.errors import DataError, FitError

Block: TypeAlias = str | pd.DataFrame

_CAUTIONS_SHOWN, _UNITS_SHOWN, _UNITS_IN_FULL = 3, 5, 30


@dataclass(frozen=True, repr=False)
class Blocks(Printable):
    """Sentences and tables that print together."""

    blocks: list[Block]

    def _blocks(self) -> list[Block]:
        return self.blocks


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda cell: float(f"{cell:.4g}") if isinstance(cell, float) else cell)


def constants(analysis: Any) -> pd.DataFrame | None:
    """The activation energy and its kin by the best model, where it has them."""
    try:
        return stress_constants(analysis.fit, analysis.level, information=analysis.information)
    except (DataError, FitError):
        return None


def beside_single(analysis: Any) -> pd.DataFrame:
    """The quantiles, with those of the best model alone beside them."""
    table = analysis.quantiles.drop(columns="se")
    if not analysis.alone:
        table[["best model", "its lower", "its upper"]] = analysis.single.drop(columns="se")
    return _rounded(table.where(~wording.is_absurd(analysis.paths, table), 0.0))


def difference(analysis: Any) -> str:
    """What it means that the forecast's interval is not the best model's."""
    if analysis.alone:
        return f"The intervals hold only if '{analysis.model}' is right. Leave out the model to allow for the others."
    return (
        f"The forecast mixes {len(analysis.weights)} models. The best one's interval ('{analysis.model}') holds only "
        "if that model is right. Any extra width is the doubt about that, and about wear that no unit has shown."
    )


def remaining_heading(analysis: Any) -> str:
    """What the table of remaining life is, and for which stress."""
    at = f" at {wording.stress_of_use(analysis.paths, analysis.link)}, and at the unit's own stress"
    return f"Remaining life after the last reading{at * (analysis.link is not None)}"


def _soonest(analysis: Any, table: pd.DataFrame, most: int) -> list[Block]:
    soonest = table.sort_values("remaining", kind="stable", key=lambda left: left.where(left > 0)).head(most)
    part = f": {len(soonest)} of {len(table)}, next to fail first" * (len(soonest) < len(table))
    return [f"\n{remaining_heading(analysis)}{part}", soonest]


def _read(analysis: Any) -> list[Block]:
    return [block for block in analysis.paths._blocks() if not block.startswith(PREFIX)]


def one_screen(analysis: Any) -> list[Block]:
    """The answer, the gravest cautions, life, the next units to fail, and the backtest."""
    cautions, table = analysis._cautions, analysis.remaining
    working = table[table["status"] == "working"].drop(columns=["status", "stress", "stress2"], errors="ignore")
    blocks = [*_read(analysis), "", analysis.answer, *(PREFIX + caution for caution in cautions[:_CAUTIONS_SHOWN])]
    blocks += ["\nLife", beside_single(analysis), difference(analysis)]
    if analysis.times:
        blocks += ["\nReliability", analysis.reliability.drop(columns="se")]
    if (found := constants(analysis)) is not None:
        each = (
            f"{name} {amount(row.estimate)} ({amount(row.lower)} to {amount(row.upper)})"
            for name, row in found.iterrows()
        )
        blocks.append(f"By the best model: {'; '.join(each)}.")
    if len(working):
        blocks += _soonest(analysis, _rounded(working), _UNITS_SHOWN)
    if past := len(table) - len(working):
        blocks.append(f"Past the threshold already: {past} of {len(table)} units ({percent(past / len(table))}).")
    more = len(cautions) - _CAUTIONS_SHOWN
    hint = f"For every table{f' and {more} lesser caution' * (more > 0)}{'s' * (more > 1)}: --full, or .full()."
    return [*blocks, "", analysis.backtest.summary, hint]


def details(analysis: Any) -> list[Block]:
    """The tables behind the answer."""
    blocks: list[Block] = ["\nLife", analysis.quantiles]
    if not analysis.alone:
        blocks += [f"\nLife by '{analysis.model}' alone", analysis.single, difference(analysis)]
    blocks += ["\nReliability", analysis.reliability, *_soonest(analysis, analysis.remaining, _UNITS_IN_FULL)]
    blocks += ["\nBacktest", *analysis.backtest._blocks()]
    if len(analysis.spikes):
        blocks += ["\nBrief dips and spikes", analysis.spikes]
    ranking = analysis.ranking[["parameters", "loglik", "aic", "delta_aic", "boundary"]]
    blocks += ["\nModels, best first", ranking.assign(weight=analysis.weights.round(3)), *analysis.reasons()]
    blocks += analysis.notes
    if not analysis.alone and analysis._forecast.paths is not analysis.fit.data:
        blocks.append("The weights are from fits to 25 evenly spaced readings a unit.")
    blocks += [
        f"\nParameters of '{analysis.model}'",
        analysis.parameters(),
        *([] if analysis.alone else analysis.fit.notes),
    ]
    if (found := constants(analysis)) is not None:
        blocks += ["\nThe effect of stress", found]
    return [*blocks, "\nLife under the leading models", analysis.leaders, "\nResidual checks", analysis.checks]


def everything(analysis: Any) -> list[Block]:
    """The answer, every caution and every table."""
    cautions = [PREFIX + caution for caution in analysis._cautions]
    return [*_read(analysis), "", analysis.answer, *cautions, *details(analysis)]
