"""What the planners of accelerated tests share: the figure to be estimated, and its gradient.

By the delta method the estimate has the large-sample variance ``c' I^-1 c``, where ``c`` is that gradient and ``I``
is the test's Fisher information. Each planner makes that variance small.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.inference.model import Model
from degradlib.inference.quantities import LifeOf
from degradlib.models.process.rising import RisingProcess

_STEP = 2e-4  # in a parameter's own size: five-point differences are then good to about ten digits


@dataclass(frozen=True)
class Target:
    """What a test is to estimate: a quantile of life in use, its mean, or any function of the model."""

    threshold: Any  # the degradation at failure; None for a life test
    quantile: float
    kind: str | Callable[[Any], float] = "quantile"

    def __call__(self, model: Model) -> float:
        if callable(self.kind):
            return float(self.kind(model))
        life = LifeOf(self.threshold)(model)
        return life.mean() if self.kind == "mean" else life.ppf(self.quantile)

    def __str__(self) -> str:
        if callable(self.kind):
            return "the target"
        return "the MTTF" if self.kind == "mean" else f"the B{100 * self.quantile:g} life"


def target_gradient(function: Callable[[Any], float], model: Model, sizes: Mapping[str, float]) -> Array:
    """The gradient of a function of the model in the parameters that ``sizes`` names, each with a typical change."""
    values = model.parameters()

    def derivative(name: str, step: float) -> float:
        far_below, below, above, far_above = (
            function(model.with_parameters({name: values[name] + multiple * step})) for multiple in (-2, -1, 1, 2)
        )
        return (far_below - far_above + 8 * (above - below)) / (12 * step)

    return np.array([derivative(name, _STEP * size) for name, size in sizes.items()])


def check_plannable(model: Any) -> None:
    """Refuse a model that says nothing about one stress, or whose units are not alike."""
    if model.link is None:
        raise DataError(
            "This model has no acceleration model (link), so it says nothing about a test under stress. Fit it with "
            "link=, to pilot data from two stresses or more."
        )
    if isinstance(model.link, tuple):
        raise DataError("The planner varies one stress, and this model has two. Fit it to data in which one varies.")
    if isinstance(model, RisingProcess) and model._varies:
        raise DataError(
            "The planner needs units that are alike, and this model has a random effect. Fit it without "
            "one, and expect the plan to call for too few units."
        )
