"""Type names shared by the whole library."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Values: TypeAlias = Array | float  # one number or many, for a function that broadcasts
Rng: TypeAlias = np.random.Generator | int | None
