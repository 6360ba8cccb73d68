"""The forecast across models: the life of a new unit, and the time left to each one tested.

Each member gives a distribution on the scale of log time, widened for the error in its parameters and for wear that
no unit has shown yet. The members are then mixed. book/forecasts.md gives the reasons, and the record on real data.
"""

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.forecast.blend import MIDDLE, SCORES, at_scores, mixed, score_of, student, widened
from degradlib.analysis.forecast.crossings import first_crossings, hold_back, positions, some_units
from degradlib.analysis.forecast.member import AT_ONCE, NEVER, Member
from degradlib.analysis.forecast.remaining import median_and_limits
from degradlib.analysis.stress.links import use_of
from degradlib.data.paths import Paths
from degradlib.data.rows import either
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import is_built_in
from degradlib.models.general.model import GeneralPath

_PROCESSES = 4  # of the library's other models, the best so many join the curves
_GRID = np.linspace(-6, 6, 49)  # normal scores of the shares failed at which life is tabulated
_FIFTHS = np.linspace(0.1, 0.9, 5)


def _members(fits: Mapping[str, Fit[Any]], distance: float, information: str, trusting: bool) -> dict[str, Member]:
    """Every curve and every model of the user's, and the best distinct others; less any that stress misleads."""
    members: dict[str, Member] = {}
    others: list[float] = []
    most = _PROCESSES if next(iter(fits.values())).data.n_units <= 100 else 1  # they go unit by unit, which is slow
    for name, fit in fits.items():
        other = is_built_in(type(fit.model)) and not isinstance(fit.model, GeneralPath)
        if other and (len(others) == most or any(abs(fit.loglik - loglik) < 1e-6 for loglik in others)):
            continue
        simpler = [one.fit.aic for one in members.values() if isinstance(one.model, GeneralPath)]
        if name == "free-form" and simpler and fit.aic > simpler[0] + 4:
            continue  # its corners gain no more than chance gives, so they follow noise
        with contextlib.suppress(DataError, FitError):  # it has no life, or no standard errors
            member = Member(fit, distance, information)
            member.population  # noqa: B018  what cannot serve is found here
            if not is_built_in(type(fit.model)):  # it may lack remaining life
                member.ends(few := some_units(fit.data, 1), np.full(few.n_units, distance))
            members[name] = member
            others += [fit.loglik] * other
    if trusting:
        return members
    sound = {name: one for name, one in members.items() if not (one.narrows_in_use() or one.misjudges_stress())}
    return sound or members


def _time(logs: Array, scale: Any) -> Array:
    return np.where(logs > NEVER - 10, np.inf, np.exp(np.minimum(logs, NEVER)) * scale)


