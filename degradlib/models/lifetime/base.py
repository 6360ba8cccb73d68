"""What the lifetime models share, with the censoring and inspection scheme that a test's data imply."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_count, check_limit
from degradlib.inference.model import Model, check_data
from degradlib.life.barrier import log_one_minus_exp
from degradlib.life.base import Life
from degradlib.models.censoring import censor, censoring_law
from degradlib.models.clock import POOLED, check_stresses

NARROW = 1e-7  # an interval this short, relative to its age, is a failure time

_STRATA = 16  # of the ends that failed items would have had


POOLED_STRESSES = Caution(
    POOLED.code,
    "These lifetimes are from several stresses, and this result pools them, so it describes no one condition. "
    "Use AcceleratedLife.fit with a link, or analyze_lifetimes with 'use'.",
)


class Record(NamedTuple):
    """What a test records of each item: the ages between which it failed, and its entry age."""

    lower: Array
    upper: Array
    entry: Array


class Scheme:
    """When items entered, were inspected and were censored, for simulating a test and for its expected information.

    Each item keeps its entry age, and a survivor its censoring time. A failed item's censoring time comes from the
    survivors that were followed at least as long. Inspections are at the ends of the observed intervals.
    """

    def __init__(self, lives: Lifetimes) -> None:
        self.lives = lives
        inspected = lives.inspected
        self.inspected_fraction = float(lives.count @ inspected) / max(lives.n_failures, 1)
        # Current-status data: every failure was found at its item's first inspection, and those were at several ages.
        all_first = bool(inspected.any() and np.all((lives.lower == lives.entry)[lives.failed]))
        found = np.unique(np.column_stack([lives.entry, lives.time])[inspected], axis=0)
        self.current_status = all_first and len(found) > len(np.unique(found[:, 0]))
        self.ages, self.chances = self._inspections()

    def _inspections(self) -> tuple[Array, Array]:
        """Ages of inspection, and the chance of one at each: the intervals that end there, of those that reach it."""
        rows = self.lives.inspected
        ends = np.concatenate([self.lives.lower[rows], self.lives.time[rows]])
        ages, position = np.unique(ends, return_inverse=True)
        opened, closed = (np.bincount(part, self.lives.count[rows], len(ages)) for part in np.split(position, 2))
        spanning = np.cumsum(opened - closed) - opened
        return ages, (opened + closed) / (opened + closed + spanning)

    @property
    def stops_at_failures(self) -> bool:
        """Whether every survivor was taken off test at the moment of a failure, as in Type II censoring."""
        lives = self.lives
        return bool(np.isin(lives.time[~lives.failed], lives.time[lives.exact]).all())

    def ends(self, rows: Array, uniform: Array | float) -> Array:
        """The censoring time of an item of each row, at the quantile ``uniform`` of its distribution."""
        lives = self.lives
        if self.current_status:
            return lives.time[rows]
        followed = (lives.lower + lives.time) / 2 - lives.entry
        seen = lives.time > lives.entry
        spans, chances = censoring_law(Lifetimes(followed[seen], lives.failed[seen], lives.count[seen]))
        below = np.concatenate([[0.0], np.cumsum(chances)])
        first = np.searchsorted(spans, followed[rows])
        chosen = np.searchsorted(below[1:], below[first] + uniform * (1 - below[first])).clip(first, len(spans) - 1)
        ends = np.maximum(lives.entry[rows] + spans[chosen], lives.time[rows])
        if self.inspected_fraction == 1:  # nothing is seen after the last inspection
            ends = np.minimum(ends, lives.time.max())
        return np.where(lives.failed[rows], ends, lives.time[rows])

    def record(self, ages: Array, rng: np.random.Generator) -> Record:
        """What this test would record of each item, given their ages at failure in the order of the rows."""
        lives = self.lives
        rows = np.repeat(np.arange(len(lives.time)), lives.count)
        entry = lives.entry[rows]
        if lives.plain:
            times, chances = censoring_law(lives)
            ends = rng.choice(times, lives.n_units, p=chances)
        else:
            ends = self.ends(rows, rng.random(len(rows)))
        ends = np.where(np.isinf(ages) & np.isinf(ends), lives.time.max(), ends)
        if lives.plain:
            return Record(np.minimum(ages, ends), np.where(ages <= ends, ages, np.inf), entry)
        ages = np.maximum(ages, np.nextafter(entry, np.inf))
        before, after = (entry, ends) if self.current_status else self._around(ages, rng)
        after = np.minimum(after, ends)
        inspected = (rng.random(len(rows)) < self.inspected_fraction) & np.isfinite(after)
        failed = ages <= ends
        lower = np.where(failed, np.where(inspected, np.maximum(before, entry), ages), ends)
        upper = np.where(failed, np.where(inspected, after, ages), np.inf)
        return Record(lower, upper, entry)

    def observe(self, ages: Array, rng: np.random.Generator) -> Lifetimes:
        """`record` as lifetime data. Inspected items that were recorded alike share a row."""
        record = self.record(ages, rng)
        if self.lives.plain:
            return Lifetimes(record.lower, np.isfinite(record.upper))
        distinct, count = np.unique(np.column_stack(record), axis=0, return_counts=True)
        return Lifetimes.between(distinct[:, 0], distinct[:, 1], count, distinct[:, 2])

    def _around(self, ages: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each item's last inspection before its age at failure, and its first from then on."""
        # An inspection is made when a Poisson process has an event in its stretch of this cumulative intensity.
        intensity = np.concatenate([[0.0], np.cumsum(-np.log(np.maximum(1 - self.chances, 1e-300)))])
        here = intensity[np.searchsorted(self.ages, ages)]
        padded = np.concatenate([[0.0], self.ages, [np.inf]])
        back, forth = rng.exponential(size=(2, len(ages)))
        return padded[np.searchsorted(intensity, here - back)], padded[np.searchsorted(intensity, here + forth)]

    def schedule(self) -> Array | None:
        """The ages at which every item is inspected; None when failures are seen as they happen."""
        if self.inspected_fraction == 0:
            return None
        if self.inspected_fraction < 1 or self.chances.min() < 1:
            raise DataError(
                "These items were not all inspected on one schedule, so they have no expected information. "
                "Use 'hessian', 'score' or 'robust'."
            )
        return self.ages


