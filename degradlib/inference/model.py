"""What a model must supply for `Fit` to give it intervals, a bootstrap and a profile likelihood."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.errors import DataError

if TYPE_CHECKING:
    from degradlib.inference.fit import Fit


class Model(ABC):
    """Base of every model. A model is a frozen dataclass with a class method ``fit(data, **options)``.

    ``domains`` names the fields that are parameters and the range of each: ``"real"``, ``"positive"``,
    ``"nonnegative"`` (a standard deviation, which may be zero), ``"probability"`` or ``"correlation"``.
    A field that holds a tuple gives one parameter an entry, named like ``drifts[0]``.
    """

    domains: ClassVar[Mapping[str, str]]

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

    def _profile_limits(
        self, fit: "Fit[Any]", function: Callable[[Any], float], drop: float
    ) -> tuple[float, float] | None:
        """The range of ``function`` within ``drop`` of the maximum, for a model with its own way to find it."""
        return None

    @property
    def name(self) -> str:
        """What tables call this model."""
        return type(self).__name__

    def parameters(self) -> dict[str, float]:
        """Every parameter by name."""
        flat: dict[str, float] = {}
        for field in self.domains:
            value = getattr(self, field)
            if isinstance(value, tuple):
                flat.update({f"{field}[{i}]": float(entry) for i, entry in enumerate(value)})
            elif value is not None:
                flat[field] = float(value)
        return flat

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """A copy with the named parameters changed."""
        changes: dict[str, Any] = {}
        for name, value in values.items():
            field, _, position = name.rstrip("]").partition("[")
            if position:
                entries = list(changes.get(field, getattr(self, field)))
                entries[int(position)] = float(value)
                changes[field] = tuple(entries)
            else:
                changes[field] = float(value)
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


class PathModel(Model):
    """A model of degradation paths."""

    def simulate(self, times: Any, units: int = 1, *, stress: Any = None, rng: Rng = None) -> Paths:
        """Paths of ``units`` units read at ``times``.

        ``stress`` is one number, one number a unit, or a `StressSchedule`.
        """
        return self.simulate_like(Paths.design(times, units, stress), rng)


def unit_weights(data: Paths | Lifetimes) -> Array:
    """How many items each entry of ``unit_logliks`` stands for."""
    return data.count if isinstance(data, Lifetimes) else np.ones(data.n_units)


def check_data(data: Any, kind: type[Paths] | type[Lifetimes]) -> None:
    """Refuse data of the wrong kind for a model."""
    if not isinstance(data, kind):
        raise DataError(
            f"This model takes {kind.__name__}, not {type(data).__name__}. "
            f"Build them with {kind.__name__}(...) or read_{kind.__name__.lower()}(...)."
        )
