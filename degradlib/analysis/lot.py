"""Judging a lot by a burn-in policy. A unit that cannot be judged is held, and the rest get their verdicts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib.analysis import wording
from degradlib.analysis.report import Report
from degradlib.analysis.wording import capitalised
from degradlib.blocks import Figure, Section, Table
from degradlib.cautions import Caution, cautions_among, has_caution
from degradlib.data.paths import Paths
from degradlib.data.units import with_unit
from degradlib.errors import DataError
from degradlib.planning.burn_in import BurnInPolicy
from degradlib.planning.burn_in.rules import RATIO, walks
from degradlib.reading.files.cells import among, each_distinct, is_missing
from degradlib.reading.files.source import as_sources
from degradlib.reading.guess.account import WHOLE
from degradlib.reading.options import Options, listing
from degradlib.reading.paths.read import read_path_groups, unit_names
from degradlib.reading.paths.readings import Readings
from degradlib.reading.values.numbers import CODES, coerce_numbers, given_numbers


@dataclass(frozen=True, repr=False, eq=False)
class LotVerdicts(Report):
    """A lot as a policy judges it. ``verdicts`` is the table of `BurnInPolicy.apply`, with a ``note`` on odd units."""

    policy: BurnInPolicy
    paths: Paths
    verdicts: pd.DataFrame

    _title: ClassVar[str] = "Burn-in verdicts"
    _format: ClassVar[str] = "burn-in-verdicts"
    _format_version: ClassVar[int] = 1

    @property
    def answer(self) -> str:
        """How many units get each verdict."""
        tally = self.verdicts["decision"].value_counts().reindex(["accept", "reject", "continue"], fill_value=0)
        return "Of the lot's {:,} units: accept {:,}, reject {:,}, continue {:,}.".format(tally.sum(), *tally)

    @property
    def cautions(self) -> list[Caution]:
        """The odd units, and the cautions about the file."""
        odd = self.verdicts.index[self.verdicts["note"] != ""]
        own = [Caution("odd-units", f"See the notes on these units: {listing(map(str, odd))}.")] if len(odd) else []
        return cautions_among([*own, *self.paths.notes])

    def _introduction(self) -> str:
        return str(self.policy._blocks()[0])

    def _file_names(self) -> list[str]:
        return [source.name for source in self.paths.sources]

    def _main_figures(self) -> Iterator[Figure]:
        return iter(())

    def _sections(self) -> list[Section]:
        time_unit = self.policy.read_options.get("time_unit", "")
        name = self.policy._statistic_name()
        shown = wording.plain(self.verdicts, {"time": with_unit("Time", time_unit), "statistic": capitalised(name)})
        frame = self.verdicts.assign(time_unit=time_unit, statistic_is=name)
        units = [Table("verdicts", "Each unit's verdict", frame, shown)]
        record = [self.policy._limits_table(), *wording.record(self.paths, time_unit, {})]
        return [Section("Units", lambda: units, brief=True), Section("Policy and data", lambda: record)]

    def _entries(self) -> Mapping[str, Any]:
        return {"policy": self.policy.to_dict()}


def _set_aside(
    notes: dict[Any, str], average: bool, readings: Readings, options: Options, delimiter: str | None
) -> Readings:
    """The readings without those of units that would stop the reader. Every unit gets an entry in ``notes``."""
    if readings.unit is None:
        return readings
    unit = unit_names(readings.unit)
    time, value = (coerce_numbers(cells, options.decimal, delimiter) for cells in (readings.time, readings.value))
    explained = [*(options.missing or ()), *(options.failed_if or ())]
    blank = each_distinct(lambda cell: is_missing(cell) or among(cell, explained), readings.value, bool)
    value[np.isin(value, CODES) & ~np.isin(value, given_numbers(options.keep))] = np.nan
    read = pd.DataFrame({"unit": unit, "time": readings.time, "value": value}).dropna().drop_duplicates()
    at_zero = (time == 0) & ~np.isnan(value)
    own_starts = readings.start is None and not isinstance(options.start, str)
    needs_start = own_starts and np.any(value[at_zero] != (options.start or 0))
    faults = {
        "There is no reading at time zero.": set(unit) - set(unit[at_zero]) if needs_start else (),
        "Two readings at one time differ.": () if average else read["unit"][read.duplicated(["unit", "time"])],
        "A reading is not a number.": unit[np.isnan(value) & ~blank],
    }
    notes.update(dict.fromkeys(unit, ""))
    for fault, names in faults.items():
        notes.update(dict.fromkeys(names, fault))
    odd = pd.Series(unit).map(notes).to_numpy() != ""
    return replace(readings, value=np.where(odd, "", readings.value))


def _read_lot(policy: BurnInPolicy, source: Any, given: dict[str, Any], notes: dict[Any, str]) -> Paths:
    screen = partial(_set_aside, notes, given.get("average", False))
    paths = read_path_groups(as_sources(source), {**policy.read_options, **given, "average": True}, screen)[WHOLE]
    if policy.read_options and paths.start_source == "assumed":
        raise DataError("The lot has no readings at time zero, as the pilot had. Add them, or give 'start'.")
    if has_caution(paths.notes, "unit-not-used"):
        units = " and ".join(filter(None, map(policy.read_options.get, ("time_unit", "value_unit"))))
        raise DataError(f"The lot's headings state other units of measurement than the policy's: {units}.")
    return paths


def _verdicts(policy: BurnInPolicy, paths: Paths) -> pd.DataFrame:
    """The verdicts, with a note wherever a unit is unlike those that the policy was planned for."""
    inspected = policy._inspected(paths) if policy.burns_in else None
    if inspected is None:
        return policy.apply(paths).assign(note="")
    read, step = inspected
    times = np.array(policy.times)
    falls = np.zeros(read.n_readings, dtype=bool)
    if policy._rule.watches == RATIO:  # which has no value from a fall onwards
        falls = read.accumulate(1.0 * (read.dy <= -1.5 * (policy.model.resolution or 0))) > 0
    verdicts = policy.apply(read.without(falls)).reindex(paths.labels).fillna({"decision": "continue", "time": 0})
    waiting = verdicts["decision"] == "continue"
    used = times[step] <= verdicts["time"][read.unit].to_numpy()
    skipped = used & (step > read.accumulate(np.ones(len(step))) - 1) & policy._rule.on_ratio
    normal = walks(policy._rule, policy.model, policy.model, times)[1]
    lowest = pd.Series([normal.span(each)[0] for each in range(len(times))], times)
    latest = pd.Series(read.time[read.last], read.labels).reindex(paths.labels, fill_value=0)
    remarks = {
        "The readings fail to rise, as this rule needs.": waiting & verdicts.index.isin(read.unit[falls]),
        "The latest reading is at no inspection.": waiting & (latest < paths.time[paths.last]),
        "Far below any normal unit: check the readings.": verdicts["statistic"] < verdicts["time"].map(lowest),
        "An inspection was missed, so the verdict is less sure.": verdicts.index.isin(read.unit[skipped]),
    }
    return verdicts.assign(note=np.select(list(remarks.values()), list(remarks), ""))


def judge_lot(policy: BurnInPolicy, lot: Any, **read_options: Any) -> LotVerdicts:
    """Accept, reject or continue each unit of a lot.

    ``lot`` is `Paths`, or anything that `read_paths` takes, which is read as the pilot was, with any further options.
    A unit whose readings cannot be used continues, with a note, and one that is marked as failed is rejected.

    Returns
    -------
    LotVerdicts
        A row for each unit, in a report that prints itself and gives CSV.
    """
    notes: dict[Any, str] = {}
    paths = lot if isinstance(lot, Paths) else _read_lot(policy, lot, read_options, notes)
    verdicts = _verdicts(policy, paths).reindex(list(dict.fromkeys([*notes, *paths.labels, *paths.marked_failed])))
    unread = {unit: note or "There is no reading after time zero." for unit, note in notes.items()}
    verdicts = verdicts.fillna({"decision": "continue", "note": pd.Series(unread, dtype=object)})
    verdicts.loc[list(paths.marked_failed), ["decision", "note"]] = ["reject", "It is marked as failed."]
    return LotVerdicts(policy, paths, verdicts.rename_axis("unit"))