def caution_if_pooled(lives: Lifetimes) -> tuple[Caution, ...]:
    """The caution, if any, for a method without stress that has been given several stresses."""
    return check_stresses(lives.tested_stress, None, POOLED_STRESSES)


class LifetimeModel(Life, Model):
    """A model that is its own `Life`. A subclass adds ``fit``, and ``_age_at``, the inverse of ``logsf``."""

    _life_method: ClassVar = "calibrated"

    @abstractmethod
    def _age_at(self, logsf: Array) -> Array: ...

    def life(self) -> Life:
        """The life distribution, which is the model itself."""
        return self

    def unit_logliks(self, data: Lifetimes) -> Array:
        """The log-likelihood of one item in each row, given that it reached its entry age."""
        check_data(data, Lifetimes)
        return self._logliks_at(data, data.entry, data.lower, data.time)

    def _logliks_at(self, data: Lifetimes, entry: Array, lower: Array, time: Array) -> Array:
        """The same with each row's ages replaced, as by those at the use condition."""
        logliks = np.empty(len(time))
        wide = data.lower < data.time * (1 - NARROW)
        timed = data.failed & ~wide
        narrow = timed & data.inspected
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            logliks[timed] = self._logpdf(time[timed])
            logliks[narrow] += np.log(time[narrow] - lower[narrow])
            logliks[~data.failed] = self._logsf(time[~data.failed])
            if wide.any():
                start = self.logsf(lower[wide])
                between = start + log_one_minus_exp(self._logsf(time[wide]) - start)
                logliks[wide] = np.where(np.isfinite(start), between, -np.inf)
            return logliks - self.logsf(entry) if entry.any() else logliks

    def _draw(self, entry: Array, rng: np.random.Generator) -> Array:
        """The age at failure of an item that works at each entry age."""
        return np.maximum(self._age_at(self.logsf(entry) - rng.exponential(size=len(entry))), 1e-300)

    def simulate(self, units: int, end: Any = None, *, failures: int | None = None, rng: Rng = None) -> Lifetimes:
        """A life test of ``units`` items.

        It stops at ``end`` (Type I censoring), at one ``end`` an item (random censoring), or at the given number
        of ``failures`` (Type II), whichever comes first.
        """
        check_count(units=units)
        check_limit("simulated units", units)
        ages = self._draw(np.zeros(int(units)), np.random.default_rng(rng))
        return censor(ages, np.inf if end is None else end, failures)

    def simulate_like(self, data: Lifetimes, rng: Rng = None) -> Lifetimes:
        """A new test of as many items, entered, inspected and censored as `Scheme` infers from ``data``."""
        check_data(data, Lifetimes)
        check_limit("simulated units", data.n_units)
        rng = np.random.default_rng(rng)
        return Scheme(data).observe(self._draw(np.repeat(data.entry, data.count), rng), rng)

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information in a test like those of `simulate_like`.

        Each stretch between inspections is a binomial trial of the items expected to begin it. Continuous
        watching is the limit of many short stretches.
        """
        check_data(data, Lifetimes)
        scheme = Scheme(data)
        start, stop, trials = (data.entry, data.time, data.count) if scheme.current_status else self._stretches(scheme)
        names = [name for name, value in self.parameters().items() if (name, value) != ("share", 1)]

        def exposure(model: LifetimeModel) -> Array:
            return model.logsf(start) - model.logsf(stop)

        gradients = []
        for name in names:
            value = self.parameters()[name]
            step = 1e-5 * {"real": 1.0, "positive": value, "probability": value * (1 - value)}[self.domains[name]]
            above, below = (exposure(self.with_parameters({name: value + move})) for move in (step, -step))
            gradients.append((above - below) / (2 * step))
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            weights = np.where(exposure(self) > 0, trials / np.expm1(exposure(self)), 0.0)
        return pd.DataFrame((np.array(gradients) * weights) @ np.array(gradients).T, names, names)

    def _stretches(self, scheme: Scheme) -> tuple[Array, Array, Array]:
        """Stretches of age, and how many items are expected to be under watch at the start of each."""
        data = scheme.lives
        ages = scheme.schedule()
        rows = np.tile(np.arange(len(data.time)), _STRATA)
        ends = scheme.ends(rows, np.repeat((np.arange(_STRATA) + 0.5) / _STRATA, len(data.time)))
        if ages is None:
            ages = self.ppf((1 - self.never_fails) * special.expit(np.linspace(-30, 25, 6000)))
        edges = np.unique(np.concatenate([ages, data.entry, ends]))
        edges = edges[np.isfinite(edges)]
        # An item's chance of reaching an age is the reliability there over that at its entry.
        weights = data.count[rows] * np.exp(-self.logsf(data.entry[rows])) / _STRATA
        joined, left = (
            np.bincount(np.searchsorted(edges, x), weights, len(edges) + 1) for x in (data.entry[rows], ends)
        )
        return edges[:-1], edges[1:], np.cumsum(joined - left)[:-2].clip(0) * self.sf(edges[:-1])
