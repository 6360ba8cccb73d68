"""The report on new units that were forecast from a saved analysis."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from degradlib import plots
from degradlib.analysis import wording
from degradlib.analysis.forecast.saved import SavedAnalysis
from degradlib.analysis.forecast.settings import METHOD_VERSION
from degradlib.analysis.paths.remaining_table import chance_in_words, no_longer_working, remaining_blocks
from degradlib.analysis.report import Report
from degradlib.analysis.wording import Wording
from degradlib.blocks import Block, Figure, Section
from degradlib.cautions import Caution, cautions_among, restored
from degradlib.data.paths import Paths
from degradlib.display import TYPED_DIGITS, UNITS_IN_TEXT, amount, number, shown_name
from degradlib.inference.estimate import Estimate


@dataclass(frozen=True, repr=False, eq=False)
class NewUnits(Report):
    """`SavedAnalysis.predict` as a report, with the cautions of the analysis that it rests on."""

    saved: SavedAnalysis
    paths: Paths
    within: float | None = None

    _title: ClassVar[str] = "Remaining useful life of new units"
    _format: ClassVar[str] = "prediction"
    _format_version: ClassVar[int] = 1
    _units_on_first_screen: ClassVar[int] = UNITS_IN_TEXT

    @cached_property
    def remaining(self) -> pd.DataFrame:
        """Each unit's remaining useful life (RUL), most urgent first."""
        self.saved._predictor.check(self.paths)
        return self.saved._predictor.ranked(self.paths, self.within)

    @property
    def _words(self) -> Wording:
        return Wording(self.saved.paths, self.saved._predictor.question, kind="prediction")

    def _sentences(self) -> Iterator[str]:
        words = self._words
        working = self.remaining[self.remaining["status"] == "working"]
        yield from no_longer_working(self.remaining)
        if not len(working):
            return
        first = working.iloc[0]
        own = "own_" if "own_remaining" in first else ""
        life = Estimate(first[f"{own}remaining"], float("nan"), first[f"{own}lower"], first[f"{own}upper"])
        stress = f", at its own stress of {' and '.join(map(number, first.filter(like='own_stress')))}" if own else ""
        yield f"The most urgent working unit is {shown_name(first.name)}{stress}."
        yield words.life("its median remaining useful life (RUL)", life)
        if self.within is None:
            yield "For the number of failures to expect in a given time, give --within."
            return
        chances = working[f"{own}chance"]
        span = words.time(self.within, TYPED_DIGITS)
        yield f"Its chance of failing within {span} of its last reading is {chance_in_words(chances.iloc[0])}."
        units = amount(len(working), "working units", TYPED_DIGITS) + (", each at its own stress" if own else "")
        yield f"Failures to expect within that time: {amount(round(chances.sum(), 1))} among {units}."

    @property
    def answer(self) -> str:
        """The most urgent unit, its remaining useful life and its chance of failing, in words."""
        return " ".join(self._sentences())

    @property
    def cautions(self) -> list[Caution]:
        """The cautions about the new readings, and then those of the saved analysis."""
        inherited = [Caution(each.code, f"From the saved analysis: {each}") for each in self.saved.cautions]
        own = [*cautions_among(restored(self.paths.notes)), *self.saved._predictor.check(self.paths)]
        return [*own, *self.saved._other_method(), *inherited]

    def _introduction(self) -> str:
        tested = amount(self.saved.paths.n_units, "units", 12)
        more = f" Others have only a reading at time zero: {len(lone):,}." if (lone := self.paths.only_started) else ""
        return f"{self.paths._blocks()[0]}{more} They are forecast from a saved analysis of {tested}."

    def _how_read(self) -> str:
        return self.paths._how_read

    def _file_names(self) -> list[str]:
        return [source.name for source in self.paths.sources]

    def _main_figures(self) -> Iterator[Figure]:
        labels = self._words.axis_labels("time")
        caption = "Each working unit's remaining useful life, soonest first."
        yield Figure(lambda ax: plots.remaining(self.remaining, ax, **labels), caption)

    def _sections(self) -> list[Section]:
        return [Section("Units", self._units_section, brief=True), Section("Data and options", self._data_section)]

    def _units_section(self) -> Iterator[Block]:
        yield from remaining_blocks(self.remaining, self._words, self.saved._predictor.link, self.within)

    def _data_section(self) -> Iterator[Block]:
        yield f"The saved analysis found: {self.saved.answer}"
        yield from wording.record(self.paths, self._words.time_unit, self._entries())

    def _entries(self) -> Mapping[str, Any]:
        question = self._words.question
        return {
            "threshold": self.saved.threshold,
            "method_version": METHOD_VERSION,
            "within": self.within,
            "level": question.level,
            "side": question.side,
        }
