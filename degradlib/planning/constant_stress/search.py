"""The best design: with no restriction, with a share at a middle stress, or with the shares of the units given."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.planning.constant_stress.problem import Design, Problem, every_condition

OPTIMAL = 1e-3  # a directional derivative below this leaves less than 0.1% of the variance to gain

# The plan of least variance can be one from which the model cannot be fitted. So the search also rewards the log
# determinant of the information, by so little that the variance rises by this much for each parameter at most.
_FITTABLE = 5e-5
_SLIGHT = 0.01  # a design whose log determinant moves by less than this without the reward did not depend on it

_ROUNDS = 12  # of adding a condition. An optimum seldom needs more conditions than there are parameters
_NEW_WEIGHT = 0.02  # that a condition is given when it is added, before the weights are adjusted
_NO_LOSS = 1e-6  # a condition is dropped if the criterion rises by less than this without it
_SAME = 1e-3  # conditions this close, as a fraction of the range, are one
_RIDGE = 1e-12  # keeps the information invertible while conditions meet or lose their weight
_STEP = 1e-4  # of the differences that give the information's derivatives, as a fraction of the range
_SCAN = 9  # low stresses that are tried before the best is refined
_EVEN_TIMES = 4  # ages at which a plan with given shares breaks specimens, besides time zero


class Restriction(NamedTuple):
    """What a plan must do besides being precise: put a share at a middle stress, or keep given shares."""

    middle: float | None = None
    allocation: Array | None = None


class _Criterion:
    """The log variance of a design, with the small reward for a model that can be fitted.

    ``held`` is a part of the design that stays as it is. The weights of the rest are scaled to fill what it leaves.
    """

    def __init__(self, problem: Problem, held: Design | None, reward: float = _FITTABLE) -> None:
        self.problem = problem
        self.reward = reward
        self.fixed = _RIDGE * np.eye(len(problem.gradient))
        self.total = 1.0
        if held is not None:
            self.fixed += np.tensordot(held.weight, problem.information(held.stress, held.time), 1)
            self.total -= held.weight.sum()

    def __call__(self, design: Design) -> tuple[float, Array]:
        """The criterion, and minus its derivative in the information matrix."""
        return self.of(design.scaled(self.total).weight, self.problem.information(design.stress, design.time))

    def of(self, weight: Array, information: Array) -> tuple[float, Array]:
        """The same for weights that fill what is left, and the information in one unit at each of their conditions."""
        values, vectors = np.linalg.eigh(self.fixed + np.tensordot(weight, information, 1))
        values = values.clip(_RIDGE)
        inverse = (vectors / values) @ vectors.T
        u = inverse @ self.problem.gradient
        variance = self.problem.gradient @ u
        value = np.log(variance) - self.reward * np.log(values).sum()
        return float(value), np.outer(u, u) / variance + self.reward * inverse

    def gains(self, design: Design, derivative: Array) -> Array:
        """How fast the criterion falls as weight is added at each condition of a design."""
        return np.tensordot(self.problem.information(design.stress, design.time), derivative)


def _adjusted(criterion: _Criterion, start: Design, any_stress: bool) -> Design:
    """The nearest minimum over the weights, and over the stresses and times where they are free.

    The variables are each stress as a fraction of its range, and the square roots of the weights and of the times as
    fractions, which resolves small ones. Most end on a bound, so the likelihoods' maximiser cannot serve.
    """
    problem = criterion.problem
    span = problem.highest - problem.use
    end = problem.experiment.duration
    free = np.array([any_stress, problem.any_time, True])
    origin = np.array([(start.stress - problem.use) / span, np.sqrt(start.time / end), np.sqrt(start.weight)])

    def design_at(variables: Array) -> Design:
        stress = problem.use + span * variables[0] if any_stress else start.stress
        time = end * variables[1] ** 2 if problem.any_time else start.time
        return Design(stress, time, variables[2] ** 2 + _RIDGE)

    def unpacked(point: Array) -> Array:
        variables = origin.copy()
        variables[free] = point.reshape(free.sum(), -1)
        return variables

    # The design itself, then a step up and a step down in each free stress and time.
    moves = [np.zeros((3, 1))]
    for direction in np.eye(3)[:2][free[:2], :, None]:
        moves += [_STEP * direction, -_STEP * direction]

    def value_and_gradient(point: Array) -> tuple[float, Array]:
        variables = unpacked(point)
        designs = [design_at(variables + move) for move in moves]
        together = reduce(Design.joined, designs)
        information = np.array(np.split(problem.information(together.stress, together.time), len(moves)))
        weight = designs[0].scaled(criterion.total).weight
        value, derivative = criterion.of(weight, information[0])
        gains = np.tensordot(information, derivative)
        of_conditions = weight * (gains[2::2] - gains[1::2]) / (2 * _STEP)
        of_weights = 2 * variables[2] * (weight @ gains[0] - criterion.total * gains[0]) / designs[0].weight.sum()
        return value, np.append(of_conditions, of_weights)

    point = origin[free].ravel()
    bounds = [(0.0, 1.0)] * len(point)
    options = {"ftol": 1e-13, "gtol": 1e-7}
    found = optimize.minimize(value_and_gradient, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return design_at(unpacked(found.x)).scaled(criterion.total)


def tidied(problem: Problem, design: Design) -> Design:
    """The design in order of stress and time, with conditions that coincide joined. Baseline specimens come first."""
    if problem.any_time:  # a search stops just short of the start or the end of the test
        end = problem.experiment.duration
        near = [design.time < _SAME**2 * end, design.time > (1 - _SAME) * end]
        design = design._replace(time=np.select(near, [0.0, end], design.time))
    stress = np.where(design.time == 0, problem.use, design.stress)
    rows: list[list[float]] = []
    for row in sorted(zip(stress, design.time, design.weight, strict=True)):
        if rows and _coincide(problem, rows[-1], row):
            rows[-1][2] += row[2]
        else:
            rows.append(list(row))
    return Design(*np.array(rows).T)


def _coincide(problem: Problem, first: list[float], second: tuple[float, ...]) -> bool:
    same_stress = abs(first[0] - second[0]) < _SAME * (problem.highest - problem.use)
    return same_stress and abs(first[1] - second[1]) <= _SAME * max(first[1], second[1])


def _pruned(criterion: _Criterion, design: Design) -> Design:
    """The design without the conditions that the search has emptied."""
    design = tidied(criterion.problem, design)
    while len(design.weight) > 1:
        without = Design(*(np.delete(column, np.argmin(design.weight)) for column in design))
        if criterion(without)[0] > criterion(design)[0] + _NO_LOSS:
            break
        design = without
    return design.scaled(criterion.total)


def _first_design(problem: Problem, low: float) -> Design:
    """Where a search starts: a low stress and the highest, to the end of the test, and any earliest specimens."""
    end = problem.times[-1]
    conditions = [(low, end), (problem.highest, end)]
    if problem.experiment.timed:
        conditions.append((problem.highest, problem.times[0]))
    stress, time = np.array(conditions).T
    return Design(stress, time, np.ones(len(stress))).scaled(1.0)


def _improved(problem: Problem, design: Design, offered: Design, information: Array, held: Design | None) -> Design:
    """Wynn's method: adjust the design, add the offered condition that would help most, and repeat until none would.

    With a part ``held``, the stresses are those of a compromise plan, and stay where they are.
    """
    criterion = _Criterion(problem, held)
    any_stress = problem.settings is None and held is None
    for _ in range(_ROUNDS):
        found = _pruned(criterion, _adjusted(criterion, design, any_stress))
        derivative = criterion(found)[1]
        gains = np.tensordot(information, derivative)
        best = int(np.argmax(gains))
        if gains[best] - np.average(criterion.gains(found, derivative), weights=found.weight) < OPTIMAL / 2:
            break
        design = found.joined(Design(offered.stress[[best]], offered.time[[best]], np.array([_NEW_WEIGHT]))).scaled(1.0)
    return found


def _unrewarded(problem: Problem, design: Design) -> Design:
    """The design adjusted for its variance alone, unless the reward was what kept the model fittable."""

    def log_determinant(design: Design) -> float:
        information = np.tensordot(design.weight, problem.information(design.stress, design.time), 1)
        return float(np.linalg.slogdet(information)[1])

    adjusted = _adjusted(_Criterion(problem, None, reward=0.0), design, problem.settings is None)
    if abs(log_determinant(adjusted) - log_determinant(design)) < _SLIGHT:
        return tidied(problem, adjusted)
    return design


def _optimum(problem: Problem) -> Design:
    """The optimum, which is at the use condition alone if any other stress serves only to fit the stress effect."""
    start = min((_first_design(problem, low) for low in _low_stresses(problem)), key=problem.variance)
    design = _improved(problem, start, problem.grid, problem.grid_information, None)
    at_use = design.stress == problem.use
    if design.weight[~at_use].sum() < OPTIMAL:
        return Design(*(column[at_use] for column in design)).scaled(1.0)
    return _unrewarded(problem, design)


def _low_stresses(problem: Problem) -> Array:
    if problem.settings is not None:
        return problem.settings[:-1]
    return np.linspace(problem.use, problem.highest, _SCAN + 1)[:-1]


def _levels(problem: Problem, low: float, count: int) -> Array:
    """Stresses from a low one to the highest, equally spaced in log life, or else the nearest settings to those."""
    link = problem.experiment.model.link
    ends = link(np.array([low, problem.highest]))
    wanted = np.linspace(ends[0], ends[1], count)[1:-1]
    if problem.settings is None:
        inner = [optimize.brentq(lambda stress, s=s: link(stress) - s, low, problem.highest) for s in wanted]
    else:
        between = problem.settings[(problem.settings > low) & (problem.settings < problem.highest)]
        inner = between[optimize.linear_sum_assignment(np.abs(wanted[:, None] - link(between)))[1]].tolist()
    return np.array([low, *sorted(inner), problem.highest])


def _best_low_stress(problem: Problem, count: int, design_at: Callable[[Array], Design]) -> Design:
    """The best of the designs on ``count`` equally spaced levels, which differ in their lowest."""

    def variance(low: float) -> float:
        return min(problem.variance(design_at(_levels(problem, low, count))), np.finfo(float).max)

    if problem.settings is not None:
        if len(problem.settings) < count:
            raise DataError(f"This plan has {count} stress levels, and {len(problem.settings)} settings are on offer.")
        return design_at(_levels(problem, min(problem.settings[: 1 - count], key=variance), count))
    lows = _low_stresses(problem)
    best = min(lows, key=variance)
    spacing = lows[1] - lows[0]
    bounds = (max(best - spacing, problem.use), min(best + spacing, problem.highest - count * _SAME * _SCAN * spacing))
    options = {"xatol": _SAME * spacing}
    refined = optimize.minimize_scalar(lambda low: np.log(variance(low)), bounds=bounds, options=options).x
    return design_at(_levels(problem, min(best, refined, key=variance), count))


def _compromise(problem: Problem, share: float) -> Design:
    def design_at(levels: Array) -> Design:
        low, middle, high = levels
        held = Design(np.array([middle]), problem.times[-1:], np.array([share]))
        offered = every_condition(np.array([low, high]), problem.times)
        information = problem.information(offered.stress, offered.time)
        rest = _improved(problem, _first_design(problem, low), offered, information, held)
        return tidied(problem, rest.joined(held))

    return _best_low_stress(problem, 3, design_at)


def _allocated(problem: Problem, shares: Array) -> Design:
    """Each level gets its share. Specimens are spread evenly over the times, as in a traditional plan."""
    times = np.linspace(0, problem.experiment.duration, _EVEN_TIMES + 1) if problem.any_time else problem.times

    def design_at(levels: Array) -> Design:
        design = every_condition(levels, times)
        return tidied(problem, design._replace(weight=np.repeat(shares, len(times))).scaled(1.0))

    return _best_low_stress(problem, len(shares), design_at)


def best_design(problem: Problem, restriction: Restriction) -> Design:
    """The design of least variance under a restriction, with weights that sum to one."""
    if restriction.allocation is not None:
        return _allocated(problem, restriction.allocation)
    if restriction.middle is not None:
        return _compromise(problem, restriction.middle)
    return _optimum(problem)


def whole_units(weight: Array, units: int) -> Array:
    """Whole numbers in nearly those proportions that sum to ``units``, with at least one at each condition."""
    if units < len(weight):
        raise DataError(f"This plan has {len(weight)} conditions, so {units} units are too few. Test more units.")
    ideal = units * weight
    counts = np.maximum(np.floor(ideal), 1).astype(np.int64)
    while counts.sum() < units:
        counts[np.argmax(ideal - counts)] += 1
    while counts.sum() > units:
        counts[np.argmax(np.where(counts > 1, counts - ideal, -np.inf))] -= 1
    return counts