class Forecast:
    """The mixture of ``fits``, which are all to the same paths and in order of AIC.

    With ``trusting``, the fits are taken at their word: nothing is added for unseen wear or for misfit.
    """

    # The two constants that were tuned on real data.
    equal = 0.1  # the share of the weight that goes to all members alike, whatever their AIC
    stretch = 0.25  # the scale of the error in log time, for each unit of log time beyond the wear that was seen

    def __init__(
        self, fits: Mapping[str, Fit[Any]], threshold: float, information: str, trusting: bool = False
    ) -> None:
        paths: Paths = next(iter(fits.values())).data
        self.trusting = trusting
        self.paths, self.distances, self.distance = paths, paths.distances(threshold), paths.distance(threshold)
        self.members = _members(fits, self.distance, information, trusting)
        if not self.members:
            raise FitError("No fitted model gives a life distribution with standard errors. Test more units.")
        self.lead, self.span = next(iter(self.members.values())), float(paths.time.max())
        self._few = student(max(paths.n_units - 1, 2))

    @cached_property
    def weights(self) -> pd.Series:
        """Each member's share."""
        evidence = special.softmax([-member.fit.aic / 2 for member in self.members.values()])
        weights = pd.Series((1 - self.equal) * evidence + self.equal / len(evidence), list(self.members), name="weight")
        # Two readings a unit cannot check any curve, so the best straight line then takes half.
        lines = [name for name in self.members if name.startswith("line")]
        if self.paths.counts.max() <= 2 and lines:
            weights = (weights + (weights.index == lines[0])) / 2
        return weights.sort_values(ascending=False, kind="stable").rename_axis("model")

    def _mixed(self, curves: list[Array], shares: Any) -> Array:
        return mixed(np.array(curves), self.weights[list(self.members)].to_numpy(), shares)

    @cached_property
    def misfit(self) -> float:
        """By what factor units stray from their forecasts, so far as chance does not explain it.

        The leading model forecasts the second half of each path from the first. Longer paths count for more.
        """
        few = some_units(self.paths, 100)
        held = hold_back(few, self.distances[positions(self.paths, few)])
        if held is None or self.trusting:
            return 1.0
        ends, tested = self.lead.ends(held.seen, held.levels), ~np.isnan(held.times)
        scores = score_of(np.log(held.times / held.seen.time[held.seen.last])[tested], ends[tested]).clip(-3, 3)
        shares = np.minimum(held.levels[tested] / self.distance, 1.0)
        excess, chance = shares @ (scores**2 - 1) / shares.sum(), np.sqrt(2 * shares @ shares) / shares.sum()
        return float(np.sqrt(1 + np.sign(excess) * max(abs(excess) - 2 * chance, 0.0))) if len(shares) else 1.0

    def _parts(self, paths: Paths, levels: Array) -> list[tuple[Array, Array, Array]]:
        """For each member: `Member.ends`, its standard error, and how far it lies beyond the wear seen."""
        ends = [member.ends(paths, levels) for member in self.members.values()]
        pairs = zip(self.members.values(), ends, strict=True)
        return [(own, member.doubt_of_ends(paths, levels, own), member.beyond(levels)) for member, own in pairs]

    def _ends(self, parts: list[tuple[Array, Array, Array]]) -> list[Array]:
        """Each member's ends with all the doubts."""
        curves = []
        for ends, doubt, beyond in parts:
            middle = ends[:, MIDDLE, None]
            unseen = np.minimum(beyond[:, None], middle) * (not self.trusting)
            shifts = np.hypot(doubt[:, None] * self._few, self.stretch * unseen * student(5))
            # On the early side they shrink the time left by a factor, so that doubt alone never makes it zero.
            shifts = np.where(SCORES < 0, -middle * np.expm1(-shifts / middle.clip(1e-9)), shifts)
            curves.append(widened(middle + self.misfit * (ends - middle), shifts))
        return curves

    @cached_property
    def _own_parts(self) -> list[tuple[Array, Array, Array]]:
        return self._parts(self.paths, self.distances)

    def _left(self, curves: list[Array], shares: Any, ages: Array) -> Array:
        return np.maximum(_time(self._mixed(curves, shares), ages[:, None]) - ages[:, None], 0.0)

    def time_to(self, paths: Paths, levels: Array, shares: Any) -> Array:
        """Quantiles (across) of the time that each unit (down) needs to reach its level, at its own stress."""
        return self._left(self._ends(self._parts(paths, levels)), shares, paths.time[paths.last])

    def remaining(self, level: float, in_use: bool) -> Array:
        """Each unit's median time to the threshold and its limits, at the stress of use or at its own."""
        ages, curves = self.paths.time[self.paths.last], self._ends(self._own_parts)
        if in_use and self.lead.model.stress_link is not None:
            common, moved = self.lead.slowing(self.paths)[0][:, None], []
            for member, ends in zip(self.members.values(), curves, strict=True):
                slowing, doubt = (x[:, None] for x in member.slowing(self.paths))
                logs = widened(np.log(np.expm1(ends.clip(1e-12, NEVER))), doubt * self._few) + slowing - common
                moved.append(np.logaddexp(0.0, logs))
            ages, curves = ages * np.exp(common[:, 0]), moved
        working = self.paths.value[self.paths.last] < self.distances
        return np.where(working[:, None], self._left(curves, median_and_limits(level), ages), 0.0)

    def _own_lives(self) -> tuple[Array, Array]:
        """Scores at which the units tested at the stress of use show their own log life, and that life.

        A unit counts by its failure time if it has failed, and otherwise by its forecast.
        """
        paths, link = self.paths, self.lead.model.stress_link
        units = np.arange(paths.n_units)
        if link is not None:
            elsewhere = either(paths.segments.stress != use_of(link))
            units = np.setdiff1d(units, paths.segments.index[elsewhere])
        if len(units) < 3:
            return np.empty(0), np.empty(0)
        failed = first_crossings(paths, self.distances)[units, None]
        forecast = self._mixed([ends[units] for ends in self._ends(self._own_parts)], _FIFTHS)
        with np.errstate(divide="ignore"):
            logs = np.where(failed < np.inf, np.log(failed), forecast + np.log(paths.time[paths.last][units, None]))
        counts = len(units) * special.ndtr(SCORES)
        seen = (np.minimum(counts, len(units) - counts) >= 3) & (counts + 1 <= np.sum(failed < np.inf))
        scores = SCORES[seen | (SCORES == 0)]
        return scores, np.quantile(np.maximum(logs - np.log(self.span), AT_ONCE), special.ndtr(scores), method="hazen")

    @cached_property
    def _populations(self) -> list[tuple[Array, Array, float]]:
        return [(*one.population, one.beyond(np.array([self.distance]))[0]) for one in self.members.values()]

    def _log_lives(self, scores: Array, level: float) -> Array:
        """For each score of the share failed (down): the log life, and the ends of its interval."""
        curves = []
        for life, doubt, unseen in self._populations:
            centre, error = at_scores(life, scores)[:, None], np.abs(at_scores(doubt, scores))[:, None]
            curves.append(widened(centre + 0 * SCORES, error * self._few, self.stretch * unseen * student(5)))
        return self._mixed(curves, median_and_limits(level))

    @cached_property
    def _shifts(self) -> tuple[Array, Array]:
        scores, own = self._own_lives()
        models = self._log_lives(scores, 0.5)[:, 0]
        usable = np.maximum(own, models) < NEVER - 10
        return (scores[usable], (own - models)[usable]) if usable.any() else (np.zeros(1), np.zeros(1))

    def _lives(self, shares: Any, level: float) -> Array:
        """For each share (down): the time by which it has failed in use, and the ends of its interval.

        The estimate follows the units' own lives where they show it. The interval is extended as far as that moves it.
        """
        scores = np.union1d(_GRID, special.ndtri(shares))
        shift = np.interp(scores, *self._shifts)[:, None]
        logs = self._log_lives(scores, level) + np.hstack([shift, np.minimum(shift, 0), np.maximum(shift, 0)])
        # Far in a tail, doubt can grow faster than life does. Each column is kept rising, outwards from the median.
        early, late = scores <= 0, scores >= 0
        logs[early], logs[late] = np.minimum.accumulate(logs[early][::-1])[::-1], np.maximum.accumulate(logs[late])
        times = np.where(logs < AT_ONCE + 1, 0.0, _time(logs, self.span))
        return times[np.searchsorted(scores, special.ndtri(shares))]

    def quantiles(self, shares: Any, level: float) -> Array:
        """For each share (down): that time, the standard error that its interval implies, and the interval."""
        life, lower, upper = self._lives(shares, level).T
        bounded = (lower > 0) & (upper < np.inf)
        se = np.full(len(life), np.inf)
        se[bounded] = life[bounded] * np.log(upper[bounded] / lower[bounded]) / (2 * special.ndtri((1 + level) / 2))
        return np.column_stack([life, se, lower, upper])

    def reliability(self, times: Any, level: float) -> Array:
        """The same for the share still working at each time.

        No interval rules out a share a hundred times rarer than one unit of this test.
        """
        logs = np.log(np.clip(self._lives(special.ndtr(_GRID), level), 1e-300, 1e300)) + 1e-9 * _GRID[:, None]
        share, lower, upper = (special.ndtr(-np.interp(np.log(times), column, _GRID)) for column in logs.T)
        rare = 0.01 / self.paths.n_units
        lower, upper = np.minimum(lower, np.minimum(share, 1 - rare)), np.maximum(upper, np.maximum(share, rare))
        return np.column_stack([share, (upper - lower) / (2 * special.ndtri((1 + level) / 2)), lower, upper])
