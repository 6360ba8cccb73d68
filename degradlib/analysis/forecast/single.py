"""The forecasts of a single model for single units, whose intervals take that model as true."""

from dataclasses import dataclass

from degradlib.analysis.forecast.remaining import UnitForecast, times_left
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.inference.model import PathModel


@dataclass(frozen=True, eq=False)
class PlausibleModels:
    """The remaining useful life of single units by one fit, through models that carry its uncertainty."""

    models: tuple[PathModel, ...]
    threshold: float

    def units(self, paths: Paths, level: float, within: float | None = None) -> UnitForecast:
        """The time that each unit needs to reach the threshold."""
        distances = paths.distances(self.threshold)
        in_use = times_left(self.models, paths, distances, level, None, within)
        own = in_use.copy()
        if self.models[0].stress_link is not None and paths.stress is not None:
            stresses, position = conditions(paths.stress[paths.last])
            for k, stress in enumerate(stresses.tolist()):
                units = position == k
                own[units] = times_left(
                    self.models, paths.select(paths.labels[units]), distances[units], level, stress, within
                )
        return UnitForecast(in_use, own)
