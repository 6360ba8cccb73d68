"""Forecasts for new units from a finished analysis, without refitting."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from degradlib.analysis.comparable import check_comparable
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.remaining import PlausibleModels, remaining_table
from degradlib.analysis.question import Question
from degradlib.analysis.stress.links import use_of
from degradlib.analysis.sudden import with_sudden_failures
from degradlib.cautions import Caution, warn
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions, stress_frame
from degradlib.display import number
from degradlib.errors import DataError, check_positive
from degradlib.inference.model import check_data
from degradlib.models.links import Links


def _check_start(tested: Paths, new: Paths, threshold: float) -> None:
    starts = [number(np.mean(paths.starts)) for paths in (tested, new)]
    if new.start_source == "assumed" and not np.allclose(tested.starts, new.starts[0]):
        raise DataError(
            f"The new units have no reading at time zero, and the tested ones started near {starts[0]}. Give 'start'."
        )
    # A start that differs by as much as the whole way to the threshold is on another scale.
    distance = tested.distance(threshold)
    if abs(np.median(new.distances(threshold)) - distance) >= max(distance, np.ptp(tested.distances(threshold))):
        raise DataError(
            f"The new units start near {starts[1]}, and the tested ones started near {starts[0]}, with a threshold of "
            f"{number(threshold)}. Check that the readings are of the same quantity, in the same unit."
        )


def _check_stress(tested: Paths, new: Paths, link: Links) -> None:
    if new.stress is None or tested.stress is None or link is not None:
        return
    if not np.allclose(new.segments.stress, tested.stress[0]):
        raise DataError(
            f"The analysis was of units at stress {condition_name(tested.stress[0])} only, so it cannot forecast units "
            f"at {', '.join(map(condition_name, conditions(new.stress)[0]))}."
        )


@dataclass(frozen=True, eq=False)
class Predictor:
    """All that an analysis of ``paths`` needs to forecast single units."""

    paths: Paths
    threshold: float
    link: Links
    question: Question
    method: Forecast | PlausibleModels

    def table(self, paths: Paths, within: float | None = None, new: bool = False) -> pd.DataFrame:
        """The remaining useful life of each unit, in the order of the paths: from time zero, if they are ``new``."""
        found = self.method.units(paths, self.question.two_sided_level, within, new=new)
        table = self.question.bounded(remaining_table(paths, paths.distances(self.threshold), found.in_use))
        if within is not None:
            table["chance"] = found.in_use[:, 3]
        if self.link is None:
            return with_sudden_failures(table, paths, self.threshold)
        in_use = np.array([use_of(self.link)] * paths.n_units)
        own_stress = in_use if paths.stress is None else paths.stress[paths.last]
        columns = stress_frame(in_use) | {f"own_{name}": column for name, column in stress_frame(own_stress).items()}
        columns |= dict(zip(("own_remaining", "own_lower", "own_upper"), found.own.T, strict=False))
        if within is not None:
            columns["own_chance"] = found.own[:, 3]
        table = self.question.bounded(table.assign(**columns), prefix="own_")
        return with_sudden_failures(table, paths, self.threshold)

    def check(self, paths: Paths) -> list[Caution]:
        """Refuse new units that cannot be forecast from the tested ones, and return any reason for doubt."""
        check_data(paths, Paths)
        cautions = check_comparable(self.paths, paths, ("the analysis", "the new units"), self.link)
        _check_start(self.paths, paths, self.threshold)
        _check_stress(self.paths, paths, self.link)
        return cautions

    def _only_started(self, paths: Paths) -> Paths:
        """The units whose only reading is at time zero. Each gets a second just like it, since `Paths` needs one."""
        starts, stresses = map(np.array, zip(*paths.only_started.values(), strict=True))
        stress = None
        if self.link is not None and paths.stress is not None:
            stress = np.where(np.isnan(stresses), use_of(self.link), stresses).repeat(2, axis=0)
        units = pd.Index(list(paths.only_started)).repeat(2)
        return Paths(units, np.tile([0, 1], len(starts)), starts.repeat(2), stress, **asdict(paths.scale))

    def ranked(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """`table` for every unit that has a reading, with the most urgent at its own stress first."""
        if within is not None:
            check_positive(within=within)
        table = self.table(paths, within)
        if paths.only_started:
            started = self.table(self._only_started(paths), within, new=True).assign(last_time=0.0)
            table = pd.concat([table, started[~started.index.isin(table.index)]])
        own = "" if self.link is None else "own_"
        table = table.sort_values(f"{own}remaining", kind="stable")
        return table if within is None else table.sort_values(f"{own}chance", ascending=False, kind="stable")

    def predict(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """The same for new units, which are checked against the tested ones."""
        for caution in self.check(paths):
            warn(caution, stacklevel=3)
        return self.ranked(paths, within)
