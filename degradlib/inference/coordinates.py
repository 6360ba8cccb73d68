"""A model's parameters as a point that can move freely in every direction."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.inference.model import Model

M = TypeVar("M", bound=Model)


class _Map(NamedTuple):
    free: Callable[[Any], Any]
    natural: Callable[[Any], Any]
    derivative: Callable[[Any], Any]  # of the natural value against the free one, at a natural value


_MAPS = {
    "real": _Map(np.positive, np.positive, np.ones_like),
    "positive": _Map(np.log, np.exp, lambda value: value),
    "nonnegative": _Map(np.positive, np.abs, np.ones_like),
    "probability": _Map(special.logit, special.expit, lambda value: value * (1 - value)),
    "correlation": _Map(np.arctanh, np.tanh, lambda value: 1 - value**2),
}


class Coordinates(Generic[M]):
    """Unconstrained coordinates for the named parameters of a model; the others stay as they are."""

    def __init__(self, model: M, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.domains = [model.domains[name.partition("[")[0]] for name in names]
        self._model = model
        self._maps = [_MAPS[domain] for domain in self.domains]
        self.origin = self.point(model)

    def point(self, model: M) -> Array:
        """The coordinates of a model."""
        values = model.parameters()
        return np.array([map_.free(values[name]) for name, map_ in zip(self.names, self._maps, strict=True)])

    def values(self, points: Array) -> dict[str, Any]:
        """Each parameter at a point, or at many: the last axis of ``points`` runs over the coordinates."""
        columns = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
        return {name: map_.natural(x) for name, map_, x in zip(self.names, self._maps, columns, strict=True)}

    def model(self, point: Array) -> M:
        """The model at a point."""
        return self._model.with_parameters(self.values(point))

    def jacobian_diagonal(self, points: Array) -> Array:
        """The derivative of each parameter against its coordinate, in the shape of ``points``."""
        pairs = zip(self._maps, self.values(points).values(), strict=True)
        return np.stack([map_.derivative(value) for map_, value in pairs], axis=-1)

    def loglik(self, point: Array, data: Any) -> float:
        """The log-likelihood at a point; minus infinity where the model cannot be built or computed."""
        try:
            with np.errstate(all="ignore"):
                value = self.model(point).loglik(data)
        except (DataError, OverflowError, ZeroDivisionError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf
