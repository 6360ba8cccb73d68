"""From what the gauge reads to degradation, which starts at zero and rises."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from degradlib.errors import check_choice

_TRANSFORMS: dict[str | None, tuple[Any, Any]] = {
    None: (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "sqrt": (np.sqrt, np.square),
}


@dataclass(frozen=True)
class Scale:
    """Degradation is ``transform(reading) - transform(start)``, with the sign turned for a falling signal."""

    falling: bool = False
    transform: str | None = None

    def __post_init__(self) -> None:
        check_choice("falling", self.falling, [False, True])
        check_choice("transform", self.transform, _TRANSFORMS)

    @property
    def usual_start(self) -> float:
        """The reading that the transform maps to zero."""
        return 1.0 if self.transform == "log" else 0.0

    def outside(self, reading: Any) -> Any:
        """Which readings the transform cannot take."""
        reading = np.asarray(reading)
        if self.transform is None:
            return np.zeros(reading.shape, dtype=bool)
        return reading <= 0 if self.transform == "log" else reading < 0

    def degradation(self, reading: Any, start: Any) -> Any:
        """Degradation at a reading."""
        forward = _TRANSFORMS[self.transform][0]
        return forward(start) - forward(reading) if self.falling else forward(reading) - forward(start)

    def reading(self, degradation: Any, start: Any) -> Any:
        """The reading at a degradation."""
        forward, back = _TRANSFORMS[self.transform]
        return back(forward(start) + (-degradation if self.falling else degradation))
