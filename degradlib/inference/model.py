"""The contract that a model meets, and the registry of those that have been defined."""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError
from degradlib.inference.quantities import LifeOf, LifeQuantity, tail_is_unseen
from degradlib.life.base import Life

Recipe = Callable[[], Any] | str
"""A call that returns a `Fit`, or the reason why there can be none."""

POWER_TIME = ", power time"

_HARSHEST = 12  # conditions: all those of any designed test, and a sample of measured stresses

# Every subclass of `Model`, by whether it is the library's and by name. A class defined again replaces its namesake.
REGISTRY: dict[tuple[bool, str], type["Model"]] = {}


def is_built_in(kind: type) -> bool:
    """Whether a class is the library's own."""
    return kind.__module__.startswith("degradlib.")


class Model(ABC):
    """Base of every model. A model is a frozen dataclass with a class method ``fit(data, **options)``.

    ``domains`` names the fields that are parameters and the range of each: ``"real"``, ``"positive"``,
    ``"nonnegative"`` (a standard deviation, which may be zero), ``"probability"`` or ``"correlation"``.
    A field that holds a tuple gives one parameter an entry, named like ``drifts[0]``, and one that holds a
    dict likewise, named like ``mean[rate]``.

    Defining a subclass registers it, so `load_fit` can rebuild it in any program that has defined it.
    """

    domains: ClassVar[Mapping[str, str]]
    _life_method: ClassVar[str] = "wald"  # the kind of interval that `Fit.quantile` and its like give by default

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        REGISTRY[is_built_in(cls), cls.__name__] = cls

    @abstractmethod
    def unit_logliks(self, data: Any) -> Array:
        """The log-likelihood of each unit of `Paths`, or of one item in each row of `Lifetimes`."""

    @abstractmethod
    def simulate_like(self, data: Any, rng: Rng = None) -> Any:
        """New data from this model, collected in the way that ``data`` were."""

    def loglik(self, data: Any) -> float:
        """The log-likelihood, with all its constants."""
        return float(np.sum(unit_weights(data) * self.unit_logliks(data)))

    def expected_information(self, data: Any) -> pd.DataFrame:
        """Fisher's information in a test laid out like ``data``, labelled by parameter."""
        raise DataError(f"{type(self).__name__} has no expected information. Use 'hessian', 'score' or 'robust'.")

    def _many_logliks(self, data: Any) -> Callable[[Mapping[str, Array]], Array] | None:
        """A function from arrays of parameters to their log-likelihoods, for a model that has a quick one."""
        return None

    def _profile_limits(self, fit: Any, function: Callable[[Any], float], drop: float) -> tuple[float, float] | None:
        """The range of ``function`` within ``drop`` of the maximum, for a model with its own way to find it."""
        return None

    def _calibrated_limits(
        self, fit: Any, function: Callable[[Any], float], level: float
    ) -> tuple[float, float] | None:
        """Likelihood-ratio limits corrected for few failures. None where no correction applies."""
        return None

    def _errors_outside_the_likelihood(self, quantity: LifeQuantity, data: Any) -> Array | float:
        """The standard error that a figure of life, on its unbounded scale, has from what was estimated apart."""
        return 0.0

    def _life_function(self, data: Any, threshold: float | None, stress: Any) -> LifeOf:
        """How to get the life distribution of any model like this one, for a question asked of a fit to ``data``."""
        if not hasattr(self, "life"):
            raise DataError(f"{self.name} has no method life, so it gives no life distribution.")
        accepted = inspect.signature(self.life).parameters
        if stress is not None and "stress" not in accepted:
            raise DataError(f"{self.name} has no acceleration model, so it cannot be moved to another stress.")
        if "threshold" not in accepted and not isinstance(data, Paths):
            if threshold is not None:
                raise DataError("Lifetimes already say when each item failed. Leave out the threshold.")
            return LifeOf(None, stress)
        if threshold is None:
            raise DataError("Give threshold, the reading at which a unit has failed, as in threshold=10.")
        return LifeOf(data.distance(threshold) if isinstance(data, Paths) else threshold, stress)

    def _tail_is_unseen(self, data: Any, life: LifeOf) -> bool:
        """Whether the test stopped far short of the longer lives, at every stress that it had."""
        if getattr(self, "link", None) is None or data.stress is None:
            return tail_is_unseen(life(self), data.time.max())
        levels, position = conditions(data.stress)
        # Conditions are in rising order of stress, and one of the harshest has seen the most.
        return all(
            tail_is_unseen(LifeOf(life.threshold, levels[each])(self), data.time[position == each].max())
            for each in range(len(levels))[-_HARSHEST:]
        )

    @property
    def name(self) -> str:
        """What tables call this model."""
        return type(self).__name__

    def parameters(self) -> dict[str, float]:
        """Every parameter by name."""
        flat: dict[str, float] = {}
        for field in self.domains:
            value = getattr(self, field)
            if isinstance(value, tuple | dict):
                entries = value.items() if isinstance(value, dict) else enumerate(value)
                flat.update({f"{field}[{key}]": float(entry) for key, entry in entries})
            elif value is not None:
                flat[field] = float(value)
        return flat

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """A copy with the named parameters changed."""
        changes: dict[str, Any] = {}
        for name, value in values.items():
            field, _, position = name.rstrip("]").partition("[")
            if isinstance(getattr(self, field, None), dict):
                changes[field] = changes.get(field, getattr(self, field)) | {position: float(value)}
            elif position:
                entries = list(changes.get(field, getattr(self, field)))
                entries[int(position)] = float(value)
                changes[field] = tuple(entries)
            else:
                changes[field] = float(value)
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


