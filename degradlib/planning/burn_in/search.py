"""The cheapest limits at given inspections."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.life import barrier
from degradlib.life.barrier import Grid
from degradlib.life.inverse_gaussian import level_logpdf
from degradlib.models.mixture import walk as walking
from degradlib.models.mixture.groups import TwoGroups
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.wiener import WienerMixture
from degradlib.planning.burn_in.lattice import MANY, Step, cut, move_sizes, nodes_around
from degradlib.planning.burn_in.rules import RATE, BurnInCosts, Rule, walks

Limits = tuple[Array, Array]

_MOST_SWEEPS = 40
_TOLERANCE = 1e-8  # a sweep that saves less than this fraction of the cost is the last
_ROUGH_TOLERANCE = 1e-4  # the same, once grids have been thinned
_TIE = 1e-7  # as a fraction of the smaller error cost: choices closer than this count as equal
_WITHIN_CAP = 1 - 1e-6  # of a cap on escapes, so that rounding cannot break it
_TRACE = np.log(1e-12)  # the weight of the plain density where no path arrives
# Nodes to a move. The cost is flat in the limits at its minimum, so they need not be exact; but on the level the
# odds change quickly just above the last limit.
_ON_RATIO = 4
_ON_LEVEL = 14
_WORK = 5_000_000  # nodes at all the inspections together
_DECIDED = 16.0  # in log odds from breaking even: no unit that far out is worth another reading
_NOISE = 1e-11  # a smaller mass on a node may be the rounding error of a Fourier transform


def break_even(model: TwoGroups, costs: BurnInCosts) -> float:
    """The log likelihood ratio above which rejecting a unit is cheaper than releasing it."""
    return float(np.log(costs.false_reject / costs.escape) - special.logit(model.weak_share))


def single_cutoff(model: InverseGaussianMixture, costs: BurnInCosts, time: float) -> float:
    """The best cutoff on the level at one time: equation 15 of Morita et al.

    The log likelihood ratio of a level is bounded above. Where the bound is short of `break_even`, the equation
    has no positive root, no reading justifies rejection, and the cutoff is infinite.
    """
    ceiling, loading = model._ratio_terms(np.array(time**model.power))
    slack = ceiling - break_even(model, costs)
    return float(loading / slack) if slack > 0 else np.inf


def final_limit(rule: Rule, model: Any, costs: BurnInCosts, times: Array, cap: float | None) -> float:
    """The best limit at the last of the times, with none before it, that lets at most ``cap`` of weak units by."""
    last = len(times) - 1
    if isinstance(model, WienerMixture):
        groups = walking.normal_walks(rule.on_ratio, model, model, times, np.array([last]))
        highest = np.inf if cap is None else groups[0].means[0] + groups[0].sds[0] * special.ndtri(cap * _WITHIN_CAP)
        return min(walking.ratio_limit(groups, 0, break_even(model, costs)), highest)
    weak = walks(rule, model, model, times)[0]
    limit = break_even(model, costs) if rule.on_ratio else single_cutoff(model, costs, times[-1])
    if cap is None:
        return limit

    def excess(x: float) -> float:
        if isinstance(weak, walking.RatioWalk):
            return weak.final_cdf(last, x) - cap * _WITHIN_CAP
        return float(walking.level_cdf(x, weak.means.sum(), weak.shape)) - cap * _WITHIN_CAP

    low, high = weak.span(last)
    if excess(min(limit, high)) <= 0:
        return limit
    return optimize.brentq(excess, low, min(limit, high), xtol=1e-13 * (high - low))


def second_cutoff_saving(model: InverseGaussianMixture, costs: BurnInCosts, times: Array, cutoff: float) -> float:
    """The most that one earlier cutoff can save a batch, beside a cutoff at the last of the times.

    An earlier cutoff changes the fate only of units that are above it and would have passed. Escapes are priced
    so that the last cutoff is the best one, which allows for a cap on them.
    """
    if len(times) == 1 or not np.isfinite(cutoff):
        return 0.0
    if len(times) > MANY:  # the saving changes smoothly with the time of the earlier cutoff
        times = times[-np.unique(np.geomspace(1, len(times), MANY).round().astype(int))[::-1]]
    clock = times[:, None] ** model.power
    ceiling, loading = model._ratio_terms(clock[-1])
    levels = barrier.panels(np.linspace(cutoff, 0, 201), order=4)

    def passing(rate: float) -> Array:
        there = walking.level_pdf(levels.nodes, rate * clock[:-1], model.shape)
        return there * walking.level_cdf(cutoff - levels.nodes, rate * (clock[-1] - clock[:-1]), model.shape)

    markup = np.exp(min(loading[0] / cutoff - ceiling[0], 600))
    gains = -levels.weights * (markup * passing(model.weak_rate) - passing(model.normal_rate))
    return float(costs.units * costs.false_reject * (1 - model.weak_share) * gains.cumsum(axis=1).max())


def _crossing(function: Callable[[Array], Array], start: float, end: float, beyond: float) -> float:
    """The first place from ``start`` towards ``end`` where a function is not positive, or else ``beyond``."""
    for points in (33, 17, 17):
        x = np.linspace(start, end, points)
        values = function(x)
        first = int(np.argmax(values <= 0))
        if values[first] > 0:
            return beyond
        if first == 0:
            return start
        start = x[first - 1]
        end = x[first]
        beyond = x[first]
    return float(start + (end - start) * values[first - 1] / (values[first - 1] - values[first]))


class Sweeps:
    """Backward induction over the inspections, with the two groups' costs to go kept apart.

    At each inspection the limits go where accepting, continuing and rejecting break even. On the likelihood ratio
    or the estimated rate, the odds of being weak depend on the statistic alone, so one sweep gives the best rule.
    On the level they also depend on the earlier limits. They are taken from the sub-densities that those limits
    let through, so that each sweep lowers the true cost, and sweeps are repeated until it converges.
    """

    def __init__(self, rule: Rule, model: Any, costs: BurnInCosts, times: Array) -> None:
        self._rule = rule
        self._model = model
        self._costs = costs
        self._count = len(times)
        self._walks = walks(rule, model, model, times)
        # For the weak group, then the normal: the cost of being accepted, and of being rejected.
        self._ends = ((costs.escape, 0.0), (0.0, costs.false_reject))
        self._waits = (costs.per_time * np.diff(times, prepend=0) + costs.per_reading) * rule.sequential
        self._tie = _TIE * min(costs.escape, costs.false_reject)
        self._tolerance = _TOLERANCE

    def best(self, start: Limits | None = None) -> Limits:
        """The accept and reject limits at which the sweeps converge."""
        limits, cost = self._sweep(start)
        for _ in range(0 if self._rule.on_ratio else _MOST_SWEEPS):
            trial, trial_cost = self._sweep(limits)
            saved = cost - trial_cost
            if saved > 0:
                limits = trial
                cost = trial_cost
            if saved <= self._tolerance * cost:
                break
        return limits

    def _sweep(self, earlier: Limits | None) -> tuple[Limits, float]:
        """Better limits than the earlier ones, and what they cost a unit."""
        arrivals = None
        if earlier is not None and not self._rule.on_ratio:
            before = [walking.Corridor(walk, *earlier, rough=True) for walk in self._walks]
            if not any(corridor.coarse for corridor in before):
                arrivals = [list(corridor.arrivals()) for corridor in before]
        lower = np.zeros(self._count)
        upper = np.zeros(self._count)
        corridors = [walking.Corridor(walk, lower, upper, rough=True) for walk in self._walks]
        to_go: list[Callable[[Array], Array]] = []
        for step in reversed(range(self._count)):
            masses = None if arrivals is None else [group[step] for group in arrivals]
            lower[step], upper[step] = self._limits(step, partial(self._log_odds, step, masses), to_go)
            for corridor in corridors:
                corridor.move_limits(step, lower[step], upper[step])
            later = [cost(c.grids[step].nodes) for cost, c in zip(to_go, corridors, strict=False)]
            to_go = [
                partial(self._cost_to_go, step, *group)
                for group in zip(corridors, self._ends, later or [np.empty(0)] * 2, strict=True)
            ]
        if any(corridor.thinned for corridor in corridors):
            self._tolerance = _ROUGH_TOLERANCE
        weak, normal = (cost(np.zeros(1))[0] for cost in to_go)
        return (lower, upper), self._model.weak_share * weak + (1 - self._model.weak_share) * normal

    def _cost_to_go(
        self, step: int, corridor: walking.Corridor, ends: tuple[float, float], later: Array, x: Array
    ) -> Array:
        """What a unit of one group will cost if it sets out from ``x`` for an inspection."""
        grid = corridor.grids[step]
        staying = corridor.transition(step, x[:, None], grid.nodes) @ (grid.weights * later)
        return self._waits[step] + staying + max(ends) * corridor.leaves(step, x, upwards=ends[1] > 0)

    def _log_odds(self, step: int, masses: list[Grid] | None, x: Array) -> Array:
        """The log odds that a unit seen at ``x`` is weak."""
        prior = special.logit(self._model.weak_share)
        if self._rule.on_ratio:
            return prior + (walking.log_ratio(self._walks, step, x) if self._rule.watches == RATE else x)

        def log_density(walk: walking.LevelWalk, arriving: Grid | None) -> Array:
            plain = level_logpdf(x, walk.means[: step + 1].sum(), walk.shape)
            if arriving is None:
                return plain
            with np.errstate(divide="ignore"):
                through = np.log(barrier.density(arriving, x, lambda a, b: walk.pdf(step, b - a)))
            return np.logaddexp(through, _TRACE + plain)

        weak, normal = map(log_density, self._walks, masses or (None, None))
        return prior + weak - normal

    def _limits(
        self, step: int, log_odds: Callable[[Array], Array], to_go: list[Callable[[Array], Array]]
    ) -> tuple[float, float]:
        low = self._walks[1].span(step)[0]
        high = self._walks[0].span(step)[1]
        even = np.log(self._costs.false_reject / self._costs.escape)

        def saving(x: Array, accept: bool) -> Array:
            """What continuing saves over accepting, or over rejecting."""
            weak = special.expit(log_odds(x))
            stop = weak * self._costs.escape if accept else (1 - weak) * self._costs.false_reject
            return stop - weak * to_go[0](x) - (1 - weak) * to_go[1](x)

        if to_go and not self._rule.sequential:
            return -np.inf, _crossing(lambda x: saving(x, False) + self._tie, low, high, np.inf)
        if self._rule.watches == RATE:
            middle = walking.ratio_limit(self._walks, step, break_even(self._model, self._costs))
        elif self._rule.on_ratio:
            middle = break_even(self._model, self._costs)
        else:
            middle = _crossing(lambda x: even - log_odds(x), low, high, np.inf)
        if not to_go:
            return middle, middle
        start = min(max(middle, low), high)
        if min(saving(np.array([start]), accept)[0] for accept in (True, False)) <= self._tie:
            return middle, middle
        return (
            _crossing(lambda x: saving(x, True) - self._tie, start, low, -np.inf),
            _crossing(lambda x: saving(x, False) - self._tie, start, high, np.inf),
        )


class LatticeSweeps(Sweeps):
    """`Sweeps`, on the nodes of a lattice, at a cost nearly in proportion to the number of inspections."""

    def __init__(self, rule: Rule, model: InverseGaussianMixture, costs: BurnInCosts, times: Array) -> None:
        super().__init__(rule, model, costs, times)
        self._tolerance = 1e-5
        self._even = break_even(model, costs)
        self._clock = times**model.power
        self._spans = np.array([(self._walks[1].span(j)[0], self._walks[0].span(j)[1]) for j in range(len(times))])
        ratios = self._even + np.array([-_DECIDED, _DECIDED])
        if not rule.on_ratio:
            ceilings, loadings = model._ratio_terms(self._clock[:, None])
            ratios = loadings / np.maximum(ceilings - ratios, 1e-100 * loadings.clip(1e-100))
        self._windows = np.clip(ratios, self._spans[:, :1], self._spans[:, 1:])
        typical = min(float(np.median(move_sizes(walk))) for walk in self._walks)
        wanted = typical / (_ON_RATIO if rule.on_ratio else _ON_LEVEL)
        self._spacing = spacing = max(wanted, np.diff(self._windows).sum() / _WORK)
        self._nodes = [nodes_around(low, high, spacing) for low, high in self._windows]
        runs = zip([range(1), *self._nodes], self._nodes, strict=False)
        self._steps = [Step(self._walks, step, spacing, *run) for step, run in enumerate(runs)]
        self._plain = [self._plain_ratio(step) for step in range(len(times))]

    def _values(self, step: int) -> Array:
        return self._spacing * np.arange(self._nodes[step].start, self._nodes[step].stop)

    def _plain_ratio(self, step: int) -> Array:
        """The log likelihood ratio at each node, were there no earlier limits."""
        if self._rule.on_ratio:
            return self._values(step)
        ceiling, loading = self._model._ratio_terms(self._clock[step])
        return ceiling - loading / np.maximum(self._values(step), 1e-9 * self._spacing)

    def _ratios(self, earlier: Limits | None) -> list[Array]:
        """The log likelihood ratio at each node, among the units that the earlier limits let through."""
        if earlier is None or self._rule.on_ratio:
            return self._plain
        masses = np.ones((2, 1))
        ratios = []
        for step, (move, plain) in enumerate(zip(self._steps, self._plain, strict=True)):
            below = move.forward(masses)
            arriving = np.diff(below, prepend=below[:, :1])
            seen = np.flatnonzero(arriving.min(axis=0) > _NOISE * masses.sum(axis=1).max())
            shift = np.log(arriving[0, seen] / arriving[1, seen]) - plain[seen]
            # Where next to nothing arrives, the earlier limits are taken to matter as they do nearby.
            ratios.append(plain + np.interp(np.arange(len(plain)), seen, shift) if len(seen) else plain)
            masses = cut(below, self._nodes[step], self._spacing, earlier[0][step], earlier[1][step])[0]
            masses = masses if masses.sum() > _NOISE else np.zeros_like(masses)
        return ratios

    def _sweep(self, earlier: Limits | None) -> tuple[Limits, float]:
        lower = np.zeros(self._count)
        upper = np.zeros(self._count)
        ratios = self._ratios(earlier)
        accepted, rejected = np.transpose(self._ends)[:, :, None]
        to_go: Any = None
        for step in reversed(range(self._count)):
            x = self._values(step)
            lower[step], upper[step] = self._break_even(step, x, ratios[step], to_go)
            low, high = (np.clip((limit - x) / self._spacing + 0.5, 0, 1) for limit in (lower[step], upper[step]))
            cost = low * accepted + (1 - high) * rejected + (0 if to_go is None else (high - low) * to_go)
            beyond = cost[:, -1:]
            to_go = self._waits[step] + beyond + self._steps[step].backward(-np.diff(cost, append=beyond))
        return (lower, upper), float(np.dot([self._model.weak_share, 1 - self._model.weak_share], to_go)[0])

    def _break_even(self, step: int, x: Array, ratio: Array, to_go: Array | None) -> tuple[float, float]:
        """Where accepting and rejecting cost as much as going on."""
        low, high = self._spans[step]
        first, last = self._windows[step]
        # Beyond all the values that the statistic can take, a limit is no limit.
        bottom = -np.inf if first == low else first
        top = np.inf if last == high else last
        middle = _first_root(x, self._even - ratio, top)
        if to_go is None:
            return middle, middle
        weak = special.expit(special.logit(self._model.weak_share) + ratio)
        going_on = weak * to_go[0] + (1 - weak) * to_go[1] + self._tie
        over_accepting = weak * self._costs.escape - going_on
        over_rejecting = (1 - weak) * self._costs.false_reject - going_on
        start = int(np.argmax(np.minimum(over_accepting, over_rejecting)))
        if min(over_accepting[start], over_rejecting[start]) <= 0:
            return middle, middle
        return _first_root(x[start::-1], over_accepting[start::-1], bottom), _first_root(
            x[start:], over_rejecting[start:], top
        )


def _first_root(x: Array, values: Array, beyond: float) -> float:
    """The first place where the values stop being positive, or else ``beyond``."""
    i = int(np.argmax(values <= 0))
    if values[i] > 0:
        return beyond
    return float(x[i - 1] + (x[i] - x[i - 1]) * values[i - 1] / (values[i - 1] - values[i])) if i else float(x[0])
