"""Tolerances that follow from the rounding of Table 1."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.models.mixture.model import InverseGaussianMixture

LAST_DIGIT = 5e-5  # the tables print four decimals
# The shape always ends in a zero, so it has five significant digits.
HALF_UNITS = {"weak_rate": LAST_DIGIT, "normal_rate": LAST_DIGIT, "shape": 5e-4, "weak_share": LAST_DIGIT}


def with_tolerance(
    function: Callable[[InverseGaussianMixture], Any], model: InverseGaussianMixture
) -> tuple[Array, Array]:
    """A function of a row of Table 1, and the most that rounding the row and the result can move it."""
    value = np.asarray(function(model))
    nudged = (replace(model, **{name: getattr(model, name) + half}) for name, half in HALF_UNITS.items())
    return value, LAST_DIGIT + np.sum([np.abs(function(other) - value) for other in nudged], axis=0)