class PathModel(Model):
    """A model of degradation paths.

    With `fit`, `unit_logliks`, `simulate_like`, `life`, `residuals` and `remaining_life`, a subclass works in
    `analyze` (through ``also``), `remaining_life`, `load_fit` and the plots. One that lacks any of them can
    still be built, and is refused by name where the method is needed.

    Thresholds and values are degradation, as in `Paths.value`. A model that takes stress keeps its link in a
    field ``link`` and accepts ``link`` in `fit`; no other model is ever passed a ``stress``.
    """

    @classmethod
    def fit(cls, paths: Paths, *arguments: Any, **options: Any) -> Any:
        """The `Fit` at the maximum of the likelihood. Raises `FitError` if there is none."""
        raise cls._lacks("fit(paths)")

    @classmethod
    def candidates(cls, paths: Paths, link: Any, resolution: float | None) -> dict[str, Recipe]:
        """The fits that `analyze` should try, by name: each a call with no arguments, or why it does not apply.

        By default there is one, named after the class.
        """
        if link is None:
            return {cls.__name__: partial(cls.fit, paths)}
        if "link" not in inspect.signature(cls.fit).parameters:
            return {cls.__name__: "Its fit takes no link, so it cannot be carried to the use condition."}
        return {cls.__name__: partial(cls.fit, paths, link=link)}

    def life(self, threshold: float, stress: Any = None) -> Life:
        """The time at which a new unit reaches ``threshold``, at a constant stress (by default, that of use)."""
        raise self._lacks("life(threshold, stress=None)")

    def residuals(self, paths: Paths) -> Array:
        """The normal score of each reading, given its unit's earlier ones: independent if the model holds."""
        raise self._lacks("residuals(paths)")

    def remaining_life(self, paths: Paths, threshold: Any, stress: Any = None) -> list[Life | None]:
        """Each unit's remaining useful life (RUL) from its last reading; None if it is past the threshold.

        ``threshold`` is one number, or one a unit as from `Paths.distances`. The unit runs on at ``stress``.
        """
        raise self._lacks("remaining_life(paths, threshold, stress=None)")

    @property
    def stress_link(self) -> Any:
        """The field ``link``; None for a model without one."""
        return getattr(self, "link", None)  # a default on this class would become a subclass's field's default

    @classmethod
    def _lacks(cls, method: str) -> DataError:
        return DataError(f"{cls.__name__} has no method {method}. Add one, as PathModel describes.")

    def simulate(self, times: Any, units: int = 1, *, stress: Any = None, rng: Rng = None) -> Paths:
        """Paths of ``units`` units read at ``times``.

        ``stress`` is one number, one number a unit, or a `StressSchedule`.
        """
        return self.simulate_like(Paths.design(times, units, stress), rng)


def with_both_clocks(recipes: Mapping[str, Callable[..., Any] | str]) -> dict[str, Recipe]:
    """Each way to fit twice over: on linear time, and with the power of time estimated."""
    return {
        name + suffix: recipe if isinstance(recipe, str) else partial(recipe, power=power)
        for name, recipe in recipes.items()
        for suffix, power in (("", 1.0), (POWER_TIME, None))
    }


def unit_weights(data: Any) -> Array:
    """How many items each entry of ``unit_logliks`` stands for."""
    return data.count if isinstance(data, Lifetimes) else np.ones(data.n_units)


def check_data(data: Any, kind: type) -> None:
    """Refuse data of the wrong kind for a model."""
    if not isinstance(data, kind):
        raise DataError(
            f"This model takes {kind.__name__}, not {type(data).__name__}. "
            f"Build them with {kind.__name__}(...) or read_{kind.__name__.lower()}(...)."
        )
