"""The sweeps of a sequential rule on a lattice, at a cost nearly in proportion to the number of inspections."""

from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.planning.burn_in.costs import BurnInCosts
from degradlib.planning.burn_in.lattice import Step, cut, move_sizes, nodes_around
from degradlib.planning.burn_in.rules import Rule
from degradlib.planning.burn_in.search import Limits, Sweeps, break_even

# Nodes to a move. The cost is flat in the limits at its minimum, so they need not be exact; but on the level the
# odds change quickly just above the last limit.
_ON_RATIO = 4
_ON_LEVEL = 14
_WORK = 5_000_000  # nodes at all the inspections together
_DECIDED = 16.0  # in log odds from breaking even: no unit that far out is worth another reading
_NOISE = 1e-11  # a smaller mass on a node may be the rounding error of a Fourier transform


class LatticeSweeps(Sweeps):
    """`Sweeps`, with every function of the statistic held as its values at the nodes."""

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
