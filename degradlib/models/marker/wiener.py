"""A hidden Wiener degradation and a marker that follows it, under stress that changes in steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, check_choice, check_count, check_finite, check_limit, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import REGISTRY, Model, check_data
from degradlib.life.base import Life
from degradlib.life.step_wiener_gap import NO_READING, KnownGap, Reading
from degradlib.life.wiener import StepWienerPassage, WienerPassage, exposures, simulate_passage
from degradlib.models.censoring import censoring_law
from degradlib.models.links import Link
from degradlib.models.marker.fit import BAYES, best_parameters, data_notes, has_marker, step_name
from degradlib.models.marker.likelihood import MarkerLikelihood, MarkerParameters, item_information

_MOST_ENDS = 40  # more censoring times than this are stood for by evenly spaced quantiles


def number_list(name: str, values: Sequence[float]) -> tuple[float, ...]:
    """A list of finite numbers as a tuple."""
    if isinstance(values, str) or np.ndim(values) != 1:
        raise DataError(f"{name} must be a list of numbers, not {values!r}.")
    for value in values:
        check_finite(**{f"Each of {name}": value})
    return tuple(map(float, values))


def change_times(changes: Sequence[float]) -> tuple[float, ...]:
    """The times of the changes of stress, checked."""
    times = number_list("changes", changes)
    if any(later <= earlier for earlier, later in zip((0.0, *times), times, strict=False)):
        raise DataError(f"The times of the changes must be above zero and increase: {list(times)}.")
    return times


def _check_lives(data: Lifetimes) -> None:
    check_data(data, Lifetimes)
    data.require_plain("The marker model")


def checked_test(
    data: Lifetimes, changes: Sequence[float], threshold: float, marker: bool
) -> tuple[tuple[float, ...], bool]:
    """The times of the changes, and whether a marker will be used."""
    _check_lives(data)
    check_positive(threshold=threshold)
    check_choice("marker", marker, [True, False])
    return change_times(changes), marker and has_marker(data)


@dataclass(frozen=True, kw_only=True)
class MarkerWiener(Model):
    r"""The bivariate Wiener model: degradation is hidden, and a marker is read at failure or withdrawal.

    During step :math:`j` of the test the degradation :math:`X` and the marker :math:`Y` follow

    .. math::

        dX = \mu_{Xj}\,dt + \sigma_X\,dB_X, \qquad dY = \mu_{Yj}\,dt + \sigma_Y\,dB_Y,

    from :math:`X = Y = 0`, where the two Brownian motions have correlation :math:`\rho`. An item fails when
    :math:`X` first reaches :math:`D`. The likelihood is exact for any number of steps. The model is that of
    Shemehsavar and Amini, *Failure Inference and Optimization for Step Stress Model Based on Bivariate Wiener
    Model*.

    Parameters
    ----------
    drifts, variance
        :math:`\mu_{Xj}`, one for each step, and :math:`\sigma_X^2`.
    marker_drifts, marker_variance, correlation
        :math:`\mu_{Yj}`, :math:`\sigma_Y^2` and :math:`\rho`. Leave out all three for failure times alone.
    changes
        The times at which one step gives way to the next. The last step has no end.
    threshold
        :math:`D`. Since :math:`X` is never seen, this only sets its scale.

    Examples
    --------
    >>> cell = MarkerWiener(drifts=[0.002, 0.003], marker_drifts=[0.0065, 0.0097], variance=0.0017,
    ...                     marker_variance=0.0021, correlation=0.59, changes=[400], threshold=1)
    >>> round(float(cell.life().sf(700)), 3)
    0.161
    >>> fit = MarkerWiener.fit(cell.simulate(5000, end=700, rng=1), changes=[400])
    >>> [round(drift, 3) for drift in fit.model.drifts]
    [0.002, 0.003]
    """

    drifts: Sequence[float]
    marker_drifts: Sequence[float] | None = None
    variance: float
    marker_variance: float | None = None
    correlation: float | None = None
    changes: Sequence[float] = ()
    threshold: float = 1.0

    domains: ClassVar[Mapping[str, str]] = {
        "drifts": "real",
        "marker_drifts": "real",
        "variance": "positive",
        "marker_variance": "positive",
        "correlation": "correlation",
    }

    def __post_init__(self) -> None:
        check_positive(variance=self.variance, threshold=self.threshold)
        object.__setattr__(self, "changes", change_times(self.changes))
        given = [value is not None for value in (self.marker_drifts, self.marker_variance, self.correlation)]
        if any(given) != all(given):
            raise DataError("Give all of marker_drifts, marker_variance and correlation, or none of them.")
        for name in ("drifts", "marker_drifts") if all(given) else ("drifts",):
            values = number_list(name, getattr(self, name))
            if len(values) != len(self.changes) + 1:
                raise DataError(
                    f"{name} needs one entry for each step, which makes {len(self.changes) + 1} with changes="
                    f"{list(self.changes)}; it has {len(values)}."
                )
            object.__setattr__(self, name, values)
        if self.correlation is not None:
            check_positive(marker_variance=self.marker_variance)
            check_finite(correlation=self.correlation)
            if abs(self.correlation) >= 1:
                raise DataError(f"correlation must lie strictly between -1 and 1, not {self.correlation:g}.")

    @classmethod
    def fit(
        cls, data: Lifetimes, changes: Sequence[float] = (), threshold: float = 1.0, *, marker: bool = True
    ) -> "Fit[Self]":
        """Maximum likelihood, with a free drift for each step.

        Parameters
        ----------
        data
            Failure and censoring times, which may differ by item. The marker is its change since time zero.
            A row with no marker counts by its time alone.
        changes, threshold
            As in the model.
        marker
            False to fit the failure times alone, as happens when the data have no marker.
        """
        changes, marked = checked_test(data, changes, threshold, marker)
        best = best_parameters(data, changes, threshold, marked)
        model = cls._from_batch(best, changes, threshold)
        options = {"changes": changes, "threshold": threshold, "marker": marker}
        notes = (*data_notes(data, changes, marked), *model._drift_notes())
        return Fit(model, data, model.loglik(data), tuple(model.parameters()), options, notes=notes)

    @classmethod
    def _from_batch(cls, batch: MarkerParameters, changes: Sequence[float], threshold: float) -> Self:
        fields = {
            name: values[0].tolist() if name.endswith("drifts") else values.item()
            for name, values in batch._asdict().items()
            if values is not None
        }
        return cls(**fields, changes=changes, threshold=threshold)

    def _drift_notes(self) -> list[Caution]:
        if (lowest := min(self.drifts)) <= 0:
            step = step_name(self.drifts.index(lowest), self.changes)
            message = f"The drift in {step} is not above zero, so it cannot be moved to another stress. {BAYES}"
            return [Caution("drift-not-positive", message)]
        return [
            Caution(
                "slower-under-stress",
                f"The drift in {step_name(j, self.changes)} is below that of the step before. If the stress rose, "
                f"this is probably chance, and life at the use condition from this fit will be too short. {BAYES}",
            )
            for j in range(1, len(self.drifts))
            if self.drifts[j] < self.drifts[j - 1]
        ]

    def _batch(self, changed: Mapping[str, Array] | None = None) -> MarkerParameters:
        """This model as a batch of one, or with arrays of values in place of some parameters."""
        values: dict[str, Any] = {**self.parameters(), **(changed or {})}
        columns = np.column_stack(np.broadcast_arrays(*values.values()))
        steps = len(self.drifts)
        if self.marker_drifts is None:
            return MarkerParameters(columns[:, :steps], columns[:, steps:])
        variance, marker_variance, correlation = columns.T[-3:, :, None]
        return MarkerParameters(columns[:, :steps], variance, columns[:, steps:-3], marker_variance, correlation)

    def _likelihood(self, data: Lifetimes) -> MarkerLikelihood:
        _check_lives(data)
        return MarkerLikelihood(data.time, data.failed, data.marker, self.changes, self.threshold)

    def _many_logliks(self, data: Lifetimes) -> Callable[[Mapping[str, Array]], Array]:
        likelihood = self._likelihood(data)
        return lambda values: likelihood.total(self._batch(values), data.count)

    def unit_logliks(self, data: Lifetimes) -> Array:
        """The log-likelihood of one item in each row."""
        return self._likelihood(data).by_row(self._batch())[0]

    def without_marker(self) -> Self:
        """The same model for the failure times alone."""
        return replace(self, marker_drifts=None, marker_variance=None, correlation=None)

    def accelerate(self, stresses: Sequence[float], link: Link) -> Any:
        """The `AcceleratedMarkerWiener` with these drifts at the steps' ``stresses``, which gives life at any other.

        Warns if the drift is lower at the higher stress. Raises `FitError` for a drift that is not above
        zero, since no link passes through it.
        """
        accelerated: Any = REGISTRY[True, "AcceleratedMarkerWiener"]  # it is built on this class
        return accelerated._through(self, stresses, link)

    @cached_property
    def _passage(self) -> StepWienerPassage:
        start = KnownGap(self.threshold, self.variance)
        return StepWienerPassage(start, tuple(self.drifts), tuple(self.changes))

    def life(self) -> Life:
        """Life under the steps of the test. For life at the use condition, see `accelerate`."""
        if self.changes:
            return self._passage
        return WienerPassage(self.threshold, self.drifts[0], float(np.sqrt(self.variance)))

    def _reading(self, age: float, marker: float) -> Reading:
        exposure = exposures(np.array([age]), self.changes)
        return Reading._make(x.item() for x in self._batch().reading(marker, age, exposure, self.threshold))

    def remaining_life(self, age: float, marker: float | None = None) -> Life:
        """The remaining useful life of an item that still works at ``age``, if its steps go on as planned.

        ``marker`` is its reading at that age. Without one, only its survival is used.
        """
        check_positive(age=age)
        if marker is None:
            return self._passage.remaining(age, NO_READING)
        check_finite(marker=marker)
        if self.marker_drifts is None:
            raise DataError("This model has no marker, so it cannot use a reading. Leave the reading out.")
        return self._passage.remaining(age, self._reading(age, marker))

    def simulate(self, units: int, end: ArrayLike | None = None, *, rng: Rng = None) -> Lifetimes:
        """A test of ``units`` items, drawn exactly, with no time grid.

        ``end`` is the censoring time: one number, one number an item, or None to wait for every failure.
        """
        check_count(units=units)
        check_limit("simulated units", units)
        ends = np.asarray(np.inf if end is None else end)
        if ends.dtype.kind not in "iuf" or ends.shape not in ((), (units,)) or not np.all(ends > 0):
            raise DataError(f"end must be a time above zero, or {units} of them, one an item.")
        if np.isinf(ends).any() and self.drifts[-1] <= 0:
            raise DataError("The last drift is not above zero, so the test might never finish. Give an end.")
        rng = np.random.default_rng(rng)
        ends = np.broadcast_to(ends, int(units))
        time, gap = simulate_passage(self.threshold, self.drifts, self.changes, self.variance, ends, rng)
        if self.marker_drifts is None:
            return Lifetimes(time, gap == 0)
        offset, slope, noise = self._batch().reading(0.0, time, exposures(time, self.changes), self.threshold)
        return Lifetimes(time, gap == 0, marker=rng.normal(slope * gap - offset, np.sqrt(noise))[0])

    def _ends_like(self, data: Lifetimes) -> tuple[Array, Array]:
        _check_lives(data)
        ends, fractions = censoring_law(data)
        ends = ends[fractions > 0]
        fractions = fractions[fractions > 0]
        return (ends if self.drifts[-1] > 0 else np.minimum(ends, data.time.max())), fractions

    def simulate_like(self, data: Lifetimes, rng: Rng = None) -> Lifetimes:
        """As many items as ``data`` has, as many of them without a marker, and censored in the same way.

        Censoring times are drawn from the Kaplan-Meier estimate of their distribution.
        """
        rng = np.random.default_rng(rng)
        ends, fractions = self._ends_like(data)
        new = self.simulate(data.n_units, rng.choice(ends, data.n_units, p=fractions), rng=rng)
        if data.marker is None or new.marker is None:
            return Lifetimes(new.time, new.failed)
        missing = np.repeat(np.isnan(data.marker), data.count)
        return Lifetimes(new.time, new.failed, marker=np.where(missing, np.nan, new.marker))

    def information(self, end: float, units: int = 1) -> pd.DataFrame:
        """Fisher's information in a test of ``units`` items that stops at the time ``end``."""
        check_positive(end=end)
        check_count(units=units)
        return units * self._information(end)

    def _information(self, end: float) -> pd.DataFrame:
        names = list(self.parameters())
        return pd.DataFrame(item_information(self, end), index=names, columns=names)

    def expected_information(self, data: Lifetimes) -> pd.DataFrame:
        """Fisher's information in a test like those of `simulate_like`."""
        ends, fractions = self._ends_like(data)
        if len(ends) > _MOST_ENDS:
            picks = np.searchsorted(np.cumsum(fractions), (np.arange(_MOST_ENDS) + 0.5) / _MOST_ENDS)
            ends, counts = np.unique(ends[picks], return_counts=True)
            fractions = counts / _MOST_ENDS
        marked = 0 if data.marker is None else int(data.count[~np.isnan(data.marker)].sum())
        names = list(self.parameters())
        total = pd.DataFrame(0.0, index=names, columns=names)
        for model, items in ((self, marked), (self.without_marker(), data.n_units - marked)):
            for end, fraction in zip(ends, fractions, strict=True) if items else ():
                total += items * fraction * model._information(end).reindex_like(total).fillna(0.0)
        return total
