"""Forecasts for new units from a finished analysis, without refitting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.remaining import remaining_table
from degradlib.analysis.forecast.single import PlausibleModels
from degradlib.analysis.question import Question
from degradlib.analysis.stress.links import use_of
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions, stress_frame
from degradlib.data.units import quantity_of, time_unit_of
from degradlib.display import number
from degradlib.errors import DataError, check_positive
from degradlib.inference.model import check_data
from degradlib.models.links import Links, each_link


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _check_headings(tested: Paths, new: Paths) -> None:
    """Refuse a column whose heading names another quantity or unit. What either heading leaves unsaid passes."""
    for role in sorted(tested.headings.keys() & new.headings.keys()):
        headings = [tested.headings[role], new.headings[role]]
        if role == "time":
            stated = [[time_unit_of(heading) for heading in headings]]
        else:
            stated = [[quantity_of(heading).unit for heading in headings]]
        if role == "value":
            stated.append([_letters(quantity_of(heading).name) for heading in headings])
        if any(all(pair) and pair[0] != pair[1] for pair in stated):
            raise DataError(
                f"The analysis was of {headings[0]!r}, and the new readings have {headings[1]!r}. Give the same "
                "quantity in the same unit, and if they are the same, the same heading."
            )


def _check_scale(tested: Paths, new: Paths, threshold: float) -> None:
    if new.scale != tested.scale:
        raise DataError(
            f"The analysis read paths with falling={tested.scale.falling} and transform={tested.scale.transform!r}. "
            "Read the new ones in the same way."
        )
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
    if new.stress is None or tested.stress is None:
        return
    if new.stress.shape[1:] != tested.stress.shape[1:]:
        raise DataError(f"Give the new units {len(stress_frame(tested.stress))} stress column(s), as in the analysis.")
    if not each_link(link) and not np.allclose(new.segments.stress, tested.stress[0]):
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

    def table(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """The remaining useful life of each unit, in the order of the paths."""
        found = self.method.units(paths, self.question.two_sided_level, within)
        table = self.question.bounded(remaining_table(paths, paths.distances(self.threshold), found.in_use))
        if within is not None:
            table["chance"] = found.in_use[:, 3]
        if self.link is None:
            return table
        in_use = np.array([use_of(self.link)] * paths.n_units)
        own_stress = in_use if paths.stress is None else paths.stress[paths.last]
        columns = stress_frame(in_use) | {f"own_{name}": column for name, column in stress_frame(own_stress).items()}
        columns |= dict(zip(("own_remaining", "own_lower", "own_upper"), found.own.T, strict=False))
        if within is not None:
            columns["own_chance"] = found.own[:, 3]
        return self.question.bounded(table.assign(**columns), prefix="own_")

    def predict(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """The same for new units, which are checked against the tested ones, with the most urgent first."""
        check_data(paths, Paths)
        if within is not None:
            check_positive(within=within)
        _check_headings(self.paths, paths)
        _check_scale(self.paths, paths, self.threshold)
        _check_stress(self.paths, paths, self.link)
        table = self.table(paths, within)
        if within is None:
            return table.sort_values("remaining", kind="stable")
        return table.sort_values(["chance", "remaining"], ascending=[False, True], kind="stable")
