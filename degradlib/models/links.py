"""Acceleration models, or life-stress relationships: how stress speeds degradation up.

In code an acceleration model is a *link*. It turns a stress into ``s``, which is 0 at the use condition and 1 at a
top stress. A model then multiplies its rate by the acceleration factor ``exp(stress_effect * s)``. Two stresses have
a link and an effect each, and their factors multiply.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.errors import DataError, check_choice, check_finite

ZERO_CELSIUS = 273.15
KELVIN_PER_EV = 11605.0  # one over Boltzmann's constant, rounded as the handbooks round it

_SCALES = {"°C": (ZERO_CELSIUS, 1.0), "K": (0.0, 1.0), "°F": (459.67, 5 / 9)}  # degrees below zero, kelvin a degree


@dataclass(frozen=True)
class Link(ABC):
    """Base of the acceleration models. ``use`` is the use condition; ``top`` is the stress at which ``s`` is 1."""

    use: float
    top: float

    constant_name: ClassVar[str] = "log rate per unit of stress"

    def __post_init__(self) -> None:
        check_finite(use=self.use, top=self.top)
        if self._straighten(np.float64(self.use)) == self._straighten(np.float64(self.top)):
            raise DataError(f"The top stress must differ from the use stress; both are {self.use:g}.")

    @abstractmethod
    def _straighten(self, stress: Array | np.float64) -> Array | np.float64:
        """The function of stress in which the log rate is linear."""

    def constant(self, stress_effect: float) -> float:
        """A stress effect as the link's own constant, which does not depend on ``use`` and ``top``."""
        use, top = np.asarray(self._straighten(np.array([self.use, self.top], dtype=float)))
        return float(stress_effect / (top - use))

    def __call__(self, stress: ArrayLike) -> Array:
        """The standardised stress ``s``."""
        stress = np.asarray(stress, dtype=float)
        if not np.isfinite(stress).all():
            raise DataError("A stress must be a finite number.")
        use, top = np.asarray(self._straighten(np.array([self.use, self.top], dtype=float)))
        return (self._straighten(stress) - use) / (top - use)


@dataclass(frozen=True)
class Arrhenius(Link):
    """The Arrhenius model, for temperature: the log rate is linear in one over kelvin.

    Temperatures are in ``unit``: degrees Celsius by default, or ``"K"`` or ``"°F"``.

    >>> round(float(Arrhenius(use=20, top=105)(65)), 6), round(float(Arrhenius(68, 221, unit="°F")(149)), 6)
    (0.592036, 0.592036)
    """

    unit: str = field(default="°C", kw_only=True)

    constant_name: ClassVar[str] = "activation energy (eV)"

    def __post_init__(self) -> None:
        check_choice("unit", self.unit, _SCALES)
        super().__post_init__()

    def kelvin(self, stress: ArrayLike) -> Array:
        """Temperatures in kelvin."""
        offset, degree = _SCALES[self.unit]
        return (np.asarray(stress, dtype=float) + offset) * degree

    def constant(self, stress_effect: float) -> float:
        """The activation energy in eV."""
        return -super().constant(stress_effect) / KELVIN_PER_EV

    def _straighten(self, stress: Array | np.float64) -> Array | np.float64:
        kelvin = self.kelvin(stress)
        if np.any(kelvin <= 0):
            raise DataError(f"{np.min(stress):g} {self.unit} is not above absolute zero.")
        return 1 / kelvin


@dataclass(frozen=True)
class InversePower(Link):
    """The inverse power model, for voltage or load: the rate is a power of the stress."""

    constant_name: ClassVar[str] = "exponent"

    def _straighten(self, stress: Array | np.float64) -> Array | np.float64:
        if np.any(stress <= 0):
            raise DataError(f"The inverse power law needs stresses above zero, not {np.min(stress):g}.")
        return np.log(stress)


@dataclass(frozen=True)
class Exponential(Link):
    """The log-linear acceleration model, for humidity and the like: the log rate is linear in the stress."""

    def _straighten(self, stress: Array | np.float64) -> Array | np.float64:
        return stress


LINKS: dict[str, type[Link]] = {"arrhenius": Arrhenius, "inverse-power": InversePower, "exponential": Exponential}

Links = Link | Sequence[Link] | None
"""What ``link`` may be: none, one, or one for each of two stresses."""


def each_link(link: Links) -> tuple[Link, ...]:
    """No link, one or two, as a tuple. Refuses anything else."""
    if link is None:
        return ()
    links = tuple(link) if isinstance(link, list | tuple) else (link,)
    if len(links) > 2 or not all(isinstance(one, Link) for one in links):
        raise DataError(f"link must be a link such as Arrhenius(use=20, top=105), or a list of two, not {link!r}.")
    return links  # type: ignore[return-value]


def kept_link(link: Links) -> Any:
    """The form in which a model keeps its link: None, a link, or a tuple of two."""
    links = each_link(link)
    if len(links) == 2:
        return links
    return links[0] if links else None


def standardise(link: Links, stress: ArrayLike | None) -> Array:
    """The standardised stress of a column under one link, or of two columns under two."""
    links = each_link(link)
    stress = np.asarray(stress, dtype=float)
    if stress.ndim != len(links):
        raise DataError(
            "The data have two stresses, so give a link for each, such as link=[Arrhenius(use=40, top=130), "
            "InversePower(use=20, top=40)]. Or keep one stress column."
            if stress.ndim == 2
            else "There are two links, and the data have one stress. Give two stresses a row, or one link."
        )
    return links[0](stress) if len(links) == 1 else np.column_stack([links[0](stress[:, 0]), links[1](stress[:, 1])])
