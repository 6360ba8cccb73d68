"""What the planners of accelerated tests share: the figure to be estimated, and its gradient.

By the delta method the estimate has the large-sample variance ``c' I^-1 c``, where ``c`` is that gradient and ``I``
is the test's Fisher information. Each planner makes that variance small.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from degradlib.aliases import Array, Rng
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model
from degradlib.inference.quantities import LifeOf
from degradlib.inference.replicates import Replicates, replicate
from degradlib.life.base import Life
from degradlib.models.linear.wiener import LinearWiener

_STEP = 2e-4  # in a parameter's own size: five-point differences are then good to about ten digits
_HAIR = 1e-9  # a relative spread of rates that moves no quantile in any digit that is shown


@runtime_checkable
class Plannable(Protocol):
    """What a model supplies so that a test can be planned for it: the Fisher information in one unit.

    The model also needs the fields ``link`` and ``stress_effect``, and a `PathModel` the field ``power``. To simulate
    a plan, the planner calls ``fit(paths, power=, link=)``, with whatever a method ``fit_options()`` adds.
    """

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in each of several units.

        Parameters
        ----------
        stress, time
            Arrays with a row for each unit, and a column for each reading. A unit is read at each ``time``, and has
            been at that ``stress`` since the reading before. A life test has one column, the time at which it
            ends, and so has a destructive test.

        Returns
        -------
        array
            A matrix for each unit, in the order of the model's ``parameters()``. A standard deviation that is zero
            is taken to be known, whatever its row holds.
        """


def life_of(model: Any, threshold: float | None, stress: float | None = None) -> Life:
    """A model's life distribution. Under M4 every unit fails at one moment, for which a very narrow one stands."""
    if isinstance(model, LinearWiener) and model.drift_sd == model.diffusion == 0:
        model = model.with_parameters({"drift_sd": _HAIR * abs(model.drift)})
    return LifeOf(threshold, stress)(model)


@dataclass(frozen=True)
class Target:
    """What a test is to estimate: a quantile of life in use, its mean, or any function of the model."""

    threshold: Any  # the degradation at failure; None for a life test
    quantile: float
    kind: str | Callable[[Any], float] = "quantile"

    def __call__(self, model: Model) -> float:
        if callable(self.kind):
            return float(self.kind(model))
        life = life_of(model, self.threshold)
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


def rehearse(run: Callable[[np.random.Generator], Any], replicates: int, rng: Rng) -> Replicates[Any]:
    """Simulate and analyse a planned test many times."""

    def attempt(rng: np.random.Generator) -> Any:
        try:
            return run(rng)
        except DataError as error:  # here the data are a run's own bad luck, and no mistake of the user's
            raise FitError(str(error)) from None

    runs = replicate(attempt, replicates, rng, "Simulating the test")
    if len(runs.values) < 2:
        raise FitError(f"Too few simulated tests gave an estimate. {runs}")
    return runs


def check_plannable(model: Any) -> None:
    """Refuse a model that gives no information, or says nothing about one stress."""
    if not isinstance(model, Model) or not isinstance(model, Plannable):
        raise DataError(
            "A test is planned for a LinearWiener, a WienerProcess, GammaProcess or InverseGaussianProcess, an "
            "AcceleratedLife, a Destructive, or a model of your own with the method unit_information, not "
            f"{type(model).__name__}. From an analysis, pass its fit or fit.model."
        )
    link = getattr(model, "link", None)
    if link is None:
        raise DataError(
            "This model has no acceleration model (link), so it says nothing about a test under stress. Fit it with "
            "link=, to pilot data from two stresses or more."
        )
    if isinstance(link, tuple):
        raise DataError("The planner varies one stress, and this model has two. Fit it to data in which one varies.")


@dataclass(frozen=True, eq=False)
class Estimated:
    """The parameters that a test's analysis will estimate: all but those ``known``, and standard deviations of zero."""

    model: Any
    known: tuple[str, ...]

    @cached_property
    def names(self) -> list[str]:
        """Those parameters, in the model's order."""
        values = self.model.parameters()
        absent = [name for name in values if self.model.domains.get(name) == "nonnegative" and values[name] == 0]
        return [name for name in values if name not in (*self.known, *absent)]

    def information(self, stress: Array, time: Array) -> Array:
        """`Plannable.unit_information` about them."""
        kept = np.flatnonzero([name in self.names for name in self.model.parameters()])
        return self.model.unit_information(*np.broadcast_arrays(stress, time))[:, kept][:, :, kept]

    def gradient(self, function: Callable[[Any], float], information: Array) -> Array:
        """The gradient of a function of the model in them, given the ``information`` in a typical unit.

        A parameter that may have either sign has no size of its own, so its standard error serves as one, unless
        the unit says next to nothing about it.
        """
        values = self.model.parameters()
        errors = 1 / np.sqrt(np.diag(information).clip(np.finfo(float).tiny))
        sizes = {
            name: min(error, max(abs(values[name]), 1.0)) if self.model.domains.get(name) == "real" else values[name]
            for name, error in zip(self.names, errors, strict=True)
        }
        return target_gradient(function, self.model, sizes)

    def refit(self, paths: Paths, link: Any) -> Fit[Any]:
        """The analysis of a finished test of a path model."""
        options = self.model.fit_options() if hasattr(self.model, "fit_options") else {}
        power = self.model.power if "power" in self.known else None
        return type(self.model).fit(paths, power=power, link=link, **options)
