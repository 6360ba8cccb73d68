"""From the test to service, by acceleration constants that are known.

A known constant turns each time on test into the equivalent time in use, and the analysis is of those times.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.stress import links as stress_links
from degradlib.analysis.stress.lack_of_fit import stress_constants
from degradlib.analysis.wording import STRESS_ROLES, Wording
from degradlib.cautions import Caution
from degradlib.data.kinds import Data
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.data.schedule import StressSchedule
from degradlib.data.units import StressKind, quantity_of, stress_quantity
from degradlib.display import amount, percent
from degradlib.errors import DataError, FitError, check_positive
from degradlib.inference.fit import Fit
from degradlib.models.clock import Exposure, time_in_use
from degradlib.models.links import Link, Links, each_link, kept_link

_LARGEST_LOG = 100.0  # of an acceleration factor: a greater one comes from a slip, and overflows a fit
BestFit = Callable[[Any, Links], Fit[Any]]
"""The best model of some data under an acceleration model."""

Use = float | Sequence[float] | None
"""A use condition: a stress, or a pair of them."""

_OPTIONS = {"arrhenius": "activation_energy", "inverse-power": "exponent"}
_A_LITTLE = 0.1  # of a constant: handbooks differ by about this much for one mechanism
_CONTRADICTION = 0.99  # the confidence at which the data must exclude a known constant, since it is tested unasked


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


@dataclass(frozen=True, eq=False)
class Service:
    """How a test stands for service.

    Attributes
    ----------
    tested, data
        The data as they were given, and as they are analysed: with times in use, as far as constants are known.
    link
        The acceleration model that is left to estimate from ``data``.
    links
        That of each tested stress, known or not, from the use condition.
    known
        The constants that are taken as known.
    contradictions
        A caution for each known constant that the data exclude.
    """

    tested: Any
    data: Any
    link: Any
    links: Links
    known: tuple[Known, ...] = ()
    contradictions: list[Caution] = field(default_factory=list)

    def condition(self, words: Wording) -> str:
        """The use condition in words, as in "at 55 °C"; empty if life is as tested."""
        return "" if self.links is None else f"at {replace(words, data=self.tested).use_condition(self.links)}"

    def sentences(self) -> Iterator[str]:
        """What was assumed, and how life would move with it."""
        if not self.known:
            return
        assumed = " and ".join(f"an {each.name} of {each.in_words()}" for each in self.known)
        factors = " to ".join(dict.fromkeys(amount(end(self.factors), digits=4) for end in (np.min, np.max)))
        yield f"This assumes {assumed}. Times on test are multiplied by the acceleration factor, which is {factors}."
        for each in self.known:
            lower, higher = (amount(self._life_with(each, 1 + move), digits=2) for move in (-_A_LITTLE, _A_LITTLE))
            yield (
                f"Life would be about {lower} times as long with an {each.name} of {each.in_words(1 - _A_LITTLE)}, "
                f"and {higher} times with {each.in_words(1 + _A_LITTLE)}."
            )

    @property
    def factors(self) -> Array:
        """The acceleration factor that the known constants give to each tested condition."""
        return known_factors(
            self.known, np.column_stack([values for _, values in stress_links.stress_columns(self.tested)])
        )

    def _life_with(self, changed: Known, times: float) -> float:
        """How much longer life is with a multiple of one constant. It is exact for a test at one condition."""
        known = tuple(each._replace(constant=times * each.constant) if each is changed else each for each in self.known)
        return in_use(self.tested, known).time.sum() / self.data.time.sum()

    def assumptions(self) -> Iterator[Caution]:
        """That the limits take the known constants as exact."""
        if self.known and not self.contradictions:
            names = " and ".join(f"the {each.name}" for each in self.known)
            yield Caution(
                "acceleration-assumed",
                f"The limits take {names} as exact. A handbook's value holds only for the failure mechanism that it "
                "was measured on.",
            )


def _known(data: Data, link: Any, use: Any, given: Mapping[str, Any]) -> tuple[tuple[Link, ...], tuple[Known, ...]]:
    """Each stress's acceleration model, and those of them that are known. ``given`` has the constants by model."""
    columns = stress_links.stress_columns(data)
    options = " and ".join(repr(_OPTIONS[name]) for name in given)
    if use is None or not columns:
        raise DataError(f"With {options}, give 'use' and the stress of the test. {data._how_read}".strip())
    if link is None and len(columns) == 1 and stress_quantity(columns[0][0]).kind is StressKind.UNKNOWN:
        link = next(iter(given))  # the heading does not say what the stress is, and the constant does
    links = stress_links.links_for(data, link, use)
    names = stress_links.names_of(links)
    known = []
    for name, constants in given.items():
        positions = [position for position, own in enumerate(names) if own == name]
        if len(positions) != len(stress_links.listed(constants)):
            raise DataError(
                f"Give one {_OPTIONS[name]!r} for each stress whose acceleration model is {name!r}. These data have "
                f"{' and '.join(map(repr, names))}, which 'link' can change."
            )
        for position, constant in zip(positions, stress_links.listed(constants), strict=True):
            check_positive(**{_OPTIONS[name]: constant})
            known.append(Known(position, links[position], float(constant)))
    return links, tuple(sorted(known, key=lambda each: each.position))


def _contradictions(data: Data, links: tuple[Link, ...], known: tuple[Known, ...], best: BestFit) -> Iterator[Caution]:
    """Estimate each known constant from the data, with any other known one kept, and see whether they exclude it."""
    for each in known:
        if not np.ptp(stress_links.stress_columns(data)[each.position][1]):
            continue
        others = tuple(other for other in known if other is not each)
        try:
            fit = best(in_use(data, others), each.link if others else kept_link(links))
            table = stress_constants(fit, _CONTRADICTION, method=fit.model._life_method)
        except (DataError, FitError):  # these data cannot estimate it, and so cannot contradict it
            continue
        of_life = table.tail(len(each_link(fit.model.link)))
        estimate, _, lower, upper = of_life.iloc[0 if others else each.position]
        if not lower <= each.constant <= upper:
            yield Caution(
                "acceleration-contradicted",
                f"The data contradict the {each.name} of {each.in_words()}: they put it at {amount(estimate)} "
                f"({percent(_CONTRADICTION)} confidence interval {amount(lower)} to {amount(upper)}). Life in use "
                "rests on the value given, so leave it out unless it is beyond doubt.",
            )


def service_of(data: Data, use: Any, link: Any, activation_energy: Any, exponent: Any, best: BestFit) -> Service:
    """What the options of an analysis say about service."""
    if isinstance(use, StressSchedule | Mapping | str):
        raise DataError("The use condition is one constant stress, or a pair for two stresses.")
    data = stress_links.with_stresses(data, use)
    constants = zip(_OPTIONS, (activation_energy, exponent), strict=True)
    given = {name: constant for name, constant in constants if constant is not None}
    if not given:
        estimated = stress_links.make_link(data, link, use)
        return Service(data, data, estimated, estimated)
    links, known = _known(data, link, use, given)
    converted = in_use(data, known)
    contradictions = list(_contradictions(data, links, known, best))
    if len(known) == len(links):
        return Service(data, converted, None, kept_link(links), known, contradictions)
    other = 1 - known[0].position
    rest: Any = stress_links.make_link(converted, stress_links.names_of(links)[other], links[other].use)
    both = [rest or one if position == other else one for position, one in enumerate(links)]
    return Service(data, converted, rest, kept_link(both), known, contradictions)
