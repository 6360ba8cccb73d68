"""Acceleration constants that are known, which turn each time on test into the equivalent time in use."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.wording import STRESS_ROLES
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.data.schedule import StressSchedule
from degradlib.data.units import quantity_of
from degradlib.display import amount
from degradlib.errors import DataError
from degradlib.models.clock import Exposure, time_in_use
from degradlib.models.links import Link

_LARGEST_LOG = 100.0  # of an acceleration factor: a greater one comes from a slip, and overflows a fit


class Known(NamedTuple):
    """An acceleration constant of life that is taken as known, for the stress in one position."""

    position: int
    link: Link
    constant: float

    def in_words(self, times: float = 1.0) -> str:
        """The constant, or a multiple of it, with its unit."""
        return amount(times * self.constant, quantity_of(self.link.constant_name).unit, digits=6)

    @property
    def name(self) -> str:
        """Whether it is an activation energy or an exponent."""
        return quantity_of(self.link.constant_name).name


def known_factors(known: tuple[Known, ...], stress: Array) -> Array:
    """The acceleration factor that the known constants give to each stress, or pair of stresses."""
    columns = np.atleast_2d(stress.T)
    logs = sum(link(columns[position]) * constant / link.constant(1.0) for position, link, constant in known)
    if np.max(np.abs(logs)) > _LARGEST_LOG:
        raise DataError("The known constant gives an absurd acceleration. An activation energy is in eV, such as 0.7.")
    return np.exp(logs)


def _remaining(known: tuple[Known, ...], stress: Array) -> Array:
    """A column of the stress whose constant is not known; or if all are, the use condition in every row."""
    if len(known) < stress.ndim:
        return stress[:, 1 - known[0].position]
    return np.broadcast_to([each.link.use for each in known], (len(stress), len(known))).reshape(stress.shape)


def _lifetimes_in_use(lives: Lifetimes, known: tuple[Known, ...]) -> Lifetimes:
    histories = lives.histories
    assert histories is not None
    factors = known_factors(known, histories.levels)
    lower, time, entry = (time_in_use(ages, histories, factors) for ages in (lives.lower, lives.time, lives.entry))
    converted = Lifetimes.between(lower, np.where(lives.failed, time, np.inf), lives.count, entry)
    levels, position = conditions(_remaining(known, histories.levels))
    if len(levels) == 1 or not histories.stepped:
        stress: Any = levels[position[histories.condition_at(lives.time)]]
    else:
        schedules = []
        for schedule in histories.schedules():
            steps = np.array(schedule.stresses)
            changes = np.cumsum(np.diff(schedule.changes, prepend=0) * known_factors(known, steps)[:-1])
            schedules.append(StressSchedule(_remaining(known, steps).tolist(), changes.tolist()))
        stress = [schedules[each] for each in histories.index]
    converted.histories = histories.of(stress, len(time), str)
    return converted


def _paths_in_use(paths: Paths, known: tuple[Known, ...]) -> Paths:
    segments = paths.segments
    ages = Exposure(segments.end, segments.stress, segments.first, segments.read).accumulated(
        partial(known_factors, known)
    )
    value = np.full(len(ages), np.nan)  # a segment that ends in no reading marks a change of stress
    value[segments.read] = paths.value
    rows = {"index": segments.index, "time": ages, "value": value, "stress": _remaining(known, segments.stress)}
    converted = Paths.from_dict(paths.to_dict() | rows)
    for unit, time in paths.marked_failed.items():
        own = paths.labels[segments.index] == unit
        own = own if own.any() else segments.index == 0
        beyond = max(time - segments.end[own][-1], 0.0) * known_factors(known, segments.stress[own])[-1]
        converted.marked_failed[unit] = float(np.interp(time, [0, *segments.end[own]], [0, *ages[own]]) + beyond)
    return converted


def in_use(data: Any, known: tuple[Known, ...]) -> Any:
    """The data with each time replaced by the equivalent at the use level of the stresses whose constants are known."""
    if not known:
        return data
    if isinstance(data, Lifetimes):
        converted: Any = _lifetimes_in_use(data, known)
    elif isinstance(data, Paths):
        converted = _paths_in_use(data, known)
    else:
        stress = data.cells.stress[data.cells.index]  # in which a baseline specimen has one too
        time = data.time * known_factors(known, stress)
        converted = type(data)(time, data.value, _remaining(known, stress), data.censored, batch=data.batch)
    converted.notes = data.notes
    converted.sources = data.sources
    converted.read_options = data.read_options
    converted.headings = dict(data.headings)
    if len(known) < data.stress.ndim:
        headings = [converted.headings.pop(role, "") for role in STRESS_ROLES]
        converted.headings["stress"] = headings[1 - known[0].position]
    return converted
